"""Which components matter most, and which should be measured next?"""

from __future__ import annotations

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Batch, Parts
from netavail.analysis.core.posterior import HEAVY_TAIL, Sampling, is_tail_heavy, spread, standard_error
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.analysis.core.sensitivity import Sensitivity
from netavail.analysis.core.solver import Accuracy, Effort, Solver, bounds_of, method_of
from netavail.analysis.core.workers import Scheduler, Workers
from netavail.analysis.evaluate import time_of
from netavail.arrays import Floats, Ints, Real
from netavail.engine.circuit.evaluation import Circuit
from netavail.engine.circuit.gradient import gradients
from netavail.errors import TooLargeError, choice
from netavail.estimation.law import Probability
from netavail.estimation.observed import Beta, Observed
from netavail.model.lowering import to_structure
from netavail.model.model import Model

MEASURES = ("birnbaum", "criticality", "risk_achievement_worth", "risk_reduction_worth", "minutes_saved_per_year")
ORDERS = (*MEASURES, "uncertainty_share")
_MOST_CELLS = 15_000_000
_MINUTES_A_YEAR = 60 * units.HOURS_A_YEAR


@dataclass(frozen=True)
class Importance:
    """`intervals` are credible intervals; `bounds` hold the figures when the engine's answer is not exact."""

    unavailability: float
    birnbaum: float
    criticality: float
    risk_achievement_worth: float
    risk_reduction_worth: float
    minutes_saved_per_year: float
    uncertainty_share: float
    intervals: dict[str, tuple[float, float]] | None = field(default=None, metadata=OPTIONAL)
    bounds: dict[str, tuple[float, float]] | None = field(default=None, metadata=OPTIONAL)
    standard_errors: dict[str, float] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Ranking(Result):
    """`components` is in order of `by`, highest first. `types` has the uncertainty share of each shared type."""

    components: dict[str, Importance]
    types: dict[str, dict[str, float]]
    by: str
    unavailability: float
    unavailability_bounds: tuple[float, float]
    method: str
    standard_error: float
    timed_out: bool
    at_hours: float | None = field(default=None, metadata=OPTIONAL)
    samples: int | None = field(default=None, metadata=OPTIONAL)
    level: float | None = field(default=None, metadata=OPTIONAL)
    model: Model = field(metadata=HIDDEN, repr=False)


def _ratio(top: Real, bottom: Real, if_both_zero: float) -> Floats:
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where((top == 0) & (bottom == 0), if_both_zero, top / bottom)


def _measures(
    birnbaum: Real, saved: Real, if_failed: Real, if_perfect: Real, down: Real, other: Real
) -> dict[str, Real]:
    """`down` is the unavailability where it divides, and `other` where it is divided: they differ only for bounds."""
    ratios = np.minimum(_ratio(saved, down, 0.0), 1.0), _ratio(if_failed, down, 1.0), _ratio(other, if_perfect, 1.0)
    worths = (np.maximum(ratio, 1.0) for ratio in ratios[1:])
    return dict(zip(MEASURES, (birnbaum, ratios[0], *worths, saved * _MINUTES_A_YEAR), strict=True))


@dataclass(frozen=True, eq=False)
class _Job:
    """For each draw: rows of Birnbaum importance, the leaves' unavailability, the system's with each of the `dominant`
    leaves perfect, the system's with only each family drawn, and last the system's."""

    parts: Parts
    circuit: Circuit
    means: Probability
    at: float | None
    dominant: Ints
    families: list[list[int]]

    def __call__(self, block: Batch) -> Floats:
        up, down = self.parts.sample(block, self.means, self.at)
        birnbaum, system = gradients(self.circuit, up, down)
        rows = []
        for leaf in self.dominant:
            saved = up[leaf].copy(), down[leaf].copy()
            up[leaf], down[leaf] = 1.0, 0.0
            rows.append(self.circuit.evaluate(up, down).middle[1])
            up[leaf], down[leaf] = saved
        for family in self.families:
            values = self.parts.drawn({}, block.size, self.means)
            values.up[family], values.down[family] = up[family], down[family]
            rows.append(self.circuit.evaluate(*values).middle[1])
        return np.vstack([birnbaum, down, *rows, system])


class _Drawn:
    """The measures in each draw, and where the uncertainty comes from."""

    def __init__(
        self, parts: Parts, solver: Solver, found: Sensitivity, at: float | None, sampling: Sampling, workers: Workers
    ):
        count, self.parts = len(parts.names), parts
        self.families = defaultdict(list)
        for leaf in parts.uncertain:
            for kind in set(parts.types_of(leaf)) & set(parts.shared_types):
                self.families[kind].append(leaf)
        vital = found.if_perfect[1] == 0
        dominant = np.flatnonzero((found.if_perfect[0] < 1e-6 * found.outcome.down) & ~vital)
        job = _Job(parts, sampling.circuit(solver), solver.point, at, dominant, list(self.families.values()))
        rows = np.concatenate(workers.map(job, parts.blocks(sampling.samples, sampling.seed), "Drawing"), axis=1)
        self.birnbaum, self.down, self.system = rows[:count], rows[count : 2 * count], rows[-1]
        self.saved = self.birnbaum * self.down
        self.if_failed = self.system + self.birnbaum * (1 - self.down)
        self.if_perfect = np.maximum(self.system - self.saved, 0.0)
        self.if_perfect[dominant], self.if_perfect[vital] = rows[2 * count : 2 * count + len(dominant)], 0.0
        self._alone = rows[2 * count + len(dominant) : -1]

    def measures(self, average: bool) -> dict[str, Real]:
        rows = self.birnbaum, self.saved, self.if_failed, self.if_perfect, self.system, self.system
        return _measures(*(row.mean(axis=-1) if average else row for row in rows))

    def shares(self, birnbaum: Floats, timed: bool) -> tuple[Floats, dict[str, float]]:
        """Each source's main effect, the variance of the system's mean given that source alone, as a share of all."""
        effects, grouped = np.zeros(len(birnbaum)), {leaf for family in self.families.values() for leaf in family}
        exact: dict[int, float] = {}
        for leaf in set(self.parts.uncertain) - grouped:
            law = self.parts.laws[leaf]
            if isinstance(law, Observed | Beta) and not timed and id(law) not in exact:
                exact[id(law)] = law.unavailability.std()
            effects[leaf] = birnbaum[leaf] * (exact.get(id(law)) or spread(self.down[leaf]))
        kinds = np.array([spread(row) for row in self._alone])
        scale = max(effects.max(), kinds.max(initial=0.0)) or 1.0
        total = float(((effects / scale) ** 2).sum() + ((kinds / scale) ** 2).sum()) or 1.0
        shares, by_type = (effects / scale) ** 2 / total, ((kinds / scale) ** 2 / total).tolist()
        for family, share in zip(self.families.values(), by_type, strict=True):
            shares[family] += share / len(family)
        return shares, dict(zip(self.families, by_type, strict=True))


def _pairs(tables: dict[str, Floats] | None, leaf: int) -> dict[str, tuple[float, float]] | None:
    return {name: (float(x[leaf, 0]), float(x[leaf, 1])) for name, x in tables.items()} if tables else None


def rank(
    model: Model,
    *,
    by: str = "criticality",
    samples: int = 4000,
    seed: int = 0,
    level: units.Fraction = 0.9,
    at: units.Duration | None = None,
    scheduler: Scheduler = None,
    threads: int | None = None,
    **accuracy: Unpack[Accuracy],
) -> Ranking:
    """The importance of every component, from one backward pass. With posteriors, ratios are ratios of means."""
    by, hours = choice("--by", by.replace("-", "_"), ORDERS), time_of(at)
    parts, sampling, effort = Parts(model), Sampling.of(samples, seed, level), Effort.of(**accuracy)
    point, warnings = parts.point(hours), [*model.warnings, *parts.warnings(hours is not None)]
    solver, drawn = Solver(to_structure(model), point, effort), None
    if parts.uncertain:
        sampling, fewer = sampling.kept_for(len(parts.names), _MOST_CELLS)
        warnings += fewer
        rough = Sensitivity.of(sampling.circuit(solver), point)
        with Workers(scheduler, threads) as workers:
            drawn = _Drawn(parts, solver, rough, hours, sampling, workers)
    circuit = solver.circuit()
    found = Sensitivity.of(circuit, point)
    down, (low, high) = found.outcome.middle[1], bounds_of(found.outcome)
    if down < 1e-300 and solver.can_fail():
        raise TooLargeError(
            "the unavailability is below 1e-300, so no ratio to it can be computed", "Ask cuts instead."
        )
    values = _measures(
        found.estimate, found.estimate * point.down, found.if_failed.mean(0), found.if_perfect.mean(0), down, down
    )
    bounds = intervals = errors = None
    if not circuit.exact and not parts.sampled:
        ends = np.array([[low], [high]])
        limits = _measures(
            found.birnbaum, found.birnbaum * point.down, found.if_failed, found.if_perfect[::-1], ends[::-1], ends
        )
        bounds = {name: table.T for name, table in limits.items()}
    error, shares, types = 0.0, np.zeros(len(parts.names)), dict[str, float]()
    if drawn is not None:
        each = drawn.measures(average=False)
        intervals = {name: sampling.interval(table) for name, table in each.items()}
        if parts.sampled:
            values, down = drawn.measures(average=True), float(drawn.system.mean())
            low, high = down - found.outcome.undecided / 2, down + found.outcome.undecided / 2
            error = standard_error(drawn.system)
            warnings += [HEAVY_TAIL] * is_tail_heavy(drawn.system)
            linear = ("birnbaum", "minutes_saved_per_year")
            errors = {name: each[name].std(axis=1, ddof=1) / math.sqrt(sampling.samples) for name in linear}
        shares, types = drawn.shares(values["birnbaum"], hours is not None)
    values["uncertainty_share"] = shares
    components = {
        parts.names[leaf]: Importance(
            unavailability=float(point.down[leaf]),
            **{name: values[name][leaf].item() for name in ORDERS},
            intervals=_pairs(intervals, leaf),
            bounds=_pairs(bounds, leaf),
            standard_errors={name: float(x[leaf]) for name, x in errors.items()} if errors else None,
        )
        for leaf in sorted(range(len(shares)), key=lambda leaf: -float(f"{values[by][leaf]:.12g}"))
    }
    return Ranking(
        components=components,
        types={name: {"uncertainty_share": share} for name, share in types.items()},
        by=by,
        unavailability=down,
        unavailability_bounds=(low, high),
        method=method_of(found.outcome, parts.sampled),
        standard_error=error,
        timed_out=solver.timed_out,
        at_hours=hours,
        samples=sampling.samples if drawn else None,
        level=sampling.level if drawn else None,
        model=model,
        warnings=(*warnings, *solver.warnings(found.outcome)),
        notes=model.notes,
    )
