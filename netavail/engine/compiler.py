"""From a structure to its availability and its circuit: exact where that is cheap, else within bounds that tighten."""

from __future__ import annotations

import math
import time
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from netavail import collector
from netavail.arrays import Floats
from netavail.engine import steps as s
from netavail.engine.assembly import Assembly
from netavail.engine.builder import Builder
from netavail.engine.circuit import Circuit, Outcome
from netavail.engine.ladder import Ladder, Limits, Rung
from netavail.engine.modules import Conditions
from netavail.engine.reduction import joined, reduce
from netavail.engine.structure import FALSE, TRUE, Logic, Network, Structure

_NO_NETWORK = Network({}, (), ())


@dataclass(frozen=True)
class Solution:
    """`stopped` names the limit, "time" or "memory", that kept the bounds from the tolerance."""

    outcome: Outcome
    exact: bool
    stopped: str | None = None
    circuit: Circuit | None = field(default=None, repr=False)


class Compiler:
    """Reduces a structure once. `up` and `down` give the point that is solved, and at which bounds are tightest."""

    @collector.paused()
    def __init__(self, structure: Structure, up: Floats, down: Floats, limits: Limits) -> None:
        self.limits = limits
        logic, requirement, network = Logic.of(structure)
        folded, networks = reduce(network, logic) if network else (TRUE, [])
        requirement = logic.series(requirement, folded)
        if requirement == FALSE:
            networks = []
        self._builder = Builder(up, down)
        conditions = Conditions(logic, [requirement, *(t for n in networks for t in n.terms())], self._builder)
        uses = [{v for term in network.terms() for v in conditions.variables(term)} for network in networks]
        users = Counter(v for used in [*uses, set(conditions.variables(requirement))] for v in used)
        tied = [any(users[v] > 1 for v in used) for used in uses]
        problems = [(network, TRUE) for network, is_tied in zip(networks, tied, strict=True) if not is_tied]
        register = conditions.register(requirement)
        if register is not None and users[register] > 1:
            register = None
        if any(tied) or register is None:
            together = [network for network, is_tied in zip(networks, tied, strict=True) if is_tied]
            problems.append((joined(together) if together else _NO_NETWORK, requirement if register is None else TRUE))
        self._register = TRUE if register is None else register
        self._ladders = [Ladder(*problem, conditions, self._builder, limits) for problem in problems]
        self._latest: list[Rung] = []

    def solve(self, tolerance: float, record: bool = False, most_nodes: float = math.inf) -> Solution:
        """Tighten until the gap, relative to the smaller of availability and unavailability, is within `tolerance`.

        A tolerance of 0 asks for the exact answer or an error. With `record` the solution has its circuit, which stops
        growing past `most_nodes`.
        """
        if tolerance == 0:
            if not self._latest or record or not all(rung.exact for rung in self._latest):
                self._latest = [ladder.exactly(record) for ladder in self._ladders]
            return self._solution(self._latest, record)
        # Without a circuit to keep small, go on from the tightest answer so far.
        rungs = self._latest if self._latest and not record else [ladder.first(record) for ladder in self._ladders]
        self._latest = rungs
        stopped: dict[int, str] = {}
        while (outcome := self._outcome(rungs)).width > tolerance:
            gaps = [-1.0 if rung.exact or i in stopped else rung.outcome.undecided for i, rung in enumerate(rungs)]
            widest = int(np.argmax(gaps))
            if gaps[widest] < 0 or time.monotonic() > self.limits.deadline:
                reason = "time" if gaps[widest] >= 0 or "time" in stopped.values() else "memory"
                return self._solution(rungs, record, reason)
            goal = tolerance * min(outcome.up, outcome.down) / sum(not rung.exact for rung in rungs)
            result = self._ladders[widest].next(rungs[widest], goal, record, most_nodes)
            if isinstance(result, str):
                stopped[widest] = result
            else:
                rungs[widest] = result
        return self._solution(rungs, record)

    def _outcome(self, rungs: list[Rung]) -> Outcome:
        up = np.full(2, self._builder.up[self._register])
        down = np.full(2, self._builder.down[self._register])
        for rung in rungs:
            up, down = up * rung.ends[s.SUCCEEDED], down + up * rung.ends[s.FAILED]
        up, down = np.minimum(up, 1.0), np.minimum(down, 1.0)
        if all(rung.exact for rung in rungs):
            return Outcome(float(up[0]), float(down[0]), 0.0)
        return Outcome(*map(float, Outcome.between(up[0], down[0], up[1], down[1])))

    def _solution(self, rungs: list[Rung], record: bool, stopped: str | None = None) -> Solution:
        exact, circuit = all(rung.exact for rung in rungs), None
        if record:
            assembly = Assembly(self._builder.components, self._builder.nodes())
            pairs = [rung.registers(assembly) for rung in rungs]
            roots = tuple(assembly.series([self._register, *(pair[b] for pair in pairs)]) for b in range(2 - exact))
            circuit = Circuit(self._builder.components, assembly.nodes(), roots)
        return Solution(self._outcome(rungs), exact, stopped, circuit)
