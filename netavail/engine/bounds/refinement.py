"""Ever tighter sweeps of one irreducible network. Budgets depend on results alone, never on the clock."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from netavail.arrays import Floats
from netavail.engine.bounds import narrowing
from netavail.engine.bounds.pruning_score import edge_flow
from netavail.engine.circuit.builder import Builder
from netavail.engine.circuit.evaluation import Outcome
from netavail.engine.limits import Limits
from netavail.engine.order.beam_search import Order, Orderer
from netavail.engine.reduce.modules import Conditions
from netavail.engine.structure import FALSE, FIRST, Network
from netavail.engine.sweep import steps as s
from netavail.engine.sweep.assembly import Assembly
from netavail.engine.sweep.levels import OutOfStates, OutOfTime, Swept, most_states, sweep
from netavail.engine.sweep.plan import SweepPlan, make_plan
from netavail.errors import TooLargeError

_TRIED_ORDERS, _RIVALS = 5, 3
_FAR = 1000  # A gap so many times the goal will take more than one more refinement to close.


# One plan; or, for a network too wide for any, a better and (if there is one) a worse network's.
Route = tuple[SweepPlan, ...]


@dataclass(frozen=True)
class Refinement:
    route: Route
    sweeps: list[Swept] = field(repr=False)
    budget: int
    whole: bool
    rivals: tuple[Route, ...] = field(default=(), repr=False)  # other orders that may yet prove better, best first

    @property
    def exact(self) -> bool:
        return self.whole and self.sweeps[0].exact

    @property
    def ends(self) -> Floats:
        worst = self.sweeps[-1].ends[:, 1] if self.whole or len(self.sweeps) > 1 else (1.0, 0.0)
        return np.column_stack([self.sweeps[0].ends[:, 0], worst])

    @property
    def outcome(self) -> Outcome:
        (best_down, worst_down), (best_up, worst_up) = self.ends
        return Outcome.between(best_up, best_down, worst_up, worst_down)

    def registers(self, assembly: Assembly) -> tuple[int, int]:
        """Add the recorded sweeps to a circuit, and return the optimistic and the pessimistic result."""
        best = assembly.swept(self.route[0], self.sweeps[0].levels or [], 0)
        if self.exact or (not self.whole and len(self.sweeps) == 1):
            return best, best if self.exact else FALSE
        return best, assembly.swept(self.route[-1], self.sweeps[-1].levels or [], 1)


def _best(trials: list[Refinement], rivals: int) -> Refinement:
    first, *others = sorted(trials, key=lambda trial: float(trial.outcome.undecided))
    return replace(first, rivals=tuple(other.route for other in others[:rivals]))


class Refiner:
    def __init__(self, network: Network, requirement: int, conditions: Conditions, builder: Builder, limits: Limits):
        self.network, self.requirement, self.conditions = network, requirement, conditions
        self.builder, self.limits = builder, limits
        self._orders = self._find_orders(network)
        self._plan = self._make_plan(network, self._orders[0])
        self._first: dict[bool, Refinement] = {}

    def _find_orders(self, network: Network) -> list[Order]:
        if not network.edges:
            return [Order([], 0, 0.0)]
        return Orderer(network.neighbours()).candidates(network.terminals, self.limits.thorough)

    def _make_plan(self, network: Network, order: Order) -> SweepPlan | None:
        return make_plan(network, order.vertices, self.conditions, [self.requirement])

    def _down(self, term: int) -> float:
        """A term's unavailability, roughly."""
        register = self.conditions.register(term)
        if register is not None:
            return self.builder.down[register]
        diagram, values = self.conditions.diagram(term), [1.0, 0.0]
        for level, high, low in diagram.nodes[FIRST:]:
            variable = diagram.variables[level]
            values.append(self.builder.up[variable] * values[high] + self.builder.down[variable] * values[low])
        return values[diagram.root]

    def _guided(self, network: Network, orders: list[Order]) -> list[SweepPlan]:
        plans = [plan for order in orders if (plan := self._make_plan(network, order))]
        if plans and plans[0].mergeable:
            flow = edge_flow(network, self._down)
            for plan in plans:
                plan.flow = flow
        return plans

    @cached_property
    def _routes(self) -> list[Route]:
        if self._plan is not None:
            starts = {order.vertices[0] if order.vertices else 0: order for order in reversed(self._orders)}
            orders = sorted(starts.values(), key=lambda order: order.cost)[:_TRIED_ORDERS]
            return [(plan,) for plan in self._guided(self.network, orders)]
        vertices = narrowing.nearest_first(self.network)
        route: list[SweepPlan] = []
        for narrowed in (narrowing.with_rest_perfect, narrowing.with_rest_failed):
            size = len(vertices)
            while network := narrowed(self.network, set(vertices[: (size := max(2, size * 3 // 4))])):
                order = Orderer(network.neighbours()).search(network.terminals[0], 8)
                if order.width < s.MOST_SLOTS * 2 // 3 and (plans := self._guided(network, [order])):
                    route += plans
                    break
        return [tuple(route)]

    def _run(
        self, route: Route, budget: int, record: bool, goal: float = 0.0, deadline: float = math.inf
    ) -> Refinement:
        up, down, memory = self.builder.up, self.builder.down, self.limits.memory / len(route)
        task = f"Bounding with {budget:,} states"
        sweeps = [
            sweep(
                plan,
                up,
                down,
                memory=memory,
                budget=budget,
                allowance=goal / 4,
                record=record,
                deadline=deadline,
                task=task,
            )
            for plan in route
        ]
        return Refinement(route, sweeps, budget, self._plan is not None)

    def _exact(self, record: bool, give_up: float) -> Refinement:
        if self._plan is None:
            raise OutOfStates
        up, down, limits = self.builder.up, self.builder.down, self.limits
        # A cheap attempt always runs to its end, so that small models never depend on the clock.
        deadline = limits.deadline if give_up == math.inf else math.inf
        swept = sweep(self._plan, up, down, memory=limits.memory, give_up=give_up, record=record, deadline=deadline)
        return Refinement((self._plan,), [swept], 0, True)

    def exactly(self, record: bool) -> Refinement:
        try:
            return self._exact(record, math.inf)
        except OutOfStates:
            lack, option = f"more than {self.limits.memory / 1e9:.3g} GB of memory", "--memory"
        except OutOfTime:
            lack, option = "more time than the limit allows", "--time-limit"
        width = self._orders[0].width
        raise TooLargeError(
            f"the model is too wide for an exact answer: it needs {lack}"
            + (f" (the best order found keeps {width} nodes open at once)" if width else ""),
            f"Drop --exact to get guaranteed bounds, or raise {option}.",
        )

    def first(self, record: bool) -> Refinement:
        """The exact answer if it is cheap; else the best of small sweeps in several orders."""
        for known in (True, record):
            if known in self._first:
                return self._first[known]
        try:
            refinement = self._exact(record, self.limits.exact_states)
        except OutOfStates:
            try:
                refinement = _best(
                    [self._run(route, self.limits.first_budget, record) for route in self._routes], _RIVALS
                )
            except OutOfStates:
                raise TooLargeError(
                    "the memory allowed is too little for even rough bounds", "Raise --memory."
                ) from None
        self._first[record] = refinement
        return refinement

    def is_hopeless(self, refinement: Refinement) -> bool:
        """Whether the work done so far shows that these bounds will not close."""
        return self._orders[0].width > 32 or (self._orders[0].width > 20 and refinement.budget > 1024)

    def next(self, refinement: Refinement, goal: float, record: bool, most_nodes: float) -> Refinement | str:
        """A tighter refinement, which need not be tighter than `goal`; or the name of the limit that forbids one."""
        ceiling = min(most_states(plan, self.limits.memory / len(refinement.route)) for plan in refinement.route) // 4
        budget = min(refinement.budget * (4 if refinement.outcome.undecided > 10 * goal else 2), ceiling)
        work = sum(swept.work for swept in refinement.sweeps)
        if (
            budget <= refinement.budget
            or work * budget / refinement.budget > most_nodes
            or all(x.exact for x in refinement.sweeps)
        ):
            return "memory"
        trials, rivals = list[Refinement](), refinement.rivals
        # Orders can differ a thousandfold, and small budgets tell them apart badly. So a hard network tries them again.
        far = _FAR if len(rivals) > 1 else 10
        try:
            for route in (refinement.route, *rivals):
                trials.append(self._run(route, budget, record, goal, self.limits.deadline))
                if trials[-1].outcome.undecided <= (far if len(trials) == 1 else 1) * goal:
                    break
        except (OutOfStates, OutOfTime) as limit:
            if not trials:
                return "time" if isinstance(limit, OutOfTime) else "memory"
        tighter = _best(trials, 1 if len(trials) > 2 else 0)
        if len(trials) == 1 and len(rivals) > 1:
            tighter = replace(tighter, rivals=rivals[:1])
        if tighter.outcome.undecided > refinement.outcome.undecided:
            return replace(refinement, budget=budget, rivals=())
        return tighter
