"""The cells of a log that matter: which columns, which rows, and what to do about a bad one."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import datetime
from itertools import chain, compress
from typing import Any

from netavail.errors import NetavailError, Place, Source, counted, listed, quoted, suggestion
from netavail.model.spec import normal
from netavail.readers.headings import Column, Headings, described, named_column, split_heading
from netavail.readers.logs.times import Times
from netavail.readers.numbers import Numbers
from netavail.readers.options import LogOptions, Tabular
from netavail.readers.tables import Table, cell_text, read_table

VOCABULARY = {
    "component": "component componentname componentid link linkname linkid circuit circuitid node nodename nodeid "
    "device devicename deviceid host hostname server instance element asset assetid ci cmdbci configurationitem "
    "equipment unit unitid resource service servicename monitor site system name",
    "start": "start starttime startdatetime startedat started startsat startat outagestart downtimestart begin "
    "begintime began downat downsince downtimefrom failedat failuretime openedat opened startdate createdat created "
    "createdon from",
    "end": "end endtime enddatetime endedat ended endsat endat outageend downtimeend stop stoptime finish finished "
    "upat restoredat restored repairedat recoveredat recoverytime resolvedat resolved resolvedon clearedat cleared "
    "closedat closed enddate until to",
    "failures": "failures failurecount outages outagecount incidents faults",
    "repairs": "repairs repaircount",
    "uptime": "uptime totaluptime timeup",
    "downtime": "downtime totaldowntime timedown",
    "duration": "duration outageduration downtimeduration timetorepair repairtime ttr elapsed minutes hours seconds",
    "time": "time timestamp datetime eventtime ts t clock when polledat checkedat date",
    "state": "state status eventtype event operstatus up isup available value",
    "maintenance": "maintenance ismaintenance planned isplanned scheduled",
    "kind": "kind type outagetype category impact class cause reason",
    "source": "aend enda nodea sitea fromnode source from",
    "target": "zend bend endb nodeb siteb tonode target to",
}
_SHAPES = {
    "outages": ("start", "end", "duration", "state", "maintenance", "kind"),
    "totals": ("failures", "repairs", "uptime", "downtime"),
    "states": ("time", "state", "maintenance", "kind"),
}
_MOMENTS = ("start", "end", "time")
_CHUNK = 2000

Reader = Callable[[Any, str], Any]  # a cell, and the unit that its heading gives
BulkReader = Callable[[list[Any], str], list[int] | None]


def _shape(table: Table, roles: dict[str, Column], stated: Mapping[str, str]) -> str:
    """The log's shape. `roles` is cut down to what that shape uses."""
    if "downtime" in roles and "failures" not in roles:
        roles.setdefault("duration", roles.pop("downtime"))
    if "time" in roles and "start" not in roles and ("end" in roles or ("duration" in roles and "state" not in roles)):
        roles["start"] = roles.pop("time")
    fits = {
        "outages": len(roles.keys() & {"start", "end", "duration"}) > 1,
        "totals": roles.keys() >= {"failures", "uptime", "downtime"},
        "states": "state" in roles and ("time" in roles or "start" in roles),
    }
    shape = max(fits, key=lambda name: (fits[name], len(stated.keys() & _SHAPES[name])))
    if not fits[shape]:
        raise NetavailError(
            f"the columns {listed(table.header, 12)} are not recognised as a log",
            "Name them with --columns. One row an outage: start=..., and end=... or duration=.... States: time=..., "
            "state=.... Totals: failures=..., uptime=..., downtime=.... With any of these: component=....",
            Place(Source(table.name)),
        )
    if shape == "states" and "time" not in roles:
        roles["time"] = roles["start"]
    ends = roles.keys() >= {"source", "target"} and ("component" not in roles or "source" in stated)
    for role in roles.keys() - {*_SHAPES[shape], *(("source", "target") if ends else ("component",))}:
        del roles[role]
    return shape


def _join_dates(table: Table, roles: dict[str, Column], stated: Mapping[str, str]) -> None:
    """`Start date` beside `Start time` makes one moment."""
    stems = [split_heading(heading)[0] for heading in table.header]
    for role in roles.keys() & _MOMENTS - stated.keys():
        index = roles[role].indices[0]
        for stem in (
            (stems[index].removesuffix("time") + "date", "date")
            if stems[index].endswith("time") or role != "time"
            else ()
        ):
            if stem in stems and stems.index(stem) != index:
                day = stems.index(stem)
                roles[role] = Column((day, index), f"{table.header[day]}+{table.header[index]}", "")
                break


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
        self.shape, self._skip = _shape(table, self.roles, stated), options.get("skip_bad_rows", False)
        self.skipped: dict[int, str] = {}
        _join_dates(table, self.roles, stated)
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
        numeric = chain(*(self.cells[role] for role in self.cells.keys() & {*_MOMENTS, "duration", *_SHAPES["totals"]}))
        marked = (x for x in numeric if type(x) is str and ("." in x or "," in x) and ":" not in x)
        numbers = Numbers(marked, options.get("decimal"), table.delimiter, place)
        self.times = Times(options, numbers, chain(*(self.cells.get(role, ()) for role in _MOMENTS)), place)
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
            cells = [f"{cell_text(a)}--{cell_text(b)}" if a != "" != b else "" for a, b in ends]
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
