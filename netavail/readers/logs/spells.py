"""A log's rows as spells of being down, in maintenance or unknown, whatever its shape."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from netavail.arrays import Flags, Ints
from netavail.errors import NetavailError, quoted
from netavail.readers.logs.intervals import FOREVER
from netavail.readers.logs.rows import Reader, Rows
from netavail.readers.tables import cell_text

UP, DOWN, MAINTENANCE, UNKNOWN = range(4)
EVERYONE = -1

_ENDINGS = "end ended cleared resolved"
_STATES = {
    word: state
    for state, words in {
        UP: "up 1 true yes ok on online available operational running healthy reachable normal pass success clear "
        f"recovered recovery restored repaired closed linkup faultend outageend {_ENDINGS}",
        DOWN: "down 0 false no off offline unavailable unreachable unhealthy fail failed failure fault error critical "
        "outage problem firing alarm alert triggered open opened linkdown faultstart outagestart start started",
        MAINTENANCE: "maintenance maint planned scheduled plannedmaintenance scheduledmaintenance undermaintenance "
        "plannedoutage plannedwork admindown",
        UNKNOWN: "unknown nodata gap unmonitored paused nan stale",
    }.items()
    for word in words.split()
}
_NO_END = {"-", "--", "–", "—", "open", "ongoing", "n/a", "na", "null", "none", "nat", "nan"}
_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "x", "planned", "maintenance"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "", "unplanned"], False)


@dataclass(frozen=True)
class Spells:
    """Row i says that `names[owner[i]]`, or EVERYONE, was in `state[i]` during `span[i]`. `first` and `last` are the
    earliest and latest times on record."""

    names: list[str]
    owner: Ints
    span: Ints
    state: Ints
    first: int | None
    last: int | None


@lru_cache(maxsize=4096)
def _word(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold()) if text[:1] != "-" or len(text) == 1 else text


@lru_cache(maxsize=4096)
def _known_state(text: str) -> int | None:
    bare = text.removesuffix(".0")
    return None if bare[:1].isdigit() and "." in bare else _STATES.get(_word(bare))


def _state(cell: Any, _: str) -> int:
    state = _known_state(cell_text(cell))
    if state is None:
        remedy = "Write up, down, maintenance or unknown (or 1 and 0), or leave such rows out with --where."
        raise NetavailError(f"{quoted(cell)} is not a known state", remedy)
    return state


def _flag(cell: Any, _: str) -> bool:
    if _word(cell_text(cell)) not in _FLAGS:
        raise NetavailError(f"{quoted(cell)} is neither yes nor no", "Write yes or no.")
    return _FLAGS[_word(cell_text(cell))]


def _optional(reader: Reader) -> Reader:
    return lambda cell, unit: (
        FOREVER if type(cell) is str and len(cell) < 8 and cell.lower() in _NO_END else reader(cell, unit)
    )


def _marked(rows: Rows, state: Ints) -> Ints:
    """Outages that another column marks as planned, or as a gap in the record."""
    for role in rows.roles.keys() & ({"kind", "state"} if rows.shape == "outages" else {"kind"}):
        words = np.array([_word(cell_text(cell)) for cell in rows.cells[role]], object)
        plain = rows.shape == "outages" and {"down", "outage"} & set(words)
        for word in set(words):
            # An outage of unknown cause or impact is still an outage.
            about_state = plain or _word(rows.roles[role].heading) in ("state", "kind") or word != "unknown"
            if _STATES.get(word) == MAINTENANCE or (
                _STATES.get(word) == UNKNOWN and word not in ("nan", "paused", "stale") and about_state
            ):
                state[(words == word) & (state == DOWN)] = _STATES[word]
            elif word == "up" and plain:
                state[words == word] = UP
    if "maintenance" in rows.roles:
        state[np.array(rows.read("maintenance", _flag, False), bool) & (state == DOWN)] = MAINTENANCE
    return state


def _owners(rows: Rows, state: Ints, sole: str) -> tuple[list[str], Ints, Flags]:
    """The components, the number of each row's, and which rows are sound."""
    names = [name for name in rows.everyone if name not in ("", "*")] if rows.named else [sole]
    number = {name: i for i, name in enumerate(names)}
    owner = np.array([number.get(name, EVERYONE) for name in rows.names] if rows.named else [0] * len(state), np.int64)
    for i in np.flatnonzero((owner == EVERYONE) & ((state < MAINTENANCE) | (rows.shape == "states"))):
        rows.bad(rows.lines[i], "the row names no component", "Fill it in.")
    return names, owner, ~np.isin(rows.lines, list(rows.skipped))


def outage_spells(rows: Rows, sole: str) -> Spells:
    times, lines = rows.times, np.array(rows.lines, np.int64)

    def column(role: str, needed: bool) -> Ints:
        if role not in rows.roles:
            return np.full(len(lines), FOREVER)
        reader, bulk = (times.duration, times.durations) if role == "duration" else (times.instant, times.instants)
        values = rows.read(role, reader, None, bulk) if needed else rows.read(role, _optional(reader), FOREVER, bulk)
        return np.array(values, np.int64)

    start, end = column("start", True), column("end", "start" not in rows.roles)
    if rows.roles.keys() >= {"start", "end", "duration"}:  # An end is believed before a duration, which may be rounded.
        lacking = (end == FOREVER).tolist()
        rows.cells["duration"] = [
            x if wanted else "" for x, wanted in zip(rows.cells["duration"], lacking, strict=True)
        ]
    duration = column("duration", "start" not in rows.roles)
    start = start if "start" in rows.roles else end - duration
    end = np.where((end == FOREVER) & (duration != FOREVER), start + duration, end)
    for i in np.flatnonzero(end < start):
        rows.bad(rows.lines[i], "the outage ends before it starts", "Mend the row; check --date-order and --tz.")
    state = _marked(rows, np.full(len(lines), DOWN))
    names, owner, sound = _owners(rows, state, sole)
    for flags, what in ((end == start, "of no length, counted for nothing"), (state == UP, "of time up")):
        if (flags & sound).any():
            rows.notes.append(rows.remark(lines[flags & sound].tolist(), what))
    if (open_ended := (end == FOREVER) & sound).any():
        rows.warnings.append(rows.remark(lines[open_ended].tolist(), "with no end, taken to last to the window's end"))
    span = np.column_stack([start, end])[sound]
    seen = span[span != FOREVER]
    return Spells(
        names, owner[sound], span, state[sound], *((int(seen.min()), int(seen.max())) if len(seen) else (None, None))
    )


def state_spells(rows: Rows, sole: str, max_gap: int | None) -> Spells:
    """A state holds until the next record.

    Records at one instant keep the order of the file, unless it runs backwards.
    """
    time = np.array(rows.read("time", rows.times.instant, bulk=rows.times.instants), np.int64)
    state = _marked(rows, np.array(rows.read("state", _state, UNKNOWN), np.int64))
    names, owner, sound = _owners(rows, state, sole)
    order = np.flatnonzero(sound)
    if not len(order):
        return Spells(names, order, np.empty((0, 2), np.int64), order, None, None)
    order = order[::-1] if (np.diff(time[order]) <= 0).all() and time[order[0]] > time[order[-1]] else order
    order = order[np.lexsort((time[order], owner[order]))]
    time, state, owner, lines = time[order], state[order], owner[order], np.array(rows.lines)[order]
    first = np.append(True, owner[1:] != owner[:-1])
    until = np.where(np.roll(first, -1), FOREVER, np.roll(time, -1))
    repeats = state == np.where(first, UP, np.roll(state, 1))
    polled = np.bool_(np.count_nonzero(repeats & ~first & (state == UP)) > len(state) / 4)
    for flags, what in (
        (repeats & (state == DOWN) & ~polled, "of going down while down, merged with the outage under way"),
        (repeats & (state == UP) & ~polled & ~first, "of coming up while up, counted for nothing"),
        (
            (until == time) & (state == DOWN) & ~repeats & (np.roll(state, -1) == UP),
            "of an outage of no length, counted for nothing",
        ),
    ):
        if np.any(flags):
            rows.notes.append(rows.remark(lines[flags].tolist(), what))
    span, ends = np.column_stack([time, until]), (int(time.min()), int(time.max()))
    if max_gap is None:
        pauses = np.minimum(until, ends[1]) - time
        if polled and (silent := pauses > 10 * max(np.median(pauses), 1)).any():
            what = "followed by a long silence, in which the state is taken to hold; --max-gap makes such time unknown"
            rows.warnings.append(rows.remark(lines[silent].tolist(), what))
        return Spells(names, owner, span, state, *ends)
    silent = until - time > max_gap
    gaps = np.concatenate(
        [np.column_stack([time + max_gap, until])[silent], np.column_stack([time * 0 - FOREVER, time])[first]]
    )
    owners, states = np.concatenate([owner, owner[silent], owner[first]]), np.append(state, np.full(len(gaps), UNKNOWN))
    span[silent, 1] = time[silent] + max_gap
    return Spells(names, owners, np.concatenate([span, gaps]), states, *ends)
