"""Real reports against the published schema, by a validator that shares nothing with us."""

import json
import os
import subprocess
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("NETATOMS", ROOT / "target/debug/netatoms")
SCHEMA = json.loads((ROOT / "docs/report.schema.json").read_text())
EVERY_OPTION = (
    "--baseline data/masks --policy data/policy.csv --waive data/waivers.csv"
    " --reach leaf1 leaf2 --consistent leaf1 leaf2"
)


def audit(arguments):
    command = [BINARY, "audit", *arguments.split(), "--format", "json"]
    return json.loads(subprocess.run(command, cwd=ROOT, capture_output=True, check=False).stdout)


@pytest.mark.parametrize("arguments", ["data/fabric", "data/masks", f"data/faulty {EVERY_OPTION}"])
def test_reports_satisfy_it(arguments):
    Draft202012Validator.check_schema(SCHEMA)
    validator, report = Draft202012Validator(SCHEMA), audit(arguments)
    validator.validate(report)
    for key, wrong in [("headers", 5), ("headers", "many"), ("format", 2), ("findings", [{}])]:
        assert not validator.is_valid(report | {key: wrong})


def test_the_report_of_an_import_satisfies_it(tmp_path):
    subprocess.check_call([BINARY, "import", "ip-route", "data/linux", "--out", tmp_path], cwd=ROOT)
    Draft202012Validator(SCHEMA).validate(audit(str(tmp_path)))


def test_reports_of_earlier_releases_satisfy_it():
    released = ROOT / "../shared/data/released"
    if not released.is_dir():
        pytest.skip("../shared is absent")
    reports = [*released.glob("report-*/report.json"), *released.glob("answers/audit-*.json")]
    assert len(reports) > 5
    for report in reports:
        Draft202012Validator(SCHEMA).validate(json.loads(report.read_text()))
