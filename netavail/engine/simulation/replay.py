"""Follow a structure through a sequence of failures and repairs."""

from typing import NamedTuple

import numpy as np

from netavail.arrays import Ints
from netavail.engine.jit import helper
from netavail.engine.structure import FALSE, FIRST
from netavail.engine.structure_arrays import StructureArrays


class Tracker(NamedTuple):
    """`witness[term] == stamp[0]` while the routes last found rely on that term."""

    works: Ints
    working_members: Ints
    witness: Ints
    stamp: Ints
    stack: Ints
    via: Ints
    queue: Ints

    @classmethod
    def all_up(cls, flat: StructureArrays) -> "Tracker":
        works, vertices = np.ones(flat.terms, np.int64), len(flat.arc_offsets) - 1
        works[FALSE] = 0
        terms = (np.zeros(flat.terms, np.int64), np.zeros(1, np.int64), np.zeros(flat.terms, np.int64))
        return cls(
            works, np.diff(flat.member_offsets), *terms, np.zeros(vertices, np.int64), np.zeros(vertices, np.int64)
        )


@helper
def switch(flat: StructureArrays, tracker: Tracker, component: int, works: int) -> bool:
    """Fail or repair a component. True if that changes a term on which the routes rely."""
    tracker.stack[0], size, relied_on = FIRST + component, 1, False
    while size:
        size -= 1
        term = tracker.stack[size]
        tracker.works[term] = works
        relied_on = relied_on or tracker.witness[term] == tracker.stamp[0]
        for i in range(flat.parent_offsets[term], flat.parent_offsets[term + 1]):
            gate = flat.parents[i]
            tracker.working_members[gate] += 2 * works - 1
            if tracker.working_members[gate] == flat.needed[gate] - 1 + works:
                tracker.stack[size] = flat.first_gate + gate
                size += 1
    return relied_on


@helper
def routed(flat: StructureArrays, tracker: Tracker) -> bool:
    """Whether every journey can be made; if so, its terms are marked."""
    via, queue = tracker.via, tracker.queue
    tracker.stamp[0] += 1
    origin = size = done = -1
    for journey in range(len(flat.journeys)):
        start, end = flat.journeys[journey, 0], flat.journeys[journey, 1]
        if start != origin:
            for vertex in range(len(via)):
                via[vertex] = -1
            origin, via[start], queue[0], size, done = start, 0, start, 1, 0
        while done < size and via[end] < 0:
            for i in range(flat.arc_offsets[queue[done]], flat.arc_offsets[queue[done] + 1]):
                arc = flat.arcs[i]
                if tracker.works[flat.arc_terms[arc]] and via[flat.arc_heads[arc]] < 0:
                    via[flat.arc_heads[arc]], queue[size] = arc, flat.arc_heads[arc]
                    size += 1
            done += 1
        if via[end] < 0:
            return False
        while end != start:
            tracker.witness[flat.arc_terms[via[end]]] = tracker.stamp[0]
            end = flat.arc_heads[via[end] ^ 1]
    return True
