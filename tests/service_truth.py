"""Small random networks, with the distribution of their largest flow or shortest path found by enumeration."""

import itertools
import math
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import networkx as nx

UNITS = {"capacity": "G", "delay": "ms", "length": "km", "hops": " hops"}


class Link(NamedTuple):
    ends: tuple[str, str]
    one_way: bool
    parts: tuple[str, ...]
    tenths: dict[str, int]  # of its capacity, delay and length


def written(tenths):
    return Decimal(tenths) / 10


@dataclass
class Network:
    up: dict[str, float]
    links: list[Link]
    nodes: dict[str, dict[str, int]]
    sources: list[str]
    targets: list[str]

    def text(self, by=None, level=None):
        """`level` is in tenths of the unit."""
        lines = [f"component {name} = {up}" for name, up in self.up.items()]
        for name, own in self.nodes.items():
            attributes = ", ".join(f"{key}={written(x)}{UNITS[key]}" for key, x in own.items())
            lines.append(
                f"node {name} {f'[{attributes}]' if own else ''}{f': p{name}' if f'p{name}' in self.up else ''}"
            )
        for (a, b), one_way, parts, own in self.links:
            figures = f"[capacity={100 * own['capacity']}Mbps, delay={written(own['delay'])}ms]"
            arrow = "->" if one_way else "--"
            lines.append(f"link {a} {arrow} {b} length {written(own['length'])}km {figures}: {' * '.join(parts)}")
        limit = "" if by is None else f"{'carrying' if by == 'capacity' else 'within'} {written(level)}{UNITS[by]}"
        return "\n".join([*lines, f"system: any({', '.join(self.sources)}) to any({', '.join(self.targets)}) {limit}"])

    def _level(self, works, by):
        graph = nx.DiGraph()
        graph.add_edges_from((("from", (name, "in")) for name in self.sources), weight=0)
        graph.add_edges_from((((name, "out"), "to") for name in self.targets), weight=0)
        for name, own in self.nodes.items():
            if works.get(f"p{name}", True):
                limit = {"capacity": own["capacity"]} if "capacity" in own else {}
                graph.add_edge((name, "in"), (name, "out"), weight=own.get(by, 0), **limit)
        for number, ((a, b), one_way, parts, own) in enumerate(self.links):
            if all(works[part] for part in parts):
                for tail, head in [(a, b)] if one_way else [(a, b), (b, a)]:
                    graph.add_edge((tail, "out"), (number, tail), capacity=own["capacity"], weight=own.get(by, 10))
                    graph.add_edge((number, tail), (head, "in"), weight=0)
        if not nx.has_path(graph, "from", "to"):
            return 0 if by == "capacity" else math.inf
        if by == "capacity":
            return nx.maximum_flow_value(graph, "from", "to", flow_func=nx.flow.edmonds_karp)
        return nx.dijkstra_path_length(graph, "from", "to")

    def distribution(self, by):
        """The probability of each level, in tenths of the unit."""
        chances = defaultdict(float)
        for states in itertools.product((True, False), repeat=len(self.up)):
            works = dict(zip(self.up, states, strict=True))
            chances[self._level(works, by)] += math.prod(x if works[name] else 1 - x for name, x in self.up.items())
        return dict(chances)


def unavailability(chances, by, level):
    return sum(chance for x, chance in chances.items() if (x < level if by == "capacity" else x > level))


def random_network(random):
    """With one-way and parallel links, shared parts, nodes that fail, limit the flow or delay it, and several ends."""
    names = list("abcde")
    up = {f"x{i}": random.choice([0.5, 0.9, 0.999]) for i in range(5)} | {f"p{random.choice(names)}": 0.95}
    ends = [*itertools.pairwise(names), *(tuple(random.sample(names, 2)) for _ in range(4))]
    links = [
        Link(
            pair,
            one_way=random.random() < 0.25,
            parts=tuple(random.sample(list(up)[:5], random.choice([1, 1, 2]))),
            tenths={key: random.choice([1, 2, 3, 7, 11]) for key in ("capacity", "delay", "length")},
        )
        for pair in ends
    ]
    nodes = {
        name: {key: random.randint(1, 12) for key in ("capacity", "delay") if random.random() < 0.2} for name in names
    }
    return Network(up, links, nodes, names[: random.choice([1, 1, 2])], names[-random.choice([1, 1, 2]) :])
