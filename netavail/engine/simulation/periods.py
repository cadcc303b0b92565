"""Simulate a system's downtime over a period that starts in the steady state.

Rare breaches are reached by importance sampling from a mixture of four kinds of period:

    PLAIN      as it comes
    PLANTED    one of the likeliest cuts is down at a random instant
    STRETCHED  the same, with those outages about as long as the allowance
    TILTED     the critical components fail more often and stay down longer throughout

Each period is weighted by its true density over the mixture's, so the estimate is unbiased whichever cuts are given.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.engine.jit import ManagedKernel, helper
from netavail.engine.simulation.durations import location, log_stretch_ratio, variate
from netavail.engine.simulation.replay import Tracker, routed, switch
from netavail.engine.structure_arrays import StructureArrays, inverted, packed
from netavail.errors import TooLargeError

PLAIN, PLANTED, STRETCHED, TILTED = range(4)
RATE, MEAN, FAMILY, SHAPE = range(4)  # the columns of a component's parameters
_START, _END = 0, 1
_MOST_OUTAGES = 1 << 22


class Proposal(NamedTuple):
    shares: Floats
    tilt: Floats
    cut_offsets: Ints
    cut_members: Ints
    holder_offsets: Ints
    holders: Ints

    @classmethod
    def of(cls, cuts: list[tuple[int, ...]], tilt: Floats) -> Proposal:
        shares = np.array([0.35, 0.2, 0.25, 0.2] if cuts else [1.0, 0.0, 0.0, 0.0])
        return cls(shares, tilt, *packed(cuts), *inverted(cuts, len(tilt)))


class _Room(NamedTuple):
    """Working memory. An event is 2 * outage for its start, and one more for its end."""

    outages: Floats
    owners: Ints
    events: Ints
    buckets: Ints
    scales: Floats  # for each component
    stretches: Floats
    current: Ints  # the outage that a component is in
    planted: Ints
    chances: Floats  # for each cut: the chance of planting it plain and stretched, and its log probability
    missing: Ints  # how many of its members are up
    since: Floats


@helper
def _weigh_cuts(proposal: Proposal, laws: Floats, allowance: float, room: _Room) -> bool:
    """False if no cut can be down with these parameters."""
    chances, most, longest = room.chances, -np.inf, -np.inf
    for cut in range(len(chances)):
        chances[cut, 1] = chances[cut, 2] = 0.0
        for i in range(proposal.cut_offsets[cut], proposal.cut_offsets[cut + 1]):
            member = proposal.cut_members[i]
            odds = laws[member, RATE] * laws[member, MEAN]
            room.stretches[member] = max(1.0, allowance / (1.5 * laws[member, MEAN]))
            chances[cut, 2] += math.log(odds / (1 + odds)) if odds > 0 else -np.inf
            chances[cut, 1] -= min(allowance / laws[member, MEAN], 1e6)
        most, longest = max(most, chances[cut, 2]), max(longest, chances[cut, 1] + chances[cut, 2])
    if most == -np.inf:
        return False
    likely = lasting = 0.0
    for cut in range(len(chances)):
        chances[cut, 0], chances[cut, 1] = (
            math.exp(chances[cut, 2] - most),
            math.exp(chances[cut, 1] + chances[cut, 2] - longest),
        )
        likely, lasting = likely + chances[cut, 0], lasting + chances[cut, 1]
    for cut in range(len(chances)):
        chances[cut, 0] /= likely
        chances[cut, 1] = (chances[cut, 0] + chances[cut, 1] / lasting) / 2
    return True


@helper
def _pick(chances: Floats, point: float) -> int:
    last = 0
    for i in range(len(chances)):
        if chances[i] > 0:
            last, point = i, point - chances[i]
            if point < 0:
                break
    return last


@helper
def _note(room: _Room, count: int, component: int, start: float, length: float) -> int:
    if count < len(room.owners):
        room.outages[count, _START], room.outages[count, _END], room.outages[count, 2] = start, start + length, length
        room.owners[count] = component
    return count + 1


@helper
def _history(
    random: np.random.Generator, law: Floats, component: int, tilt: float, instant: float, stretch: float,
    period: float, room: _Room, count: int,
) -> int:  # fmt: skip
    """Add one component's outages. If `stretch` is not 0, it is down at `instant`."""
    rate, scale = law[RATE] * tilt, room.scales[component] * tilt
    odds, after, before = rate * law[MEAN] * tilt, 0.0, 0.0
    if stretch or random.random() * (1 + odds) < odds:
        length = scale * max(stretch, 1.0) * variate(random, law[FAMILY], law[SHAPE], True)
        before = (instant if stretch else 0.0) - length * random.random()
        after, count = before + length, _note(room, count, component, before, length)
    while count <= len(room.owners) and rate > 0 and (after := after + random.standard_exponential() / rate) < period:
        length = scale * variate(random, law[FAMILY], law[SHAPE], False)
        after, count = after + length, _note(room, count, component, after, length)
    while count <= len(room.owners) and before > 0 and (before := before - random.standard_exponential() / rate) > 0:
        length = scale * variate(random, law[FAMILY], law[SHAPE], False)
        before, count = before - length, _note(room, count, component, before - length, length)
    return count


@helper
def _log_tilt_ratio(law: Floats, tilt: float, period: float, room: _Room, first: int, end: int) -> float:
    """The log density of one component's history when it is tilted, less that when it is not."""
    odds = law[RATE] * law[MEAN]
    ratio, uptime = math.log((1 + odds) / (1 + odds * tilt * tilt)), period
    for i in range(first, end):
        uptime -= min(room.outages[i, _END], period) - max(room.outages[i, _START], 0.0)
        ratio += math.log(tilt) + log_stretch_ratio(
            law[FAMILY], law[SHAPE], room.scales[room.owners[i]], room.outages[i, 2], tilt
        )
    return float(ratio - (tilt - 1) * law[RATE] * uptime)


@helper
def _time(room: _Room, event: int, period: float) -> float:
    return float(min(max(room.outages[event >> 1, event & 1], 0.0), period))


@helper
def _sort_events(room: _Room, count: int, period: float) -> None:
    """Times are spread evenly, so a pass of buckets leaves little for an insertion sort."""
    buckets, events, spread = room.buckets, room.events, (count - 1) / period
    for i in range(count + 1):
        buckets[i] = 0
    for event in range(count):
        buckets[int(_time(room, event, period) * spread) + 1] += 1
    for i in range(count):
        buckets[i + 1] += buckets[i]
    for event in range(count):
        bucket = int(_time(room, event, period) * spread)
        events[buckets[bucket]] = event
        buckets[bucket] += 1
    for i in range(1, count):
        event, j = events[i], i
        while j and _time(room, events[j - 1], period) > _time(room, event, period):
            events[j] = events[j - 1]
            j -= 1
        events[j] = event


@helper
def _planting_density(proposal: Proposal, laws: Floats, room: _Room, cut: int) -> float:
    """How much likelier the mixture makes it, for each hour, that this cut is down through these outages."""
    stretched = 0.0
    for i in range(proposal.cut_offsets[cut], proposal.cut_offsets[cut + 1]):
        member = proposal.cut_members[i]
        length, stretch = room.outages[room.current[member], 2], room.stretches[member]
        stretched += log_stretch_ratio(laws[member, FAMILY], laws[member, SHAPE], room.scales[member], length, stretch)
        stretched -= math.log(stretch)
    plain = proposal.shares[PLANTED] * room.chances[cut, 0] * math.exp(min(-room.chances[cut, 2], 700.0))
    return float(
        plain
        + proposal.shares[STRETCHED] * room.chances[cut, 1] * math.exp(min(stretched - room.chances[cut, 2], 700.0))
    )


@helper
def _replay(
    flat: StructureArrays,
    tracker: Tracker,
    proposal: Proposal,
    laws: Floats,
    room: _Room,
    count: int,
    period: float,
    planting: bool,
) -> tuple[float, float]:
    """The downtime, and the density of the planted kinds. Every outage ends with the period, so all is up again."""
    downtime = density = last = 0.0
    joined = routed(flat, tracker)
    for i in range(count):
        event = room.events[i]
        time, component, works = _time(room, event, period), room.owners[event >> 1], event & 1
        if not (joined and tracker.works[flat.requirement]):
            downtime += time - last
        last = time
        if not works:
            room.current[component] = event >> 1
        relied_on = switch(flat, tracker, component, works)
        if (relied_on and not works) if joined else works:
            joined = routed(flat, tracker)
        for j in range(proposal.holder_offsets[component], proposal.holder_offsets[component + 1] if planting else 0):
            cut = proposal.holders[j]
            if works and not room.missing[cut]:
                density += (time - room.since[cut]) * _planting_density(proposal, laws, room, cut)
            room.missing[cut] += 2 * works - 1
            room.since[cut] = time
    return downtime + (0.0 if joined else period - last), density / period


@ManagedKernel
def _simulate(
    random: np.random.Generator, flat: StructureArrays, tracker: Tracker, proposal: Proposal, all_laws: Floats,
    period: float, allowance: float, room: _Room, results: Floats,
) -> bool:  # fmt: skip
    """Fill `results` with each period's downtime and weight.

    False if a period has more outages than there is room for.
    """
    planting = False
    for run in range(len(results)):
        laws = all_laws[min(run, len(all_laws) - 1)]
        if run < len(all_laws):
            for component in range(len(laws)):
                room.scales[component] = location(
                    laws[component, FAMILY], laws[component, SHAPE], laws[component, MEAN]
                )
            planting = _weigh_cuts(proposal, laws, allowance, room)
        kind, instant = _pick(proposal.shares, random.random()) if planting else PLAIN, period * random.random()
        if kind in (PLANTED, STRETCHED):
            cut = _pick(room.chances[:, kind - PLANTED], random.random())
            for i in range(proposal.cut_offsets[cut], proposal.cut_offsets[cut + 1]):
                room.planted[proposal.cut_members[i]] = run + 1
        count, tilted = 0, 0.0
        for component in range(len(laws)):
            tilt, first, stretch = proposal.tilt[component], count, 0.0
            if room.planted[component] == run + 1:
                stretch = room.stretches[component] if kind == STRETCHED else 1.0
            own = tilt if kind == TILTED else 1.0
            count = _history(random, laws[component], component, own, instant, stretch, period, room, count)
            if count > len(room.owners):
                return False
            if tilt != 1:
                tilted += _log_tilt_ratio(laws[component], tilt, period, room, first, count)
        _sort_events(room, 2 * count, period)
        results[run, 0], planted = _replay(flat, tracker, proposal, laws, room, 2 * count, period, planting)
        mixture = proposal.shares[PLAIN] + planted + proposal.shares[TILTED] * math.exp(min(tilted, 700.0))
        results[run, 1] = 1 / mixture if planting else 1.0
    return True


def simulate(
    seed: np.random.SeedSequence,
    flat: StructureArrays,
    proposal: Proposal,
    laws: Floats,
    runs: int,
    period: float,
    allowance: float,
) -> Floats:
    """(runs, 2): downtime and weight. `laws` is (1 or runs, components, 4)."""
    components, cuts, size = laws.shape[1], len(proposal.cut_offsets) - 1, 4096
    results = np.empty((runs, 2))

    def ints(count: int) -> Ints:
        return np.zeros(count, np.int64)

    while True:
        room = _Room(
            np.empty((size, 3)), ints(size), ints(2 * size), ints(2 * size + 1),
            np.empty(components), np.ones(components), ints(components), ints(components),
            np.empty((cuts, 3)), np.diff(proposal.cut_offsets), np.empty(cuts),
        )  # fmt: skip
        random = np.random.default_rng(seed)
        if _simulate.sized(math.inf)(
            random, flat, Tracker.all_up(flat), proposal, laws, period, allowance, room, results
        ):
            return results
        size *= 8
        if size > _MOST_OUTAGES:
            raise TooLargeError(
                f"a period has more than {size // 8:,} outages of components", "Give a shorter --period."
            )
