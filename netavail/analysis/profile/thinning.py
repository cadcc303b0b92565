"""Which few levels show the shape of a long profile."""

from __future__ import annotations

import numpy as np

from netavail.arrays import Floats

RARE = 1e-12  # A long profile is shown from about this unavailability on.


def landmarks(down: Floats, most: int) -> list[int]:
    """Positions in a rising series of unavailabilities: the last in each of equal bands on a logarithmic scale.

    The last is the one worth having, since it offers the most for about the same unavailability.
    """
    if len(down) <= most:
        return list(range(len(down)))
    logs = np.log(np.maximum(down, np.min(down, where=down > 0, initial=1.0) / 10))
    picked = {0, len(down) - 1}
    for bands in range(2, 8 * most):
        band = np.floor((logs - logs[0]) / max(logs[-1] - logs[0], 1e-300) * bands)
        ends = {0, len(down) - 1, *np.flatnonzero(np.diff(band)).tolist()}
        if len(ends) <= most:
            picked = max(picked, ends, key=len)
    return sorted(picked)
