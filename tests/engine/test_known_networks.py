import json
import math
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest

import netavail as na
from netavail.engine.circuit import evaluation
from tests.support import BRIDGE, ROOT, availability, close, grid, reference_model

ROWS = json.loads((ROOT / "tests" / "cases" / "networks.json").read_text())


def named(row):
    return f"{row['topology']}-{row['node_q']}"


@pytest.mark.parametrize(
    ("text", "expected"),
    [("1,2,*,3,4,*,*", 0.6561), ("1,2,+,3,4,+,+", 0.9999), ("1,2,*,3,4,*,+", 0.9639), ("1,2,+,3,4,+,*", 0.9801),
     ("1,2,*,3,4,+,+", 0.9981), ("link 1 -- 2\nlink 2 -- 3\n1 to 3", 0.81), (BRIDGE, 0.97848),
     (BRIDGE.replace("a -- b", "a -> b"), 0.97119), ("2 of (a, a, b)", 0.9), ("2 of (a, b, c)", 0.972)],
)  # fmt: skip
def test_small_systems(text, expected):
    assert availability(text, default=0.9) == close(expected)


def test_a_name_used_twice_is_one_component():
    assert availability("(g*a)+(g*b)", default=0.9995, set={"g": 0.9999}) == close(0.999899750025)


@pytest.mark.parametrize(
    ("side", "corners", "everyone"),
    [(3, 0.972502171407, 0.946984815279), (5, 0.975556589505, 0.939813132115), (7, 0.975659121023, 0.930143439324)],
)
def test_grids(side, corners, everyone):
    assert na.evaluate(na.from_networkx(grid(side, side), 0, side**2 - 1, links=0.9)).availability == close(corners)
    assert na.evaluate(na.from_networkx(grid(side, side), connected="all", links=0.9)).availability == close(everyone)


@pytest.mark.parametrize(
    ("graph", "count"),
    [(grid(3, 3), 431), (grid(4, 4), 555195), (grid(5, 5), 10286937043), (nx.complete_graph(4), 38),
     (nx.complete_graph(5), 728), (nx.complete_graph(6), 26704)],
)  # fmt: skip
def test_counts_of_connected_subgraphs(graph, count):
    """OEIS A359992 and A001187."""
    found = na.evaluate(na.from_networkx(graph, connected="all", links=0.5)).availability
    assert found * 2 ** graph.number_of_edges() == count


@pytest.mark.parametrize(
    ("q", "expected"), [(0.1, 2.879601253e-3), (1e-3, 2.006018089e-9), (1e-6, 2.000006e-18), (1e-100, 2e-300)]
)
def test_dodecahedron_keeps_its_digits(q, expected):
    model = na.from_networkx(nx.dodecahedral_graph(), 0, 15, links=f"down({q})")
    assert na.evaluate(model).unavailability == close(expected, 1e-9)


@pytest.mark.parametrize("row", [r for r in ROWS if not r["topology"].startswith(("backbone", "grid12"))], ids=named)
def test_exact_reference_networks(row):
    result = na.evaluate(reference_model(row), exact=True)
    assert result.unavailability_bounds == close(row["unavailability"], 1e-11)


@pytest.mark.parametrize("row", [r for r in ROWS if r["topology"].startswith(("backbone", "grid12"))], ids=named)
def test_bounds_on_large_reference_networks(row):
    tolerance = 1e-2 if row["topology"] == "backbone/world" else 1e-4
    low, high = na.evaluate(reference_model(row), tolerance=tolerance, time_limit=None).unavailability_bounds
    assert low <= row["unavailability"][1] * (1 + 1e-11)
    assert high >= row["unavailability"][0] * (1 - 1e-11)
    assert high - low <= tolerance * low


def test_deep_and_long_expressions_need_no_recursion():
    truth = Fraction(1, 2)
    for i in range(3000):
        truth = truth / 2 if i % 2 else (1 + truth) / 2
    nested = "".join(f"(c{i} {'+*'[i % 2]} " for i in reversed(range(3000))) + "z" + ")" * 3000
    postfix = "z," + ",".join(f"c{i},{'+*'[i % 2]}" for i in range(3000))
    assert [availability(text, default=0.5) for text in (nested, postfix)] == close([float(truth)] * 2)


def test_large_k_of_n_is_binomial():
    tail = sum(math.comb(200, k) * Fraction(1, 100) ** k * Fraction(99, 100) ** (200 - k) for k in range(51, 201))
    model = na.parse(f"150 of ({', '.join(f'c{i}' for i in range(200))})", default=0.99)
    assert na.evaluate(model).unavailability == close(tail)


def test_terminals_without_a_path_give_zero_and_a_warning():
    result = na.evaluate(na.parse("link a -> b\nb to a", default=0.9))
    assert (result.availability, result.unavailability) == (0, 1)
    assert "no path" in result.warnings[0]


def test_exact_refuses_before_memory_runs_out():
    with pytest.raises(na.TooLargeError, match=r"too wide.*memory"):
        na.evaluate(na.from_networkx(grid(16, 16), 0, 255, links=0.9), exact=True, memory="20MB")


@pytest.mark.parametrize(("limit", "word"), [({"time_limit": 0}, "time ran out"), ({"memory": "2MB"}, "memory cap")])
def test_a_limit_gives_the_bounds_so_far_with_a_warning(limit, word):
    result = na.evaluate(na.from_networkx(grid(12, 12), 0, 143, links=0.9), tolerance=1e-10, **limit)
    assert result.unavailability_bounds[0] < 0.02433836972964 < result.unavailability_bounds[1]
    assert (result.method, result.timed_out) == ("bounds", "time_limit" in limit)
    assert word in result.warnings[0]


def test_a_complete_graph_too_wide_for_any_state_still_gets_bounds():
    low, high = na.evaluate(
        na.from_networkx(nx.complete_graph(70), 0, 1, links=0.5), time_limit=0
    ).unavailability_bounds
    assert low <= 2 * 0.5**69 * (1 + 1e-9) and 2 * 0.5**69 * (1 - 1e-9) <= high < 1


def test_interpreted_and_compiled_kernels_give_the_same_bits():
    random = np.random.default_rng(0)
    program = np.column_stack([random.integers(0, 10, (20, 3)), np.arange(10, 30)]).astype(np.int32)
    one = random.random((2, 30, 33))
    other = one.copy()
    evaluation.run.function(program, *one, 33)
    evaluation.run.sized(math.inf)(program, *other, 33)
    assert evaluation.run.is_compiled
    assert (one == other).all()
