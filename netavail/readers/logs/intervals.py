"""Sets of times, as arrays of rows (start, end): sorted, apart, and each without its end."""

import numpy as np

from netavail.arrays import Ints

NEVER: Ints = np.empty((0, 2), np.int64)
FOREVER = 2**61


def merged(*sets: Ints) -> Ints:
    """The union of any intervals. Those that touch become one, and those of no length vanish."""
    rows = np.concatenate(sets)
    if not (lasting := rows[:, 1] > rows[:, 0]).all():
        rows = rows[lasting]
    if len(rows) < 2 or (rows[1:, 0] > rows[:-1, 1]).all():
        return rows
    rows = rows.take(np.argsort(rows[:, 0]), axis=0)
    reach = np.maximum.accumulate(rows[:, 1])
    breaks = np.flatnonzero(rows[1:, 0] > reach[:-1])
    return np.column_stack([rows[np.append(0, breaks + 1), 0], reach[np.append(breaks, -1)]])


def outside(rows: Ints) -> Ints:
    return np.concatenate([[-FOREVER], rows.ravel(), [FOREVER]]).reshape(-1, 2)


def without(rows: Ints, holes: Ints) -> Ints:
    return merged(outside(merged(outside(rows), holes))) if len(holes) else rows


def elapsed(rows: Ints, instants: Ints) -> Ints:
    """How much of the set lies before each instant."""
    if not len(rows):
        return np.zeros_like(instants)
    before = np.append(0, np.cumsum(rows[:, 1] - rows[:, 0]))
    row = np.maximum(np.searchsorted(rows[:, 0], instants, side="right") - 1, 0)
    return np.asarray(before[row] + np.clip(instants - rows[row, 0], 0, rows[row, 1] - rows[row, 0]))


def length(rows: Ints) -> int:
    return int((rows[:, 1] - rows[:, 0]).sum())
