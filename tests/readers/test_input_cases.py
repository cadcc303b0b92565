"""Small exports in the layouts of real tools, each with its call and the right answer."""

import json

import pytest

from tests.support import ROOT, close

FOLDER = ROOT / "tests" / "cases" / "inputs"
CASES = json.loads((FOLDER / "cases.json").read_text())
STOPS = ("16-prom-empty-a.json", "other_format_a.clab.yml")  # Every other file is read, even where it might be refused.


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["call"][1])
def test_case(case, cli, monkeypatch):
    monkeypatch.chdir(FOLDER)
    outcome = cli(*case["call"], "--json")
    if case["call"][1] in STOPS:
        assert outcome.status == 2
        assert case["refusal"] in outcome.err
    elif "components" in case:
        found = outcome.json["components"]
        assert found.keys() == case["components"].keys()
        for name, expected in case["components"].items():
            assert {key: found[name][key] for key in expected} == pytest.approx(expected, abs=1e-6)
    else:
        assert outcome.json["unavailability"] == close(case["unavailability"], 1e-9)
