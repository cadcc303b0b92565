"""Bring a level of the sweep back within its budget of states.

The states that matter most are kept. Each of the others counts as a success for the lower bound on unavailability.
For the upper bound it is moved onto a state that is no better: states that keep the same few best vertices joined to
each terminal are replaced by what they have in common. Only what is left after that counts as a failure.
"""

import numpy as np

from netavail.arrays import Floats, Ints, Words
from netavail.engine.jit import Kernel, helper
from netavail.engine.structure import FIRST
from netavail.engine.sweep import partition, reachability
from netavail.engine.sweep import steps as s
from netavail.engine.sweep.expansion import bucket_of, intern, mixed, row_bucket
from netavail.engine.sweep.plan import SweepPlan

_ANCHORS = (12, 6, 3, 1)  # vertices kept joined to each terminal, in successive rounds of merging
_KEPT = -1


@helper
def _side(states: Words, row: int, slot: int, kind: int, slots: int) -> int:
    """The label of a slot, as `partition` has it."""
    if kind == s.PARTITION:
        return partition.label(states, row, slot)
    for role in (s.SOURCE, s.TARGET):
        if states[row, slots + role - s.SOURCE] & reachability.bit(slot):
            return role
    return partition.DEAD


@Kernel
def _score(
    states: Words, mass: Floats, kind: int, slots: int, outflow: Floats, supply: float, blocks: Floats, scores: Floats
) -> None:
    """A guess at what each state adds to the unavailability: see `risk`."""
    for row in range(FIRST, len(scores)):
        for i in range(slots + partition.OWN):
            blocks[i] = 0.0
        for slot in range(slots):
            side = _side(states, row, slot, kind, slots)
            blocks[slot + partition.OWN if side == partition.DEAD else side] += outflow[slot]
        through = supply + blocks[s.SOURCE]
        for i in range(partition.OWN, slots + partition.OWN):
            through += min(blocks[i], 0.0)
        scores[row] = mass[row, 1] * np.exp(-max(through, 0.0))


@Kernel
def _group(
    states: Words, rows: Ints, kind: int, slots: int, words: int, ranking: Ints, anchors: int,
    keys: Words, table: Ints, leaders: Ints, scratch: Ints,
) -> None:  # fmt: skip
    """Set the leader of each of `rows`, and weaken every leader until it is no better than any of its followers."""
    for i in range(len(rows)):
        row, code = rows[i], s.ZERO
        for role in (s.SOURCE, s.TARGET):
            mask, found = s.ZERO, 0
            for rank in range(slots):
                slot = ranking[rank if role == s.SOURCE else slots - 1 - rank]
                if _side(states, row, slot, kind, slots) == role:
                    mask |= reachability.bit(slot)
                    found += 1
                    if found == anchors:
                        break
            keys[i, role - s.SOURCE] = mask
            code = mixed(code, mask)
        for word in range(words, states.shape[1]):
            code = mixed(code, states[row, word])
        bucket = bucket_of(code, len(table))
        while table[bucket]:
            other = table[bucket] - 1
            same = keys[other, 0] == keys[i, 0] and keys[other, 1] == keys[i, 1]
            for word in range(words, states.shape[1]):
                same = same and states[rows[other], word] == states[row, word]
            if same:
                break
            bucket = (bucket + 1) & (len(table) - 1)
        if not table[bucket]:
            table[bucket] = i + 1
        leader = leaders[i] = rows[table[bucket] - 1]
        if leader != row and kind == s.PARTITION:
            partition.weaken(states, leader, row, slots, scratch)
        elif leader != row:
            for word in range(words):
                states[leader, word] &= states[row, word]


@Kernel
def _compact(
    states: Words, mass: Floats, moves: Ints, new_states: Words, new_mass: Floats, table: Ints, children: Ints
) -> int:
    """Copy out the kept states and the leaders. `children[i]` is where a state goes for the lower and upper bound."""
    count = FIRST
    for i in range(FIRST):
        new_mass[i, 0] = new_mass[i, 1] = 0.0
    for row in range(FIRST, len(moves)):
        if moves[row] == _KEPT or moves[row] == row:
            children[row, 1] = intern(
                states, row, row_bucket(states, row, len(table)), new_states, count, table, len(table)
            )
            if children[row, 1] == count:
                new_mass[count, 0] = new_mass[count, 1] = 0.0
                count += 1
    for row in range(FIRST, len(moves)):
        last = row
        while last != s.FAILED and moves[last] != _KEPT and moves[last] != last:
            last = moves[last]
        children[row, 1] = s.FAILED if last == s.FAILED else children[last, 1]
        children[row, 0] = children[row, 1] if moves[row] == _KEPT else s.SUCCEEDED
        for bound in range(2):
            new_mass[children[row, bound], bound] += mass[row, bound]
    return count


def _lighter(rows: Ints, scores: Floats, keep: int) -> Ints:
    """All but the `keep` heaviest of `rows`. Ties go by position, so every machine makes the same choice."""
    if len(rows) <= keep:
        return rows[:0]
    weights = scores[rows]
    limit = np.partition(weights, len(rows) - keep - 1)[len(rows) - keep - 1]
    light = weights < limit
    light[np.flatnonzero(weights == limit)[: len(rows) - keep - np.count_nonzero(light)]] = True
    return np.asarray(rows[light])


def prune(
    plan: SweepPlan, states: Words, mass: Floats, budget: int, negligible: float, outflow: Floats, supply: float,
    new_states: Words, new_mass: Floats, children: Ints,
) -> int:  # fmt: skip
    """Keep about `budget` states, and none whose mass is `negligible`. Arguments and result are as for `expand`."""
    count = len(states)
    scores, moves = mass[:, 1].copy(), np.full(count, _KEPT, np.int64)
    moves[scores < negligible] = s.FAILED
    rows = FIRST + np.flatnonzero(moves[FIRST:])
    if plan.flow is not None and len(rows) > budget:
        blocks = np.zeros(plan.slots + partition.OWN)
        _score.sized(count * plan.slots * 3)(states, mass, plan.kind, plan.slots, outflow, supply, blocks, scores)
    rows = _lighter(rows, scores, budget - budget // 4 if plan.mergeable else budget)
    ranking = np.argsort(-outflow, kind="stable")
    for anchors in _ANCHORS if plan.mergeable else ():
        if not len(rows):
            break
        leaders = np.empty_like(rows)
        _group.sized(len(rows) * plan.slots * 10)(
            states, rows, plan.kind, plan.slots, plan.words, ranking, anchors, np.empty((len(rows), 2), np.uint64),
            np.zeros(2 << len(rows).bit_length(), np.int32), leaders, np.empty(plan.slots, np.int64),
        )  # fmt: skip
        moves[rows] = leaders
        scores = np.asarray(np.bincount(leaders, scores[rows], count), np.float64)
        rows = _lighter(rows[leaders == rows], scores, max(1, budget // 16))
    moves[rows] = s.FAILED
    table = np.zeros(2 << min(count, budget + len(_ANCHORS)).bit_length(), np.int32)
    return _compact.sized(count * 20)(states, mass, moves, new_states, new_mass, table, children)
