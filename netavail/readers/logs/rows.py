"""The cells of a log that matter: which columns, which rows, and what to do about a bad one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from itertools import chain, compress
from typing import Any

from netavail.errors import NetavailError, Place, Source, counted, quoted, suggestion
from netavail.model.spec import normal
from netavail.readers.headings import Headings, check_single, described, named_column, split_heading
from netavail.readers.logs.roles import MOMENTS, SHAPES, VOCABULARY, shape_of
from netavail.readers.logs.states import States
from netavail.readers.logs.times import Times
from netavail.readers.numbers import Numbers
from netavail.readers.options import LogOptions, Tabular
from netavail.readers.tables import Table, cell_text, read_table

_CHUNK = 2000

Reader = Callable[[Any, str], Any]  # a cell, and the unit that its heading gives
BulkReader = Callable[[list[Any], str], list[int] | None]


def _joined(day: Any, clock: Any) -> Any:
    """A time of day gets its date; a cell that has a date of its own stays as it is."""
    if not re.fullmatch(r"\d\d?(:[\d:.]+)?\s*([ap]\.?m\.?)?(\s*[+-][\d:]+|\s*[a-z]+)?", str(clock), re.IGNORECASE):
        return clock
    return f"{day.date() if isinstance(day, datetime) else day} {clock}"


def _condition(table: Table, text: str) -> tuple[int, set[str], bool]:
    match = re.fullmatch(r"(.+?)\s*(!=|==?)\s*(.*)", text.strip())
    if match is None:
        remedy = "Write COLUMN=VALUE or COLUMN!=VALUE; separate several values with |."
        raise NetavailError(f"{quoted(text)} is not a condition", remedy, Place(Source("--where")))
    values = {value.strip().strip("\"'").casefold() for value in match[3].split("|")}
    return named_column(table, match[1]).indices[0], values, match[2] != "!="


class Rows:
    """`cells[role]` has one cell for each of `lines`."""

    def __init__(self, log: Tabular, options: LogOptions, stated: Mapping[str, str]) -> None:
        headings = Headings(VOCABULARY, stated)
        self.table = table = read_table(log, headings.knows, options)
        self.roles, self.notes, self.warnings = headings.roles(table), table.notes, list[str]()
        self.shape, self._skip = shape_of(table, self.roles, stated), options.get("skip_bad_rows", False)
        check_single(table, self.roles)
        self.skipped: dict[int, str] = {}
        self.stated, self.states = stated, States(options.get("states"))
        where = options.get("where") or ()
        conditions = {text: _condition(table, text) for text in ([where] if isinstance(where, str) else where)}
        wanted = {*chain(*(column.indices for column in self.roles.values())), *(x[0] for x in conditions.values())}
        self.lines, columns = table.columns(wanted, self.bad)
        self.count = len(self.lines) + len(self.skipped)
        self.notes.append(
            f"{table.name}: {counted(self.count, 'row')} of {self.shape}, read as {described(self.roles)}"
        )
        self.cells = {
            role: columns[x.indices[0]] if len(x.indices) == 1 else list(map(_joined, *(columns[i] for i in x.indices)))
            for role, x in self.roles.items()
        }
        place = Place(Source(table.name))
        numeric = chain(*(self.cells[role] for role in self.cells.keys() & {*MOMENTS, "duration", *SHAPES["totals"]}))
        marked = (x for x in numeric if type(x) is str and ("." in x or "," in x) and ":" not in x)
        numbers = Numbers(marked, options.get("decimal"), table.delimiter, place)
        self.times = Times(options, numbers, chain(*(self.cells.get(role, ()) for role in MOMENTS)), place)
        if zones := [x for x in table.header if split_heading(x)[0] in ("tz", "timezone") and not options.get("tz")]:
            self.warnings.append(f"column {quoted(zones[0])} is not used; give --tz, or write times with their offsets")
        self.names = self._names()
        self.everyone = list(dict.fromkeys(self.names))
        kept = [True] * len(self.lines)
        for text, (index, values, wanted_in) in conditions.items():
            seen = [cell_text(cell).casefold() for cell in columns[index]]
            for value in values - set(seen):
                self.warnings.append(
                    f"--where: no row has {quoted(value)}. {suggestion(value, dict.fromkeys(seen))}"[:-1]
                )
            before, kept = sum(kept), [keep and (x in values) == wanted_in for keep, x in zip(kept, seen, strict=True)]
            self.notes.append(f"--where {text} left out {counted(before - sum(kept), 'row')}")
        if conditions:
            self.lines, self.names = list(compress(self.lines, kept)), list(compress(self.names, kept))
            self.cells = {role: list(compress(cells, kept)) for role, cells in self.cells.items()}

    @property
    def named(self) -> bool:
        return "component" in self.roles or "source" in self.roles

    def _names(self) -> list[str]:
        cells = self.cells.get("component", [])
        if "source" in self.cells:
            ends = zip(self.cells["source"], self.cells["target"], strict=True)
            links = [f"{cell_text(a)}--{cell_text(b)}" if a != "" != b else "" for a, b in ends]
            cells = [link if own == "" else own for own, link in zip(cells or links, links, strict=True)]
        texts = [cell if type(cell) is str else cell_text(cell) for cell in cells]
        return list(map({text: normal(text) for text in set(texts)}.__getitem__, texts))

    def bad(self, line: int, cause: str, remedy: str) -> None:
        if not self._skip:
            remedy = f"{remedy} To leave out such rows and count them, give --skip-bad-rows."
            raise NetavailError(cause, remedy, self.table.place(line))
        self.skipped.setdefault(line, cause)

    def read(self, role: str, reader: Reader, blank: Any = None, bulk: BulkReader | None = None) -> list[Any]:
        """A role's values. An empty cell gives `blank`, and is a fault if that is None.

        `bulk` reads many cells at once, or declines with None; the cells are then read singly, which places any fault.
        """
        found, column, cells = list[Any](), self.roles[role], self.cells[role]
        for start in range(0, len(cells), _CHUNK):
            chunk = cells[start : start + _CHUNK]
            filled = [cell for cell in chunk if cell != ""] if blank is not None else chunk
            if bulk and start and (values := bulk(filled, column.unit)) is not None:
                following = iter(values)
                found += values if len(filled) == len(chunk) else [blank if x == "" else next(following) for x in chunk]
                continue
            for line, cell in zip(self.lines[start : start + _CHUNK], chunk, strict=True):
                try:
                    if cell == "" and blank is None:
                        raise NetavailError("the cell is empty", "Fill it in.")
                    found.append(blank if cell == "" else reader(cell, column.unit))
                except NetavailError as error:
                    self.bad(line, f"{quoted(column.heading)}: {error.cause}", error.remedy)
                    found.append(blank or 0)
        return found

    def remark(self, lines: Iterable[int], what: str) -> str:
        """`3 rows ... (lines 4, 9, 12)`."""
        numbers = sorted(lines)
        where = f"{'record' if self.table.by_record else 'line'}{'s' * (len(numbers) > 1)}"
        shown = ", ".join(map(str, numbers[:5])) + ", ..." * (len(numbers) > 5)
        return f"{self.table.name}: {counted(len(numbers), 'row')} {what} ({where} {shown})"
