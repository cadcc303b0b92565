"""Whether a circuit serves for a sampled mean, which may lie far from the point at which its bounds are tight."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netavail.analysis.core.estimate import Bounded, mean_of
from netavail.analysis.core.measure import Values
from netavail.analysis.core.parts import Batch, Parts
from netavail.arrays import Floats
from netavail.engine.circuit.evaluation import Circuit
from netavail.estimation.law import Probability

_DRAWS, _NUMBER = 256, 1 << 29
_GAP_SHARE = 0.5  # of the precision


class Fitness(NamedTuple):
    """How many times too wide the bounds of the mean are, and how many draws bring it to the precision."""

    excess: float
    draws: float


class Tail(NamedTuple):
    """A pilot of weighted draws, (parts, draws), that favour the bad tails of shared types and pools."""

    table: Probability
    weights: Floats

    @classmethod
    def of(cls, parts: Parts, means: Probability, at: float | None) -> Tail:
        values = Values.drawn(parts, Batch(0, _NUMBER, _DRAWS, strained=True, averaged=True), means, at)
        return cls(values.table(), values.weights)

    def tried(self, circuit: Circuit, precision: float) -> Fitness:
        up, down, undecided = (
            mean_of(Bounded.exactly(np.asarray(x)), self.weights) for x in circuit.evaluate(*self.table)
        )
        small = max(min(up.value, down.value), 1e-300) * precision
        return Fitness(undecided.value / _GAP_SHARE / small, _DRAWS * min(down.standard_error / small, 1e100) ** 2)
