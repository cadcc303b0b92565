"""Find a *witness* that the service is up, a short path or a flow, that is unlikely to fail.

A witness is written out as *supports*: the variables on which it relies, each with the least level that will do.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.engine.heap import pop, push
from netavail.engine.jit import helper
from netavail.engine.service.split_graph import SplitGraph
from netavail.engine.structure import FALSE, FIRST, TRUE

# The rows of what is assumed. A variable is at most at its CEILING, and need not be considered below its FLOOR. For a
# flow, the cut that is sought has some vertices on a known SIDE, and any arc that it crosses has its SAFE amount.
CEILING, FLOOR, SIDE, SAFE = range(4)
SOURCE_SIDE, TARGET_SIDE = 1, 2
# The columns of a support. If it fails, the vertices BEHIND and AHEAD are on the two sides of the cut, as are the ends
# of its ARC. Its failures below NEXT are yet to be followed up; after that the arc is safe for AMOUNT.
LEVEL, NEXT, ARC, BEHIND, AHEAD, AMOUNT = range(6)
NO_WITNESS = -1
_STEP = 1e-30  # the cost of an arc that cannot fail, which keeps witnesses short
_LIKE_RISK = 4  # A flow takes the levels of a variable together as long as their risks are within this factor.


class Scratch(NamedTuple):
    """Working memory. `risks` has the probability of each event, and `work` counts the steps taken."""

    risks: Floats
    assumed: Ints
    flows: Ints  # for each arc
    costs: Floats  # for each vertex: the risk of the best way found,
    via: Ints  # its last arc, or ~arc if that is taken backwards,
    amounts: Ints  # its length, or the room on that arc,
    ahead: Ints  # and the least length from there to the end
    cost_keys: Floats  # the heaps
    length_keys: Ints
    items: Ints
    work: Ints

    @classmethod
    def of(cls, graph: SplitGraph, risks: Floats) -> Scratch:
        vertices, arcs = len(graph.out_offsets) - 1, len(graph.tails)
        variables, heap = len(graph.first_levels) - 1, vertices + 2 * arcs
        assumed = np.zeros((4, max(vertices, arcs, variables)), np.int64)
        assumed[CEILING, :variables], assumed[FLOOR, :variables] = graph.first_levels[1:] - 1, graph.first_levels[:-1]
        return cls(
            risks=risks,
            assumed=assumed,
            flows=np.zeros(arcs, np.int64),
            costs=np.zeros(vertices),
            via=np.zeros(vertices, np.int64),
            amounts=np.zeros(vertices, np.int64),
            ahead=np.zeros(vertices, np.int64),
            cost_keys=np.zeros(heap),
            length_keys=np.zeros(heap, np.int64),
            items=np.zeros(heap, np.int64),
            work=np.zeros(1, np.int64),
        )


@helper
def _risk(scratch: Scratch, variable: int, level: int) -> float:
    """Of relying on a variable to be at this level or above."""
    return scratch.risks[level - 1] if level > scratch.assumed[FLOOR, variable] else 0.0


@helper
def _guard_risk(graph: SplitGraph, scratch: Scratch, arc: int) -> float:
    """Infinite if a guard is down."""
    test, risk = graph.guards[arc], 0.0
    while test >= FIRST:
        variable = graph.tests[test, 0]
        level = scratch.assumed[CEILING, variable]
        risk += _risk(scratch, variable, level)
        test = graph.tests[test, 1 if level > graph.first_levels[variable] else 2]
    return risk if test == TRUE else np.inf


@helper
def _least_level(graph: SplitGraph, variable: int, value: int) -> int:
    """The first level of a variable with at least this value, or one past its last."""
    low, high = graph.first_levels[variable], graph.first_levels[variable + 1]
    while low < high:
        middle = (low + high) >> 1
        if graph.values[middle] < value:
            low = middle + 1
        else:
            high = middle
    return int(low)


@helper
def _support(graph: SplitGraph, scratch: Scratch, arc: int, level: int, supports: Ints, count: int) -> int:
    """Add the supports of an arc that is relied on at this level. Returns their new count."""
    test = graph.guards[arc]
    while test != FALSE:
        variable, relied_on = graph.variables[arc], level
        if test == TRUE:
            test = FALSE
        else:
            variable = graph.tests[test, 0]
            relied_on = scratch.assumed[CEILING, variable]
            test = graph.tests[test, 1 if relied_on > graph.first_levels[variable] else 2]
        if relied_on > scratch.assumed[FLOOR, variable]:
            supports[count, LEVEL] = supports[count, NEXT] = relied_on
            supports[count, ARC], supports[count, AMOUNT] = arc, 0
            supports[count, BEHIND], supports[count, AHEAD] = graph.tails[arc], graph.heads[arc]
            count += 1
    return count


@helper
def measure_ahead(graph: SplitGraph, scratch: Scratch, end: int) -> None:
    """Dijkstra's search back from the end, as far as the limit."""
    ahead, keys, items = scratch.ahead, scratch.length_keys, scratch.items
    for vertex in range(len(ahead)):
        ahead[vertex] = 1 - graph.needed
    ahead[end] = keys[0] = 0
    items[0], size = end, 1
    while size:
        length, vertex = keys[0], items[0]
        size = pop(keys, items, size)
        if length > ahead[vertex]:
            continue
        scratch.work[0] += 1 + ((graph.in_offsets[vertex + 1] - graph.in_offsets[vertex]) >> 3)
        for i in range(graph.in_offsets[vertex], graph.in_offsets[vertex + 1]):
            arc = graph.in_arcs[i]
            further = length - graph.values[scratch.assumed[CEILING, graph.variables[arc]]]
            if further < ahead[graph.tails[arc]] and _guard_risk(graph, scratch, arc) < np.inf:
                ahead[graph.tails[arc]] = further
                size = push(keys, items, size, further, graph.tails[arc])


@helper
def _safest_path(graph: SplitGraph, scratch: Scratch, start: int, end: int) -> None:
    """Dijkstra's search by risk, over the arcs after which the end can still be reached within the limit."""
    costs, keys, items = scratch.costs, scratch.cost_keys, scratch.items
    for vertex in range(len(costs)):
        costs[vertex] = np.inf
    costs[start] = keys[0] = 0.0
    scratch.amounts[start], items[0], size = 0, start, 1
    while items[0] != end:
        cost, vertex = keys[0], items[0]
        size = pop(keys, items, size)
        if cost > costs[vertex]:
            continue
        scratch.work[0] += 1 + ((graph.out_offsets[vertex + 1] - graph.out_offsets[vertex]) >> 3)
        for i in range(graph.out_offsets[vertex], graph.out_offsets[vertex + 1]):
            arc = graph.out_arcs[i]
            head, variable = graph.heads[arc], graph.variables[arc]
            best = graph.values[scratch.assumed[CEILING, variable]]
            enough = graph.needed + scratch.amounts[vertex] + scratch.ahead[head]
            if best >= enough and cost < costs[head]:
                risk = _risk(scratch, variable, _least_level(graph, variable, enough))
                further = cost + risk + _guard_risk(graph, scratch, arc) + _STEP
                if further < costs[head]:
                    costs[head], scratch.via[head], scratch.amounts[head] = further, arc, scratch.amounts[vertex] - best
                    size = push(keys, items, size, further, head)


@helper
def short_path(graph: SplitGraph, scratch: Scratch, start: int, end: int, supports: Ints, count: int) -> int:
    """Add the supports of a path within the limit, from its start on. Returns their new count, or NO_WITNESS."""
    measure_ahead(graph, scratch, end)
    if scratch.ahead[start] > -graph.needed:
        return NO_WITNESS
    _safest_path(graph, scratch, start, end)
    path, levels, size, vertex = scratch.items, scratch.length_keys, 0, end
    while vertex != start:
        path[size] = scratch.via[vertex]
        levels[size], vertex = scratch.assumed[CEILING, graph.variables[path[size]]], graph.tails[path[size]]
        size += 1
    # The length that is to spare goes to the arcs that have longer ways to fall back on, a level at a time.
    spare, easing = -graph.needed - scratch.amounts[end], True
    while easing:
        easing = False
        for i in range(size):
            if levels[i] > scratch.assumed[FLOOR, graph.variables[path[i]]]:
                more = graph.values[levels[i]] - graph.values[levels[i] - 1]
                if more <= spare:
                    spare, levels[i], easing = spare - more, levels[i] - 1, True
    for i in range(size - 1, -1, -1):
        count = _support(graph, scratch, path[i], levels[i], supports, count)
    return count


@helper
def _offer(graph: SplitGraph, scratch: Scratch, arc: int) -> tuple[int, float]:
    """How much more an arc can take at about the same risk, and the risk that this adds."""
    flow, variable = scratch.flows[arc], graph.variables[arc]
    if flow < scratch.assumed[SAFE, arc]:
        return scratch.assumed[SAFE, arc] - flow, 0.0
    ceiling, guard_risk = scratch.assumed[CEILING, variable], _guard_risk(graph, scratch, arc)
    if flow >= graph.values[ceiling] or guard_risk == np.inf:
        return 0, 0.0
    level = _least_level(graph, variable, flow + 1)
    if flow and (level == graph.first_levels[variable] or graph.values[level - 1] < flow):
        return graph.values[level] - flow, 0.0
    alike = _LIKE_RISK * _risk(scratch, variable, level)
    while level < ceiling and _risk(scratch, variable, level + 1) <= alike:
        level += 1
    return graph.values[level] - flow, _risk(scratch, variable, level) + (0.0 if flow else guard_risk)


@helper
def _augmenting_path(graph: SplitGraph, scratch: Scratch, wanted: int) -> int:
    """Search back from the target's side for the least risk per unit. Returns where the path starts, or NO_WITNESS."""
    costs, keys, items, size = scratch.costs, scratch.cost_keys, scratch.items, 0
    for vertex in range(len(costs)):
        costs[vertex] = np.inf
        if scratch.assumed[SIDE, vertex] == TARGET_SIDE:
            costs[vertex], keys[size], items[size] = 0.0, 0.0, vertex
            size += 1
    scratch.work[0] += len(costs) >> 5
    while size:
        cost, vertex = keys[0], items[0]
        size = pop(keys, items, size)
        if cost > costs[vertex]:
            continue
        if scratch.assumed[SIDE, vertex] == SOURCE_SIDE:
            return int(vertex)
        entering = graph.in_offsets[vertex + 1] - graph.in_offsets[vertex]
        leaving = graph.out_offsets[vertex + 1] - graph.out_offsets[vertex]
        scratch.work[0] += 1 + ((entering + leaving) >> 2)
        for i in range(-entering, leaving):
            if i < 0:
                arc = graph.in_arcs[graph.in_offsets[vertex + 1] + i]
                other, via = graph.tails[arc], arc
            else:
                arc = graph.out_arcs[graph.out_offsets[vertex] + i]
                other, via = graph.heads[arc], ~arc
            if cost < costs[other]:
                room, risk = _offer(graph, scratch, arc) if i < 0 else (scratch.flows[arc], 0.0)
                further = cost + (risk + _STEP) * wanted / min(room, wanted) if room else np.inf
                if further < costs[other]:
                    costs[other], scratch.via[other], scratch.amounts[other] = further, via, room
                    size = push(keys, items, size, further, other)
    return NO_WITNESS


@helper
def send_flow(graph: SplitGraph, scratch: Scratch) -> int:
    """Send what is needed from the one side to the other. Returns how much of it cannot be sent."""
    flows, wanted = scratch.flows, graph.needed
    for arc in range(len(flows)):
        flows[arc] = 0
    scratch.work[0] += len(flows) >> 4
    while wanted:
        start, more = _augmenting_path(graph, scratch, wanted), wanted
        if start == NO_WITNESS:
            break
        for pushing in range(2):
            vertex = start
            while scratch.assumed[SIDE, vertex] != TARGET_SIDE:
                via, more = scratch.via[vertex], min(more, scratch.amounts[vertex])
                if pushing:
                    flows[max(via, ~via)] += more if via >= 0 else -more
                vertex = graph.heads[via] if via >= 0 else graph.tails[~via]
        wanted -= more
    return int(wanted)


@helper
def _only_flow(scratch: Scratch, offsets: Ints, arcs: Ints, vertex: int) -> int:
    """The one of a vertex's arcs that has a flow; or -1 if there are none, or several."""
    found = -1
    for i in range(offsets[vertex], offsets[vertex + 1]):
        if scratch.flows[arcs[i]]:
            if found >= 0:
                return -1
            found = arcs[i]
    return found


@helper
def enough_flow(graph: SplitGraph, scratch: Scratch, supports: Ints, count: int) -> int:
    """Add the supports of a flow between the two sides: links, then nodes. Returns their new count, or NO_WITNESS.

    A cut that is too small crosses an arc of the flow forwards, with less capacity than the flow there. If that is no
    link, then some path of the flow is cut at nodes alone. Of these, take the last before it first reaches the
    target's side: the entry before that node is on the source's side, and the entry after it on the target's.
    """
    if send_flow(graph, scratch):
        return NO_WITNESS
    flows = scratch.flows
    for of_nodes in range(2):
        for arc in range(len(flows)):
            if flows[arc] <= scratch.assumed[SAFE, arc] or graph.tails[arc] & 1 == of_nodes:
                continue
            first, level = count, _least_level(graph, graph.variables[arc], flows[arc])
            count = _support(graph, scratch, arc, level, supports, count)
            if of_nodes:
                before = _only_flow(scratch, graph.in_offsets, graph.in_arcs, graph.tails[arc])
                after = _only_flow(scratch, graph.out_offsets, graph.out_arcs, graph.heads[arc])
                for i in range(first, count):
                    supports[i, BEHIND] = graph.tails[arc] if before < 0 else graph.tails[before] - 1
                    supports[i, AHEAD] = graph.heads[arc] if after < 0 else graph.heads[after]
            elif count > first:
                supports[count - 1, AMOUNT] = graph.values[level]
    return count
