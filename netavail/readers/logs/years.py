"""Give a year to times such as syslog's `Mar 10 10:00:00`, which have none."""

from __future__ import annotations

import re
from datetime import date
from itertools import accumulate, pairwise
from typing import Any

from netavail.errors import NetavailError, Place, quoted
from netavail.readers.tables.cells import MONTH

_YEARLESS = re.compile(rf"(?i)({MONTH})[a-z]* +(\d\d?),? +(\d\d?:\d\d(?::[\d.]+)?(?: ?[a-z]+)?)")
_MONTHS = MONTH.strip("(?:)").split("|")
_DISORDER = 31  # days by which lines may be out of order without a new year


def lacks_year(cell: Any) -> bool:
    return type(cell) is str and bool(_YEARLESS.fullmatch(cell))


def with_years(cells: list[Any], window: tuple[date, date] | None, place: Place) -> tuple[list[Any], int]:
    """The cells, and the year of the first. A turn of the year shows in their order; the window shows which it is."""
    found = {i: match for i, cell in enumerate(cells) if type(cell) is str and (match := _YEARLESS.fullmatch(cell))}
    example = quoted(next(iter(found.values()))[0])
    if window is None:
        remedy = "Give --window START..END, which settles the year."
        raise NetavailError(f"{example} is not a date, since it has no year", remedy, place)
    days = [(_MONTHS.index(match[1].lower()) + 1, int(match[2])) for match in found.values()]
    steps = [31 * (b[0] - a[0]) + b[1] - a[1] for a, b in pairwise(days)]
    onward = -1 if sum(step < 0 for step in steps) > max(sum(step > 0 for step in steps), 1) else 1
    turns = list(accumulate((onward if onward * step < -_DISORDER else 0 for step in steps), initial=0))
    first, last = ((edge.year, edge.month, edge.day) for edge in window)
    if max(map(abs, turns)) > 1 and (window[1] - window[0]).days <= 366:
        # The rows are in no order of time, so each goes where the window has its day.
        turns = [int(day < first[1:] and first[0] < last[0]) for day in days]
    dated = set(zip(turns, days, strict=True))
    inside = {
        year: sum(first <= (year + turn, *day) <= last for turn, day in dated)
        for year in range(first[0] - max(turns), last[0] - min(turns) + 1)
    }
    year, *others = (year for year, count in inside.items() if count == max(inside.values()))
    if others and inside[year]:
        remedy = "Give a --window that fits one of them only, or write the times with their years."
        raise NetavailError(f"{example} has no year, and both {year} and {others[0]} lie in the window", remedy, place)
    cells = list(cells)
    for (i, match), turn, (month, day) in zip(found.items(), turns, days, strict=True):
        cells[i] = f"{year + turn}-{month:02}-{day:02} {match[3]}"
    return cells, year
