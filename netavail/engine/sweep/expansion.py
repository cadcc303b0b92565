"""The inner loop of the sweep: decide one variable in every state, and merge the states that come out equal."""

import numpy as np

from netavail.arrays import Floats, Ints, Words
from netavail.engine.jit import Kernel, helper
from netavail.engine.structure import FIRST
from netavail.engine.sweep import partition, reachability
from netavail.engine.sweep import steps as s

_MIX = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
BATCH = 64


@helper
def mixed(code: np.uint64, word: np.uint64) -> np.uint64:
    code = (code ^ word) * _MIX
    return code ^ (code >> _HALF)


@helper
def bucket_of(code: np.uint64, buckets: int) -> int:
    return int(np.int64((code * _MIX) >> _HALF)) & (buckets - 1)


@helper
def row_bucket(states: Words, row: int, buckets: int) -> int:
    code = s.ZERO
    for i in range(states.shape[1]):
        code = mixed(code, states[row, i])
    return bucket_of(code, buckets)


@helper
def copy_row(source: Words, row: int, target: Words, to: int) -> None:
    for i in range(source.shape[1]):
        target[to, i] = source[row, i]


@helper
def intern(source: Words, row: int, bucket: int, states: Words, count: int, table: Ints, buckets: int) -> int:
    """The number of this state among `states`. If it is new, it is put at `count`."""
    while True:
        found = table[bucket]
        if found == 0:
            table[bucket] = count
            copy_row(source, row, states, count)
            return count
        i = 0
        while i < states.shape[1] and states[found, i] == source[row, i]:
            i += 1
        if i == states.shape[1]:
            return int(found)
        bucket = (bucket + 1) & (buckets - 1)


@helper
def _follow_condition(states: Words, row: int, words: int, step: Ints, diagrams: Ints, outcome: bool) -> bool:
    """Update the remembered bits and the place in the diagram. Returns whether the condition holds, once known."""
    if step[s.RECALL] != s.NONE:
        word, mask = words + 1 + (step[s.RECALL] >> 6), reachability.bit(step[s.RECALL] & 63)
        outcome = bool(states[row, word] & mask)
        if step[s.FORGET]:
            states[row, word] &= ~mask
    elif step[s.STORE] != s.NONE and outcome:
        states[row, words + 1 + (step[s.STORE] >> 6)] |= reachability.bit(step[s.STORE] & 63)
    if step[s.ROOT] == s.PLAIN:
        return outcome
    node = np.int64(states[row, words]) if step[s.ROOT] == s.CONTINUE else step[s.ROOT]
    if diagrams[node, 0] == step[s.LEVEL]:
        node = diagrams[node, 1 if outcome else 2]
    states[row, words] = np.uint64(node) if step[s.ACTION] == s.WAIT else s.ZERO
    return bool(node)


@Kernel
def expand(
    step: Ints, diagrams: Ints, kind: int, slots: int, words: int, pinned: int, up: float, down: float,
    states: Words, mass: Floats, count: int, new_states: Words, new_mass: Floats,
    children: Ints, table: Ints, buckets: int, batch: Words, fates: Ints,
) -> int:  # fmt: skip
    """Returns the new count. Rows 0 and 1 stand for FAILED and SUCCEEDED, and collect the mass that ends here.

    `mass[i]` is the probability of a state, then the same with what pruning has moved onto it.
    `children[i]` receives the states that follow when the variable is down and up.
    """
    for i in range(buckets):
        table[i] = 0
    for i in range(FIRST):
        new_mass[i, 0] = new_mass[i, 1] = 0.0
    action, new_count = step[s.ACTION], FIRST
    branches = 1 if step[s.RECALL] != s.NONE or (step[s.VARIABLE] < FIRST and action != s.PICK) else 2
    # In batches: with the buckets known beforehand, the cache misses of the lookups overlap.
    for first in range(FIRST, count, BATCH):
        size = min(BATCH, count - first)
        for outcome in range(branches):
            for i in range(size):
                row = outcome * BATCH + i
                copy_row(states, first + i, batch, row)
                works = outcome == 1 if branches == 2 else step[s.VARIABLE] != 0
                if states.shape[1] > words:
                    works = _follow_condition(batch, row, words, step, diagrams, works)
                if action == s.WAIT:
                    fate = s.OPEN
                elif action == s.REQUIRE:
                    fate = s.FAILED if not works else s.SUCCEEDED if step[s.FINAL] else s.OPEN
                elif kind == s.PARTITION:
                    fate = partition.advance(batch, row, words, step, works)
                else:
                    fate = reachability.advance(batch, row, slots, kind, pinned, step, works)
                if fate == s.OPEN:
                    fate = s.FAILED if step[s.FINAL] else s.OPEN + row_bucket(batch, row, buckets)
                fates[row] = fate
        for i in range(size):
            for outcome in range(branches):
                row = outcome * BATCH + i
                child = fates[row]
                if child >= s.OPEN:
                    child = intern(batch, row, child - s.OPEN, new_states, new_count, table, buckets)
                    if child == new_count:
                        new_mass[child, 0] = new_mass[child, 1] = 0.0
                        new_count += 1
                weight = 1.0 if branches == 1 or action == s.PICK else up if outcome else down
                new_mass[child, 0] += weight * mass[first + i, 0]
                new_mass[child, 1] += weight * mass[first + i, 1]
                children[first + i, outcome] = child
            if branches == 1:
                children[first + i, 1] = children[first + i, 0]
    return new_count
