"""Every command and code block of the manual is run, in a folder that holds a copy of the examples."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import netavail as na
from netavail.cli import options
from netavail.cli.commands import COMMANDS
from netavail.language.specs import SPECS
from tests.support import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# Installing and testing are what .ci/run and test_packaging.py do.
ELSEWHERE = ("pip install", "pytest")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def read(page):
    return page.read_text(encoding="utf-8")


def run_shell(code, cli):
    lines = [line for line in code.replace("\\\n", " ").splitlines() if not line.startswith(ELSEWHERE)]
    if all(line.startswith("netavail") and " > " not in line for line in lines):
        for line in lines:
            outcome = cli(*shlex.split(line, comments=True)[1:])
            assert outcome.status == 0, f"{line}\n{outcome.err}"
    else:
        script = "\n".join(["trap 'kill $(jobs -p) 2>/dev/null || true' EXIT", *lines])
        subprocess.run(["bash", "-ec", script], check=True, timeout=300)


def run_console(code, cli):
    """Each line shown must be a line of the output, in that order."""
    for exchange in code.split("$ ")[1:]:
        command, *shown = exchange.splitlines()
        outcome = cli(*shlex.split(command)[1:])
        printed = iter(outcome.out.splitlines())
        assert outcome.status == 0, outcome.err
        assert all(line in printed for line in shown), outcome.out


@pytest.mark.parametrize("page", [page for page in PAGES if "```" in read(page)], ids=lambda page: page.name)
def test_blocks(page, cli):
    names = {}
    for language, code in re.findall(r"^```(\w*)\n(.*?)^```", read(page), re.DOTALL | re.MULTILINE):
        if language == "python":
            exec(code, names)
        elif language == "avail":
            result = na.evaluate(na.parse(code))
            assert 0.5 < result.availability < 1
            assert not result.model.warnings
        else:
            {"sh": run_shell, "console": run_console}[language](code, cli)


@pytest.mark.parametrize("command", COMMANDS)
def test_the_examples_in_the_help(command, cli):
    examples = re.findall(r"^\s+(netavail .*)", cli(command, "--help").out, re.MULTILINE)
    assert examples
    run_shell("\n".join(examples), cli)


def test_links_lead_somewhere():
    for page in PAGES:
        for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", read(page)):
            target = page.parent / path if path else page
            assert target.exists(), (page, path)
            if anchor:
                headings = re.findall(r"^#+ (.*)", read(target), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", x).lower().replace(" ", "-") for x in headings], (page, anchor)


def test_the_manual_names_every_public_thing():
    text = "\n".join(map(read, PAGES))
    flags = [
        (x.flags or [f"--{name.replace('_', '-')}"])[-1]
        for name, x in (options.PARTS | options.LOG | options.OWN).items()
    ]
    assert [name for name in (*na.__all__, *na.estimation.__all__, *SPECS, *flags) if name not in text] == []
