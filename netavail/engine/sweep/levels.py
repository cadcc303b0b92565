"""Run a plan: carry the probability of every frontier state from the first step to the last."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netavail import progress
from netavail.arrays import Floats, Ints, Words
from netavail.engine.limits import now
from netavail.engine.structure import FIRST
from netavail.engine.sweep import steps as s
from netavail.engine.sweep.expansion import BATCH, expand
from netavail.engine.sweep.plan import SweepPlan
from netavail.engine.sweep.pruning import prune

PRUNED = -1
_BYTES_PER_NODE = 40  # a recorded state: its two children, and its share of the circuit made from them


class OutOfStates(Exception):
    """The sweep would need more states, or more memory, than it may have."""


class OutOfTime(Exception):
    """The deadline has passed."""


class Level(NamedTuple):
    """Where each state goes: if `step`'s variable is down and up or, at PRUNED, for the lower and the upper bound."""

    step: int
    children: Ints


@dataclass(frozen=True)
class Swept:
    """`ends[FAILED or SUCCEEDED, bound]`: bound 0 is optimistic and 1 pessimistic."""

    ends: Floats
    exact: bool
    work: int
    levels: list[Level] | None


def most_states(plan: SweepPlan, memory: float) -> int:
    """The widest level that fits: two levels that may double, their masses, children, hash table and pruning."""
    return int(memory // (32 * len(plan.start) + 200))


class _Level:
    """Room for the states of one level."""

    def __init__(self, words: int) -> None:
        self.states: Words = np.empty((256, words), np.uint64)
        self.mass: Floats = np.zeros((256, 2))

    def reserve(self, count: int) -> None:
        if count > len(self.mass):
            self.states = np.empty((count + count // 4, self.states.shape[1]), np.uint64)
            self.mass = np.empty((len(self.states), 2))


def sweep(
    plan: SweepPlan,
    up: Sequence[float],
    down: Sequence[float],
    *,
    memory: float,
    budget: int | None = None,
    give_up: float = math.inf,
    allowance: float = 0.0,
    record: bool = False,
    deadline: float = math.inf,
    task: str = "Sweeping",
) -> Swept:
    """Sweep with the registers at these values.

    Levels are pruned to `budget` states, and `allowance` is the probability that may be dropped in all to save work.
    Without a budget the sweep is exact, and stops if a level has more than `give_up` states.
    """
    here, there = _Level(len(plan.start)), _Level(len(plan.start))
    here.states[FIRST], here.mass[FIRST] = plan.start, 1.0
    count, work, exact, recorded = FIRST + 1, 0, True, 0
    levels: list[Level] = []
    ends = np.zeros((len(plan.steps), 2, 2))
    table, children = np.empty(0, np.int32), np.empty((0, 2), np.int32)
    batch, fates = np.empty((2 * BATCH, len(plan.start)), np.uint64), np.empty(2 * BATCH, np.int64)
    outflow, supply = np.zeros(plan.slots), 0.0 if plan.flow is None else float(plan.flow[-1])
    bytes_per_state = memory / max(1, most_states(plan, memory))
    for number, variable in enumerate(plan.steps[:, s.VARIABLE].tolist()):
        if count > give_up or count * bytes_per_state + recorded * _BYTES_PER_NODE > memory:
            raise OutOfStates
        if count > 2000 or number % 64 == 63:
            progress.advance(task, number / len(plan.steps))
            if now() > deadline:
                raise OutOfTime
        step, buckets = plan.steps[number], 4 << (count - count // 4).bit_length()
        there.reserve(2 * count)
        if buckets > len(table):
            table = np.empty(buckets, np.int32)
        if record or count > len(children):
            children = np.empty((count if record else 2 * count, 2), np.int32)
        work += count
        count = expand.sized(60 * count)(
            step, plan.diagrams, plan.kind, plan.slots, plan.words, plan.pinned, up[variable], down[variable],
            here.states, here.mass, count, there.states, there.mass, children, table, buckets, batch, fates,
        )  # fmt: skip
        here, there = there, here
        ends[number] = here.mass[:FIRST]
        if record:
            levels.append(Level(number, children))
            recorded += len(children)
        if budget is None:
            continue
        if plan.flow is not None and number in plan.edges:
            supply = _drain(outflow, supply, step, plan.flow[plan.edges[number]], plan.flow[-1])
        negligible = allowance / len(plan.steps) / count * 8
        if count - FIRST > budget + budget // 2 or (
            count > 200 and np.count_nonzero(here.mass[FIRST:count, 1] < negligible) > count // 4
        ):
            there.reserve(count)
            moves = np.empty((count, 2), np.int32)
            states, mass = here.states[:count], here.mass[:count]
            count = prune(plan, states, mass, budget, negligible, outflow, supply, there.states, there.mass, moves)
            here, there, exact = there, here, False
            ends[number] += here.mass[:FIRST]
            if record:
                levels.append(Level(PRUNED, moves))
                recorded += len(moves)
    total = np.array([[math.fsum(ends[:, end, bound].tolist()) for bound in range(2)] for end in range(2)])
    return Swept(np.minimum(total, 1.0), exact, work, levels if record else None)


def _drain(outflow: Floats, supply: float, step: Ints, flow: float, total: float) -> float:
    """Keep `outflow` at each slot's net flow into undecided edges. Returns the flow of a source that is yet to come."""
    for end, sign in enumerate((1, -1)):
        slot, role = step[s.TAIL + end], step[s.TAIL_ROLE + end]
        outflow[slot] += (total if role == s.SOURCE else -total if role == s.TARGET else 0.0) - sign * flow
        if role == s.SOURCE:
            supply = 0.0
        if step[s.TAIL_LEAVES + end]:
            outflow[slot] = 0.0
    return supply
