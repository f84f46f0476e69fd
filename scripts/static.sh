#!/usr/bin/env bash
# Builds a `netatoms` that needs no library of the host, for any Linux from kernel 3.2 on with the same
# kind of processor, and prints its path. It needs the static C library, which Debian has in libc6-dev
# and Fedora in glibc-static.
set -euo pipefail
cd "$(dirname "$0")/.."

host=$(rustc --print host-tuple)
# With a target named, the flag leaves build scripts and macros alone, which cannot be static.
RUSTFLAGS="-C target-feature=+crt-static" cargo build --release --locked --quiet --target "$host"
binary=${CARGO_TARGET_DIR:-$PWD/target}/$host/release/netatoms
if readelf --program-headers "$binary" | grep INTERP >&2; then
  echo "$binary is not static" >&2
  exit 1
fi
echo "$binary"
