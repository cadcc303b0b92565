"""A log with one row an outage."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from netavail.arrays import Ints
from netavail.errors import NetavailError
from netavail.readers.logs.dates import DAY, SECOND
from netavail.readers.logs.intervals import FOREVER
from netavail.readers.logs.rows import Rows
from netavail.readers.logs.spells import Spells, marked, owners
from netavail.readers.logs.states import DOWN, UP

_NO_END = {"-", "--", "–", "—", "open", "ongoing", "n/a", "na", "null", "none", "nat", "nan"}
_COMPARED = 5000


def _column(rows: Rows, role: str, needed: bool) -> Ints:
    """FOREVER stands for an empty cell."""
    if role not in rows.roles:
        return np.full(len(rows.lines), FOREVER)
    times = rows.times
    reader, bulk = (times.duration, times.durations) if role == "duration" else (times.instant, times.instants)

    def optional(cell: object, unit: str) -> int:
        return FOREVER if type(cell) is str and len(cell) < 8 and cell.lower() in _NO_END else reader(cell, unit)

    values = rows.read(role, reader, None, bulk) if needed else rows.read(role, optional, FOREVER, bulk)
    return np.array(values, np.int64)


def _prefer_ends(rows: Rows, start: Ints, end: Ints) -> None:
    """An end is believed before a duration, which may be rounded. The first rows show whether the two disagree."""
    cells, odd = rows.cells["duration"], []
    for line, cell, first, last in zip(rows.lines[:_COMPARED], cells, start.tolist(), end.tolist(), strict=False):
        with suppress(NetavailError):  # It is not used, so it need not be readable.
            stated = rows.times.duration(cell, rows.roles["duration"].unit)
            odd += [line] * (last != FOREVER and abs(last - first - stated) > 0.2 * stated + 300 * SECOND)
    if odd:
        what = "whose end and duration disagree; the end is used, and --columns end= would use the duration"
        rows.warnings.append(rows.remark(odd, what))
    rows.cells["duration"] = [cell if last == FOREVER else "" for cell, last in zip(cells, end.tolist(), strict=True)]


def outage_spells(rows: Rows, sole: str) -> Spells:
    roles, lines = rows.roles, np.array(rows.lines, np.int64)
    start, end = _column(rows, "start", True), _column(rows, "end", "start" not in roles)
    days = [roles[role].indices[0] for role in ("start", "end") if role in roles and len(roles[role].indices) > 1]
    if len(days) == 2 and days[0] == days[1] and (overnight := (end < start) & (end + DAY > start)).any():
        rows.notes.append(rows.remark(lines[overnight].tolist(), "taken to end on the next day"))
        offsets = rows.times.dates.offsets
        end[overnight] += [DAY + offsets(x)[0] - offsets(x + DAY)[0] for x in end[overnight].tolist()]
    if roles.keys() >= {"start", "end", "duration"}:
        _prefer_ends(rows, start, end)
    duration = _column(rows, "duration", "start" not in roles)
    start = start if "start" in roles else end - duration
    end = np.where((end == FOREVER) & (duration != FOREVER), start + duration, end)
    for i in np.flatnonzero(end < start):
        rows.bad(rows.lines[i], "the outage ends before it starts", "Mend the row; check --date-order and --tz.")
    state = marked(rows, np.full(len(lines), DOWN))
    names, owner, sound = owners(rows, state, sole)
    for flags, what in ((end == start, "of no length, counted for nothing"), (state == UP, "of time up")):
        if (flags & sound).any():
            rows.notes.append(rows.remark(lines[flags & sound].tolist(), what))
    if (open_ended := (end == FOREVER) & sound).any():
        rows.warnings.append(rows.remark(lines[open_ended].tolist(), "with no end, taken to last to the window's end"))
    span = np.column_stack([start, end])[sound]
    seen = span[span != FOREVER]
    first, last = (int(seen.min()), int(seen.max())) if len(seen) else (None, None)
    return Spells(names, owner[sound], span, state[sound], first, last)
