#!/usr/bin/env bash
# One night's audit: nightly.sh SNAPSHOT_FOLDER ARCHIVE [AUDIT FLAGS...]
#
# Writes ARCHIVE/reports/DATE, and refreshes ARCHIVE/latest and ARCHIVE/trend. The baseline is the
# last snapshot that passed (at first, the first one), so a new finding keeps the job red until it
# is fixed or waived. The exit status is the audit's. See docs/nightly.md.
set -euo pipefail
# Status 1 means "the audit failed", so any trouble of the script's own must give 2.
trap 'exit 2' ERR

if [ $# -lt 2 ]; then
  echo "usage: $0 SNAPSHOT_FOLDER ARCHIVE [AUDIT FLAGS...]" >&2
  exit 2
fi
snapshot=$1 archive=$2
shift 2
night=${NIGHT:-$(date +%F)}
baseline=$archive/baseline

[ ! -d "$baseline" ] || set -- --baseline "$baseline" "$@"
status=0
netatoms audit "$snapshot" --out "$archive/reports/$night" "$@" || status=$?
[ "$status" -le 1 ] || exit 2

# A regression is one only against the old baseline, which therefore stays while it is waived.
has_waived_regression() {
  grep -q '^"waived",[^,]*,"[^"]*no-regression' "$archive/reports/$night/findings.csv"
}
if [ ! -d "$baseline" ] || { [ "$status" -eq 0 ] && ! has_waived_regression; }; then
  rm -rf "$baseline.next"
  cp -RL "$snapshot/." "$baseline.next"
  chmod -R u+w "$baseline.next"
  rm -rf "$baseline"
  mv "$baseline.next" "$baseline"
fi
ln -sfn "reports/$night" "$archive/latest"
netatoms trend "$archive"/reports/*/report.json --out "$archive/trend" >/dev/null
exit "$status"
