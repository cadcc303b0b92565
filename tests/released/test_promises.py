"""Programs and stored files of the released version keep working. surface.json was recorded from that version."""

import json
import math

import pytest

import netavail as na
from tests.released import surface

RELEASED = json.loads((surface.HERE / "surface.json").read_text())


def test_every_released_call_still_binds():
    now = surface.signatures()
    assert RELEASED["signatures"].keys() <= now.keys()
    for name, old in RELEASED["signatures"].items():
        if old is None:
            continue
        new = now[name]
        positional = [[x[0] for x in given if x[1].startswith("POSITIONAL")] for given in (old, new)]
        assert positional[1][: len(positional[0])] == positional[0], name
        assert {x[0] for x in old if x[1] == "KEYWORD_ONLY"} <= {x[0] for x in new}, name
        assert {x[1] for x in old if x[1].startswith("VAR")} <= {x[1] for x in new}, name
        assert {x[0] for x in new if x[2]} <= {x[0] for x in old if x[2]}, name


def test_every_released_flag_is_also_a_keyword():
    renamed = {"--from": "source", "--to": "target"}
    own = {"--json", *RELEASED["flags"]["plan"]}
    keywords = {renamed.get(flag, flag[2:].replace("-", "_")) for flag in RELEASED["flags"]["check"].keys() - own}
    assert na.parse("a", **dict.fromkeys(keywords)) == na.parse("a")


@pytest.mark.parametrize("command", RELEASED["flags"])
def test_flags(command):
    now = surface.flags()[command]
    for flag, (is_switch, repeats) in RELEASED["flags"][command].items():
        assert now[flag][0] == is_switch, flag
        assert now[flag][1] >= repeats, flag


@pytest.mark.parametrize("call", RELEASED["keys"])
def test_json_keys(call, tmp_path, monkeypatch):
    monkeypatch.chdir(surface.HERE)
    assert set(RELEASED["keys"][call]) - set(surface.json_keys(call, tmp_path)) == set()


@pytest.mark.parametrize("file", RELEASED["answers"])
def test_stored_models_give_their_answers(file):
    old, new = RELEASED["answers"][file], surface.answer(file)
    assert new["components"] == old["components"]
    noise = 3 * math.hypot(old["standard_error"], new["standard_error"])
    assert new["unavailability"] == pytest.approx(old["unavailability"], rel=1e-11, abs=noise)
