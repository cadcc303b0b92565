"""The measure that every question starts from: the system's unavailability, availability and outages."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netavail.analysis.core.estimate import Bounded, spread
from netavail.analysis.core.measure import Job, OfDraws, Values
from netavail.analysis.core.parts import Batch, Parts
from netavail.analysis.core.sensitivity import Sensitivity
from netavail.analysis.core.settings import Settings
from netavail.analysis.core.solver import DRAW_TOLERANCE, Solver
from netavail.arrays import Floats
from netavail.engine.circuit.evaluation import Circuit, Outcome
from netavail.engine.circuit.gradient import gradients
from netavail.estimation.law import Probability
from netavail.estimation.quadrature import averaging_rule

DOWN, UP, FREQUENCY = range(3)  # the measure's rows; the last is in outages an hour, if the parts have rates
_CELLS, _PILOT_DRAWS = 1 << 22, 256
_NOISE_SHARE = 0.25  # The error of draws through bounds counts as small below this share of the sampling noise.


def bounded(outcome: Outcome) -> Bounded:
    """The rows DOWN and UP."""
    low = np.array([outcome.down, outcome.up])
    if not np.any(outcome.undecided):
        return Bounded.exactly(low)
    return Bounded(low + outcome.undecided / 2, low, np.minimum(low + outcome.undecided, 1.0))


def outcome_of(rows: Bounded) -> Outcome:
    """The reverse of `bounded`."""
    gaps = rows.high[:FREQUENCY] - rows.low[:FREQUENCY]
    return Outcome(rows.low[UP], rows.low[DOWN], np.where(rows.low[DOWN] < rows.low[UP], gaps[DOWN], gaps[UP]))


def small_side(rows: Bounded) -> int:
    """DOWN or UP, whichever has the digits."""
    return DOWN if np.mean(rows.value[DOWN]) <= 0.5 else UP


def excess_error(draws: Bounded, samples: int) -> float:
    """How many times too large the error of bounded draws is, beside the noise of their mean and of a single draw."""
    undecided = outcome_of(draws).undecided
    error = max(np.mean(undecided) * math.sqrt(samples), np.max(undecided)) / 2
    return float(error / _NOISE_SHARE / max(spread(draws.value[small_side(draws)]), 1e-300))


@dataclass(frozen=True, eq=False)
class _AtOneTime:
    circuit: Circuit
    frequencies: Floats | None

    def __call__(self, values: Values) -> Bounded:
        table = values.table()
        rows = bounded(self.circuit.evaluate(*table))
        if self.frequencies is None:
            return rows
        frequencies = np.repeat(self.frequencies[:, None], values.batch.size, axis=1)
        for part, law in values.laws.items():
            frequencies[part] = law.frequency()
        outages = (gradients(self.circuit, *table)[0] * frequencies).sum(axis=0, keepdims=True)
        return Bounded.joined([rows, Bounded.exactly(outages)], axis=0)


@dataclass(frozen=True, eq=False)
class _OverTime:
    """With `weights`, the weighted sum over the times."""

    circuit: Circuit
    times: Floats
    weights: Floats | None
    means: Probability

    def __call__(self, values: Values) -> Bounded:
        size, pieces = values.batch.size, []
        step = max(1, _CELLS // (size * max(1, self.circuit.components)))
        for span in (slice(start, start + step) for start in range(0, len(self.times), step)):
            table = values.along(Probability(self.means.up[:, span], self.means.down[:, span]), self.times[span])
            pieces.append(np.reshape(self.circuit.evaluate(*table), (3, -1, size)))
        curves = np.concatenate(pieces, axis=1)
        return bounded(Outcome(*(curves if self.weights is None else (curves * self.weights[:, None]).sum(axis=1))))


@dataclass(frozen=True, eq=False)
class System:
    """At the time that the settings ask about; or, with an axis for them, at each of `times`.

    With the parts' mean `frequencies` of failure, it also counts the outages; in draws, only for a sampled mean.
    """

    parts: Parts
    solver: Solver
    settings: Settings
    times: Floats | None = None
    frequencies: Floats | None = None

    def _along(self, circuit: Circuit, times: Floats) -> Outcome:
        pieces = np.array_split(times, max(1, min(len(times), len(times) * circuit.components // _CELLS)))
        return Outcome(*np.concatenate([circuit.evaluate(*self.parts.at(piece)) for piece in pieces], axis=1))

    def _rule(self, circuit: Circuit, tolerance: float) -> tuple[Floats, Floats | None]:
        """The times to evaluate at, and the weights that average over them."""

        def curves(times: Floats) -> Iterator[Floats]:
            yield from self._along(circuit, times).middle

        if self.times is not None:
            return self.times, None
        return averaging_rule(curves, self.settings.over or 0.0, self.parts.jumps(), tolerance)

    def _over_time(self) -> Outcome:
        """Bounds are tightest at the solver's point, so other times may need a tighter circuit."""
        goal = tolerance = self.solver.tolerance
        times, weights = self._rule(self.solver.circuit(), 1e-11 if self.solver.circuit().exact else 1e-8)
        for _ in range(3):
            outcome = self._along(self.solver.circuit(tolerance), times)
            if weights is not None:
                outcome = Outcome(*(min(float(row @ weights), 1.0) for row in outcome))
            if not goal < outcome.width < math.inf:
                break
            tolerance = max(tolerance * goal / outcome.width / 2, 1e-11)
        return outcome

    def at_means(self) -> Bounded:
        if self.times is not None or self.settings.over is not None:
            return bounded(self._over_time())
        if self.frequencies is None:
            return bounded(self.solver.solve())
        # Every failure of a part while it is critical starts an outage.
        found = Sensitivity.of(self.solver.circuit(), self.solver.point, precise=False)
        outages = Bounded(*((row @ self.frequencies)[None] for row in (found.estimate, *found.birnbaum)))
        return Bounded.joined([bounded(self.solver.solve()), outages], axis=0)

    def _draw_circuit(self, samples: int, times: Floats | None, weights: Floats | None) -> Circuit:
        """If the circuit is bounded, a pilot batch decides how tight it must be."""
        draws, tolerance = samples * (1 if times is None else len(times)), DRAW_TOLERANCE
        circuit = self.solver.circuit(tolerance, draws)
        while not circuit.exact and self.times is None:
            job = Job(self._function(circuit, times, weights), self.parts, self.solver.point, self.settings.at)
            excess = 2 * excess_error(job(Batch(self.settings.seed, 0, min(samples, _PILOT_DRAWS)))[0], samples)
            if excess <= 1:
                break
            width = self.solver.recorded(tolerance, draws).outcome.width
            tolerance = max(min(tolerance, width) / (2 * excess), 1e-10)
            circuit, looser = self.solver.circuit(tolerance, draws), circuit
            if len(circuit.nodes) <= len(looser.nodes):
                break
        return circuit

    def _function(self, circuit: Circuit, times: Floats | None, weights: Floats | None) -> _AtOneTime | _OverTime:
        if times is None:
            return _AtOneTime(circuit, self.frequencies if self.parts.sampled else None)
        return _OverTime(circuit, times, weights, self.parts.at(times))

    def of_draws(self, samples: int) -> OfDraws:
        times, weights = self.times, None
        if times is None and self.settings.over is not None:
            times, weights = self._rule(self.solver.circuit(DRAW_TOLERANCE, 40 * samples), 1e-4)
        circuit, repeats = self._draw_circuit(samples, times, weights), 1 if times is None else len(times)
        return OfDraws(
            self._function(circuit, times, weights),
            rows=3 if self.times is None else 2 * repeats,
            steps=repeats * (len(circuit.nodes) + 10 * circuit.components),
            batch_size=1024 if repeats < 20 else 256,
        )
