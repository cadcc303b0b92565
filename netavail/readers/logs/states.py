"""The words with which logs say what state a component is in."""

from __future__ import annotations

import re
from functools import lru_cache
from typing import Any

from netavail.errors import NetavailError, Place, Source, choice, located, quoted
from netavail.readers.tables import cell_text

UP, DOWN, MAINTENANCE, UNKNOWN = range(4)
NAMES = ("up", "down", "maintenance", "unknown")
TICKET_ENDINGS = ("resolved", "closed", "cleared")

_STEADY = "up 1 true yes ok on online available operational running healthy reachable normal pass success"
_STATES = {
    word: state
    for state, words in {
        UP: f"{_STEADY} {' '.join(TICKET_ENDINGS)} clear recovered recovery restored repaired linkup faultend "
        "outageend end ended",
        DOWN: "down 0 false no off offline unavailable unreachable unhealthy fail failed failure fault error critical "
        "outage problem firing alarm alert triggered open opened linkdown faultstart outagestart start started",
        MAINTENANCE: "maint admindown",
        UNKNOWN: "unknown nodata gap unmonitored paused nan stale",
    }.items()
    for word in words.split()
}
_PLANNED = re.compile("planned|scheduled|(under|in)?maintenance")


@lru_cache(maxsize=4096)
def word_of(text: str) -> str:
    return text.removesuffix(".0") if re.fullmatch(r"[-\d.]+", text) else re.sub(r"[\W_]+", "", text.casefold())


@lru_cache(maxsize=4096)
def usual_state(word: str) -> int | None:
    return MAINTENANCE if _PLANNED.match(word) else _STATES.get(word)


def reports_up(text: str) -> bool:
    return word_of(text) in _STEADY.split()


class States:
    """`stated` is the --states option: `up=200|204,down=*`."""

    def __init__(self, stated: str | None) -> None:
        self._own: dict[str, int] = {}
        for item in stated.split(",") if stated else ():
            name, _, values = item.partition("=")
            with located(Place(Source("--states"))):
                state = NAMES.index(choice("a state", name.strip().lower(), NAMES))
            self._own.update((x.strip() if x.strip() == "*" else word_of(x.strip()), state) for x in values.split("|"))

    def stated(self, word: str) -> int | None:
        return self._own.get(word)

    def read(self, cell: Any, _: str = "") -> int:
        word = word_of(cell_text(cell))
        state = self._own.get(word, self._own.get("*", usual_state(word)))
        if state is None:
            remedy = "Say what the values mean, as in --states 'up=200|204,down=*', or leave the rows out with --where."
            raise NetavailError(f"{quoted(cell)} is not a known state", remedy)
        return state
