"""A log of state changes or polls. A state holds until the next record."""

from __future__ import annotations

import numpy as np

from netavail.arrays import Flags, Ints
from netavail.errors import NetavailError, Place, Source, quoted
from netavail.readers.logs.intervals import FOREVER
from netavail.readers.logs.rows import Rows
from netavail.readers.logs.spells import Spells, marked, owners
from netavail.readers.logs.states import DOWN, TICKET_ENDINGS, UNKNOWN, UP, word_of
from netavail.readers.tables import cell_text

_SILENCE = 10  # times the usual pause between polls


def _refuse_tickets(rows: Rows, state: Ints) -> None:
    """A list of tickets with a status would read as a component that keeps coming up, and lose every outage."""
    closed = sum(word_of(cell_text(cell)) in TICKET_ENDINGS for cell in rows.cells["state"])
    opened = np.count_nonzero(state == DOWN)
    if "state" not in rows.stated and closed > 1.5 * opened + bool(opened):
        raise NetavailError(
            f"{quoted(rows.roles['state'].heading)} looks like the status of tickets, but no column gives their end",
            "Name it with --columns end=HEADING or duration=HEADING; or give state=HEADING if these are state changes.",
            Place(Source(rows.table.name)),
        )


def _remark_on_changes(rows: Rows, lines: Ints, state: Ints, span: Ints, first: Flags, repeats: Flags) -> None:
    again_down, again_up = repeats & (state == DOWN), repeats & (state == UP)
    instant = (span[:, 0] == span[:, 1]) & (state == DOWN) & ~repeats & (np.roll(state, -1) == UP)
    for flags, what in (
        (again_down, "of going down while down, merged with the outage under way"),
        (again_up, "of coming up while up, counted for nothing"),
        (instant, "of an outage of no length, counted for nothing"),
    ):
        if flags.any():
            rows.notes.append(rows.remark(lines[flags].tolist(), what))
    rank = np.arange(len(state))
    latest_start, latest_repeat = (np.maximum.accumulate(np.where(flags, rank, -1)) for flags in (first, again_down))
    if (nested := again_up & (latest_repeat > latest_start)).any():
        what = (
            "that may end an overlapping alert, whose outage is cut short; --columns alert=HEADING tells alerts apart"
        )
        rows.warnings.append(rows.remark(lines[nested].tolist(), what))
    if (unended := (span[:, 1] == FOREVER) & (state == DOWN)).any():
        rows.warnings.append(rows.remark(lines[unended].tolist(), "with no end, taken to last to the window's end"))


def state_spells(rows: Rows, sole: str, max_gap: int | None) -> Spells:
    """Records at one instant keep the order of the file, unless it runs backwards. Each alert has its own course."""
    time = np.array(rows.read("time", rows.times.instant, bulk=rows.times.instants), np.int64)
    state = marked(rows, np.array(rows.read("state", rows.states.read, UNKNOWN), np.int64))
    _refuse_tickets(rows, state)
    names, owner, sound = owners(rows, state, sole)
    order, course = np.flatnonzero(sound), owner
    if not len(order):
        return Spells(names, order, np.empty((0, 2), np.int64), order, None, None)
    if "alert" in rows.roles:
        course = owner + len(names) * np.unique(list(map(cell_text, rows.cells["alert"])), return_inverse=True)[1]
    order = order[::-1] if (np.diff(time[order]) <= 0).all() and time[order[0]] > time[order[-1]] else order
    order = order[np.lexsort((time[order], course[order]))]
    time, state, owner, lines = time[order], state[order], owner[order], np.array(rows.lines)[order]
    first = np.append(True, np.diff(course[order]) != 0)
    until = np.where(np.roll(first, -1), FOREVER, np.roll(time, -1))
    span, start, end = np.column_stack([time, until]), int(time.min()), int(time.max())
    pauses, repeats = (until - time)[until != FOREVER], ~first & (state == np.roll(state, 1))
    regular = len(pauses) > 3 and repeats.any() and np.mean(pauses == np.median(pauses)) > 0.7
    polled = regular or np.count_nonzero(repeats & (state == UP)) > len(state) / 4
    if not polled:
        _remark_on_changes(rows, lines, state, span, first, repeats)
    if max_gap is None:
        silence = _SILENCE * max(float(np.median(pauses)), 1.0) if polled else None
        if silence and (silent := np.minimum(until, end) - time > silence).any():
            what = "followed by a long silence, in which the state is taken to hold; --max-gap makes such time unknown"
            rows.warnings.append(rows.remark(lines[silent].tolist(), what))
        return Spells(names, owner, span, state, start, end, silence)
    silent = until - time > max_gap
    after, before = np.column_stack([time + max_gap, until])[silent], np.column_stack([time * 0 - FOREVER, time])[first]
    span[silent, 1] = time[silent] + max_gap
    whose = np.concatenate([owner, owner[silent], owner[first]])
    states = np.append(state, np.full(len(after) + len(before), UNKNOWN))
    return Spells(names, whose, np.concatenate([span, after, before]), states, start, end)
