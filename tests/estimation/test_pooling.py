"""The pooled posterior against a separate sampler: draws from the stated prior, weighted by SciPy's likelihoods."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import netavail as na
from netavail.estimation.pooling import Durations, RepairPool
from netavail.estimation.pooling.log_mean import LogMean

UPTIME, DRAWS, KEPT = 8760.0, 600_000, 100_000
TIMES = {"a": [1.0, 3.0, 4.5, 20.0, 7.0], "b": [2.0, 0.7], "c": []}


def resampled(random, values, log_weights):
    weights = np.exp(log_weights - log_weights.max())
    return values[:, random.choice(DRAWS, KEPT, p=weights / weights.sum())]


def rates(random):
    counts = np.array([[len(times)] for times in TIMES.values()])
    crude = (counts.sum() + 0.5) / (3 * UPTIME)
    shape, mean = random.lognormal(np.log(0.6), 0.9, DRAWS) ** -2, crude * random.lognormal(0, 2.5, DRAWS)
    odd = random.random((3, DRAWS)) < 0.01
    drawn = random.gamma(np.where(odd, 0.2, shape), np.where(odd, 25 * crude, mean / shape))
    return resampled(random, drawn, stats.poisson.logpmf(counts, drawn * UPTIME).sum(axis=0) + np.log(mean) / 2)


def mean_repairs(random):
    typical = (5 * np.log(np.mean(TIMES["a"])) + 2 * np.log(np.mean(TIMES["b"]))) / 7
    family = random.choice(3, DRAWS, p=[1 / 9, 3 / 9, 5 / 9])
    median, sigma, floor, ceiling = np.array([[1, 1, 0.1, 100], [0.6, 0.45, 0.3, 10], [0.9, 0.5, 0.5, 10]])[family].T
    shape, spread = random.lognormal(np.log(median), sigma), random.lognormal(np.log(0.4), 0.8, DRAWS)
    logs = -((floor / shape) ** 6) - (shape / ceiling) ** 2 - (spread / 2.5) ** 4
    odd, centre = random.random((3, DRAWS)) < 0.01, random.normal(typical - 0.8, 2, DRAWS)
    means = np.exp(random.normal(np.where(odd, typical, centre), np.where(odd, 1.5, np.minimum(spread, 10))))
    laws = (
        lambda k, mean: stats.gamma(k, scale=mean / k),
        lambda k, mean: stats.weibull_min(k, scale=mean / special.gamma(1 + 1 / k)),
        lambda k, mean: stats.lognorm(1 / k, scale=mean * np.exp(-0.5 / k**2)),
    )
    for number, law in enumerate(laws):
        rows = family == number
        for mean, times in zip(means[:2], TIMES.values(), strict=False):
            logs[rows] += law(shape[rows], mean[rows]).logpdf(np.array(times)[:, None]).sum(axis=0)
    return resampled(random, means, logs)


@cache
def reference():
    """(part, draw): failure rates and mean repair times."""
    random = np.random.default_rng(0)
    return rates(random), mean_repairs(random)


def model(system):
    listed = {
        name: f", repair_times=[{', '.join(f'{x}h' for x in times)}]" if times else "" for name, times in TIMES.items()
    }
    lines = [
        f"component {name} = observed(failures={len(TIMES[name])}, uptime=1y{x}, pool=p)" for name, x in listed.items()
    ]
    return na.parse("\n".join([*lines, system]))


@pytest.mark.parametrize("part", range(3))
def test_each_member_agrees_with_the_sampler(part):
    rate, mean = (x[part] for x in reference())
    law, down = model("a * b * c").components["abc"[part]].law, rate * mean / (1 + rate * mean)
    assert law.steady().down == pytest.approx(down.mean(), rel=0.05)
    assert law.frequency() == pytest.approx((rate * (1 - down)).mean(), rel=0.02)
    assert law.at(2.0).down == pytest.approx((down * -np.expm1(-2 * (rate + 1 / mean))).mean(), rel=0.02)
    drawn = law.draw(np.random.default_rng(1), KEPT).steady().down
    for probability in (0.05, 0.5, 0.95):
        for draws in (down, drawn):
            assert np.mean(draws < law.quantile(probability).down) == pytest.approx(probability, abs=0.01)


def test_the_system_agrees_with_the_sampler():
    odds = np.prod(reference(), axis=0)
    down = (odds / (1 + odds))[:2].prod(axis=0)
    result = na.evaluate(model("(a + b) * (c + a + b)"))
    assert np.searchsorted(np.sort(down), result.posterior.unavailability_interval) / KEPT == pytest.approx(
        [0.05, 0.95], abs=0.012
    )
    assert result.unavailability == pytest.approx(down.mean(), rel=0.15)  # The sampler's own mean has a heavy tail.
    assert (odds / (1 + odds))[:2].mean(axis=1).prod() != pytest.approx(down.mean(), rel=0.15)  # as if independent


def test_the_mean_in_a_cell_is_that_of_plain_draws_with_far_less_noise():
    law, random = model("a * b * c").components["c"].law, np.random.default_rng(2)
    cells = {pool: np.full(KEPT, np.argmax(pool.weights)) for pool in law.pools}
    plain, mean = (draw(cells.get, random) for draw in (law.given, law.mean_given))
    assert mean.steady().down.mean() == pytest.approx(plain.steady().down.mean(), rel=0.02)
    assert mean.frequency().mean() == pytest.approx(plain.frequency().mean(), rel=0.02)
    assert mean.steady().down.std() < plain.steady().down.std() / 50


@pytest.mark.parametrize(("variance", "log_total", "power"), [(0.2, 1.0, 1.0), (2.0, 0.0, 0.5), (1.0, 6.0, 2.0)])
def test_laplace_and_rejection_against_quadrature(variance, log_total, power):
    logs = np.linspace(-15, 15, 30001)
    density = stats.norm.pdf(logs, 0, variance**0.5) * np.exp(-np.exp(log_total - power * logs)) / 1000
    law = LogMean(*np.array([[0.0], [variance], [log_total], [power]]))
    assert np.exp(law.log_mass[0]) == pytest.approx(density.sum(), rel=5e-3)
    draws = law.draw(np.zeros(20_000, int), np.random.default_rng(3))
    assert stats.kstest(draws, lambda x: np.interp(x, logs, density.cumsum() / density.sum())).pvalue > 1e-3


def test_one_bad_member_stands_out_among_many_alike():
    random = np.random.default_rng(4)
    times = [random.exponential(8, 6) for _ in range(100)] + [random.exponential(500, 4)]
    pool = RepairPool("p", [Durations(len(x), x.sum(), x) for x in times])
    usual, bad = (pool.given_cell(i).size_biased()[1] @ pool.weights for i in (0, 100))
    assert usual == pytest.approx(8, rel=0.2)
    assert bad == pytest.approx(times[-1].mean(), rel=0.3)


def test_repairs_that_fit_no_family_keep_their_mean():
    random = np.random.default_rng(5)
    times = random.gamma(3, 1 / 3, (10, 300)) * np.where(random.random((10, 300)) < 0.7, 0.1, 20)
    pool = RepairPool("p", [Durations(len(x), x.sum(), x) for x in times])
    means = [pool.given_cell(i).size_biased()[1] @ pool.weights for i in range(10)]
    assert np.mean(means) == pytest.approx(times.mean(), rel=0.03)


def test_resets_and_visits_are_judged_by_their_totals():
    random = np.random.default_rng(0)
    times = random.gamma(3, 1 / 3, (16, 5)) * np.where(random.random((16, 5)) < 0.7, 0.1, 20.0)
    two, one = (
        RepairPool("p", [Durations(5, own.sum(), own.tolist()) for own in table])
        for table in (times, random.lognormal(0, 1.3, (16, 5)))
    )
    typical = np.exp(np.average(two.cells.centre + two.cells.spread**2 / 2, weights=two.weights))
    assert two.family_weights["gamma"] > 0.99 and typical == pytest.approx(times.mean(), rel=0.3)
    assert one.family_weights["gamma"] < 0.1
