"""How available is each pair of nodes?"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Unpack

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Parts
from netavail.analysis.core.posterior import Sampling, mean_of
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.analysis.core.solver import Accuracy, Effort, Solver, bounds_of, method_of
from netavail.analysis.core.workers import Scheduler, Workers
from netavail.analysis.evaluate import time_of
from netavail.engine.bounds.all_targets import AllTargets
from netavail.engine.circuit.evaluation import Outcome
from netavail.errors import NetavailError, Place, Source, counted
from netavail.estimation.law import Probability
from netavail.model.lowering import Lowering
from netavail.model.model import Model
from netavail.model.parts import Question


@dataclass(frozen=True, slots=True)
class Pair:
    source: str
    target: str
    unavailability: float
    availability: float
    method: str
    unavailability_bounds: tuple[float, float]
    standard_error: float


@dataclass(frozen=True, kw_only=True, eq=False)
class Pairs(Result):
    """Worst first. `method` is that of the least certain pair."""

    pairs: tuple[Pair, ...]
    method: str
    timed_out: bool
    at_hours: float | None = field(default=None, metadata=OPTIONAL)
    model: Model = field(metadata=HIDDEN, repr=False)


@dataclass(frozen=True, eq=False)
class _Job:
    """One source's pairs, and whether time ran out. The limits on time and memory are for each source."""

    lowering: Lowering
    parts: Parts
    at: float | None
    point: Probability
    effort: Effort
    sampling: Sampling
    fanout: AllTargets | None

    def __call__(self, row: tuple[str, list[str]]) -> tuple[list[Pair], bool]:
        (source, targets), vertex, limits = row, self.lowering.vertex, self.effort.limits()
        shared, draws, found, timed_out = {}, [], [], False
        if self.fanout is not None:
            shared = self.fanout.row(vertex[source], [vertex[name] for name in targets], self.effort.tolerance, limits)
        else:
            blocks = self.parts.blocks(self.sampling.samples, self.sampling.seed)
            draws = [self.parts.sample(block, self.point, self.at) for block in blocks]
        for target in targets:
            outcome, error = shared.get(vertex[target]), 0.0
            if outcome is None:
                solver = Solver(
                    self.lowering.structure(Question((source,), (target,))), self.point, self.effort, limits
                )
                if draws:
                    circuit = self.sampling.circuit(solver)
                    drawn = Outcome(*np.concatenate([circuit.evaluate(*values) for values in draws], axis=1))
                    outcome, error = mean_of(drawn)
                else:
                    outcome = solver.solve()
                timed_out |= solver.timed_out
            up, down = outcome.middle
            found.append(Pair(source, target, down, up, method_of(outcome, bool(draws)), bounds_of(outcome), error))
        return found, timed_out


def pairs(
    model: Model,
    *,
    source: object = None,
    at: units.Duration | None = None,
    samples: int = 2000,
    seed: int = 0,
    scheduler: Scheduler = None,
    threads: int | None = None,
    **accuracy: Unpack[Accuracy],
) -> Pairs:
    """The mean unavailability of all pairs of nodes, or of all from `source`. With one-way links, order matters.

    An expression in series with the model's own question applies to every pair.
    """
    if len(model.nodes) < 2:
        raise NetavailError(
            "pairs needs a network of at least two nodes", "Give link lines or a topology, or use eval."
        )
    names, hours = list(model.nodes), time_of(at)
    network = replace(model, route=Question(connected=tuple(names)))
    if source is not None:
        start = model.node_names.find(source, Place(Source("--from")))
        rows = [(start, [name for name in names if name != start])]
    else:
        directed = any(link.one_way for link in model.links.values())
        rows = [
            (name, names[: i * directed] + names[i + 1 :]) for i, name in enumerate(names[: None if directed else -1])
        ]
    parts, lowering, effort = Parts(network), Lowering(network), Effort.of(**accuracy)
    point = parts.point(hours)
    fanout = None if parts.sampled else AllTargets(lowering.whole(), *point, model.perfect_terminals)
    with Workers(scheduler, threads) as workers:
        job = _Job(lowering, parts, hours, point, effort, Sampling.of(samples, seed), fanout)
        answers = workers.map(job, rows, "Pairs")
    found = sorted(
        (pair for row, _ in answers for pair in row), key=lambda pair: (-pair.unavailability, pair.availability)
    )
    warnings = [*model.warnings, *parts.warnings(hours is not None)]
    notes = ["the expression in the system line is in series with every pair"] * (model.requirement is not None)
    if apart := sum(pair.availability == 0 for pair in found):
        warnings.append(f"no working path can join {counted(apart, 'pair')}")
    widths = (np.diff(x.unavailability_bounds)[0] / max(min(x.availability, x.unavailability), 1e-300) for x in found)
    if wide := sum(width > effort.tolerance for width in widths) * (not parts.sampled):
        warnings.append(
            f"the bounds of {counted(wide, 'pair')} are wider than the tolerance; raise --time-limit or --memory"
        )
    method = max((pair.method for pair in found), key=("exact", "bounds", "sampled").index)
    return Pairs(
        pairs=tuple(found), method=method, timed_out=any(late for _, late in answers), at_hours=hours,
        model=model, warnings=tuple(warnings), notes=(*model.notes, *notes),
    )  # fmt: skip
