"""From one source to many targets in a single sweep.

As each target arrives, the sweep also follows the case that it is the one. States do not record which target was
picked, so all the targets share them; a backward pass then reads off each target's answer.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from netavail.arrays import Floats
from netavail.engine.circuit.builder import Builder
from netavail.engine.circuit.evaluation import Outcome
from netavail.engine.limits import Limits
from netavail.engine.order.beam_search import Orderer, distances
from netavail.engine.reduce.modules import Conditions
from netavail.engine.structure import FIRST, TRUE, Logic, Network, Structure
from netavail.engine.sweep import steps as s
from netavail.engine.sweep.levels import PRUNED, Level, OutOfStates, OutOfTime, sweep
from netavail.engine.sweep.plan import SweepPlan, make_plan

_FEW = 4  # So few targets are cheaper one by one, each with its own reductions.


class AllTargets:
    """The work that all sources share. The network's own terminals are ignored."""

    def __init__(self, structure: Structure, up: Floats, down: Floats, perfect_terminals: bool) -> None:
        logic, self._requirement, network = Logic.of(structure)
        assert network is not None
        self._network = replace(network, edges=tuple(edge for edge in network.edges if edge.tail != edge.head))
        self._builder, self._perfect = Builder(up, down), perfect_terminals
        self._conditions = Conditions(logic, [self._requirement, *self._network.terms()], self._builder)
        self._orders: dict[int, list[int]] = {}
        neighbours = self._network.neighbours()
        for vertex in neighbours:
            if vertex not in self._orders:
                island = list(distances(neighbours, [vertex]))
                if len(island) > 1:
                    island = Orderer({v: neighbours[v] for v in island}).candidates([island[-1], vertex])[0].vertices
                self._orders.update(dict.fromkeys(island, island))

    def row(self, source: int, targets: Collection[int], tolerance: float, limits: Limits) -> dict[int, Outcome]:
        """The targets that one sweep settles to the tolerance. The others are left out."""
        order = self._orders[source]
        if order.index(source) > len(order) / 2:
            order = order[::-1]
        island, wanted = set(order), set(targets) & set(order)
        if len(wanted) < _FEW:
            return {}
        vertices = {v: TRUE if v == source else self._network.vertices[v] for v in order}
        network = Network(vertices, tuple(edge for edge in self._network.edges if edge.tail in island), (source,))
        required = [self._requirement, TRUE if self._perfect else self._network.vertices[source]]
        plan = make_plan(network, order, self._conditions, required, wanted, self._perfect)
        settled: dict[int, Outcome] = {}
        budget: int | None = None
        while plan is not None and len(wanted) - len(settled) >= _FEW:
            try:
                swept = sweep(
                    plan,
                    self._builder.up,
                    self._builder.down,
                    memory=limits.memory,
                    budget=budget,
                    record=True,
                    give_up=np.inf if budget else 4 * limits.exact_states,
                    deadline=limits.deadline,
                    task="Sweeping pairs",
                )
            except OutOfTime:
                break
            except OutOfStates:
                if budget or not tolerance:
                    break
            else:
                ends = [self._read(plan, swept.levels or [], bound) for bound in range(2 - swept.exact)]
                for target, best in ends[0].items():
                    outcome = Outcome(*best, 0.0) if swept.exact else Outcome.between(*best, *ends[1][target])
                    if outcome.width <= tolerance:
                        settled[target] = Outcome(*map(float, outcome))
            budget = 4 * (budget or limits.first_budget)
        return settled

    def _read(self, plan: SweepPlan, levels: list[Level], bound: int) -> dict[int, tuple[float, float]]:
        up, down, variables = self._builder.up, self._builder.down, plan.steps[:, s.VARIABLE].tolist()
        # Forwards: the mass of the states in which no target is picked yet, those that have failed included.
        masses, mass = {}, np.array([0.0, 0.0, 1.0])
        for (step, children), following in zip(
            levels, [*(len(level.children) for level in levels[1:]), FIRST], strict=True
        ):
            if step in plan.picks:
                masses[step] = mass
            shares = {bound: 1.0} if step == PRUNED else {0: down[variables[step]], 1: up[variables[step]]}
            before, mass = mass, np.zeros(following)
            mass[:FIRST] = before[:FIRST]
            for branch, share in ({0: 1.0} if step in plan.picks else shares).items():
                mass += share * np.bincount(children[FIRST:, branch], before[FIRST:], following)
        # Backwards: each state's availability and unavailability.
        ends = values = np.array([[0.0, 1.0], [1.0, 0.0]])
        found = {}
        for step, children in reversed(levels):
            low, high = values.take(children[FIRST:, 0], axis=0), values.take(children[FIRST:, 1], axis=0)
            if step in plan.picks:
                total = np.minimum((masses[step][:, None] * np.concatenate([ends, high])).sum(axis=0), 1.0)
                found[plan.picks[step]], inner = (float(total[0]), float(total[1])), low
            elif step == PRUNED:
                inner = high if bound else low
            else:
                inner = up[variables[step]] * high + down[variables[step]] * low
            values = np.concatenate([ends, inner])
        return found
