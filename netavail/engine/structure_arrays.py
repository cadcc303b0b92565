"""An unreduced structure as arrays, for the kernels that walk it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netavail.arrays import Ints
from netavail.engine.structure import FALSE, FIRST, Structure


def packed(rows: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """Row i is `items[offsets[i]:offsets[i + 1]]`."""
    return np.cumsum([0, *map(len, rows)]), np.array([item for row in rows for item in row], np.int64)


def inverted(rows: Sequence[Sequence[int]], size: int) -> tuple[Ints, Ints]:
    """For each item, the rows that hold it, packed."""
    holders: list[list[int]] = [[] for _ in range(size)]
    for number, row in enumerate(rows):
        for item in row:
            holders[item].append(number)
    return packed(holders)


class StructureArrays(NamedTuple):
    """Vertex v is split into an entry 2v and an exit 2v + 1.

    Arc a ^ 1 is the reverse of arc a, and odd arcs never work. The structure holds when `requirement` does and each row
    of `journeys` can be made, from an exit to an entry.
    """

    first_gate: int
    needed: Ints
    member_offsets: Ints
    members: Ints
    parent_offsets: Ints
    parents: Ints  # numbers of gates, not their terms
    requirement: int
    arc_offsets: Ints
    arcs: Ints
    arc_heads: Ints
    arc_terms: Ints
    journeys: Ints

    @classmethod
    def of(cls, structure: Structure) -> StructureArrays:
        network, first_gate = structure.network, FIRST + structure.components
        arcs, journeys, vertices = [], [], 0
        if network is not None:
            vertices = 2 * max(network.vertices) + 2
            arcs = [(2 * v, 2 * v + 1, term) for v, term in network.vertices.items()]
            for tail, head, term, one_way in network.edges:
                arcs += [(2 * tail + 1, 2 * head, term), (2 * head + 1, 2 * tail, term)][: 2 - one_way]
            root, others = network.terminals[0], [v for v in network.terminals if v != network.terminals[0]]
            journeys = [(2 * root + 1, 2 * v) for v in others]
            journeys += [(2 * v + 1, 2 * root) for v in others if network.mutual and network.directed]
        both = [arc for tail, head, term in arcs for arc in ((tail, head, term), (head, tail, FALSE))]
        table, members = np.array(both, np.int64).reshape(-1, 3), [gate.members for gate in structure.gates]
        return cls(
            first_gate, np.array([gate.needed for gate in structure.gates], np.int64), *packed(members),
            *inverted(members, first_gate + len(members)), structure.requirement,
            *inverted([arc[:1] for arc in both], vertices), table[:, 1].copy(), table[:, 2].copy(),
            np.array(journeys, np.int64).reshape(-1, 2),
        )  # fmt: skip

    @property
    def terms(self) -> int:
        return self.first_gate + len(self.needed)
