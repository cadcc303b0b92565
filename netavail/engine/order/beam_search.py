"""Choose the order in which the sweep visits vertices, by beam search for a narrow frontier."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netavail.arrays import Floats, Ints, Words
from netavail.engine.jit import Kernel, helper

_ONE = np.uint64(1)
_GROWTH = 3.0  # Each further vertex on the frontier multiplies the states by about this.
_WIDEST = 96  # Wider than any sweep; the search gives up here.


class Order(NamedTuple):
    vertices: list[int]
    width: int
    cost: float  # a rough count of the states of an exact sweep


def distances(neighbours: Mapping[int, Sequence[int]], starts: Sequence[int]) -> dict[int, int]:
    """Hops from the nearest start, nearest first."""
    hops = dict.fromkeys(starts, 0)
    queue = list(hops)
    for vertex in queue:
        for other in neighbours[vertex]:
            if other not in hops:
                hops[other] = hops[vertex] + 1
                queue.append(other)
    return hops


@helper
def _has(placed: Words, row: int, vertex: int) -> bool:
    return bool((placed[row, vertex >> 6] >> np.uint64(vertex & 63)) & _ONE)


@helper
def _sift(heap: Ints, keys: Floats, size: int, item: int) -> None:
    """Put `item` at the root of a max-heap, in place of what is there."""
    at = 0
    while 2 * at + 1 < size:
        child = 2 * at + 1
        if child + 1 < size and keys[heap[child + 1]] > keys[heap[child]]:
            child += 1
        if keys[heap[child]] <= keys[item]:
            break
        heap[at] = heap[child]
        at = child
    heap[at] = item


@Kernel
def _search(
    offsets: Ints, targets: Ints, codes: Ints, start: int, beam: int, lookahead: float,
    placed: Words, frontier: Ints, sizes: Ints, scores: Floats, signatures: Ints,
    open_edges: Ints, stamps: Ints, picks: Ints, keys: Floats, heap: Ints, seen: Ints, trail: Ints, order: Ints,
) -> bool:  # fmt: skip
    """Fill `order`. Rows [0, beam) and [beam, 2 beam) of the beam's arrays take turns as this step and the next.

    `frontier[row, i]` is a placed vertex and its count of unplaced neighbours. `picks[i]` is a row, the vertex to
    add to it and the width that results; `trail[step, i]` keeps the first two, to read the winner back.
    """
    count, alive, stamp = len(order), 1, 0
    placed[0, start >> 6] = _ONE << np.uint64(start & 63)
    frontier[0, 0, 0], frontier[0, 0, 1], sizes[0] = start, offsets[start + 1] - offsets[start], 1
    for step in range(1, count):
        here, there = (step + 1) % 2 * beam, step % 2 * beam
        for i in range(beam):
            heap[i], keys[i] = i, np.inf
        for row in range(here, here + alive):
            stamp += 1
            for i in range(sizes[row]):
                open_edges[frontier[row, i, 0]] = frontier[row, i, 1]
            for i in range(sizes[row]):
                for j in range(offsets[frontier[row, i, 0]], offsets[frontier[row, i, 0] + 1]):
                    vertex = targets[j]
                    if stamps[vertex] == stamp or _has(placed, row, vertex):
                        continue
                    stamps[vertex] = stamp
                    width, fresh = sizes[row], 0
                    for k in range(offsets[vertex], offsets[vertex + 1]):
                        if not _has(placed, row, targets[k]):
                            fresh += 1
                        elif open_edges[targets[k]] == 1:
                            width -= 1
                    width += fresh > 0
                    signature = signatures[row] ^ codes[vertex]
                    key = scores[row] + (1 + lookahead) * width * width + (signature & 1023) / 2048
                    if key >= keys[heap[0]] or width >= frontier.shape[1]:
                        continue
                    # The same set of vertices reached in another order has the same future: keep one.
                    bucket = (signature >> 10) & (len(seen) - 1)
                    if seen[bucket] == signature:
                        continue
                    seen[bucket] = signature
                    item = heap[0]
                    keys[item], picks[item, 0], picks[item, 1], picks[item, 2] = key, row, vertex, width
                    _sift(heap, keys, beam, item)
        # Best first, so that of two orders of the same set the better is met first at the next step.
        for size in range(beam - 1, 0, -1):
            worst = heap[0]
            _sift(heap, keys, size, heap[size])
            heap[size] = worst
        alive = 0
        while alive < beam and keys[heap[alive]] < np.inf:
            row, vertex, width = picks[heap[alive], 0], picks[heap[alive], 1], picks[heap[alive], 2]
            new = there + alive
            trail[step, alive, 0], trail[step, alive, 1] = row - here, vertex
            for i in range(placed.shape[1]):
                placed[new, i] = placed[row, i]
            placed[new, vertex >> 6] |= _ONE << np.uint64(vertex & 63)
            stamp += 1
            fresh = size = 0
            for k in range(offsets[vertex], offsets[vertex + 1]):
                stamps[targets[k]] = stamp
                fresh += not _has(placed, row, targets[k])
            for i in range(sizes[row]):
                left = frontier[row, i, 1] - (stamps[frontier[row, i, 0]] == stamp)
                if left:
                    frontier[new, size, 0], frontier[new, size, 1] = frontier[row, i, 0], left
                    size += 1
            if fresh:
                frontier[new, size, 0], frontier[new, size, 1] = vertex, fresh
            sizes[new], scores[new], signatures[new] = (
                width,
                scores[row] + width * width,
                signatures[row] ^ codes[vertex],
            )
            alive += 1
        if alive == 0:
            return False
    best = 0
    for step in range(count - 1, 0, -1):
        order[step] = trail[step, best, 1]
        best = trail[step, best, 0]
    order[0] = start
    return True


class Orderer:
    """Searches for orders of one connected graph."""

    def __init__(self, neighbours: Mapping[int, Sequence[int]]) -> None:
        self.neighbours = neighbours
        self._names = list(neighbours)
        self._number = {vertex: i for i, vertex in enumerate(self._names)}
        self._offsets = np.cumsum([0, *map(len, neighbours.values())])
        self._targets = np.array([self._number[v] for others in neighbours.values() for v in others], dtype=np.int64)
        # Fixed pseudo-random codes, whose XOR identifies a set of vertices (the SplitMix64 finaliser).
        codes = np.arange(1, len(neighbours) + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            codes = (codes ^ (codes >> np.uint64(shift))) * np.uint64(factor)
        self._codes = (codes >> np.uint64(2)).astype(np.int64)

    def search(self, start: int, beam: int, lookahead: float = 4.0) -> Order:
        count = len(self._names)
        order = np.zeros(count, np.int64)

        def ints(*shape: int) -> Ints:
            return np.zeros(shape, np.int64)

        found = _search.sized(12 * beam * len(self._targets) * count**0.5)(
            self._offsets, self._targets, self._codes, self._number[start], beam, lookahead,
            np.zeros((2 * beam, count // 64 + 1), np.uint64), ints(2 * beam, min(count, _WIDEST), 2), ints(2 * beam),
            np.zeros(2 * beam), ints(2 * beam), ints(count), ints(count), ints(beam, 3), np.zeros(beam), ints(beam),
            ints(64 << beam.bit_length()), np.zeros((count, beam, 2), np.int32), order,
        )  # fmt: skip
        return self._measured(
            order if found else np.array([self._number[v] for v in distances(self.neighbours, [start])])
        )

    def _measured(self, order: Ints) -> Order:
        position = np.argsort(order)
        leaves = np.maximum(position, np.maximum.reduceat(position[self._targets], self._offsets[:-1]))
        widths = np.cumsum(1 - np.bincount(leaves, minlength=len(order)))
        cost = float((_GROWTH ** np.minimum(widths, 200)).sum())
        return Order([self._names[i] for i in order.tolist()], int(widths.max()), cost)

    def candidates(self, terminals: Sequence[int], thorough: bool = True) -> list[Order]:
        """Good orders, cheapest first. The search tries harder the dearer the sweep promises to be."""
        count = len(self._names)
        found = [self.search(terminals[0], 4)]
        if found[0].cost > 100 * count:
            found.append(self.search(found[0].vertices[-1], 8))
            found.append(self.search(terminals[-1], 8))
        for beam, worth in ((32, 1_500), (128, 30_000), (512, 1_000_000)):
            best = min(found, key=lambda order: order.cost)
            if best.cost < worth * count or beam * count > (300_000 if thorough else 10_000):
                break
            for start in dict.fromkeys([best.vertices[0], best.vertices[-1], terminals[0], terminals[-1]]):
                found.append(self.search(start, beam))
            found.append(self.search(best.vertices[-1], beam, lookahead=40.0))
        return sorted(found, key=lambda order: order.cost)
