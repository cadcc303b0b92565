"""Learn the modes of a structure at one point: find cuts, grow each into its family, and refit on failures."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from netavail.arrays import Floats
from netavail.engine.limits import Limits, now
from netavail.engine.sampling.graph import Graph
from netavail.engine.sampling.growth import grown
from netavail.engine.sampling.mixture import DOWN, LOOKED, SLACK, SQUARES, TINY, Credit, Mixture, Modes, log_sum
from netavail.engine.sampling.splitting import Population, scouted
from netavail.engine.sampling.tally import Tally
from netavail.engine.sampling.trials import Rows, Searcher, can_fail

_MOST_MODES, _WORK = 3000, 1e9  # after which no more modes are sought
_LEAST_TRIALS, _ROUND_WORK, _MOST_ROUNDS = 1500, 5e7, 30
_FIT_WORK, _CALM, _ROUGH = 6e8, 4.0, 40.0  # the latter two are variances
_PIECE_WORK, _MOST_PIECES = 5e6, 8  # A round is run in pieces, whatever the count of threads.
_FIRST_TRIALS, _COMMON = 200, 0.25  # Failures that are so common need no modes.
_LEAST_EVIDENCE = 10.0
_PIECES = 6  # A mode with more than one such piece of the mass is divided, while the variance is not calm.
_SCOUT_WORK, _LEAST_SCOUTS, _MOST_SCOUTS = 4e7, 32, 500
_UNSEEN = 200  # A failure that weighs this many times more than failures typically do is as good as never drawn.
_MOST_UNSEEN = 0.01
_SEED_WEIGHT, _HEAVY = 4, 10  # A likely cut, and a trial, get a mode if they weigh more than so many times the mean.
_LONG_WALK, _SHORT_WALK, _NEW_MODES = 12, 2, 6


class Trained(NamedTuple):
    """`pilot` is a run of the modes that took `cost` for each trial. `scouts` are failures that were found without
    them, and `complete` says that they reach nearly all of those. There are none if plain trials will do.
    """

    modes: Modes
    pilot: Tally
    cost: float
    scouts: Population | None
    complete: bool


def _refitted(modes: Modes, credit: Credit, down: Floats) -> Modes:
    """One step of expectation-maximisation. The failures of earlier steps count for half."""
    looked, own = np.maximum(credit.slots[:, LOOKED], TINY), down[modes.variables]
    new = credit.slots[:, LOOKED] ** 2 / np.maximum(credit.slots[:, SQUARES], TINY)
    old = np.maximum(modes.evidence / 2, _LEAST_EVIDENCE)
    seen = (credit.slots[:, DOWN] / looked - own) / np.maximum(1 - own, 1e-9)
    masses = credit.modes[modes.owners]
    return replace(
        modes,
        force=np.clip((new * seen + old * modes.force) / (new + old), 0.0, 1.0),
        looks=np.where(masses > 0, looked / np.maximum(masses, TINY), modes.looks),
        evidence=new + old,
    )


class Trainer:
    """`places` has the variables at each vertex."""

    def __init__(self, graph: Graph, places: Rows, down: Floats, random: np.random.Generator, limits: Limits) -> None:
        self._graph, self._down, self._random, self._places = graph, down, random, places
        self._searcher, self._limits = Searcher(graph, down, random), limits
        self._modes, self._pilot, self._cost = Modes.none(len(down)), Tally(), 0.0

    def _cover(self, records: Rows, ceiling: float, steps: int = _LONG_WALK) -> None:
        """Add modes until none of these failures weighs more than exp(`ceiling`) times the unavailability."""
        waiting, wave = np.arange(records.height), 1
        while len(waiting) and len(self._modes) < _MOST_MODES and self._searcher.work < _WORK:
            if len(self._modes):
                most = min(ceiling + log_sum(self._modes.log_masses(self._down)), 0.0)
                waiting = waiting[Mixture(self._modes, self._down).log_weights(records.picked(waiting)) > most]
            if len(waiting):
                cuts = self._searcher.minimal(records.picked(waiting[:wave]).down())
                distinct = Rows.of(sorted({tuple(sorted(cut)) for cut in cuts.lists()}))
                self._modes = Modes.joined([self._modes, grown(self._searcher, distinct, self._places, steps)])
                waiting, wave = waiting[wave:], max(1, len(self._modes) - 2)

    def _map(self, job: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        if len(items) == 1 or self._limits.threads == 1:
            return list(map(job, items))
        with ThreadPoolExecutor(self._limits.threads) as pool:
            return list(pool.map(job, items))

    def _tried(self, count: int, mixture: Mixture) -> list[tuple[Rows, Floats]]:
        """Run a pilot. Returns the failures and their log weights, in pieces."""
        pieces = min(math.ceil((count * self._cost + 1) / _PIECE_WORK), _MOST_PIECES)
        searchers, each = [Searcher(self._graph, self._down, x) for x in self._random.spawn(pieces)], count // pieces

        def piece(searcher: Searcher) -> tuple[Rows, Floats]:
            records = mixture.failures(searcher, each)
            return records, mixture.log_weights(records)

        found, work = self._map(piece, searchers), sum(searcher.work for searcher in searchers)
        self._pilot = Tally.of(np.concatenate([logs for _, logs in found]), each * pieces)
        self._cost, self._searcher.work = work / self._pilot.trials, self._searcher.work + work
        return found

    def _learn_from_trials(self, count: int, slack: float) -> None:
        mixture = Mixture(self._modes, self._down, slack, evenness=0.4)
        pieces = self._tried(count, mixture)
        if not self._pilot.hits:
            return
        # The largest weights are cut down, or a few failures would undo all that has been learned.
        logs = np.sort(np.concatenate([logs for _, logs in pieces]))
        cap = logs[-1 - math.isqrt(len(logs)) // 2]
        credits = self._map(lambda piece: mixture.credit(piece[0], np.exp(np.minimum(piece[1] - cap, 0.0))), pieces)
        credit, total = Credit(*map(sum, zip(*credits, strict=True))), np.exp(np.minimum(logs - cap, 0.0)).sum()
        # A mode that had few trials keeps most of the mass that it was thought to have.
        trust = 1 / (1 + _LEAST_EVIDENCE / (count * mixture.shares[:-1]))
        with np.errstate(divide="ignore"):
            seen = np.log(trust * credit.modes / total) + self._pilot.log_mean
        log_masses = np.logaddexp(seen, np.log1p(-trust) + self._modes.log_masses(self._down))
        self._modes = _refitted(self._modes, credit, self._down).with_masses(log_masses, self._down)
        if self._pilot.variance < _ROUGH:
            ceiling = math.log(_HEAVY * (1 + min(self._pilot.variance, _CALM)))
            least = max(ceiling + self._pilot.log_mean, logs[-min(_NEW_MODES, len(logs))])
            heavy = Rows.joined([records.picked(np.flatnonzero(own >= least)) for records, own in pieces])
            self._cover(heavy.picked(np.arange(min(heavy.height, _NEW_MODES))), ceiling, _SHORT_WALK)

    def _divide(self) -> None:
        """A family of very many cuts is no product of independent forces, so it is divided among several modes."""
        masses = self._modes.log_masses(self._down)
        if len(self._modes) < 3 * _PIECES:
            self._modes = self._modes.divided(np.flatnonzero(masses > log_sum(masses) - math.log(_PIECES)), self._down)

    def _fit(self) -> None:
        """Refit until the variance is small, or the work is spent."""
        self._tried(50, Mixture(self._modes, self._down))
        count, end, calm = max(_LEAST_TRIALS, 10 * len(self._modes)), self._searcher.work + _FIT_WORK, 0
        for number in range(_MOST_ROUNDS):
            count = int(max(min(count, _ROUND_WORK / self._cost), 200))
            before = len(self._modes)
            self._learn_from_trials(count, 4 * SLACK if number == 0 else SLACK)
            variance = self._pilot.variance
            calm = calm + 1 if variance < _CALM else 0
            if (number > 0 and variance < 1 and len(self._modes) == before) or calm > 3 or not len(self._modes):
                break
            if self._searcher.work > end or now() > self._limits.deadline:
                break
            if number % 2 and number > 1 and variance > _CALM:
                self._divide()
            count = count * 3 // 2 if number else 3 * count

    def _scout(self) -> Population:
        steps = 10 + 1.3 * min(-self._pilot.log_mean, 700)
        size = _SCOUT_WORK / steps / (len(self._graph.heads) + 4 * len(self._graph.vertex_terms) + 2 * self._cost)
        scouts = scouted(self._graph, self._down, self._random, int(np.clip(size, _LEAST_SCOUTS, _MOST_SCOUTS)))
        self._searcher.work += scouts.work
        return scouts

    def trained(self, cuts: list[list[int]]) -> Trained:
        """From these cuts, the likeliest first, and from whatever else scouts find."""
        self._tried(_FIRST_TRIALS, Mixture(self._modes, self._down))
        if self._pilot.mean >= _COMMON or not can_fail(self._graph, self._down):
            return Trained(self._modes, self._pilot, self._cost, None, complete=True)
        if len(self._graph.terminals) > 2:  # Each is a cut, and they may be too many to find one by one.
            cuts = cuts + self._places.picked(self._graph.terminals).lists()
        self._cover(self._searcher.again(Rows.of(cuts).all_down()), math.log(_SEED_WEIGHT))
        while True:
            self._fit()
            scouts = self._scout()
            found = self._searcher.again(scouts.records)
            ceiling = math.log(_UNSEEN * (1 + min(self._pilot.variance, 1e3)))
            logs = Mixture(self._modes, self._down).log_weights(found)
            unseen, before = np.flatnonzero(logs > ceiling + self._pilot.log_mean), len(self._modes)
            complete = found.height > 0 and len(unseen) <= _MOST_UNSEEN * found.height
            if not complete and now() < self._limits.deadline:
                self._cover(found.picked(self._random.permutation(unseen)), ceiling)
            if len(self._modes) == before:
                return Trained(self._modes, self._pilot, self._cost, scouts, complete)
