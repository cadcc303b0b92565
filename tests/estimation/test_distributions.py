import math

import mpmath
import numpy as np
import pytest
from scipy import integrate, stats

from netavail import NetavailError, plan
from netavail import estimation as est
from tests.support import close


def test_a_ratio_of_one_is_the_beta_law():
    ours, beta, x = est.SahinogluLibby(2.5, 7, 1), stats.beta(2.5, 7), np.array([0.01, 0.3, 0.9])
    for method in ("pdf", "cdf", "sf", "ppf", "isf"):
        assert getattr(ours, method)(x) == close(getattr(beta, method)(x), 1e-10)
    assert ours.stats("mvsk") == close(tuple(beta.stats("mvsk")), 1e-9)
    assert ours.interval(0.9) == close(beta.interval(0.9), 1e-10)


@pytest.mark.parametrize(
    "law",
    [est.SahinogluLibby(0.05, 2, 1e6), est.SahinogluLibby(1e5, 1e5, 9), est.GaverMazumdar(5, 5, 5, 2, 8),
     est.GaverMazumdar(2.5, 2.5, 1e6, 1, 500_000)],
    ids=str,
)  # fmt: skip
def test_draws_follow_the_distribution(law):
    levels, draws = np.array([0.05, 0.3, 0.5, 0.9, 0.99]), law.rvs(200_000, random_state=1)
    shares = (draws[:, None] <= law.ppf(levels)).mean(axis=0)
    assert (abs(shares - levels) < 4 * np.sqrt(levels * (1 - levels) / len(draws))).all()


def test_a_batch_of_means_matches_the_single_integral():
    laws = [est.Observed(est.Record(i % 7 * 10 ** (i % 3), 10.0 ** (i % 9), i % 4, 3)) for i in range(40)]
    for law, mean in zip(laws, est.posterior_means(laws), strict=True):
        (a, x), (b, y) = ((rate.shape, rate.hours) for rate in (law.failure_rate, law.repair_rate))
        edges = [0, *(mpmath.mpf(10) ** k for k in range(-6, 14)), mpmath.inf]
        integral = mpmath.quad(lambda s, a=a, b=b, x=x, y=y: a / x * (1 + s / x) ** (-a - 1) * (1 + s / y) ** -b, edges)
        assert mean.down == close(integral, 1e-9)


def test_snapshots_multiply_the_density():
    plain, law = est.SahinogluLibby(3, 4, 6), est.GaverMazumdar(3, 4, 6, 2, 9)
    total = integrate.quad(lambda q: plain.pdf(q) * q**2 * (1 - q) ** 9, 0, 1, epsrel=1e-12)[0]
    assert law.pdf(0.2) == close(plain.pdf(0.2) * 0.2**2 * 0.8**9 / total, 1e-9)


@pytest.mark.parametrize("estimator", ["weighted", "flat", "mle"])
def test_zero_failures_give_one_with_a_warning(estimator):
    warnings = []
    law = est.Observed(est.Record(0, 1000, 2, 5)).estimate(estimator, warnings.append)
    assert tuple(law.steady()) == (1, 0)
    assert "exactly 1" in warnings[0]


def test_an_estimate_that_does_not_exist_says_what_would_mend_it():
    with pytest.raises(NetavailError, match="more failures or repairs"):
        est.Observed(est.Record(0, 1000, 0, 5)).estimate("weighted")
    counts = est.UnitCounts(5, 4, 0, (2, 1))
    assert counts.odds_mean() == math.inf
    assert "seen working" in counts.why_infinite()["odds_mean"]


@pytest.mark.parametrize(
    ("options", "hours"),
    [({"stop_time": 10}, 2 + 5 + 3 * 10), ({"stop_failures": 2}, 2 + 5 + 3 * 5),
     ({"stop_time": 10, "stop_failures": 3}, 37), ({"stop_time": 10, "replaced": True}, 50)],
)  # fmt: skip
def test_total_time_on_test(options, hours):
    assert est.LifeTest.censored([2, 5], 5, **options).exposure() == hours


def test_the_exact_interval_covers_as_it_says():
    up, down = np.random.default_rng(0).gamma(5, [[3 / 5], [1 / 5]], (2, 4000))
    intervals = [est.operable_interval(8, 5, x, y) for x, y in zip(up, down, strict=True)]
    assert np.mean([x.lower <= 6 <= x.upper for x in intervals]) == pytest.approx(0.95, abs=0.014)


def test_a_plan_buys_the_precision_it_promises():
    cycles = plan("100h", "1h", "10%").cycles
    up, down = np.random.default_rng(0).gamma(cycles, [[100], [1]], (2, 20_000))
    assert np.mean(abs(down / (up + down) * 101 - 1) < 0.1) == pytest.approx(0.9, abs=0.01)
