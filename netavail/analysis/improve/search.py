"""Which changes buy the most availability within a budget?"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise
from typing import Unpack

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Parts
from netavail.analysis.core.posterior import Sampling, standard_error
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.analysis.core.solver import Accuracy, Effort, bounds_of, method_of
from netavail.analysis.evaluate import time_of
from netavail.analysis.improve.candidates import Choice, Options
from netavail.engine.circuit.evaluation import Outcome
from netavail.errors import NetavailError
from netavail.model.changes import Change
from netavail.model.lowering import to_structure
from netavail.model.model import Model
from netavail.readers.candidates import read_candidates
from netavail.readers.options import Tabular

_MOST_CHOICES, _MOST_SAMPLED_CHOICES, _MOST_CIRCUITS = 30_000, 600, 600
_MOST_CELLS = 20_000_000
_TIE = 1e-12


@dataclass(frozen=True)
class Step:
    """`unavailability` is that after this step and those before it; `gain` is what this step takes off."""

    change: str
    cost: float
    unavailability: float
    gain: float
    minutes_saved_per_year: float
    unavailability_bounds: tuple[float, float]
    gain_bounds: tuple[float, float]
    gain_interval: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)
    standard_error: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class Improvement(Result):
    """`search` is "exhaustive" or "greedy". `alternatives` are the best single changes, each by itself."""

    steps: tuple[Step, ...]
    alternatives: tuple[Step, ...]
    search: str
    budget: float
    candidates: int
    unavailability_before: float
    method: str
    timed_out: bool
    at_hours: float | None = field(default=None, metadata=OPTIONAL)
    level: float | None = field(default=None, metadata=OPTIONAL)
    model: Model = field(metadata=HIDDEN, repr=False)


class _Search:
    def __init__(self, options: Options, budget: float) -> None:
        self.options, self.changes, self.budget = options, options.changes, budget * (1 + _TIE)
        self._known: dict[Choice, Outcome] = {}

    def cost(self, choice: Choice) -> float:
        return math.fsum(self.changes[i].cost for i in choice)

    def outcome(self, choice: Choice) -> Outcome:
        self.values([choice])
        return self._known[tuple(sorted(choice))]

    def values(self, choices: Sequence[Choice]) -> list[float]:
        keys = [tuple(sorted(choice)) for choice in choices]
        if fresh := [key for key in dict.fromkeys(keys) if key not in self._known]:
            self._known.update(
                zip(fresh, map(Outcome, *(x.tolist() for x in self.options.outcomes(fresh))), strict=True)
            )
        return [self._known[key].middle[1] for key in keys]

    def additions(self, choice: Choice, pool: Sequence[int]) -> Iterator[int]:
        """The changes that fit the budget. A component takes at most one change."""
        room, touched = self.budget - self.cost(choice), {self.changes[i].target for i in choice} - {None}
        return (
            i
            for i in pool
            if self.changes[i].cost <= room and i not in choice and self.changes[i].target not in touched
        )

    def all_choices(self) -> Iterator[Choice]:
        queue, cheapest = list[Choice]([()]), min((change.cost for change in self.changes), default=0)
        yield ()
        for choice in queue:
            if self.cost(choice) + cheapest <= self.budget:
                for i in self.additions(choice, range(choice[-1] + 1 if choice else 0, len(self.changes))):
                    queue.append((*choice, i))
                    yield queue[-1]

    def best(self, choices: Sequence[Choice]) -> Choice:
        """Of equally good choices, the cheapest."""
        values = self.values(choices)
        lowest = min(values) * (1 + _TIE)
        return min((choice for choice, value in zip(choices, values, strict=True) if value <= lowest), key=self.cost)

    def greedy(self, pool: Sequence[int], choice: Choice = (), use_all: bool = False) -> Choice:
        """Add the change that gains most for its cost, again and again."""
        while more := list(self.additions(choice, pool)):
            now, *after = self.values([choice, *((*choice, i) for i in more)])
            gains = [now - value if now - value > _TIE * now else 0.0 for value in after]
            if not (use_all or any(gains)):
                break
            worths = [gain / max(self.changes[i].cost, 1e-200) for gain, i in zip(gains, more, strict=True)]
            best = max(worths) * (1 - 1e-9)
            choice = (*choice, next(i for i, worth in zip(more, worths, strict=True) if worth >= best))
        return choice

    def run(self) -> tuple[Choice, str]:
        most = _MOST_SAMPLED_CHOICES if self.options.parts.sampled else _MOST_CHOICES
        choices, everything = list(islice(self.all_choices(), most + 1)), range(len(self.changes))
        few = len(choices) <= most and len(set(map(self.options.links_of, choices))) <= _MOST_CIRCUITS
        if few or all(len(choice) < 2 for choice in islice(self.all_choices(), len(self.changes) + 2)):
            chosen = self.best(choices if few else list(self.all_choices()))
            return self.greedy(chosen, use_all=True), "exhaustive"
        # Gain for cost can spend the budget on trifles, so also start from the one best change.
        single = self.best([(i,) for i in self.additions((), everything)])
        return self.best([self.greedy(everything), self.greedy(everything, single)]), "greedy"

    def step(self, before: Choice, after: Choice, with_draws: bool) -> Step:
        change, old, new = self.changes[after[-1]], self.outcome(before), self.outcome(after)
        gain, (low, high) = old.middle[1] - new.middle[1], bounds_of(new)
        interval = error = None
        if with_draws and self.options.parts.uncertain:
            gains = self.options.drawn(before).middle[1] - self.options.drawn(after).middle[1]
            ends = self.options.sampling.interval(gains)
            interval, error = (
                (float(ends[0]), float(ends[1])),
                standard_error(gains) * self.options.parts.sampled,
            )
        limits = bounds_of(old)[0] - high, bounds_of(old)[1] - low
        return Step(
            change.name,
            change.cost,
            new.middle[1],
            gain,
            gain * 60 * units.HOURS_A_YEAR,
            (low, high),
            limits,
            interval,
            error,
        )


def improve(
    model: Model,
    *,
    candidates: Tabular = None,
    budget: float = 1,
    at: units.Duration | None = None,
    samples: int = 4000,
    seed: int = 0,
    level: units.Fraction = 0.9,
    encoding: str | None = None,
    decimal: str | None = None,
    **accuracy: Unpack[Accuracy],
) -> Improvement:
    """The changes that lower the mean unavailability most. By default any one component may be duplicated, at cost 1.

    `candidates` is a table file, a pandas frame or a list of dicts: new links (from, to) and upgrades (component).
    """
    if not 0 <= budget < math.inf:
        raise NetavailError(f"--budget cannot be {budget}", "Give a number from 0 up, in the unit of the costs.")
    hours, sampling, effort = time_of(at), Sampling.of(samples, seed, level), Effort.of(**accuracy)
    own, _ = Parts(model), to_structure(model)
    own.point(hours)
    warnings = [*model.warnings, *own.warnings(hours is not None)]
    changes, notes = [Change(f"duplicate {name}", 1.0, name) for name in model.leaves], list[str]()
    if candidates is not None:
        changes, notes, remarks = read_candidates(candidates, model, {"encoding": encoding, "decimal": decimal})
        warnings += remarks
    if own.uncertain:
        sampling, fewer = sampling.kept_for(len(model.leaves) + len(changes), _MOST_CELLS)
        warnings += fewer
    options = Options(model, changes, hours, effort, sampling)
    search = _Search(options, budget)
    chosen, kind = search.run()
    singles = [(i,) for i in search.additions((), range(len(changes)))]
    ranked = [choice for _, choice in sorted(zip(search.values(singles), singles, strict=True))[:5]]
    steps = tuple(search.step(a, b, True) for a, b in pairwise(chosen[:n] for n in range(len(chosen) + 1)))
    if not steps:
        warnings.append("no candidate within the budget lowers the unavailability")
    if any(step.gain_bounds[0] <= 0 < step.gain_bounds[1] for step in steps):
        warnings.append("the bounds are too wide to show that every step gains; lower --tolerance")
    before, solver = search.outcome(()), options.solver(())
    warnings += solver.warnings(
        max(search.outcome(chosen), before, key=lambda x: x.width)
        if not options.parts.sampled
        else before._replace(undecided=0.0)
    )
    return Improvement(
        steps=steps,
        alternatives=tuple(search.step((), single, False) for single in ranked),
        search=kind,
        budget=budget,
        candidates=len(changes),
        unavailability_before=before.middle[1],
        timed_out=solver.timed_out,
        at_hours=hours,
        method=method_of(Outcome(*np.add(before, search.outcome(chosen))), options.parts.sampled),
        level=sampling.level if options.parts.uncertain else None,
        model=model,
        warnings=tuple(warnings),
        notes=(*model.notes, *notes),
    )
