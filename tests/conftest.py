import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from netavail.cli.main import run

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=pytest.fail)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs the command in this process."""

    def call(*arguments):
        monkeypatch.setattr(sys, "argv", ["netavail", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            run()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return call


@pytest.fixture
def write(tmp_path):
    def call(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return call


@pytest.fixture
def public_data():
    """A folder of public logs and topologies, which are not distributed with netavail."""
    if not os.environ.get("NETAVAIL_TEST_DATA"):
        pytest.skip("NETAVAIL_TEST_DATA does not name a folder of public data; see docs/architecture.md")
    return Path(os.environ["NETAVAIL_TEST_DATA"])
