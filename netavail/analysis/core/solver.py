"""The engine, held to a question's tolerance and limits."""

from __future__ import annotations

import math

import numpy as np

from netavail.engine.circuit.evaluation import Circuit, Outcome
from netavail.engine.compiler import Solution
from netavail.engine.cuts.min_cut import MinCutFinder
from netavail.engine.limits import Limits
from netavail.engine.reduce.network import usable
from netavail.engine.solving import compiler_for
from netavail.engine.structure import Structure
from netavail.estimation.law import Probability

DRAW_TOLERANCE = 1e-3
NO_PATH = "no path joins the terminals, even with everything up"
_NODE_DRAWS = 6e10  # The circuit for draws stops growing when evaluating them all would take this many steps.
_BYTES_PER_NODE = 150  # what a circuit may come to take, with its derivatives


def has_no_path(structure: Structure) -> bool:
    return structure.network is not None and usable(structure.network) is None


class Solver:
    """Solves one structure at one point. It remembers its answers, and whether time ran out."""

    def __init__(self, structure: Structure, point: Probability, tolerance: float, limits: Limits) -> None:
        self.structure, self.point, self.tolerance, self.limits = structure, point, tolerance, limits
        self.timed_out = False
        self._compiler = compiler_for(structure, point.up, point.down, limits)
        self._recorded: dict[tuple[float, float], Solution] = {}  # by the tolerance and the size that were asked for
        self._outcome: Outcome | None = None

    def _solution(self, tolerance: float, record: bool = False, most_nodes: float = math.inf) -> Solution:
        solution = self._compiler.solve(tolerance, record, most_nodes)
        self.timed_out |= solution.stopped == "time"
        return solution

    def solve(self) -> Outcome:
        if self._outcome is None:
            known = [solution.outcome for solution in self._recorded.values()]
            if all(outcome.width > self.tolerance for outcome in known):
                known.append(self._solution(self.tolerance).outcome)
            self._outcome = min(known, key=lambda outcome: float(outcome.undecided))
        return self._outcome

    def recorded(self, tolerance: float | None = None, draws: float = 1) -> Solution:
        """A solution with a circuit, within `tolerance` as far as the limits and so many evaluations of it allow."""
        if tolerance is None or not self.tolerance:
            tolerance = self.tolerance
        if enough := [solution for solution in self._recorded.values() if solution.outcome.width <= tolerance]:
            return max(enough, key=lambda solution: float(solution.outcome.undecided))
        asked = tolerance, min(_NODE_DRAWS / draws, self.limits.memory / _BYTES_PER_NODE)
        if asked not in self._recorded:
            self._recorded[asked] = self._solution(tolerance, True, asked[1])
        small = (solution for (_, most_nodes), solution in self._recorded.items() if most_nodes <= asked[1])
        return min(small, key=lambda solution: float(solution.outcome.undecided))

    def circuit(self, tolerance: float | None = None, draws: float = 1) -> Circuit:
        circuit = self.recorded(tolerance, draws).circuit
        assert circuit is not None
        return circuit

    def warnings(self, outcome: Outcome, tolerance: float = 0.0) -> list[str]:
        """What to say of an outcome. `tolerance` may be a looser one than the solver's own."""
        found, tolerance = [], max(tolerance, self.tolerance)
        if np.all(outcome.up == 0) and has_no_path(self.structure):
            found.append(f"{NO_PATH}, so the availability is 0")
        if outcome.width > tolerance:
            limit = (
                "time ran out; raise --time-limit" if self.timed_out else "the memory cap was reached; raise --memory"
            )
            found.append(f"the bounds are {outcome.width:.2g} apart, wider than the tolerance {tolerance:g}: {limit}")
        if np.ndim(outcome.down) == 0 and outcome.down + outcome.undecided < 1e-300 and self.can_fail():
            found.append("the unavailability is above 0, but below the 1e-300 down to which it can be computed")
        return found

    def can_fail(self) -> bool:
        return MinCutFinder(self.structure).cheapest(np.where(self.point.down > 0, 1.0, np.inf))[0] < np.inf
