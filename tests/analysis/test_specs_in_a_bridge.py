"""Each spec and block as two links of a bridge, against a simulation that shares no code with netavail."""

import numpy as np
import pytest

import netavail as na

RUNS, T = 40_000, 6.0


def chain(random, rates_out, state, hours):
    """Gillespie's method. `rates_out(state)` lists (next state, rate)."""
    while moves := [move for move in rates_out(state) if move[1] > 0]:
        waits = [random.standard_exponential() / rate for _, rate in moves]
        hours -= min(waits)
        if hours < 0:
            break
        state = moves[waits.index(min(waits))][0]
    return state


def alternating(random, failure, repair, hours):
    up, clock = np.ones(RUNS, bool), np.zeros(RUNS)
    while (
        running := (clock := clock + random.standard_exponential(RUNS) / np.where(up, failure, repair)) < hours
    ).any():
        up ^= running
    return up


def snapshots(random):
    failure, repair = random.gamma(3.5, 1 / 10, 60 * RUNS), random.gamma(3.5, 1 / 6, 60 * RUNS)
    up = repair / (failure + repair)
    kept = np.flatnonzero(random.random(len(up)) < up**3 * (1 - up) * 9)[:RUNS]
    return alternating(random, failure[kept], repair[kept], T)


def erlang(random, cycle_rate=0.4, up_rate=0.5):
    """A cycle has three stages. Its first two, run at the faster rate, are its up time."""
    stages = random.standard_exponential((3, 30, RUNS))
    cycles, ups = stages.sum(axis=0) / cycle_rate, stages[:2].sum(axis=0) / up_rate
    starts = np.cumsum(cycles, axis=0) - cycles
    return ((starts <= T) & (starts + ups > T)).any(axis=0)


def fitted_erlang(random):
    cycle, up = random.gamma(7, 1 / 16, 5 * RUNS), random.gamma(5, 1 / 9, 5 * RUNS)
    return erlang(random, cycle[cycle <= up][:RUNS], up[cycle <= up][:RUNS])


def rayleigh(random, rate, units=1):
    return np.sqrt(2 * random.standard_exponential((units, RUNS)) / rate)


def repairable_pair(random, hours):
    def moves(state):
        working, failed = state
        if working:
            yield (failed == 0, failed + 1), 0.5 * 0.8
            yield (False, failed + 1), 0.5 * 0.2
        yield (True, failed - 1), 0.4 * failed

    return np.array([chain(random, moves, (True, 0), hours)[0] for _ in range(RUNS // 5)])


def operating_rules(random):
    def moves(state):
        units, demand, repairing = state
        yield (units - 1, demand, True), 0.3 * demand * (units >= demand)
        yield (units + 1, demand, units + 1 < 2 and demand > 0), 0.4 * repairing
        for level, rate in enumerate([[0, 1, 0], [0.5, 0, 1], [0, 2, 0]][demand]):
            yield (units, level, repairing or (units < 2 and level > 0)), rate

    ends = [chain(random, moves, (2, 1, False), 25) for _ in range(RUNS // 8)]
    return np.array([units >= demand for units, demand, _ in ends])


def dirichlet(random):
    """Without censoring, a new life is one of those seen, or comes from the prior guess."""
    return np.where(random.random(RUNS) < 3 / 5, random.choice([2, 7, 9], RUNS), random.exponential(10, RUNS)) > T


def homogeneous(random):
    """Hazard 0.1 / (at risk + 1) between failures at 2 and 7, and a chance of 1 in (at risk + 1) at each."""
    return (random.exponential(30, RUNS) > 2) & (random.random(RUNS) > 1 / 3) & (random.exponential(20, RUNS) > T - 2)


def gamma_process(random):
    """Draws of the cumulative hazard up to 3, 6 and 8 hours, kept if two units outlive 3 and 8 hours under it."""
    steps = random.gamma(np.array([[3], [3], [2]]) / 10 / np.log(2), 1, (3, 5 * RUNS))
    hazards, lives = np.cumsum(steps, axis=0), random.standard_exponential((3, 5 * RUNS))
    return (lives[1] > hazards[1])[(lives[0] > hazards[0]) & (lives[2] > hazards[2])][:RUNS]


RATES, GENERATOR = "rates(failure_rate=0.5/h, repair_rate=0.4/h)", "generator=[[0,1/h,0],[0.5/h,0,1/h],[0,2/h,0]]"
CELL = "rayleigh(failed=[2h, 3h], units=4, stop_time=4h, prior=gamma(2, scale=0.1), unit=1h)"
CASES = {
    "rates": (RATES, "{a}", T, lambda r: alternating(r, 0.5, 0.4, T)),
    "snapshots": ("observed(failures=3, uptime=10h, downtime=6h, seen_up=3, seen_down=1)", "{a}", T, snapshots),
    "erlang": ("erlang(cycle_shape=3, cycle_rate=0.4/h, up_shape=2, up_rate=0.5/h)", "{a}", T, erlang),
    "fitted erlang": ("erlang(cycle_shape=3, up_shape=2, up=[4h, 5h], down=[3h, 4h])", "{a}", T, fitted_erlang),
    "exponential": (
        "exponential(failed=[3h, 9h], units=3, stop_failures=2)",
        "{a}",
        T,
        lambda r: r.exponential(1 / r.gamma(2.5, 1 / 21, RUNS)) > T,
    ),
    "weibull": ("weibull(shape=1.5, scale=8h)", "{a}", T, lambda r: 8 * r.weibull(1.5, RUNS) > T),
    "rayleigh": (CELL, "{a}", T, lambda r: rayleigh(r, r.gamma(4, 1 / 32.5, RUNS))[0] > T),
    "kaplan-meier": (
        "kaplan_meier(failed=[2h, 5h], survived=[3h, 8h, 9h])",
        "{a}",
        T,
        lambda r: (r.random(RUNS) > 1 / 5) & (r.random(RUNS) > 1 / 3),
    ),
    "dirichlet": ("susarla_van_ryzin(failed=[2h, 7h, 9h], guess_mttf=10h, weight=2)", "{a}", T, dirichlet),
    "homogeneous": ("ferguson_phadia(failed=[2h, 7h], guess_mttf=10h, process=homogeneous)", "{a}", T, homogeneous),
    "gamma process": ("ferguson_phadia(survived=[3h, 8h], guess_mttf=10h, process=gamma)", "{a}", T, gamma_process),
    "cold pair": (CELL, "standby({a}, {b})", T, lambda r: rayleigh(r, r.gamma(4, 1 / 32.5, RUNS), 2).sum(0) > T),
    "weibull pair": (
        "weibull(shape=0.7, scale=4h)",
        "standby({a}, {b}, switch=0.8)",
        T,
        lambda r: 4 * (r.weibull(0.7, RUNS) + r.weibull(0.7, RUNS) * (r.random(RUNS) < 0.8)) > T,
    ),
    "repairable pair": (RATES, "standby({a}, {b}, switch=0.8)", 2.0, lambda r: repairable_pair(r, 2.0)),
    "steady pair": (RATES, "standby({a}, {b}, switch=0.8)", None, lambda r: repairable_pair(r, 25)),
    "demand": (
        "counted(units=2, checks=3, working=4)",
        f"demand({{a}}, {{b}}, {GENERATOR})",
        None,
        lambda r: r.binomial(2, r.beta(4.5, 2.5, RUNS)) >= r.choice(3, RUNS, p=[0.25, 0.5, 0.25]),
    ),
    "demand chain": (
        "rates(failure_rate=0.3/h, repair_rate=0.4/h)",
        f"demand({{a}}, {{b}}, {GENERATOR}, rules=chain)",
        None,
        operating_rules,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_a_simulation(name):
    spec, block, hours, simulate = CASES[name]
    text = f"""
        type one = {spec}
        type two = {spec}
        component a1, b1 = one
        component a2, b2 = two
        link s -- a: {block.format(a="a1", b="b1")}
        link b -- t: {block.format(a="a2", b="b2")}
        link s -- b = 0.3
        link a -- t = 0.4
        link a -- b = 0.5
        system: s to t"""
    random = np.random.default_rng(0)
    sa, bt = simulate(random), simulate(random)
    sb, at, ab = random.random((3, len(sa))) < np.array([[0.3], [0.4], [0.5]])
    joined = (sa & at) | (sb & bt) | (sa & ab & bt) | (sb & ab & at)
    result = na.evaluate(na.parse(text), at=hours)
    error = np.hypot(joined.std() / np.sqrt(len(joined)), result.standard_error)
    assert abs(result.availability - joined.mean()) < 4 * error
    if result.posterior:
        assert abs(result.posterior.unavailability_draws.mean() - (1 - joined.mean())) < 4 * np.hypot(
            error, result.posterior.monte_carlo_error
        )
