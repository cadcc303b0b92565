"""The engine, under the limits that every question takes."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass
from typing import TypedDict, Unpack

import numpy as np

from netavail import units
from netavail.engine.circuit.evaluation import Circuit, Outcome
from netavail.engine.compiler import Compiler, Solution
from netavail.engine.cuts.min_cut import MinCutFinder
from netavail.engine.limits import Limits
from netavail.engine.reduce.network import usable
from netavail.engine.structure import Structure
from netavail.errors import NetavailError
from netavail.estimation.law import Probability
from netavail.readers.options import check_names

TOLERANCE, TIME_LIMIT, MEMORY = 1e-6, "60s", "3GB"
_BYTES_PER_NODE = 150  # what a circuit may come to take, with its derivatives


class Accuracy(TypedDict, total=False):
    """Keywords of every question.

    tolerance: the widest bounds, relative to the smaller of availability and unavailability (1e-6).
    exact: refuse bounds.
    time_limit: when to stop tightening them: "60s", a number of seconds, or None for no limit.
    memory: the cap on the engine's memory: "3GB", or a number of bytes.
    """

    tolerance: float
    exact: bool
    time_limit: units.Duration | None
    memory: str | float


def seconds(time_limit: units.Duration | None) -> float:
    if time_limit is None or time_limit == math.inf:
        return math.inf
    scale = 1 if isinstance(time_limit, int | float) else 3600
    return scale * units.hours(time_limit, "--time-limit")


@dataclass(frozen=True)
class Effort:
    tolerance: float
    seconds: float
    memory: float

    @classmethod
    def of(cls, **accuracy: Unpack[Accuracy]) -> Effort:
        check_names(accuracy, Accuracy)
        tolerance = accuracy.get("tolerance", TOLERANCE)
        if not 0 <= tolerance < math.inf:
            raise NetavailError(f"--tolerance cannot be {tolerance}", "Give a relative width such as 1e-6.")
        memory = units.size_in_bytes(accuracy.get("memory", MEMORY), "--memory")
        exact = accuracy.get("exact", False) or tolerance == 0
        return cls(0.0 if exact else tolerance, seconds(accuracy.get("time_limit", TIME_LIMIT)), memory)

    def limits(self) -> Limits:
        """The clock starts now."""
        return Limits(self.memory, time.monotonic() + self.seconds)


class Solver:
    """Solves one structure at one point, and remembers what kept it from the tolerance."""

    def __init__(self, structure: Structure, point: Probability, effort: Effort, limits: Limits | None = None) -> None:
        self.structure, self.point, self.effort = structure, point, effort
        self._compiler = Compiler(structure, point.up, point.down, limits or effort.limits())
        self._recorded: Solution | None = None
        self._stopped: str | None = None

    def _tolerance(self, wanted: float | None) -> float:
        return self.effort.tolerance if wanted is None or not self.effort.tolerance else wanted

    def solve(self) -> Outcome:
        solution = self._recorded
        if solution is None or solution.outcome.width > self.effort.tolerance:
            solution = self._compiler.solve(self.effort.tolerance)
        self._stopped = solution.stopped
        return solution.outcome

    def circuit(self, tolerance: float | None = None, most_nodes: float = math.inf) -> Circuit:
        """A circuit whose bounds at the point are within `tolerance`, as far as the limits allow."""
        tolerance = self._tolerance(tolerance)
        if self._recorded is None or self._recorded.outcome.width > tolerance:
            solution = self._compiler.solve(tolerance, True, min(most_nodes, self.effort.memory / _BYTES_PER_NODE))
            self._stopped = solution.stopped
            if self._recorded is None or solution.outcome.undecided <= self._recorded.outcome.undecided:
                self._recorded = solution
        assert self._recorded.circuit is not None
        return self._recorded.circuit

    @property
    def recorded(self) -> Outcome:
        """What the latest circuit gives at the point."""
        assert self._recorded is not None
        return self._recorded.outcome

    @property
    def timed_out(self) -> bool:
        return self._stopped == "time"

    def warnings(self, outcome: Outcome) -> list[str]:
        found = []
        if self.structure.network is not None and np.all(outcome.up == 0) and usable(self.structure.network) is None:
            found.append("no path joins the terminals, even with everything up, so the availability is 0")
        if outcome.width > self.effort.tolerance:
            limit = (
                "time ran out; raise --time-limit" if self.timed_out else "the memory cap was reached; raise --memory"
            )
            found.append(
                f"the bounds are {outcome.width:.2g} apart, wider than the tolerance {self.effort.tolerance:g}: {limit}"
            )
        if np.ndim(outcome.down) == 0 and outcome.down + outcome.undecided < 1e-300 and self.can_fail():
            found.append("the unavailability is above 0, but below the 1e-300 down to which it can be computed")
        return found

    def can_fail(self) -> bool:
        return MinCutFinder(self.structure).cheapest(np.where(self.point.down > 0, 1.0, np.inf))[0] < np.inf


def method_of(outcome: Outcome, sampled: bool = False) -> str:
    return "sampled" if sampled else "bounds" if np.any(outcome.undecided) else "exact"


def bounds_of(outcome: Outcome) -> tuple[float, float]:
    return float(outcome.down), min(float(outcome.down + outcome.undecided), 1.0)
