"""The numbers of a model's leaves: their means, their point estimates and their joint draws."""

from __future__ import annotations

import hashlib
import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from numbers import Integral
from typing import NamedTuple

import numpy as np

from netavail.analysis.core.result import gathered
from netavail.arrays import Floats, Real
from netavail.errors import NetavailError, choice, located, quoted
from netavail.estimation.law import ESTIMATORS, Law, Probability
from netavail.estimation.observed import posterior_means
from netavail.model.model import Model

_PILOT_DRAWS = 256
_BLOCK_CELLS = 1 << 22


class Batch(NamedTuple):
    """A block of draws. Its random streams depend on nothing else, so it may be computed anywhere.

    In a `strained` block the shared types are drawn from their bad tails, and averages need `Parts.weights`.
    """

    seed: int
    number: int
    size: int
    strained: bool = False

    def stream(self, key: str) -> np.random.SeedSequence:
        digest = int.from_bytes(hashlib.blake2b(key.encode(), digest_size=8).digest(), "little")
        return np.random.SeedSequence([self.seed, self.number, digest])


def whole(value: int, option: str, least: int, most: float = np.inf) -> int:
    if not isinstance(value, Integral) or not least <= value <= most:
        limit = f"to {most:,.0f}" if most < np.inf else "up"
        raise NetavailError(f"{option} cannot be {value}", f"Give a whole number from {least} {limit}.")
    return int(value)


def value_of(law: Law, times: Floats | None) -> Probability:
    return law.steady() if times is None else law.at(times)


class Parts:
    """With an `estimator`, each unknown is replaced by its point estimate."""

    def __init__(self, model: Model, estimator: str | None = None) -> None:
        self.names, self.groups = model.leaves, model.groups
        self._laws, self._units = model.laws(), {unit.name: unit for unit in model.units}
        self._types = {name: kind.law for name, kind in model.types.items() if kind.law and kind.law.uncertain}
        self._remarks: list[tuple[str, str]] = []
        if estimator is not None:
            self._estimate(choice("--estimate", estimator, ESTIMATORS))
        self.members = [model.groups[name].units if name in model.groups else (name,) for name in self.names]
        self.uncertain = [i for i, units in enumerate(self.members) if any(self._laws[u].uncertain for u in units)]
        self.laws = [
            self._mean_law(name, estimator) if name in self.groups else self._laws[name] for name in self.names
        ]
        users = Counter(kind for i in self.uncertain for kind in self.types_of(i))
        self.shared_types = [kind for kind, leaves in users.items() if leaves > 1]
        # Whether the system's mean needs draws. It does not when it is linear in independent leaves.
        self.sampled = estimator is None and (
            bool(self.shared_types) or any(law is None or not law.has_exact_mean for law in self.laws)
        )

    def types_of(self, leaf: int) -> list[str]:
        kinds = (self._units[unit].type for unit in self.members[leaf])
        return list(dict.fromkeys(kind for kind in kinds if kind is not None and kind in self._types))

    def _estimate(self, estimator: str) -> None:
        done: dict[int, tuple[Law, list[str]]] = {}
        for name, law in list(self._laws.items()):
            if id(law) not in done:
                remarks: list[str] = []
                with located(self._units[name].place, quoted(name)):
                    done[id(law)] = law.estimate(estimator, remarks.append), remarks
            self._laws[name] = done[id(law)][0]
            self._remarks += ((name, remark) for remark in done[id(law)][1])

    def _mean_law(self, name: str, estimator: str | None) -> Law | None:
        group = self.groups[name]
        units, kinds = [self._laws[unit] for unit in group.units], [self._units[unit] for unit in group.units]
        shared = any(count > 1 for count in Counter(x.type for x in kinds if x.type in self._types).values())
        alike = len({(unit.type, unit.scale) for unit in kinds}) == 1
        with located(group.spec.place):
            exact = all(unit.has_exact_mean for unit in units) and (alike or not shared)
            law = group.block.law(units, shared) if exact else None
            if law is None and estimator is not None:
                law = group.block.law([unit.cycle() or unit for unit in units])
                if law is None:
                    raise NetavailError("this block has no formula for its units' means", "Use --estimate mode or mle.")
            return law

    def warnings(self, timed: bool) -> list[str]:
        caveats = {id(law): law for law in self._laws.values()}
        texts = {key: list(law.caveats(timed)) for key, law in caveats.items()}
        return gathered(
            [*self._remarks, *((name, text) for name, law in self._laws.items() for text in texts[id(law)])]
        )

    def jumps(self) -> list[float]:
        return [time for law in {id(law): law for law in self._laws.values()}.values() for time in law.jumps()]

    def require_steady_state(self) -> None:
        for name, law in self._laws.items():
            if not law.repairable:
                with located(self._units[name].place, quoted(name)):
                    law.steady()

    def blocks(self, samples: int, seed: int, most: int = 1024) -> list[Batch]:
        size = max(1, min(most, _BLOCK_CELLS // max(1, len(self.names))))
        return [Batch(seed, i, min(size, samples - start)) for i, start in enumerate(range(0, samples, size))]

    def _type_draws(self, kind: str, block: Batch) -> tuple[Law, Real]:
        law, random = self._types[kind], np.random.default_rng(block.stream(kind))
        return law.strained(random, block.size) if block.strained else (law.draw(random, block.size), 1.0)

    @cached_property
    def used_types(self) -> list[str]:
        return list(dict.fromkeys(kind for leaf in self.uncertain for kind in self.types_of(leaf)))

    def weights(self, block: Batch) -> Floats:
        return np.ones(block.size) * math.prod(self._type_draws(kind, block)[1] for kind in self.used_types)

    def draw(self, block: Batch, leaves: Sequence[int] | None = None) -> Iterator[tuple[int, Law]]:
        """Each uncertain leaf, with a known law whose parameters have one value for each draw."""
        shared: dict[str, Law] = {}

        def unit(name: str) -> Law:
            part = self._units[name]
            if part.type is None or part.type not in self._types:
                return self._laws[name].draw(np.random.default_rng(block.stream(name)), block.size)
            if part.type not in shared:
                shared[part.type] = self._type_draws(part.type, block)[0]
            return shared[part.type] if part.scale == 1 else shared[part.type].scaled(part.scale)

        for leaf in self.uncertain if leaves is None else leaves:
            name = self.names[leaf]
            with located(self._units[self.members[leaf][0]].place, quoted(name)):
                units = [unit(member) for member in self.members[leaf]]
                law = self.groups[name].block.law(units) if name in self.groups else units[0]
            assert law is not None
            yield leaf, law

    @cached_property
    def _pilots(self) -> dict[int, Law]:
        """Draws that stand in for the means that have no formula. They only guide the engine."""
        rough = [i for i, law in enumerate(self.laws) if law is None or (self.sampled and not law.has_exact_mean)]
        return dict(self.draw(Batch(0, 0, _PILOT_DRAWS), rough))

    @cached_property
    def _distinct(self) -> tuple[list[int], list[Law], Real]:
        """A leaf for each distinct law, those laws, and which of them each leaf has."""
        laws = [self._pilots.get(i) or law for i, law in enumerate(self.laws)]
        first = {id(law): i for i, law in reversed(list(enumerate(laws)))}
        position = {key: i for i, key in enumerate(first)}
        distinct = [law for i in first.values() if (law := laws[i]) is not None]
        return list(first.values()), distinct, np.array([position[id(law)] for law in laws], int)

    @cached_property
    def _steady(self) -> Probability:
        self.require_steady_state()
        _, laws, index = self._distinct
        states = [Probability(*(np.mean(x) if np.ndim(x) else x for x in state)) for state in posterior_means(laws)]
        return Probability(*np.array(states, float).reshape(-1, 2)[index].T)

    def values(self, times: Floats | None = None) -> Probability:
        """The means: (leaves,) in the steady state, else (leaves, times)."""
        if times is None:
            return self._steady
        leaves, laws, index = self._distinct
        table = np.empty((len(laws), 2, len(times)))
        for row, (leaf, law) in enumerate(zip(leaves, laws, strict=True)):
            with located(self._units[self.members[leaf][0]].place, quoted(self.names[leaf])):
                table[row] = np.mean(law.at(times[:, None]), axis=-1) if leaf in self._pilots else law.at(times)
        return Probability(table[index, 0], table[index, 1])

    def point(self, at: float | None) -> Probability:
        """(leaves,): the means in the steady state or at one time."""
        return self.values() if at is None else Probability(*(x[:, 0] for x in self.values(np.array([at]))))

    def frequencies(self) -> list[float | None]:
        """Each leaf's mean failures an hour; None where it has no time scale."""
        _, laws, index = self._distinct
        found = [None if (frequency := law.frequency()) is None else float(np.mean(frequency)) for law in laws]
        return [found[i] for i in index]

    def drawn(self, laws: dict[int, Law], size: int, means: Probability, times: Floats | None = None) -> Probability:
        """(leaves, draws), or (leaves, times * draws): the values of drawn `laws`, and `means` for the other leaves."""
        up, down = (np.repeat(x.reshape(len(self.names), -1, 1), size, axis=2) for x in means)
        for leaf, law in laws.items():
            up[leaf], down[leaf] = value_of(law, None if times is None else times[:, None])
        return Probability(up.reshape(len(up), -1), down.reshape(len(up), -1))

    def sample(self, block: Batch, means: Probability, at: float | None) -> Probability:
        """(leaves, draws), in the steady state or at one time."""
        return self.drawn(dict(self.draw(block)), block.size, means, None if at is None else np.array([at]))
