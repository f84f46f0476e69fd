"""The command under test, and the folder of real networks."""

import json
import os
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BINARY = os.environ.get("NETATOMS", ROOT / "target/debug/netatoms")


@pytest.fixture
def shared():
    folder = ROOT / "../shared/data"
    if not folder.is_dir():
        assert "NETATOMS_REQUIRE_SHARED" not in os.environ
        pytest.skip("../shared is absent")
    return folder.resolve()


@pytest.fixture
def netatoms():
    """Runs a command that must not be refused, and gives its JSON."""

    def run(*arguments):
        command = [BINARY, *map(str, arguments), "--format", "json"]
        done = subprocess.run(command, capture_output=True, text=True, check=False, timeout=120)
        assert done.returncode in (0, 1), done.stderr
        return json.loads(done.stdout)

    return run
