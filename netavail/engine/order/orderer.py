"""Choose the order in which the sweep visits vertices."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from netavail.arrays import Ints
from netavail.engine.order.beam_search import Graph, beam_search
from netavail.engine.threads import Threads

_GROWTH = 3.0  # Each further vertex on the frontier multiplies the states by about this.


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


class Orderer:
    """Searches for orders of one connected graph."""

    def __init__(self, neighbours: Mapping[int, Sequence[int]]) -> None:
        self.neighbours = neighbours
        self._names = list(neighbours)
        self._number = {vertex: i for i, vertex in enumerate(self._names)}
        self._offsets = np.cumsum([0, *map(len, neighbours.values())])
        self._targets = np.array([self._number[v] for others in neighbours.values() for v in others], dtype=np.int64)
        # The SplitMix64 finaliser.
        codes = np.arange(1, len(neighbours) + 1, dtype=np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            codes = (codes ^ (codes >> np.uint64(shift))) * np.uint64(factor)
        self._graph = Graph(self._offsets, self._targets, (codes >> np.uint64(2)).astype(np.int64))

    def search(self, start: int, beam: int, lookahead: float = 4.0) -> Order:
        order = beam_search(self._graph, self._number[start], beam, lookahead)
        if order is None:
            order = np.array([self._number[v] for v in distances(self.neighbours, [start])])
        return self._measured(order)

    def _measured(self, order: Ints) -> Order:
        position = np.argsort(order)
        leaves = np.maximum(position, np.maximum.reduceat(position[self._targets], self._offsets[:-1]))
        widths = np.cumsum(1 - np.bincount(leaves, minlength=len(order)))
        cost = float((_GROWTH ** np.minimum(widths, 200)).sum())
        return Order([self._names[i] for i in order.tolist()], int(widths.max()), cost)

    def candidates(self, terminals: Sequence[int], thorough: bool = True, threads: int = 1) -> list[Order]:
        """Good orders, cheapest first. The search tries harder the dearer the sweep promises to be.

        It stops early if no order can be narrow enough for an exact sweep.
        """
        count = len(self._names)
        found = [self.search(terminals[0], 4)]
        with Threads(threads) as pool:
            if found[0].cost > 100 * count:
                found += pool.map(lambda start: self.search(start, 8), [found[0].vertices[-1], terminals[-1]])
            for beam, worth, widest in ((32, 1_500, 60), (128, 30_000, 24), (512, 1_000_000, 19)):
                best = min(found, key=lambda order: order.cost)
                if best.cost < worth * count or best.width > widest or beam * count > (300_000 if thorough else 10_000):
                    break
                starts = dict.fromkeys([best.vertices[0], best.vertices[-1], terminals[0], terminals[-1]])
                searches = [*((start, beam, 4.0) for start in starts), (best.vertices[-1], beam, 40.0)]
                found += pool.map(lambda search: self.search(*search), searches)
        return sorted(found, key=lambda order: order.cost)
