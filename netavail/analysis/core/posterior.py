"""Carry posterior draws through a circuit, and sum them up."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Batch, Parts, whole
from netavail.analysis.core.result import HIDDEN
from netavail.analysis.core.solver import Solver, method_of
from netavail.analysis.core.workers import Workers
from netavail.arrays import Floats
from netavail.engine.circuit.evaluation import Circuit, Outcome
from netavail.engine.circuit.gradient import gradients
from netavail.errors import NetavailError
from netavail.estimation.law import Probability

DRAW_TOLERANCE = 1e-3
_NODE_DRAWS = 6e10  # The circuit for draws stops growing when evaluating them all would take this many steps.
_CELLS = 1 << 22
_MOST_SAMPLES = 20_000_000
HEAVY_TAIL = "a few extreme draws carry the mean, so it may be too optimistic by more than its standard error"
_NOISE_SHARE = 0.25  # The error of draws through bounds counts as small below this share of the sampling noise.


@dataclass(frozen=True)
class Sampling:
    samples: int
    seed: int
    level: float
    strained: bool = False

    @classmethod
    def of(cls, samples: int, seed: int, level: units.Fraction = 0.9) -> Sampling:
        share = units.fraction(level, "--level")
        if share in (0, 1):
            raise NetavailError(f"--level cannot be {level}", "Give a probability between 0 and 1, such as 0.9.")
        return cls(whole(samples, "--samples", 2, _MOST_SAMPLES), whole(seed, "--seed", 0), share)

    @property
    def tails(self) -> tuple[float, float]:
        return (1 - self.level) / 2, (1 + self.level) / 2

    def interval(self, draws: Floats) -> Floats:
        """The central interval along the last axis, which is put last. It picks draws, so infinities are fine."""
        return np.moveaxis(np.quantile(draws, self.tails, axis=-1, method="inverted_cdf"), 0, -1)

    def kept_for(self, components: int, cells: int) -> tuple[Sampling, list[str]]:
        """No more draws of so many components than fit in `cells`, and a warning if that is fewer."""
        if self.samples * components <= cells:
            return self, []
        fewer = replace(self, samples=max(2, cells // components))
        return fewer, [f"only {fewer.samples:,} draws are taken, to keep those of all components in memory"]

    def circuit(self, solver: Solver, tolerance: float = DRAW_TOLERANCE, repeats: int = 1) -> Circuit:
        return solver.circuit(tolerance, _NODE_DRAWS / self.samples / repeats)


@dataclass(frozen=True, eq=False)
class Posterior:
    """The distribution of the system's availability. All but an exact mean is sampled.

    `monte_carlo_error` is the standard error of the draws' mean, and `interval_error` that of the interval's two ends.
    `method` is that of each draw, and `draw_error` the most that bounds leave any draw in doubt.
    """

    mean: float
    median: float
    sd: float
    interval: tuple[float, float]
    unavailability_median: float
    unavailability_interval: tuple[float, float]
    level: float
    samples: int
    seed: int
    method: str
    monte_carlo_error: float
    interval_error: tuple[float, float]
    draw_error: float
    unavailability_draws: Floats = field(metadata=HIDDEN, repr=False)


@dataclass(frozen=True, eq=False)
class Job:
    """Rows up, down and undecided, with a column for each draw; then, if `frequencies` are given, outages an hour.

    With `times` and `weights` the rows are weighted sums over time; with `times` alone they have an axis for time.
    """

    parts: Parts
    circuit: Circuit
    means: Probability
    times: Floats | None = None
    weights: Floats | None = None
    frequencies: Floats | None = None

    def __call__(self, block: Batch) -> Floats:
        laws = dict(self.parts.draw(block))
        if self.times is None:
            values = self.parts.drawn(laws, block.size, self.means)
            rows = list(self.circuit.evaluate(*values))
            if self.frequencies is not None:
                frequencies = np.repeat(self.frequencies[:, None], block.size, axis=1)
                for leaf, law in laws.items():
                    frequencies[leaf] = law.frequency()
                rows.append((gradients(self.circuit, *values)[0] * frequencies).sum(axis=0))
            return np.array(rows)
        pieces, step = [], max(1, _CELLS // (block.size * len(self.parts.names)))
        for start in range(0, len(self.times), step):
            span = slice(start, start + step)
            means = Probability(self.means.up[:, span], self.means.down[:, span])
            outcome = self.circuit.evaluate(*self.parts.drawn(laws, block.size, means, self.times[span]))
            pieces.append(np.reshape(outcome, (3, -1, block.size)))
        curves = np.concatenate(pieces, axis=1)
        return curves if self.weights is None else np.asarray((curves * self.weights[:, None]).sum(axis=1))


def small_side(outcome: Outcome) -> Floats:
    """Availability or unavailability, whichever has the digits."""
    up, down = outcome.middle
    return np.asarray(down if np.mean(down) <= 0.5 else up)


def spread(values: Floats) -> float:
    """The standard deviation, safe from underflow."""
    scale = float(np.max(abs(values))) or 1.0
    return float(np.std(values / scale, ddof=1)) * scale


def standard_error(draws: Floats) -> float:
    """That of the draws' mean."""
    return spread(draws) / math.sqrt(len(draws))


def mean_of(draws: Outcome) -> tuple[Outcome, float]:
    """The mean, and its standard error."""
    return Outcome(*(float(row.mean()) for row in draws)), standard_error(small_side(draws))


def excess_error(outcome: Outcome, samples: int) -> float:
    """How many times too large the error of bounded draws is, beside the noise of their mean and of a single draw."""
    if not np.any(outcome.undecided):
        return 0.0
    error = max(np.mean(outcome.undecided) * math.sqrt(samples), np.max(outcome.undecided)) / 2
    return float(error / _NOISE_SHARE / max(spread(small_side(outcome)), 1e-300))


def run_draws(
    parts: Parts,
    solver: Solver,
    sampling: Sampling,
    workers: Workers,
    times: Floats | None = None,
    weights: Floats | None = None,
    frequencies: Floats | None = None,
) -> Floats:
    """The rows of `Job` for all draws. If the circuit is bounded, a pilot block decides how tight it must be.

    Strained draws come multiplied by their weights.
    """
    means, repeats = parts.values(times), 1 if times is None else len(times)
    blocks = parts.blocks(sampling.samples, sampling.seed, 1024 if repeats < 20 else 256)
    blocks = [block._replace(strained=sampling.strained) for block in blocks]
    tolerance, circuit = DRAW_TOLERANCE, sampling.circuit(solver, repeats=repeats)
    while not circuit.exact and (times is None or weights is not None):
        pilot = Job(parts, circuit, means, times, weights)(Batch(sampling.seed, 0, max(2, min(blocks[0].size, 256))))
        excess = 2 * excess_error(Outcome(*pilot), sampling.samples)
        if excess <= 1:
            break
        tolerance = min(tolerance, solver.recorded.width) / (2 * excess)
        circuit, looser = sampling.circuit(solver, max(tolerance, 1e-10), repeats), circuit
        if circuit is looser or len(circuit.nodes) <= len(looser.nodes):
            break
    job = Job(parts, circuit, means, times, weights, frequencies)
    rows = np.concatenate(workers.map(job, blocks, "Drawing"), axis=-1)
    return rows * np.concatenate([parts.weights(block) for block in blocks]) if sampling.strained else rows


def is_tail_heavy(down: Floats) -> bool:
    """Whether a hundredth of the draws carry a third of the mean, so that those not drawn may carry more."""
    return len(down) >= 100 and bool(np.sort(down)[-(len(down) // 100) :].sum() >= down.sum() / 3)


def summarise(outcome: Outcome, sampling: Sampling, mean: float | None) -> tuple[Posterior, list[str]]:
    """The posterior, with its exact `mean` if that is known, and any warnings."""
    (up, down), count = outcome.middle, sampling.samples
    sd, errors = spread(small_side(outcome)), []
    for tail in reversed(sampling.tails):
        margin = math.sqrt(tail * (1 - tail) / count)
        errors.append(float(np.diff(np.quantile(down, np.clip([tail - margin, tail + margin], 0, 1)))[0]) / 2)
    (up_low, up_middle, up_high), (low, middle, high) = (
        np.quantile(x, [sampling.tails[0], 0.5, sampling.tails[1]]).tolist() for x in (up, down)
    )
    posterior = Posterior(
        float(np.mean(up)) if mean is None else mean, up_middle, sd, (up_low, up_high), middle, (low, high),
        sampling.level, count, sampling.seed, method_of(outcome), sd / math.sqrt(count), (errors[0], errors[1]),
        float(np.max(outcome.undecided)) / 2, down,
    )  # fmt: skip
    warnings = []
    if excess_error(outcome, count) > 1:
        warnings.append(
            f"bounds leave a draw in doubt by up to {posterior.draw_error:.2g} "
            f"({np.mean(outcome.undecided) / 2:.2g} on average), which is not small beside the sampling noise; "
            "raise --time-limit or --memory, or take fewer --samples"
        )
    return posterior, warnings
