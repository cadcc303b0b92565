"""What an analysis supplies: figures as a function of the parts' values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from netavail.analysis.core.estimate import Bounded, Estimate
from netavail.analysis.core.parts import Batch, Parts
from netavail.arrays import Floats
from netavail.estimation.law import Law, Probability


class Values(NamedTuple):
    """The parts in a batch of draws. Those that have no entry in `laws` stay at their `means`."""

    batch: Batch
    laws: dict[int, Law]
    means: Probability
    at: float | None
    weights: Floats  # of the draws

    @classmethod
    def drawn(cls, parts: Parts, batch: Batch, means: Probability, at: float | None) -> Values:
        laws, weights = parts.draw(batch)
        return cls(batch, laws, means, at, weights)

    def frequencies(self, means: Floats) -> Floats:
        """(parts, draws): failures an hour, given their `means`."""
        table = np.repeat(means[:, None], self.batch.size, axis=1)
        for part, law in self.laws.items():
            table[part] = law.frequency()
        return table

    def table(self) -> Probability:
        """(parts, draws), at the time that is asked about."""
        return self.along(self.means, None if self.at is None else np.array([self.at]))

    def along(self, means: Probability, times: Floats | None) -> Probability:
        """(parts, times * draws), given the `means` at those times."""
        count = 1 if times is None else len(times)
        up, down = (np.repeat(x.reshape(-1, count, 1), self.batch.size, axis=2) for x in means)
        for part, law in self.laws.items():
            up[part], down[part] = law.steady() if times is None else law.at(times[:, None])
        return Probability(*(x.reshape(-1, count * self.batch.size) for x in (up, down)))


class Trials(NamedTuple):
    """Said of draws whose figures are themselves sampled.

    `noise` is the relative error of one draw, and `share_of_draws` how many of the usual count can be afforded.
    """

    noise: float
    vouched: bool
    share_of_draws: float


class OfDraws(NamedTuple):
    """`function` gives `rows` figures for each draw, the draws along the last axis, in about `steps` operations each.

    It must pickle, since it may run on a cluster. With `may_be_wide`, whoever asks judges each figure's bounds.
    """

    function: Callable[[Values], Bounded]
    rows: int
    steps: float
    batch_size: int = 1024
    trials: Trials | None = None
    may_be_wide: bool = False


class Measure(Protocol):
    """Figures that are linear in each part's value, so that their mean for independent parts is that at the means.

    The first figure is the headline, for whose sake more draws may be taken. `at_means` gives an `Estimate` if it
    had to sample.
    """

    def at_means(self) -> Bounded | Estimate: ...

    def of_draws(self, samples: int) -> OfDraws: ...


@dataclass(frozen=True, eq=False)
class Job:
    """From a batch to its figures and their weights."""

    function: Callable[[Values], Bounded]
    parts: Parts
    means: Probability
    at: float | None

    def __call__(self, batch: Batch) -> tuple[Bounded, Floats]:
        values = Values.drawn(self.parts, batch, self.means, self.at)
        return self.function(values), values.weights
