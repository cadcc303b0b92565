"""How available is the system, and how sure can we be?"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Unpack

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Parts, whole
from netavail.analysis.core.posterior import (
    HEAVY_TAIL,
    Posterior,
    Sampling,
    is_tail_heavy,
    mean_of,
    run_draws,
    standard_error,
    summarise,
)
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.analysis.core.sensitivity import Sensitivity
from netavail.analysis.core.solver import Accuracy, Effort, Solver, bounds_of, method_of
from netavail.analysis.core.workers import Scheduler, Workers
from netavail.arrays import Floats, Ints
from netavail.engine.circuit.evaluation import Circuit, Outcome
from netavail.errors import NetavailError
from netavail.estimation.law import Probability
from netavail.estimation.quadrature import averaging_rule
from netavail.model.lowering import to_structure
from netavail.model.model import Model

_BAND_SAMPLES, _BAND_STEPS = 1000, 5e8
_MOST_STRAINED_TYPES = 6  # The weights of more would be too uneven.
_CELLS = 1 << 22


@dataclass(frozen=True, eq=False)
class Curve:
    """Availability at each of `hours`. The interval is pointwise, from `samples` draws.

    If `interval_points` is less than the count of times, the interval's ratio to the mean is interpolated between so
    many.
    """

    hours: Floats
    availability: Floats
    unavailability: Floats
    method: str
    unavailability_bounds: Floats
    standard_error: Floats
    unavailability_interval: Floats | None = field(default=None, metadata=OPTIONAL)
    samples: int | None = field(default=None, metadata=OPTIONAL)
    interval_points: int | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Evaluation(Result):
    """`method` is "exact", "bounds" (the figures are then halfway between) or "sampled"."""

    availability: float
    unavailability: float
    method: str
    unavailability_bounds: tuple[float, float]
    standard_error: float
    timed_out: bool
    estimate: str | None = field(default=None, metadata=OPTIONAL)
    at_hours: float | None = field(default=None, metadata=OPTIONAL)
    over_hours: float | None = field(default=None, metadata=OPTIONAL)
    posterior: Posterior | None = field(default=None, metadata=OPTIONAL)
    outages_per_year: float | None = field(default=None, metadata=OPTIONAL)
    outages_per_year_bounds: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)
    outages_per_year_error: float | None = field(default=None, metadata=OPTIONAL)
    mean_outage_hours: float | None = field(default=None, metadata=OPTIONAL)
    curve: Curve | None = field(default=None, metadata=OPTIONAL)
    required: float | None = field(default=None, metadata=OPTIONAL)
    meets_requirement: bool | None = field(default=None, metadata=OPTIONAL)
    probability_of_meeting: float | None = field(default=None, metadata=OPTIONAL)
    perfect: bool = field(default=False, metadata=HIDDEN, repr=False)  # 0 means 0, not an underflow
    model: Model = field(metadata=HIDDEN, repr=False)


def _along(circuit: Circuit, parts: Parts, times: Floats) -> Outcome:
    pieces = np.array_split(times, max(1, min(len(times), len(times) * len(parts.names) // _CELLS)))
    return Outcome(*np.concatenate([circuit.evaluate(*parts.values(piece)) for piece in pieces], axis=1))


class _Question:
    """One set of numbers for the parts, and the time that is asked about."""

    def __init__(self, model: Model, parts: Parts, effort: Effort, at: float | None, over: float | None) -> None:
        self.parts, self.at, self.over = parts, at, over
        if over is None:
            point = parts.point(at)
        else:
            point = Probability(*(x.mean(axis=1) for x in parts.values(over * np.array([0.01, 0.2, 0.6, 1.0]))))
        self.solver = Solver(to_structure(model), point, effort)
        frequencies = parts.frequencies() if at is None and over is None else [None]
        self.frequencies = None if None in frequencies or not any(frequencies) else np.array(frequencies, float)

    def _rule(self, circuit: Circuit, end: float, tolerance: float) -> tuple[Floats, Floats]:
        def curves(times: Floats) -> Iterator[Floats]:
            yield from _along(circuit, self.parts, times).middle

        return averaging_rule(curves, end, self.parts.jumps(), tolerance)

    def _over_time(self, times: Floats, weights: Floats | None = None) -> Outcome:
        """Bounds are tightest at the solver's point, so other times may need a tighter circuit."""
        tolerance = self.solver.effort.tolerance
        for _ in range(3):
            outcome = _along(self.solver.circuit(tolerance), self.parts, times)
            if weights is not None:
                outcome = Outcome(*(min(float(row @ weights), 1.0) for row in outcome))
            if not self.solver.effort.tolerance < outcome.width < math.inf:
                break
            tolerance = max(tolerance * self.solver.effort.tolerance / outcome.width / 2, 1e-11)
        return outcome

    def outcome(self) -> Outcome:
        if self.over is not None:
            circuit = self.solver.circuit()
            return self._over_time(*self._rule(circuit, self.over, 1e-11 if circuit.exact else 1e-8))
        if self.frequencies is not None:
            self.solver.circuit()  # The outage frequency needs it, and it often settles the answer too.
        return self.solver.solve()

    def draws(self, sampling: Sampling, workers: Workers, with_frequency: bool) -> Floats:
        times, weights = (None, None) if self.at is None else (np.array([self.at]), np.ones(1))
        if self.over is not None:
            times, weights = self._rule(sampling.circuit(self.solver, repeats=40), self.over, 1e-4)
        return run_draws(
            self.parts, self.solver, sampling, workers, times, weights, self.frequencies if with_frequency else None
        )

    def for_means(self, rows: Floats, sampling: Sampling, workers: Workers) -> Floats:
        """The plain draws or, if their mean lies in a tail that they hardly reach, weighted draws that do reach it."""
        if not (is_tail_heavy(rows[1]) and 0 < len(self.parts.used_types) <= _MOST_STRAINED_TYPES):
            return rows
        weighted = self.draws(replace(sampling, strained=True), workers, True)
        weighted[0] = 1 - weighted[1] - weighted[2]  # The large side, where the weights would only add noise.
        return weighted

    def outages(self, down: float, drawn: Floats | None) -> dict[str, Any]:
        """Every failure of a component while it is critical starts an outage."""
        if self.frequencies is None:
            return {}
        if drawn is None:
            found = Sensitivity.of(self.solver.circuit(math.inf), self.solver.point, precise=False)
            rate, bounds, error = float(found.estimate @ self.frequencies), found.birnbaum @ self.frequencies, 0.0
        else:
            rate, error = float(drawn.mean()), standard_error(drawn)
        return {
            "outages_per_year": rate * units.HOURS_A_YEAR,
            "outages_per_year_bounds": tuple((bounds * units.HOURS_A_YEAR).tolist()) if drawn is None else None,
            "outages_per_year_error": error * units.HOURS_A_YEAR,
            "mean_outage_hours": down / rate if rate else math.inf if down else 0.0,
        }

    def band_times(self, count: int, samples: int) -> Ints:
        """Which of `count` times get draws: all, unless that is dear and the mean curve can stand in between them."""
        steps = len(self.solver.circuit(math.inf).nodes) * samples * count
        if steps < _BAND_STEPS or self.parts.sampled or self.parts.jumps():
            return np.arange(count)
        return np.unique(np.round([*np.geomspace(1, count - 1, 7), *np.linspace(0, count - 1, 6)]).astype(int))

    def curve(self, times: Floats, belief: _Question, sampling: Sampling, workers: Workers) -> Curve:
        interval, samples, drawn_times, errors = None, None, None, np.zeros(len(times))
        outcome = None if self.parts.sampled else self._over_time(times)
        if belief.parts.uncertain:
            samples = min(sampling.samples, _BAND_SAMPLES)
            picked = belief.band_times(len(times), samples)
            fewer = replace(sampling, samples=samples)
            drawn = Outcome(*run_draws(belief.parts, belief.solver, fewer, workers, times[picked]))
            interval, drawn_times = sampling.interval(drawn.middle[1]), len(picked)
            if drawn_times < len(times):
                means = np.maximum(belief._over_time(times).middle[1], 1e-300)
                ratios = [np.interp(times, times[picked[1:]], end[1:] / means[picked[1:]]) for end in interval.T]
                interval = np.minimum(np.transpose(ratios) * means[:, None], 1.0)
                interval[0] = sampling.interval(drawn.middle[1][0])
            if outcome is None:
                outcome, errors = (
                    Outcome(*np.mean(drawn, axis=-1)),
                    drawn.middle[1].std(axis=1, ddof=1) / math.sqrt(samples),
                )
        assert outcome is not None
        bounds = np.column_stack([outcome.down, np.minimum(outcome.down + outcome.undecided, 1.0)])
        return Curve(
            times,
            *outcome.middle,
            method_of(outcome, self.parts.sampled),
            bounds,
            errors,
            interval,
            samples,
            drawn_times,
        )


def _verdict(
    require: units.Fraction | None, outcome: Outcome, posterior: Posterior | None, perfect: bool
) -> dict[str, Any]:
    if require is None:
        return {}
    required, allowed = units.probability(require, "--require")
    # Rounding in the last digits must not fail a system that meets the figure exactly.
    met = bounds_of(outcome)[1] <= allowed * (1 + 1e-13) and outcome.up >= required * (1 - 1e-13)
    chance = None if posterior is None else float(np.mean(posterior.unavailability_draws <= allowed))
    return {
        "required": required,
        "meets_requirement": bool(met and (allowed or perfect)),
        "probability_of_meeting": chance,
    }


def time_of(value: units.Duration | None, option: str = "--at") -> float | None:
    return None if value is None else units.hours(value, option, positive=option == "--over")


def evaluate(
    model: Model,
    *,
    estimate: str | None = None,
    samples: int = 10_000,
    seed: int = 0,
    level: units.Fraction = 0.9,
    require: units.Fraction | None = None,
    at: units.Duration | None = None,
    over: units.Duration | None = None,
    points: int | None = None,
    scheduler: Scheduler = None,
    threads: int | None = None,
    **accuracy: Unpack[Accuracy],
) -> Evaluation:
    """The system's availability: in the steady state, `at` a time, or averaged `over` the time from 0.

    The headline is the posterior mean, unless `estimate` names an estimator to apply to each component.
    `points` adds the curve from 0 to `at` or `over`.
    """
    effort, sampling = Effort.of(**accuracy), Sampling.of(samples, seed, level)
    moment = time_of(at), time_of(over, "--over")
    end = moment[0] if moment[1] is None else moment[1]
    if None not in moment or (points is not None and end is None):
        cause = "--at and --over ask different questions" if end is not None else "a curve needs an end"
        raise NetavailError(cause, "Give either --at or --over, such as --at 200h.")
    times = None if points is None else np.linspace(0, end or 0, whole(points, "--points", 2, 10_000))
    if require is not None:
        units.probability(require, "--require")
    belief = headline = _Question(model, Parts(model), effort, *moment)
    if estimate is not None:
        headline = _Question(model, Parts(model, estimate), effort, *moment)
    sampled, posterior, error = headline.parts.sampled, None, 0.0
    warnings = [*model.warnings, *headline.parts.warnings(end is not None)]
    with Workers(scheduler, threads) as workers:
        # Draws come first: they need less accuracy, and must not find the time used up.
        rows = belief.draws(sampling, workers, sampled) if belief.parts.uncertain else np.empty((3, 0))
        drawn = Outcome(*rows[:3])
        if sampled:
            rows = belief.for_means(rows, sampling, workers)
            outcome, error = mean_of(Outcome(*rows[:3]))
            warnings += [HEAVY_TAIL] * bool(is_tail_heavy(rows[1]) and error > 0.1 * outcome.down)
        else:
            outcome = headline.outcome()
        if belief.parts.uncertain:
            mean = outcome if headline is belief else None if belief.parts.sampled else belief.outcome()
            posterior, remarks = summarise(drawn, sampling, None if mean is None else mean.middle[0])
            warnings += remarks
        warnings += headline.solver.warnings(outcome._replace(undecided=0.0) if sampled else outcome)
        timed_out = headline.solver.timed_out
        curve = None if times is None else headline.curve(times, belief, sampling, workers)
    up, down = outcome.middle
    perfect = down == 0 and not headline.solver.can_fail()
    return Evaluation(
        availability=up,
        unavailability=down,
        method=method_of(outcome, sampled),
        unavailability_bounds=bounds_of(outcome),
        standard_error=error,
        timed_out=timed_out,
        estimate=estimate,
        at_hours=moment[0],
        over_hours=moment[1],
        posterior=posterior,
        **headline.outages(down, rows[3] if len(rows) > 3 else None),
        curve=curve,
        **_verdict(require, outcome, posterior, perfect),
        perfect=perfect,
        model=model,
        warnings=tuple(warnings),
        notes=model.notes,
    )
