"""Small random models, and their answers by listing every state. Shares no code with netavail."""

from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import product
from math import prod

from hypothesis import strategies as st

import netavail as na


def holds(tree, up):
    """A tree is a name, or (needed, members)."""
    return tree in up if isinstance(tree, str) else sum(holds(member, up) for member in tree[1]) >= tree[0]


def names_in(tree):
    return {tree} if isinstance(tree, str) else set().union(*map(names_in, tree[1]))


def written(tree):
    if isinstance(tree, str):
        return tree
    needed, members = tree[0], [written(member) for member in tree[1]]
    glue = {1: " + ", len(members): " * "}.get(needed)
    return f"({glue.join(members)})" if glue else f"{needed} of ({', '.join(members)})"


@dataclass(frozen=True)
class Case:
    down: dict  # name: unavailability, as text
    links: list  # (a, b, one way, tree)
    nodes: dict  # name: tree
    extra: object  # a tree in series, or None
    sources: tuple = ()
    targets: tuple = ()
    connected: tuple = ()
    perfect_terminals: bool = False

    @cached_property
    def names(self):
        trees = [*(link[3] for link in self.links), *self.nodes.values(), *([self.extra] if self.extra else [])]
        return sorted(set().union(*map(names_in, trees)))

    @property
    def text(self):
        lines = [f"component {name} = down({self.down[name]})" for name in self.names]
        lines += [f"link {a} {'->' if one_way else '--'} {b}: {written(tree)}" for a, b, one_way, tree in self.links]
        lines += [f"node {name}: {written(tree)}" for name, tree in self.nodes.items()]
        path = f"(any({', '.join(self.sources)}) to any({', '.join(self.targets)}))"
        asked = [f"connected({', '.join(self.connected)})" if self.connected else path] if self.links else []
        return "\n".join([*lines, "system: " + " * ".join(asked + ([written(self.extra)] if self.extra else []))])

    def model(self):
        return na.parse(self.text, perfect_terminals=self.perfect_terminals)

    def works(self, up):
        if self.extra and not holds(self.extra, up):
            return False
        ends = {*self.sources, *self.targets, *self.connected} if self.perfect_terminals else set()
        dead = {name for name, tree in self.nodes.items() if not holds(tree, up)} - ends
        arcs = [arc for a, b, one_way, tree in self.links if holds(tree, up) for arc in [(a, b), (b, a)][: 2 - one_way]]

        def reach(starts):
            seen = set(starts) - dead
            while more := {b for a, b in arcs if a in seen} - seen - dead:
                seen |= more
            return seen

        if self.connected:
            return all(reach([node]) >= set(self.connected) for node in self.connected)
        return not self.links or bool(reach(self.sources) & set(self.targets))

    @cached_property
    def failing(self):
        """Every set of components whose being down, with the others up, brings the system down."""
        states = (
            frozenset(n for n, x in zip(self.names, bits, strict=True) if x)
            for bits in product((0, 1), repeat=len(self.names))
        )
        return {state for state in states if not self.works(set(self.names) - state)}

    def unavailability(self, **replaced):
        """In exact fractions."""
        q = {name: Fraction(self.down[name]) for name in self.names} | replaced
        return sum((prod(q[n] if n in state else 1 - q[n] for n in self.names) for state in self.failing), Fraction(0))

    def minimal_cuts(self):
        return {cut for cut in self.failing if not any(cut - {name} in self.failing for name in cut)}


def random_case(random, most=9, chances=("0.5", "0.3", "0.1", "0.01", "0.9", "1e-5", "1e-12")):
    names, fresh = [f"c{i}" for i in range(random.randint(2, most))], []

    def tree(depth):
        if depth == 0 or random.random() < 0.3:
            fresh[:] = fresh or random.sample(names, len(names))
            return fresh.pop()
        members = [tree(depth - 1) for _ in range(random.randint(2, 4))]
        return random.randint(1, len(members)), members

    down = {name: random.choice(chances) for name in names}
    if random.random() < 0.2:
        return Case(down, [], {}, tree(3))
    places, one_way, nested = "uvwxyzst"[: random.randint(2, 8)], random.choice((0, 0, 0.3, 1)), random.choice((0, 0.3))
    ends = [
        random.sample(places, 2) if random.random() < 0.97 else "uu"
        for _ in range(random.randint(len(places), 3 * len(places)))
    ]
    links = [(a, b, random.random() < one_way, tree(int(random.random() < nested))) for a, b in ends]
    used = sorted({end for pair in ends for end in pair})
    nodes = {name: tree(int(random.random() < nested)) for name in used if random.random() < 0.25}

    def some(*sizes):
        return tuple(random.sample(used, min(len(used), random.choice(sizes))))

    asked = (
        {"connected": some(1, 2, 3, 3, 8)}
        if random.random() < 0.3
        else {"sources": some(1, 1, 2), "targets": some(1, 1, 2)}
    )
    extra = tree(2) if random.random() < 0.2 else None
    return Case(down, links, nodes, extra, perfect_terminals=random.random() < 0.3, **asked)


def cases(**options):
    return st.randoms(use_true_random=True).map(lambda random: random_case(random, **options))
