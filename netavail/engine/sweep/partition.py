"""Frontier states of a two-way network: which vertices are dead, and which are joined.

Each slot has a one-byte label, eight to a word. A block is labelled by its lowest slot, unless it holds the source or
the target, so equal states have equal bytes. A free slot looks like a lone vertex, so arriving costs nothing.
"""

import numpy as np

from netavail.arrays import Ints, Words
from netavail.engine.jit import helper
from netavail.engine.sweep import steps as s

DEAD = 0
OWN = 3  # slot + OWN is the label of a block; below it are DEAD, SOURCE and TARGET
MARK = 0x80  # on the labels of blocks that hold one of many terminals

_BYTE = np.uint64(0xFF)
_EACH = np.uint64(0x0101010101010101)
_LOW_BITS = np.uint64(0x7F7F7F7F7F7F7F7F)
_POSITIONS = np.uint64(0x0001020304050607)


def empty(slots: int) -> Words:
    labels = np.zeros(-(-slots // 8) * 8, np.uint8)
    labels[:slots] = np.arange(slots) + OWN
    return labels.view("<u8").astype(np.uint64)


@helper
def label(states: Words, row: int, slot: int) -> int:
    return int(np.int64((states[row, slot >> 3] >> np.uint64((slot & 7) << 3)) & _BYTE))


@helper
def put(states: Words, row: int, slot: int, value: int) -> None:
    shift = np.uint64((slot & 7) << 3)
    states[row, slot >> 3] = (states[row, slot >> 3] & ~(_BYTE << shift)) | (np.uint64(value) << shift)


@helper
def _matches(word: np.uint64, value: int) -> np.uint64:
    """1 in each byte that equals `value`."""
    difference = word ^ (np.uint64(value) * _EACH)
    return ~(((difference & _LOW_BITS) + _LOW_BITS) | difference | _LOW_BITS) >> np.uint64(7)


@helper
def find(states: Words, row: int, words: int, value: int) -> int:
    """The lowest slot with this label, or NONE."""
    for i in range(words):
        found = _matches(states[row, i], value)
        if found:
            return 8 * i + int(np.int64(((found & (~found + s.ONE)) * _POSITIONS) >> np.uint64(56)))
    return s.NONE


@helper
def _relabel(states: Words, row: int, words: int, old: int, new: int) -> None:
    for i in range(words):
        states[row, i] ^= _matches(states[row, i], old) * np.uint64(old ^ new)


@helper
def _join(states: Words, row: int, words: int, step: Ints) -> int:
    a, b = label(states, row, step[s.TAIL]), label(states, row, step[s.HEAD])
    if a == b or min(a, b) == DEAD:
        return s.OPEN
    if a + b == s.SOURCE + s.TARGET:
        return s.SUCCEEDED
    merged = min(a & ~MARK, b & ~MARK) | ((a | b) & MARK)
    if a != merged:
        _relabel(states, row, words, a, merged)
    if b != merged:
        _relabel(states, row, words, b, merged)
    if a & b & MARK and step[s.COMPLETE]:
        for i in range(words):
            if (states[row, i] >> np.uint64(7)) & _EACH != _matches(states[row, i], merged):
                return s.OPEN
        return s.SUCCEEDED
    return s.OPEN


@helper
def _bury_if_useless(states: Words, row: int, words: int, slot: int, last_edge: int) -> None:
    """A lone vertex with one edge left can join nothing, so it may as well be dead: one state in place of two."""
    if (last_edge >> slot) & 1 and label(states, row, slot) == slot + OWN:
        put(states, row, slot, DEAD)
        if find(states, row, words, slot + OWN) != s.NONE:
            put(states, row, slot, slot + OWN)


@helper
def _leave(states: Words, row: int, words: int, slot: int, last_edge: int) -> bool:
    """Free a slot. False if that cuts a terminal off for good."""
    old = label(states, row, slot)
    if old != DEAD:
        put(states, row, slot, DEAD)
        heir = find(states, row, words, old)
        if heir == s.NONE:
            if old < OWN or old & MARK:
                return False
        elif old >= OWN:
            if old & ~MARK == slot + OWN:
                _relabel(states, row, words, old, (heir + OWN) | (old & MARK))
            _bury_if_useless(states, row, words, heir, last_edge)
    put(states, row, slot, slot + OWN)
    return True


@helper
def advance(states: Words, row: int, words: int, step: Ints, works: bool) -> int:
    """Apply a step's action to a state, in place."""
    action, tail = step[s.ACTION], step[s.TAIL]
    if action == s.PICK:
        if works:
            if find(states, row, words, s.TARGET) != s.NONE:
                return s.FAILED
            put(states, row, tail, s.TARGET)
        return s.OPEN
    if action != s.LINK:
        if not works:
            if label(states, row, tail) != s.TARGET:
                put(states, row, tail, DEAD)
            elif action == s.SURVIVE:
                return s.FAILED
        return s.OPEN
    for end in range(2):
        role, slot = step[s.TAIL_ROLE + end], step[s.TAIL + end]
        if role:
            put(states, row, slot, (slot + OWN) | MARK if role == s.TERMINAL else role)
    if works and _join(states, row, words, step) == s.SUCCEEDED:
        return s.SUCCEEDED
    for end in range(2):
        if step[s.TAIL_LEAVES + end] and not _leave(states, row, words, step[s.TAIL + end], step[s.LAST_EDGE]):
            return s.FAILED
    for end in range(2):
        _bury_if_useless(states, row, words, step[s.TAIL + end], step[s.LAST_EDGE])
    return s.OPEN


@helper
def weaken(states: Words, row: int, other: int, slots: int, scratch: Ints) -> None:
    """Make `row` the best state that is no better than itself or `other`: joined only where both are."""
    splits = 0
    for slot in range(slots):
        a, b = label(states, row, slot), label(states, other, slot)
        if a == DEAD or b == DEAD:
            put(states, row, slot, DEAD)
        elif a != b:
            pair, i = a << 8 | b, 0
            while i < splits and scratch[i] >> 8 != pair:
                i += 1
            if i == splits:
                scratch[i] = pair << 8 | (slot + OWN)
                splits += 1
            put(states, row, slot, scratch[i] & 0xFF)
