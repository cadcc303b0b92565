"""Importance sampling from a mixture of *modes*. A mode is one family of cuts: it forces some variables down."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.engine.jit import Kernel
from netavail.engine.sampling.search import SLOTS
from netavail.engine.sampling.trials import ALWAYS, Changes, Rows, Searcher

TINY = 1e-300
DOWN, LOOKED, SQUARES = range(3)  # the columns of `Credit.slots`
SLACK = 0.25  # how many variables, in a trial, a mode lets go against all that it has learned
_LEAST_PLAIN, _MOST_PLAIN = 0.03, 0.9  # the share of trials that force nothing


@dataclass(frozen=True, eq=False)
class Modes:
    """Row k of `support` has the slots that mode k may force down, and `force` how likely it is to do so.

    `looks` is how likely its search is to look at each, and `evidence` on how many failures that rests. The mode's
    *mass*, the probability of its failures, is about exp(`offsets[k]`) * product(unavailability ** (force * looks)).
    """

    size: int  # the count of variables
    support: Rows
    force: Floats
    looks: Floats
    evidence: Floats
    offsets: Floats

    @classmethod
    def none(cls, size: int) -> Modes:
        return cls(size, Rows.of([]), *np.empty((4, 0)))

    @classmethod
    def joined(cls, pieces: Sequence[Modes]) -> Modes:
        columns = zip(*((x.force, x.looks, x.evidence, x.offsets) for x in pieces), strict=True)
        return cls(pieces[0].size, Rows.joined([x.support for x in pieces]), *map(np.concatenate, columns))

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
    def index(self) -> Rows:
        """For each slot, its positions in `support.items`."""
        items = self.support.items
        return Rows.sized(np.bincount(items, minlength=SLOTS * self.size), np.argsort(items, kind="stable"))

    def with_masses(self, log_masses: Floats, down: Floats) -> Modes:
        return replace(self, offsets=self.offsets + log_masses - self.log_masses(down))

    def with_guessed_masses(self, down: Floats) -> Modes:
        """Each mode's failures are about as unlikely as its trials are unlike plain ones (their relative entropy)."""
        own = np.maximum(down[self.variables], TINY)
        chance = self.force + (1 - self.force) * own
        entropy = chance * np.log(chance / own) + (1 - chance) * np.log(np.maximum(1 - self.force, TINY))
        return self.with_masses(-self.sums(self.looks * entropy), down)

    def divided(self, chosen: Ints, down: Floats) -> Modes:
        """Each chosen mode becomes one whose forces are more decided, and one whose forces are more even."""
        copied = np.isin(self.owners, chosen)
        tilt = np.where(copied, np.where(self.force > 0.5, 0.7, 1.5), 1.0)
        first = replace(self, force=self.force**tilt, evidence=np.where(copied, 0.0, self.evidence))
        arrays = ((self.force ** (1 / tilt))[copied], self.looks[copied], first.evidence[copied], self.offsets[chosen])
        both = Modes.joined([first, Modes(self.size, self.support.picked(chosen), *arrays)])
        return both.with_guessed_masses(down)


class _Density(NamedTuple):
    """The support in order of slots: `offsets` says where each begins, and `owners` has the modes. `gains[down, i]` is
    the log of how much likelier the mode makes that state. `log_shares` has the plain trials last.
    """

    offsets: Ints
    owners: Ints
    gains: Floats
    log_shares: Floats


class Credit(NamedTuple):
    """Failures shared out among the modes that could have given them.

    `modes` has the total of each. A row of `slots` is for a position of the support: the totals in which it was DOWN
    and LOOKED at, and the latter's sum of SQUARES.
    """

    modes: Floats
    slots: Floats


@Kernel
def _weigh(d: _Density, records: Rows, odds: Floats, logs: Floats, worths: Floats, credit: Credit) -> None:
    """Fill `logs` with the log of each record's weight: its true probability over that in the mixture.

    If the records have `worths`, add these to the `credit`. `odds` is scratch.
    """
    for row in range(len(logs)):
        for mode in range(len(odds)):
            odds[mode] = d.log_shares[mode]
        for i in range(records.offsets[row], records.offsets[row + 1]):
            slot, down = np.uint32(records.items[i] >> 1), np.uint32(records.items[i] & 1)
            for j in range(d.offsets[slot], d.offsets[slot + 1]):
                odds[d.owners[np.uint32(j)]] += d.gains[down, np.uint32(j)]
        top, total = -np.inf, 0.0
        for mode in range(len(odds)):
            top = max(top, odds[mode])
        for mode in range(len(odds)):
            odds[mode] = math.exp(odds[mode] - top) if odds[mode] > top - 40 else 0.0
            total += odds[mode]
        logs[row] = -top - math.log(total)
        if len(worths) == 0 or worths[row] < 1e-100:
            continue
        for mode in range(len(odds)):
            odds[mode] *= worths[row] / total
            credit.modes[mode] += odds[mode]
        for i in range(records.offsets[row], records.offsets[row + 1]):
            slot, down = np.uint32(records.items[i] >> 1), np.uint32(records.items[i] & 1)
            for j in range(d.offsets[slot], d.offsets[slot + 1]):
                worth = odds[d.owners[np.uint32(j)]]
                credit.slots[np.uint32(j), DOWN] += worth * down
                credit.slots[np.uint32(j), LOOKED] += worth
                credit.slots[np.uint32(j), SQUARES] += worth * worth


def log_sum(logs: Floats) -> float:
    return float(np.logaddexp.reduce(logs, initial=-np.inf))


def _shares(log_masses: Floats, evenness: float) -> Floats:
    """Mostly by mass, but so that a mode which seems slight can show that it is not."""
    if not len(log_masses):
        return np.ones(1)
    relative = np.exp(np.maximum(log_masses - log_masses.max(), -20.0))
    shares = (1 - evenness) * relative / relative.sum() + evenness * relative**0.25 / np.sum(relative**0.25)
    plain = min(max(2 * math.exp(min(log_sum(log_masses), 0.0)), _LEAST_PLAIN), _MOST_PLAIN)
    return np.append((1 - plain) * shares, plain)


class Mixture:
    """The modes at some unavailabilities, with plain trials as the last mode. It is unbiased whatever they are."""

    def __init__(self, modes: Modes, down: Floats, slack: float = SLACK, evenness: float = 0.2) -> None:
        own = down[modes.variables]
        margin = np.minimum(slack / np.maximum(modes.sums(modes.looks), 1.0), 0.1)[modes.owners]
        ceiling = 1 - np.maximum(margin, 0.5 / np.maximum(modes.evidence, 5.0))
        force = np.where(own > TINY, np.clip(modes.force, np.maximum(margin - own, 0.0), ceiling), 0.0)
        self.shares = _shares(modes.log_masses(down), evenness)
        self._changes = Changes(Rows(np.append(modes.support.offsets, len(own)), modes.support.items), force, True)
        self._order = order = modes.index.items
        gains = np.log([(1 - force)[order], (1 - force + force / np.maximum(own, TINY))[order]])
        self._density = _Density(modes.index.offsets, modes.owners[order].astype(np.uint32), gains, np.log(self.shares))

    def failures(self, searcher: Searcher, count: int) -> Rows:
        """The records of those that fail among so many trials. Each mode gets its share, rounded at random."""
        places = (np.arange(count) + searcher.random.random()) / count
        rows = np.minimum(np.searchsorted(np.cumsum(self.shares), places), len(self.shares) - 1)
        records = searcher.trials(self._changes, rows)
        some, offsets = records.items[::16] >> 1, self._density.offsets
        searcher.work += 8 * int(np.sum(2 + offsets[some + 1] - offsets[some])) + records.height * len(self.shares)
        return records

    def log_weights(self, records: Rows) -> Floats:
        logs, nothing = np.empty(records.height), Credit(np.empty(0), np.empty((0, 3)))
        _weigh.sized(ALWAYS)(self._density, records, np.empty_like(self.shares), logs, np.empty(0), nothing)
        return logs

    def credit(self, records: Rows, worths: Floats) -> Credit:
        found = Credit(np.zeros_like(self.shares), np.zeros((len(self._order), 3)))
        _weigh.sized(ALWAYS)(self._density, records, np.empty_like(self.shares), np.empty_like(worths), worths, found)
        found.slots[self._order] = found.slots.copy()
        return found._replace(modes=found.modes[:-1])
