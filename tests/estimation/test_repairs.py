import numpy as np
import pytest
from scipy import stats

from netavail import estimation as est
from tests.benchmarks.coverage import coverage, laws
from tests.support import close


def fitted(times, model="auto", unfinished=()):
    record = est.Record(
        len(times) + len(unfinished), 1000.0 * len(times), len(times), float(np.sum(times) + np.sum(unfinished))
    )
    return est.FittedRepairs(est.Observed(record), times, unfinished, model)


@pytest.mark.parametrize("name", ["exponential", "lognormal, sigma 1.5"])
def test_intervals_cover(name):
    ours, exponential = coverage(dict(laws())[name], 20, 500)
    assert 0.85 <= ours <= 0.95
    assert (exponential < 0.8) == (name != "exponential")


@pytest.mark.parametrize(
    ("family", "draw"), [("lognormal", lambda r: r.lognormal(0, 1.2, 300)), ("weibull", lambda r: r.weibull(3, 300))]
)
def test_it_leans_on_the_true_family(family, draw):
    assert fitted(draw(np.random.default_rng(0))).leans_on == family


def test_draws_agree_with_the_integrals():
    law = fitted(np.random.default_rng(0).lognormal(0, 1, 12), unfinished=[9.0])
    draws = law.draw(np.random.default_rng(1), 400_000).steady().down
    assert draws.mean() == close(law.steady().down, 0.01)
    assert np.quantile(draws, [0.05, 0.95]).tolist() == close([law.quantile(p).down for p in (0.05, 0.95)], 0.01)


def test_an_unfinished_repair_counts_as_at_least_that_long():
    times = stats.expon.ppf((np.arange(3000) + 0.5) / 3000)
    law = fitted(times[times < 1], "gamma", unfinished=np.ones(np.count_nonzero(times >= 1)))
    assert law.steady().down == close(law.observed.failure_rate.shape / law.observed.failure_rate.hours, 0.01)
