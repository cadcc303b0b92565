"""Each command on each kind of model, against a truth that is worked out here."""

import math

import pytest
import sympy

from tests.support import BRIDGE, close

RATES, P = "rates(mttf=90h, mttr=10h)", 0.9
Q = 1 - P


def bridge(middle=P, side=P):
    """From s to t, by conditioning on the middle link. `side` is the availability of each link of s."""
    return middle * (1 - (1 - side) ** 2) * (1 - Q**2) + (1 - middle) * (1 - (1 - side * P) ** 2)


def spanning():
    """All four nodes of the bridge: it has 8 spanning trees, and survives the loss of any one link."""
    return P**5 + 5 * P**4 * Q + 8 * P**3 * Q**2


# The text, its availability, and the likeliest cut's probability.
KINDS = {
    "expression": ("(g * a) + 2 of (g, b, c)", P * (1 - Q**3) + Q * P**2, Q**2),
    "one way": (BRIDGE.replace("a -- b", "a -> b"), bridge(0) + P**3 * Q**2, Q**2),
    "connected": (BRIDGE.replace("s to t", "connected(all) * dns"), spanning() * P, Q),
    "any": (
        BRIDGE.replace("s to t", "any(s, a) to t") + "\nnode b: power",
        1 - Q * (1 - P**2 * (1 - Q**2)),
        Q**2,
    ),
    "type": (f"type t = {RATES}\ndefault link = t\n{BRIDGE}", bridge(), Q**2),
    # Two units and two repair crews: the chain's states weigh 1, r and r^2 / 2.
    "standby": (BRIDGE.replace("a -- b", "a -- b: standby(x, y, crews=2)"), bridge(1 - 1 / 181), Q**2),
    "no path": ("link a -- b\nlink c -- d\na to d", 0.0, 1.0),
    "same ends": ("link a -- b\na to a", 1.0, None),
}


@pytest.fixture(params=KINDS)
def kind(request):
    return KINDS[request.param]


@pytest.fixture
def ask(cli, kind):
    def call(command, *options):
        status, out, _ = cli(command, kind[0], "--default", RATES, *options)
        assert (status, "nan" in out) == (0, False)
        return cli(command, kind[0], "--default", RATES, *options, "--json").json

    return call


def test_eval_rank_and_improve(ask, kind):
    down = close(1 - kind[1], 1e-9)
    assert ask("eval")["unavailability"] == down
    assert ask("rank")["unavailability"] == down
    assert ask("improve")["unavailability_before"] == down


def test_cuts(ask, kind):
    assert [cut["probability"] for cut in ask("cuts", "--top", 1)["cuts"]] == close([kind[2]] if kind[2] else [])


def test_sla(ask, kind):
    found = ask("sla", "--samples", 2000, "--period", "1000h")
    assert found["mean_downtime_hours"] == close(1000 * (1 - kind[1]), 0.1)


def test_formula(ask, kind):
    found = ask("formula", "--rates")
    values = {sympy.Symbol(x): 1 / 90 if x.startswith("lambda") else 1 / 10 for x in found["symbols"]}
    for symbol, piece in [*found["definitions"], ("whole", found["formula"])]:
        values[sympy.Symbol(symbol)] = sympy.sympify(piece).subs(values)
    assert float(values[sympy.Symbol("whole")]) == close(kind[1], 1e-9)


def test_check_and_convert(ask, cli, kind):
    assert ask("check")["ready"]
    assert cli("eval", ask("convert")["text"], "--json").json["availability"] == close(kind[1], 1e-9)


def test_pairs(ask, cli, kind):
    if "link" not in kind[0]:
        assert "needs a network" in cli("pairs", kind[0], "--default", RATES).err
        return
    worst = ask("pairs")["pairs"][0]
    alone = (
        kind[0].replace("connected(all)", "(s to t)").replace("(s to t)", f"({worst['source']} to {worst['target']})")
    )
    ends = [] if alone != kind[0] else ["--from", worst["source"], "--to", worst["target"]]
    assert math.isclose(
        worst["availability"], cli("eval", alone, "--default", RATES, *ends, "--json").json["availability"]
    )


def test_report(cli, kind, tmp_path):
    options = ["--default", RATES, "--samples", 300, "--target", "99%", "-o", tmp_path / "r.html", "--json"]
    found = cli("report", kind[0], *options).json
    assert found["evaluation"]["availability"] == close(kind[1], 1e-9)
    assert "netavail report" in (tmp_path / "r.html").read_text(encoding="utf-8")
