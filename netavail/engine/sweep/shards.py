"""Steps of an exact sweep whose levels are too large for the cache, on all threads.

A level is held in shards, by the first bits of each state's hash, so that equal children always meet in one shard. Each
shard's children are sorted by the shard that they go to; then each new shard gathers and merges its own. The count of
shards depends on the level alone, so sums are taken in the same order on any count of threads.
"""

from __future__ import annotations

import threading

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.engine.jit import Kernel
from netavail.engine.sweep import steps as s
from netavail.engine.sweep.branching import Brancher
from netavail.engine.sweep.merging import NO_NUMBERS, Integers, States, buckets_for, merge
from netavail.engine.sweep.plan import SweepPlan
from netavail.engine.threads import Threads

LARGE = 12_000  # A level of so many states is worth dividing.
_SHARD = 8192  # A shard has up to so many states, unless that would take more than 2 ** _MOST_BITS shards.
_LEAST_BITS, _MOST_BITS = 2, 9
_CODE_BITS = 31


@Kernel
def _distribute(source: States, count: int, shift: int, target: States, runs: Ints, places: Ints, ends: Floats) -> None:
    """Copy `count` states, sorted by their codes less the last `shift` bits, to the place that `runs[0, 0]` names.

    `runs[shard]` receives a start and a stop in `target`. In a last run go the states that have ended, whose mass is
    added to `ends[FAILED]` and `ends[SUCCEEDED]`. `places` is room for `count` numbers.
    """
    (states, mass, codes), (new_states, new_mass, new_codes) = source, target
    ended, start = len(runs) - 1, runs[0, 0]
    for shard in range(len(runs)):
        runs[shard, 1] = 0
    for state in range(count):
        places[state] = ended if codes[state] < s.OPEN else codes[state] >> shift
    for state in range(count):
        runs[np.uint64(places[state]), 1] += 1
    for shard in range(len(runs)):
        size = runs[shard, 1]
        runs[shard, 0] = runs[shard, 1] = start
        start += size
    for state in range(count):
        home = np.uint64(places[state])
        place = places[state] = runs[home, 1]
        runs[home, 1] = place + 1
        new_mass[np.uint64(place)], new_codes[np.uint64(place)] = mass[state], codes[state]
    for word in range(len(states)):
        for state in range(count):
            new_states[word, np.uint64(places[state])] = states[word, state]
    for state in range(runs[ended, 0], runs[ended, 1]):
        ends[new_codes[state]] += new_mass[state]


class _Room(threading.local):
    """What each thread keeps from one shard to the next."""

    def __init__(self, plan: SweepPlan, weights: list[Floats]) -> None:
        self.branch, self.integers = Brancher(plan, weights), Integers()


class Shards:
    """Takes over a level of `count` states."""

    def __init__(self, plan: SweepPlan, weights: list[Floats], level: States, count: int, threads: Threads) -> None:
        self._weights, self._level, self._threads = weights, level, threads
        self._room, self._sorted = _Room(plan, weights), plan.room()
        self._spans = [(start, min(_SHARD, count - start)) for start in range(0, count, _SHARD)]  # start and size

    def advance(self, step: int, ends: Floats) -> int:
        """Take a step, add the mass that ends to `ends`, and return the new count."""
        room, spans = self._room, self._spans
        sizes = np.array([size for _, size in spans]) * len(self._weights[step])
        bits = min(max(_LEAST_BITS, (sum(size for _, size in spans) // _SHARD).bit_length()), _MOST_BITS)
        runs, ended = np.empty((len(spans), (1 << bits) + 1, 2), np.int64), np.zeros((len(spans), 2))
        runs[:, 0, 0] = np.cumsum(sizes) - sizes
        self._sorted = self._sorted.with_room(int(sizes.sum()))

        def scatter(shard: int) -> None:
            count = room.branch(step, self._level, *spans[shard])
            places, kernel = room.integers.at_least(count), _distribute.sized(10 * count)
            kernel(room.branch.children, count, _CODE_BITS - bits, self._sorted, runs[shard], places, ended[shard])

        self._threads.map(scatter, range(len(spans)))
        ends += ended.sum(axis=0)
        sources = np.ascontiguousarray(runs[:, :-1].transpose(1, 0, 2))
        arriving = (sources[:, :, 1] - sources[:, :, 0]).sum(axis=1)
        starts, counts = (np.cumsum(arriving) - arriving).tolist(), arriving.tolist()
        self._level = self._level.with_room(sum(counts))

        def gather(shard: int) -> tuple[int, int]:
            start, table = starts[shard], room.integers.at_least(buckets_for(counts[shard]))
            kernel = merge.sized(10 * counts[shard])
            return start, kernel(self._sorted, sources[shard], self._level, start, table, NO_NUMBERS, ends)

        self._spans = self._threads.map(gather, range(1 << bits))
        return sum(size for _, size in self._spans)

    def joined(self) -> States:
        """The level, with its states side by side again."""
        level, count = self._level, 0
        for start, size in self._spans:
            level.words[:, count : count + size] = level.words[:, start : start + size]
            level.mass[count : count + size] = level.mass[start : start + size]
            count += size
        return level
