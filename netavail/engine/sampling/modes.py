"""A *mode* is one family of cuts. Its trials force some variables down, so that they end in one of those cuts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.engine.sampling.search import SLOTS
from netavail.engine.sampling.trials import PackedRows

TINY = 1e-300
GUESS = 10.0  # the evidence of a force that rests on no failure at all
_FEW = 6.0


@dataclass(frozen=True, eq=False)
class Modes:
    """Row k of `support` has the slots that mode k may force down, and `force` how likely it is to do so.

    `looks` is how likely its search is to look at each, and `evidence` on how many failures that rests. The mode's
    *mass*, the probability of its failures, is about exp(`offsets[k]`) * product(unavailability ** (force * looks)).
    """

    size: int  # the count of variables
    support: PackedRows
    force: Floats
    looks: Floats
    evidence: Floats
    offsets: Floats

    @classmethod
    def none(cls, size: int) -> Modes:
        return cls(size, PackedRows.of([]), *np.empty((4, 0)))

    @classmethod
    def joined(cls, pieces: Sequence[Modes]) -> Modes:
        columns = zip(*((x.force, x.looks, x.evidence, x.offsets) for x in pieces), strict=True)
        return cls(pieces[0].size, PackedRows.joined([x.support for x in pieces]), *map(np.concatenate, columns))

    def __len__(self) -> int:
        return len(self.offsets)

    @cached_property
    def owners(self) -> Ints:
        return self.support.owners

    @cached_property
    def variables(self) -> Ints:
        return self.support.items // SLOTS

    def sums(self, values: Floats) -> Floats:
        """For each mode, over its support."""
        return np.bincount(self.owners, values, len(self)).astype(float)

    def log_masses(self, down: Floats) -> Floats:
        logs = np.log(np.maximum(down[self.variables], TINY))
        return np.asarray(self.offsets + self.sums(self.force * self.looks * logs))

    @cached_property
    def index(self) -> PackedRows:
        """For each slot, its positions in `support.items`, which is taken to go on with those `guessed` again."""
        items = np.append(self.support.items, self.support.items[self.guessed])
        return PackedRows.sized(np.bincount(items, minlength=SLOTS * self.size), np.argsort(items, kind="stable"))

    def with_masses(self, log_masses: Floats, down: Floats) -> Modes:
        return replace(self, offsets=self.offsets + log_masses - self.log_masses(down))

    def with_guessed_masses(self, down: Floats) -> Modes:
        """Each mode's failures are about as unlikely as its trials are unlike plain ones (their relative entropy)."""
        own = np.maximum(down[self.variables], TINY)
        chance = self.force + (1 - self.force) * own
        entropy = chance * np.log(chance / own) + (1 - chance) * np.log(np.maximum(1 - self.force, TINY))
        return self.with_masses(-self.sums(self.looks * entropy), down)

    def picked(self, modes: Ints) -> Modes:
        """These modes, which are given in order."""
        kept = np.isin(self.owners, modes)
        arrays = (self.force[kept], self.looks[kept], self.evidence[kept], self.offsets[modes])
        return Modes(self.size, self.support.picked(modes), *arrays)

    @cached_property
    def trust(self) -> Floats:
        """For each force, from 0 if it is a mere guess to 1."""
        return np.asarray(np.clip((self.evidence - GUESS) / _FEW, 0.0, 1.0))

    @cached_property
    def guessed(self) -> Ints:
        """The positions whose force is not fully trusted."""
        return np.flatnonzero((self.trust < 1) & (self.force > 0))
