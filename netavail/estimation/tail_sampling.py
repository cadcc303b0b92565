"""Draws that often reach the bad tail of a posterior, with the weights that make their averages unbiased.

Several redundant units of one type are down together mostly when the type is far worse than it seems. Plain draws
hardly ever go there. Each mixture here is half plain, so no weight exceeds 2.
"""

from __future__ import annotations

import math

import numpy as np

from netavail.arrays import Floats, Ints
from netavail.estimation.evidence import Gamma

_MORE_EVENTS = np.array([0.0, 0.0, 0.0, 1.0, 3.0, 6.0])
_SLOWDOWNS = np.log(4.0) * np.array([0] * 9 + list(range(1, 10)))
_POWERS = np.array([0.0, 0.0, 0.0, 1.0, 2.0, 4.0])


def _weights(log_ratios: Floats) -> Floats:
    """From each part's log density over the plain one, a row for each part."""
    return np.asarray(len(log_ratios) * np.exp(-np.logaddexp.reduce(log_ratios, axis=0)))


def faster(rate: Gamma, random: np.random.Generator, size: int) -> tuple[Floats, Floats]:
    """Logarithms of draws of a rate, as if more events had been seen; and their weights."""
    options = np.array([Gamma(rate.shape + more, 1.0).log_draws(random, size) for more in _MORE_EVENTS])
    logs = options[random.integers(len(options), size=size), np.arange(size)]
    ratios = [more * logs + math.lgamma(rate.shape) - math.lgamma(rate.shape + more) for more in _MORE_EVENTS]
    return logs - math.log(rate.hours), _weights(np.array(ratios))


def slower(rate: Gamma, random: np.random.Generator, size: int) -> tuple[Floats, Floats]:
    """The same, as if the events had taken up to 4^9 times as long."""
    logs = Gamma(rate.shape, 1.0).log_draws(random, size) - random.choice(_SLOWDOWNS, size)
    ratios = rate.shape * _SLOWDOWNS[:, None] - np.expm1(_SLOWDOWNS)[:, None] * np.exp(logs)
    return logs - math.log(rate.hours), _weights(ratios)


def longer(chances: Floats, lengths: Floats, random: np.random.Generator, size: int) -> tuple[Ints, Floats]:
    """Indices into a table of chances, favouring those of great length; and their weights."""
    favours = (lengths / lengths.max()) ** _POWERS[:, None]
    ratios = (favours / (favours @ chances)[:, None]).mean(axis=0)
    picked = random.choice(len(chances), size, p=chances * ratios)
    return picked, 1 / ratios[picked]
