"""A log's rows as spells of being down, in maintenance or unknown, whatever its shape."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from netavail.arrays import Flags, Ints
from netavail.errors import NetavailError, listed, quoted
from netavail.readers.logs.rows import Rows
from netavail.readers.logs.states import DOWN, MAINTENANCE, UNKNOWN, UP, usual_state, word_of
from netavail.readers.tables import cell_text

EVERYONE = -1

_FLAGS = dict.fromkeys(["1", "true", "yes", "y", "x", "planned", "maintenance"], True)
_FLAGS |= dict.fromkeys(["0", "false", "no", "n", "", "unplanned"], False)


@dataclass(frozen=True)
class Spells:
    """Row i says that `names[owner[i]]`, or EVERYONE, was in `state[i]` during `span[i]`.

    `first` and `last` are the earliest and latest times on record. For polls, `silence` is how long is suspiciously
    long.
    """

    names: list[str]
    owner: Ints
    span: Ints
    state: Ints
    first: int | None
    last: int | None
    silence: float | None = None


def _flag(cell: Any, _: str) -> bool:
    if word_of(cell_text(cell)) not in _FLAGS:
        raise NetavailError(f"{quoted(cell)} is neither yes nor no", "Write yes or no.")
    return _FLAGS[word_of(cell_text(cell))]


def marked(rows: Rows, state: Ints) -> Ints:
    """The states, with the outages that another column marks as planned, as a gap, or as time up."""
    for role in sorted(rows.roles.keys() & {"kind", "impact", "state" if rows.shape == "outages" else "kind"}):
        words, heading = [word_of(cell_text(cell)) for cell in rows.cells[role]], rows.roles[role].heading
        present, meanings = dict.fromkeys(words), {}
        # Elsewhere "unknown" is an outage of unknown cause, and "ok" a ticket that is done with.
        about_state = "down" in present or word_of(heading) in ("state", "kind")
        for word in present:
            usual = usual_state(word)
            gap = word in ("nodata", "gap", "unmonitored") or (word == "unknown" and about_state)
            usual = usual if usual == MAINTENANCE else UNKNOWN if gap else UP if word == "up" and about_state else DOWN
            meanings[word] = usual if rows.states.stated(word) is None else rows.states.stated(word)
        state = np.where(state == DOWN, np.array([meanings[word] for word in words], np.int64), state)
        if planned := [word for word, meaning in meanings.items() if meaning == MAINTENANCE]:
            rows.notes.append(f"rows whose {quoted(heading)} is {listed(planned)} are maintenance")
    if "maintenance" in rows.roles:
        state[np.array(rows.read("maintenance", _flag, False), bool) & (state == DOWN)] = MAINTENANCE
    return state


def owners(rows: Rows, state: Ints, sole: str) -> tuple[list[str], Ints, Flags]:
    """The components, the number of each row's, and which rows are sound."""
    names = [name for name in rows.everyone if name not in ("", "*")] if rows.named else [sole]
    number = {name: i for i, name in enumerate(names)}
    owner = np.array([number.get(name, EVERYONE) for name in rows.names] if rows.named else [0] * len(state), np.int64)
    for i in np.flatnonzero((owner == EVERYONE) & ((state < MAINTENANCE) | (rows.shape == "states"))):
        rows.bad(rows.lines[i], "the row names no component", "Fill it in.")
    return names, owner, ~np.isin(rows.lines, list(rows.skipped))
