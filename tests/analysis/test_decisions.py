import math
from decimal import Decimal

import numpy as np
import pytest

import netavail as na
from tests.support import BRIDGE, close, grid


def test_reference_importance():
    b = na.rank(na.parse("a*(b+c)", default=0.9)).components["b"]
    assert (b.birnbaum, b.criticality) == pytest.approx((0.09, 0.082569), abs=1e-6)
    assert na.rank(na.parse("a+b", default=0.9)).components["a"].risk_reduction_worth == math.inf


def test_importance_keeps_its_digits_beside_a_far_weaker_part():
    model = na.parse(BRIDGE.replace("s to t", "(s to t) * x"), links="down(1e-9)", default=0.9)
    q = Decimal("1e-9")
    assert na.rank(model).components["a--b"].birnbaum == close(Decimal("0.9") * 2 * q**2 * (1 - q) ** 2, 1e-10)


def test_uncertainty_shares_are_main_effects():
    text = "type t = beta(50, 5)\ncomponent a, b = t\ncomponent c = beta(30, 1)\ncomponent d = 0.9\na * b * c * d"
    shared, c = np.random.default_rng(0).beta([[50], [30]], [[5], [1]], (2, 400_000))
    effects = np.array([np.var(shared**2 * c.mean()), np.var(np.mean(shared**2) * c)])
    found = na.rank(na.parse(text), by="uncertainty_share", samples=40_000)
    shares = found.types["t"]["uncertainty_share"], found.components["c"].uncertainty_share
    assert shares == pytest.approx(tuple(effects / effects.sum()), abs=0.01)
    assert found.components["d"].uncertainty_share == 0
    assert found.components["d"].intervals["birnbaum"] == close(tuple(np.quantile(shared**2 * c, [0.05, 0.95])), 0.01)


def test_ranking_by_bounds_says_how_accurate_it_is():
    model = na.from_networkx(grid(11, 11), 0, 120, links=0.99)
    bounded, exact = na.rank(model, tolerance=1e-3), na.rank(model, exact=True)
    assert bounded.method == "bounds"
    for name, part in bounded.components.items():
        assert part.bounds["criticality"][0] <= exact.components[name].criticality <= part.bounds["criticality"][1]


def test_a_billion_cuts_are_not_listed():
    model = na.parse(" + ".join(f"a{i} * b{i}" for i in range(30)), default=0.9, set={"a0": 0.5})
    found = na.cuts(model, top=5)
    assert [cut.probability for cut in found.cuts] == close([0.5 * 0.1**29] * 5)
    assert na.cuts(model, max_order=1).cuts == ()


def test_cuts_without_numbers_come_by_size():
    found = na.cuts(na.parse(BRIDGE))
    assert [(len(cut.components), cut.probability) for cut in found.cuts] == [(2, None)] * 2 + [(3, None)] * 2


def test_an_upgrade_has_an_interval_from_common_draws(write):
    table = write("c.csv", "component;spec;Cost (EUR)\na;0,99;1,5\nb;0,999;5\n")
    (step,) = na.improve(na.parse("a * b", default="beta(90, 10)"), candidates=table, budget=2, samples=40_000).steps
    a, b = np.random.default_rng(0).beta(90, 10, (2, 400_000))
    assert (step.change, step.cost, step.gain) == ("upgrade a to 0.99", 1.5, close(0.09 * 0.9))
    assert step.gain_interval == close(tuple(np.quantile((0.99 - a) * b, [0.05, 0.95])), 0.02)


def test_a_large_search_is_greedy_and_says_so():
    down = {f"c{i}": (i + 1) / 1000 for i in range(40)}
    found = na.improve(na.parse(" * ".join(down), set={name: f"down({q})" for name, q in down.items()}), budget=6)
    assert found.search == "greedy"
    assert [step.change for step in found.steps] == [f"duplicate c{i}" for i in range(39, 33, -1)]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("s,x,,0.9,1", 'no node is named "x"'),
        (",,s--z,0.9,1", "not a component"),
        ("s,t,,0.9,", "no cost"),
        ("s,t,s--a,0.9,1", "not one change"),
    ],
)
def test_a_bad_candidate_is_placed(write, row, words):
    with pytest.raises(na.NetavailError, match=rf"c\.csv:2: .*{words}"):
        na.improve(na.parse(BRIDGE, links=0.9), candidates=write("c.csv", f"from,to,component,spec,cost\n{row}\n"))
