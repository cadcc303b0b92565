"""Grow a cut into a mode: a first guess at the family of cuts that it belongs to."""

from __future__ import annotations

import numpy as np

from netavail.arrays import Ints
from netavail.engine.sampling.mixture import Modes
from netavail.engine.sampling.search import BACKWARDS, BRIDGE, FORWARDS, SLOTS
from netavail.engine.sampling.trials import Rows, Searcher

_WALKERS, _WORK = 8, 6e6  # for all the cuts that are grown together
_UNSEEN_FORCE = 0.7  # on a cut's neighbour that is looked at only once the cut has been breached
_EVIDENCE = 10.0


def _keys(rows: Rows, labels: Ints, size: int) -> Ints:
    """One number for each item, which is below `size`, and the label of its row."""
    return labels[rows.owners] * size + rows.items


def _counts(keys: Ints, among: Ints) -> Ints:
    """How often each of the sorted `among` is in `keys`."""
    keys = np.sort(keys)
    return np.searchsorted(keys, among, "right") - np.searchsorted(keys, among)


def _neighbours(cuts: Rows, modes: Ints, places: Rows, size: int) -> Ints:
    """The keys of the variables that share a place with a member of a mode's cuts."""
    homes = Rows.sized(np.bincount(places.items, minlength=size), places.owners[np.argsort(places.items)])
    modes, variables = np.divmod(np.unique(_keys(cuts, modes, size)), size)
    modes, near = np.divmod(np.unique(_keys(homes.picked(variables), modes, places.height)), places.height)
    return np.unique(_keys(places.picked(near), modes, size))


def _walk(searcher: Searcher, cuts: Rows, most: int) -> list[tuple[Rows, Rows]]:
    """Draw all but the cuts afresh, and find minimal cuts again. Returns each step's cuts, and records of them."""
    steps, end = list[tuple[Rows, Rows]](), searcher.work + _WORK
    while len(steps) < 2 or (len(steps) < most and searcher.work < end):
        found = searcher.again(cuts.all_down(), BACKWARDS if len(steps) % 2 else FORWARDS)
        cuts = searcher.minimal(found.down())
        steps.append((cuts, searcher.again(cuts.all_down())))
        if len(steps) > 3 and np.array_equal(np.sort(cuts.items), np.sort(steps[-4][0].items)):
            break
    return steps[len(steps) // 3 :]


def grown(searcher: Searcher, starts: Rows, places: Rows, steps: int) -> Modes:
    """A mode for each cut. It forces a slot down as often as the slot, when looked at, is in the cuts of a walk
    of so many `steps`.

    Its support takes in all the variables at the same `places`, since a node can stand in for the links that it ends.
    """
    count, size = starts.height, len(searcher.down)
    walkers = np.repeat(np.arange(count), max(1, _WALKERS // count))
    cuts, records = map(Rows.joined, zip(*_walk(searcher, starts.picked(walkers), steps), strict=True))
    modes, numbers = np.resize(walkers, cuts.height), np.arange(cuts.height)
    support = (SLOTS * _neighbours(cuts, modes, places, size)[:, None] + np.arange(BRIDGE + 1)).ravel()
    looked = _keys(records.slots(), modes, SLOTS * size)
    in_cut = np.isin(_keys(records.variables(), numbers, size), _keys(cuts, numbers, size))
    cut, seen = (_counts(keys, support).reshape(-1, BRIDGE + 1) for keys in (looked[in_cut], looked))
    overall = np.where(seen.any(axis=1), cut.sum(axis=1) / np.maximum(seen.sum(axis=1), 1), _UNSEEN_FORCE)
    owners, slots = np.divmod(support, SLOTS * size)
    return Modes(
        size=size,
        support=Rows.sized(np.bincount(owners, minlength=count), slots),
        force=((cut + overall[:, None]) / (seen + 1)).ravel(),
        looks=seen.ravel() * count / cuts.height,
        evidence=np.full(len(slots), _EVIDENCE),
        offsets=np.zeros(count),
    ).with_guessed_masses(searcher.down)
