"""What is known of one irreducible network: its exact sweep, or a sweep for each bound."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netavail.arrays import Floats
from netavail.engine.circuit.evaluation import Outcome
from netavail.engine.structure import FALSE
from netavail.engine.sweep.assembly import Assembly
from netavail.engine.sweep.guide import Guide
from netavail.engine.sweep.levels import Swept
from netavail.engine.sweep.plan import SweepPlan


class Course(NamedTuple):
    plan: SweepPlan
    guide: Guide


class Route(NamedTuple):
    """One course for both bounds; or, for a network too wide for any, a better and perhaps a worse network's."""

    optimistic: Course
    pessimistic: Course | None


class Bound(NamedTuple):
    plan: SweepPlan
    swept: Swept

    def register(self, assembly: Assembly) -> int:
        return assembly.swept(self.plan, self.swept.levels or [])


@dataclass(frozen=True)
class Refinement:
    """The two bounds are one if it is exact. Without a `pessimistic` one, the network may be down for all we know."""

    optimistic: Bound = field(repr=False)
    pessimistic: Bound | None = field(repr=False)
    route: Route | None = field(default=None, repr=False)  # the one on which to go on
    budget: int = 0
    threshold: float = 0.0
    gains: tuple[float, ...] = ()  # the digits by which each refinement so far narrowed the gap

    @property
    def exact(self) -> bool:
        return self.optimistic is self.pessimistic

    @property
    def work(self) -> int:
        return self.optimistic.swept.work + (self.pessimistic.swept.work if self.pessimistic else 0)

    @property
    def ends(self) -> Floats:
        """[FAILED or SUCCEEDED, optimistic or pessimistic]"""
        worst = self.pessimistic.swept.ends if self.pessimistic else (1.0, 0.0)
        return np.column_stack([self.optimistic.swept.ends, worst])

    @property
    def outcome(self) -> Outcome:
        (best_down, worst_down), (best_up, worst_up) = self.ends
        return Outcome.between(best_up, best_down, worst_up, worst_down)

    @property
    def gap(self) -> float:
        return float(self.outcome.undecided)

    def registers(self, assembly: Assembly) -> tuple[int, int]:
        """Add the recorded sweeps to a circuit, and return the optimistic and the pessimistic result."""
        best = self.optimistic.register(assembly)
        if self.exact:
            return best, best
        return best, self.pessimistic.register(assembly) if self.pessimistic else FALSE
