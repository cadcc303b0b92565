"""List the likely cuts of a service, and bound all the others.

Find a witness. Any cut takes one of its supports away, so assume that each in turn has failed, and find another. Where
there is none, the failures assumed are a cut. A branch whose failures cost more than a ceiling is left open. The
*rest* is that no open branch happens. It is a monotone formula, so by Harris's inequality its probability is at least
what it would be if nothing in it were shared.

For a flow, a failure also puts the ends of its arc on opposite sides of the cut. The next witness need only join
those sides, so it is a detour around the failure, and the work grows with the size of the meshes, not of the network.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.engine.jit import Kernel, helper
from netavail.engine.service import witness as w
from netavail.engine.service.split_graph import SplitGraph, charge
from netavail.engine.service.table import Table, enter, find, has_room
from netavail.engine.structure import FALSE, TRUE

ROOT = 1  # the row of the empty set in a trie of cuts, whose keys are (parent, event, 0) with the events ascending
IS_CUT, PRICE = 0, 1  # the values of such a row
_DEPTH, _JOURNEY, _CHANGES, _OPEN = range(4)  # the status: the last two count assumptions and open branches
_SUPPORT, _END, _EVENT, _MARK, _REST = range(5)  # a frame: its next support, and where its own end; the event that led
_COST, _UP, _DOWN = range(3)  # to it, the assumptions before that, and its rest; its price, and the rest's chances
_MICROSECONDS = 12  # for a step of work, when interpreted


class Events(NamedTuple):
    """For each event: its price, and the probabilities that it happens and that it does not."""

    prices: Floats
    down: Floats
    up: Floats

    @classmethod
    def of(cls, chances: list[Floats]) -> Events:
        """From the probabilities of each variable's levels. An event's price is minus the logarithm of its own."""
        down = np.minimum(np.concatenate([np.cumsum(levels) for levels in chances]), 1.0)
        up = np.concatenate([np.append(np.cumsum(levels[:0:-1])[::-1], 0.0) for levels in chances])
        with np.errstate(divide="ignore"):
            return cls(0.0 - np.log(down), down, up)


class _Stack(NamedTuple):
    """The branch that is being followed. Frame 0 stands above the journeys."""

    status: Ints
    frames: Ints
    sums: Floats  # for each frame
    supports: Ints  # of each frame's witness, one after the other
    changes: Ints  # rows of (row, column, old value) of what is assumed
    members: Ints  # the events of the branch, in order
    visits: Ints  # (row of the trie, next member) for each step of a walk through it
    cheapest_open: Floats  # one number


@helper
def _assume(stack: _Stack, assumed: Ints, row: int, column: int, value: int) -> None:
    change = stack.status[_CHANGES]
    stack.changes[change, 0], stack.changes[change, 1], stack.changes[change, 2] = row, column, assumed[row, column]
    assumed[row, column] = value
    stack.status[_CHANGES] += 1


@helper
def _undo(stack: _Stack, assumed: Ints, mark: int) -> None:
    for change in range(stack.status[_CHANGES] - 1, mark - 1, -1):
        assumed[stack.changes[change, 0], stack.changes[change, 1]] = stack.changes[change, 2]
    stack.status[_CHANGES] = mark


@helper
def _holds_cut(cuts: Table, stack: _Stack, size: int) -> bool:
    """Sort the events of the branch, and tell whether some of them are a known cut."""
    members, visits = stack.members, stack.visits
    for i in range(size):
        event, j = stack.frames[i + 2, _EVENT], i
        while j and members[j - 1] > event:
            members[j] = members[j - 1]
            j -= 1
        members[j] = event
    top, visits[0, 0], visits[0, 1] = 0, ROOT, 0
    while top >= 0 and not cuts.values[visits[top, 0], IS_CUT]:
        if visits[top, 1] == size:
            top -= 1
            continue
        child = find(cuts, visits[top, 0], members[visits[top, 1]], 0)
        visits[top, 1] += 1
        if child:
            visits[top + 1, 0], visits[top + 1, 1] = child, visits[top, 1]
            top += 1
    return top >= 0


@helper
def _add_cut(cuts: Table, events: Events, members: Ints, size: int) -> None:
    row = ROOT
    for i in range(size):
        price = cuts.values[row, PRICE] + events.prices[members[i]]
        row = enter(cuts, row, members[i], 0)
        cuts.values[row, PRICE] = price
    cuts.values[row, IS_CUT] = 1


@helper
def _add_to_rest(stack: _Stack, rest: Table, depth: int, term: int, up: float, down: float) -> None:
    """Put a term in series with a frame's rest. Terms are FALSE, TRUE, rows of `rest`, and ~event for its absence."""
    sums, known = stack.sums, stack.frames[depth, _REST]
    sums[depth, _DOWN] += sums[depth, _UP] * down
    sums[depth, _UP] *= up
    if len(rest.keys):
        stack.frames[depth, _REST] = term if known == TRUE else enter(rest, term, known, FALSE)
    else:
        stack.frames[depth, _REST] = FALSE


@helper
def _leave_open(
    graph: SplitGraph, events: Events, ceiling: float, assumed: Ints, stack: _Stack, rest: Table, depth: int
) -> None:
    """Move the failures that cost too much to the rest. Then the others can be followed as if these never happened."""
    cost = stack.sums[depth, _COST]
    for support in range(stack.frames[depth, _SUPPORT], stack.frames[depth, _END]):
        event = stack.supports[support, w.LEVEL] - 1
        variable = graph.owners[event]
        while event >= assumed[w.FLOOR, variable] and cost + events.prices[event] <= ceiling:
            event -= 1
        if event >= assumed[w.FLOOR, variable]:
            _add_to_rest(stack, rest, depth, ~event, events.up[event], events.down[event])
            _assume(stack, assumed, w.FLOOR, variable, event + 1)
            stack.status[_OPEN] += 1
            stack.cheapest_open[0] = min(stack.cheapest_open[0], cost + events.prices[event])


@helper
def _next_event(graph: SplitGraph, assumed: Ints, stack: _Stack, depth: int) -> int:
    """The next failure to follow from a frame, or -1."""
    frames, supports = stack.frames, stack.supports
    while frames[depth, _SUPPORT] < frames[depth, _END]:
        support = frames[depth, _SUPPORT]
        variable = graph.owners[supports[support, w.LEVEL]]
        if supports[support, w.NEXT] > assumed[w.FLOOR, variable]:
            supports[support, w.NEXT] -= 1
            return int(supports[support, w.NEXT])
        # The cuts in which this support fails have all been seen to.
        if not graph.carrying:
            _assume(stack, assumed, w.FLOOR, variable, max(supports[support, w.LEVEL], assumed[w.FLOOR, variable]))
        elif supports[support, w.AMOUNT]:
            _assume(stack, assumed, w.SAFE, supports[support, w.ARC], supports[support, w.AMOUNT])
        frames[depth, _SUPPORT] += 1
    return -1


@helper
def _place(stack: _Stack, assumed: Ints, behind: int, ahead: int) -> None:
    """Put two vertices on the two sides of the cut."""
    if not assumed[w.SIDE, behind]:
        _assume(stack, assumed, w.SIDE, behind, w.SOURCE_SIDE)
    if not assumed[w.SIDE, ahead]:
        _assume(stack, assumed, w.SIDE, ahead, w.TARGET_SIDE)


@helper
def _close(events: Events, assumed: Ints, stack: _Stack, rest: Table, depth: int) -> None:
    """Leave a frame. Its rest counts in its parent's only when its event happens."""
    event, term = stack.frames[depth, _EVENT], stack.frames[depth, _REST]
    up, down = stack.sums[depth, _UP], stack.sums[depth, _DOWN]
    if term != TRUE:
        if depth > 1:
            up, down = events.up[event] + events.down[event] * up, events.down[event] * down
            term = enter(rest, ~event, TRUE, term) if len(rest.keys) else FALSE
        _add_to_rest(stack, rest, depth - 1, term, up, down)
    _undo(stack, assumed, stack.frames[depth, _MARK])
    stack.status[_DEPTH] -= 1


@Kernel
def _search(
    graph: SplitGraph,
    events: Events,
    ceiling: float,
    scratch: w.Scratch,
    stack: _Stack,
    cuts: Table,
    rest: Table,
    until: int,
) -> bool:
    """Go on until the work reaches `until` or an array may run out of room. True if the search is over.

    `cuts` is the trie that cuts are added to. The keys of `rest` are choices (select, high, low) of terms; if it has
    no rows, the rest is only summed.
    """
    status, frames, assumed, margin = stack.status, stack.frames, scratch.assumed, graph.longest_witness + 4
    while scratch.work[0] < until:
        depth, journey = status[_DEPTH], status[_JOURNEY]
        if frames[depth, _END] + margin > len(stack.supports) or status[_CHANGES] + 3 * margin > len(stack.changes):
            break
        if not has_room(cuts, margin + depth) or (len(rest.keys) and not has_room(rest, margin)):
            break
        event = _next_event(graph, assumed, stack, depth)
        if event < 0 and depth:
            _close(events, assumed, stack, rest, depth)
            continue
        if event < 0 and journey == len(graph.journeys):
            return True
        child, first = depth + 1, frames[depth, _END]
        frames[child, _EVENT], frames[child, _MARK], frames[child, _REST] = event, status[_CHANGES], TRUE
        stack.sums[child, _COST], stack.sums[child, _UP], stack.sums[child, _DOWN] = 0.0, 1.0, 0.0
        if depth:
            support = frames[depth, _SUPPORT]
            stack.sums[child, _COST] = stack.sums[depth, _COST] + events.prices[event]
            _assume(stack, assumed, w.CEILING, graph.owners[event], event)
            _assume(stack, assumed, w.FLOOR, graph.owners[event], event)
            arc = stack.supports[support, w.ARC]
            _place(stack, assumed, graph.tails[arc], graph.heads[arc])
            _place(stack, assumed, stack.supports[support, w.BEHIND], stack.supports[support, w.AHEAD])
        else:
            _place(stack, assumed, graph.journeys[journey, 0], graph.journeys[journey, 1])
            status[_JOURNEY] += 1
        scratch.work[0] += 2 + depth
        end = w.NO_WITNESS
        if not _holds_cut(cuts, stack, depth):
            if graph.carrying:
                end = w.enough_flow(graph, scratch, stack.supports, first)
            else:
                end = w.short_path(graph, scratch, graph.journeys[0, 0], graph.journeys[0, 1], stack.supports, first)
            if end == w.NO_WITNESS:
                _add_cut(cuts, events, stack.members, depth)
        if end != w.NO_WITNESS:
            frames[child, _SUPPORT], frames[child, _END], status[_DEPTH] = first, end, child
            _leave_open(graph, events, ceiling, assumed, stack, rest, child)
        else:
            _undo(stack, assumed, frames[child, _MARK])
            if depth:
                _assume(stack, assumed, w.FLOOR, graph.owners[event], event + 1)
    return False


def _with_room(rows: Ints, needed: int) -> Ints:
    return rows if needed <= len(rows) else np.resize(rows, (2 * needed, rows.shape[1]))


class Search:
    """Follows every branch whose events cost no more than `ceiling` in all. It adds to the `cuts` of an earlier one."""

    def __init__(
        self, graph: SplitGraph, events: Events, ceiling: float, cuts: Table | None = None, record: bool = False
    ) -> None:
        self._graph, self._events, self.ceiling = graph, events, ceiling
        self.cuts, self.rest = cuts or Table.empty(2), Table.empty(0, 256 if record else 0)
        self._scratch, deepest = w.Scratch.of(graph, events.down), len(graph.first_levels) + 2
        self._stack = _Stack(
            status=np.zeros(4, np.int64),
            frames=np.zeros((deepest, 5), np.int64),
            sums=np.zeros((deepest, 3)),
            supports=np.zeros((1, 6), np.int64),
            changes=np.zeros((1, 3), np.int64),
            members=np.zeros(deepest, np.int64),
            visits=np.zeros((deepest, 2), np.int64),
            cheapest_open=np.array([np.inf]),
        )
        self._stack.frames[0, _REST], self._stack.sums[0, _UP] = TRUE, 1.0

    def steps(self) -> Iterator[None]:
        """Run the search, and pause now and then so that the caller can give up."""
        finished = not len(self._graph.journeys)
        while not finished:
            stack, margin = self._stack, self._graph.longest_witness + 4
            depth = int(stack.status[_DEPTH])
            self._stack = stack._replace(
                supports=_with_room(stack.supports, stack.frames[depth, _END] + margin),
                changes=_with_room(stack.changes, stack.status[_CHANGES] + 3 * margin),
            )
            self.cuts = self.cuts.with_room(margin + depth)
            if len(self.rest.keys):
                self.rest = self.rest.with_room(margin)
            # The pauses fall at the same work whether or not the kernel is compiled, so that the results are the same.
            stride = min(max(self.work // 4, 50), 1_000_000)
            kernel = _search.sized(charge(self._graph, _MICROSECONDS * stride))
            arrays = self._scratch, self._stack, self.cuts, self.rest
            finished = kernel(self._graph, self._events, self.ceiling, *arrays, self.work + stride)
            if not finished:
                yield

    @property
    def work(self) -> int:
        return int(self._scratch.work[0])

    @property
    def bytes(self) -> int:
        return self.cuts.bytes + self.rest.bytes

    @property
    def nodes(self) -> int:
        return int(self.rest.size[0])

    @property
    def complete(self) -> bool:
        return not self._stack.status[_OPEN]

    @property
    def cheapest_open(self) -> float:
        """No cut that is missing costs less."""
        return float(self._stack.cheapest_open[0])

    @property
    def rest_chances(self) -> tuple[float, float]:
        """At least this is the probability that no open branch happens, and at most this that one does."""
        return float(self._stack.sums[0, _UP]), float(self._stack.sums[0, _DOWN])

    @property
    def rest_term(self) -> int:
        return int(self._stack.frames[0, _REST])
