"""Questions of delay and capacity, from their text to their answers, against enumeration with NetworkX."""

import math
import random

import pytest

import netavail as na
from tests.service_truth import random_network, unavailability


@pytest.mark.parametrize("seed", range(16))
def test_random_questions(seed):
    network = random_network(random.Random(seed))
    for by in ("capacity", "delay", "length", "hops"):
        chances = network.distribution(by)
        levels = sorted(level for level in chances if 0 < level < math.inf) or [1]
        level = random.Random(seed).choice(levels)  # Always one that some sum meets exactly.
        result = na.evaluate(na.parse(network.text(by, level)))
        assert result.unavailability == pytest.approx(unavailability(chances, by, level), rel=1e-9, abs=1e-15)


@pytest.mark.parametrize(
    ("links", "limit", "up"),
    [
        ("link a -- b [delay=0.1ms]\nlink b -- c [delay=0.2ms]", "within 0.3ms", 0.81),
        ("link a -- b [delay=0.1ms]\nlink b -- c [delay=200us]", "within 0.29999999999999999999ms", 0),
        ("link a -- b length 700m\nlink b -- c length 100m", "within 0.8km", 0.81),
        ("link a -- b length 0.1mi\nlink b -- c length 0.2mi", "within 0.3mi", 0.81),
        ("link a -- b length 700km\nlink b -- c length 300km", "within 4.9ms", 0.81),
        ("link a -- b length 700km\nlink b -- c length 300.001km", "within 4.9ms", 0),
        ("link a -- c [capacity=0.7]\nlink a -- c [capacity=0.1]", "carrying 0.8", 0.81),
        ("link a -- c [capacity=100T]\nlink a -- c [capacity=1bps]", "carrying 100000000000001bps", 0.81),
        ("link a -- b [capacity=1e40]\nlink b -- c [capacity=3]\nlink b -- c [capacity=2]", "carrying 5", 0.729),
        ("link a -- b [capacity=inf]\nlink b -- c [capacity=3G]", "carrying 3.001G", 0),
        ("link a -- b length 1e30km\nlink b -- c length 1km\nlink a -- c length 3km", "within 2.9km", 0),
        ("link a -- c [capacity=1G]", "carrying 1e50G", 0),
        ("link a -- c length 1m", "within 1e50km", 0.9),
    ],
)
def test_rounding_does_not_decide(links, limit, up):
    assert na.evaluate(na.parse(f"{links}\na to c {limit}", default=0.9)).availability == pytest.approx(up)


RING = """
default = rates(mttf=99h, mttr=1h)
link a -- b length 100km [capacity=100G]
link b -- c length 100km [capacity=200G]
link c -- d length 150km [capacity=100G]
link d -- a length 150km [capacity=100G]
"""


@pytest.mark.parametrize("limit", [{"carrying": "200G"}, {"within": "1.3ms"}, {"within": "2 hops"}])
def test_pairs_are_those_of_eval_however_the_limit_is_given(limit):
    ((word, amount),) = limit.items()
    results = [
        na.pairs(na.parse(RING), **limit),
        na.pairs(na.parse(RING, **limit)),
        na.pairs(na.parse(f"{RING}a to b {word} {amount}")),
        na.pairs(na.parse(f"{RING}connected(all)"), **limit),
    ]
    assert all(result.pairs == results[0].pairs and result.limit == f"{word} {amount}" for result in results)
    assert len(results[0].pairs) == 6
    for pair in results[0].pairs:
        alone = na.evaluate(na.parse(RING, source=pair.source, target=pair.target, **limit))
        assert pair.unavailability == pytest.approx(alone.unavailability)


def down(text):
    return na.evaluate(na.parse(text)).unavailability


@pytest.mark.parametrize(
    ("limit", "row", "edit"),
    [
        ("carrying 200G", {"from": "a", "to": "c", "capacity": "200G"}, "link a -- c [capacity=200G]"),
        ("carrying 200G", {"from": "a", "to": "c", "Capacity (Mbps)": 1e5}, "link a -- c [capacity=100G]"),
        ("within 1ms", {"from": "a", "to": "c", "delay": "1ms"}, "link a -- c [delay=1ms]"),
        ("within 1ms", {"from": "a", "to": "c", "length": "200km"}, "link a -- c length 200km"),
        ("carrying 200G", {"component": "a--b"}, "link a -- b [capacity=100G]"),
        ("carrying 200G", {"component": "a--b", "spec": "duplicate", "capacity": "1T"}, "link a -- b [capacity=1T]"),
        ("carrying 200G", {"component": "b--a", "capacity": "200G"}, ("100km [capacity=100G]", "1km [capacity=200G]")),
        ("carrying 200G", {"component": "a--b", "capacity": "1T", "spec": "1"}, ("[capacity=100G]", "[capacity=1T]=1")),
        ("within 250km", {"component": "c--d", "length": "100km"}, ("150km", "100km")),
    ],
)
def test_a_change_gains_what_editing_the_model_gains(limit, row, edit):
    text = f"{RING}a to c {limit}\n"
    (step,) = na.improve(na.parse(text), candidates=[row]).steps
    assert step.unavailability == pytest.approx(down(text + edit if isinstance(edit, str) else text.replace(*edit, 1)))


def test_a_duplicated_link_adds_capacity_to_a_bundle_that_is_too_thin():
    text = "default = 0.9\nlink a -- b [capacity=100G]\nlink a -- b [capacity=100G]\na to b carrying 300G"
    assert na.improve(na.parse(text)).steps[0].unavailability == pytest.approx(1 - 0.9**3)


def test_a_candidate_needs_what_the_question_needs():
    row = [{"from": "a", "to": "c"}]
    with pytest.raises(na.NetavailError, match='record 1: link "a--c" has no capacity'):
        na.improve(na.parse(f"{RING}a to c carrying 200G"), candidates=row)
    with pytest.raises(na.NetavailError, match='link "a--c", 5MW, is in watts'):
        na.improve(na.parse(f"{RING}a to c carrying 200G"), candidates=[row[0] | {"capacity": "5MW"}])
    (step,) = na.improve(na.parse(f"{RING}a to c carrying 200G", capacity="100G"), candidates=row).steps
    assert step.unavailability == pytest.approx(down(f"{RING}link a -- c [capacity=100G]\na to c carrying 200G"))
