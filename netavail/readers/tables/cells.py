"""What a cell holds, told from its looks alone."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from datetime import date, time, timedelta
from enum import Enum, auto
from numbers import Real

MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?"
    r"(?:\d{4}([-/.])\d\d?\1\d\d?(?!\.?\d)|\d\d?([-/.]) ?(?!0\D)\d\d?\2 ?(?:\d{4}|\d\d)(?!\.?\d)|\d{8}T\d{4}"
    rf"|\d\d?(?:st|nd|rd|th)?[-/. ]*{MONTH}[a-z]*[-/., ]+\d\d|{MONTH}[a-z]*\.? +\d\d?(?:st|nd|rd|th)?[, ]+\d\d?)",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[ap]\.?m\.?)?", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?\.?\d[\d.,'\s]*(?:e[-+]?\d+)?(?:%|/?[a-z]{1,7}(?:[\s,]+\d+ ?[a-z]{1,7})*)?", re.IGNORECASE)
_LONGEST = 80


class Content(Enum):
    EMPTY = auto()
    TEXT = auto()
    NUMBER = auto()  # perhaps with a unit
    CLOCK = auto()  # a time of day, or a stopwatch's
    DATE = auto()  # perhaps with a time of day


def cell_text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if type(cell) is float else str(cell).strip()


def content(cell: object) -> Content:
    if isinstance(cell, date):
        return Content.DATE
    if isinstance(cell, time | timedelta):
        return Content.CLOCK
    if isinstance(cell, Real) and not isinstance(cell, bool):
        return Content.NUMBER
    text = cell_text(cell)
    if not text:
        return Content.EMPTY
    if len(text) > _LONGEST:
        return Content.TEXT
    if _DATE.match(text):
        return Content.DATE
    if _CLOCK.fullmatch(text):
        return Content.CLOCK
    return Content.NUMBER if _NUMBER.fullmatch(text) else Content.TEXT


def usual_content(cells: Iterable[object]) -> Content:
    """That of most filled cells. Text loses a tie, since a word such as `ongoing` may stand in any column."""
    counts = Counter(map(content, cells))
    del counts[Content.EMPTY]
    return max(counts, key=lambda kind: (counts[kind], kind is not Content.TEXT), default=Content.EMPTY)
