"""What a column or an attribute holds, told from its name or from --columns."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from typing import NamedTuple

from netavail.errors import NetavailError, Place, Source, quoted, suggestion
from netavail.model.reading import ColumnReading, FileReading
from netavail.readers.tables import Table, cell_text

TIME_WORDS = {
    word: unit
    for unit, words in {
        "ms": "ms msec millis millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "w": "w wk week weeks",
        "y": "y yr yrs year years",
    }.items()
    for word in words.split()
}
_UNIT_WORDS = TIME_WORDS | {
    **dict.fromkeys(["eur", "usd", "gbp", "chf", "jpy", "cad", "aud", "inr", "cny"], ""),
    **dict.fromkeys(["kilometres", "kilometers"], "km"),
    **dict.fromkeys(["metres", "meters"], "m"),
    "km": "km",
    "m": "m",
    "mi": "mi",
    "miles": "mi",
    "pct": "%",
    "percent": "%",
    "%": "%",
    "utc": "utc",
}

Vocabulary = Mapping[str, str]  # role: its usual names, best first, without spaces or signs


def split_heading(heading: str) -> tuple[str, str]:
    """`Duration (min)` and `durationMinutes` give ("duration", "min")."""
    heading = re.sub(r"(?i)^(component|host|service|device|node|link)(/s|\(s\))$", r"\1", heading)
    words = re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).casefold())
    if len(words) == 1 and words[0] in ("seconds", "minutes", "hours"):
        return words[0], TIME_WORDS[words[0]]
    if len(words) < 2 or words[-1] not in _UNIT_WORDS:
        return "".join(words), ""
    return "".join(words[: -2 if words[-2] in ("in", "per") and len(words) > 2 else -1]), _UNIT_WORDS[words[-1]]


def stated_columns(columns: str | Mapping[str, str] | None, roles: Collection[str]) -> dict[str, str]:
    """The --columns option as {role: heading}."""
    if isinstance(columns, str):
        pairs = [item.partition("=") for item in re.split(r",(?=\s*[\w-]+\s*=)", columns)]
        columns = {role: heading.strip().strip("\"'") for role, _, heading in pairs}
    found = {role.strip().lower().replace("-", "_"): heading for role, heading in (columns or {}).items()}
    for role, heading in found.items():
        if role not in roles:
            remedy = f"Write ROLE=HEADING, as in start=Opened. {suggestion(role, roles, 'Roles: ' + ', '.join(roles))}"
            raise NetavailError(f"{quoted(role)} is not a role", remedy, Place(Source("--columns")))
        if not isinstance(heading, str):
            raise NetavailError(
                f"the heading for {role} is not text", "Give the column's name.", Place(Source("--columns"))
            )
    return found


class Column(NamedTuple):
    """Two `indices` are a date and a time of day. `unit` is the one that the heading names, if any."""

    indices: tuple[int, ...]
    heading: str
    unit: str


class Headings:
    """Matches headings to roles. A role stated with an empty heading is left out."""

    def __init__(self, vocabulary: Vocabulary, stated: Mapping[str, str]) -> None:
        self._names = {role: names.split() for role, names in vocabulary.items()}
        self._stated = {role: heading for role, heading in stated.items() if role in vocabulary}
        self._known = {name for names in self._names.values() for name in names}
        self._known |= {
            split_heading(part)[0] for heading in stated.values() for part in (heading, *heading.split("+"))
        }

    def knows(self, heading: str) -> bool:
        return split_heading(heading)[0] in self._known

    def roles(self, table: Table) -> dict[str, Column]:
        found = {role: named_column(table, heading) for role, heading in self._stated.items() if heading}
        taken = {index for column in found.values() for index in column.indices}
        stems = [split_heading(heading) for heading in table.header]
        for role, names in self._names.items():
            matches = sorted(
                (names.index(stem), i) for i, (stem, _) in enumerate(stems) if stem in names and i not in taken
            )
            if role in self._stated or not matches:
                continue
            index = matches[0][1]
            found[role] = Column((index,), table.header[index], stems[index][1])
            taken.add(index)
        return found


def named_column(table: Table, heading: str) -> Column:
    """The column with this heading in any letter case; `Date+Time` joins two, and `Length:mi` gives a unit."""
    for spell in (str, str.casefold, split_heading):
        spelt = [spell(other) for other in table.header]
        if spell(heading) in spelt:
            index = spelt.index(spell(heading))
            return Column((index,), table.header[index], split_heading(table.header[index])[1])
    name, _, unit = heading.rpartition(":")
    if name and unit.lower() in _UNIT_WORDS:
        return named_column(table, name)._replace(unit=_UNIT_WORDS[unit.lower()])
    if heading.count("+") == 1:
        return Column(tuple(named_column(table, part.strip()).indices[0] for part in heading.split("+")), heading, "")
    raise NetavailError(
        f"no column is headed {quoted(heading)}", suggestion(heading, table.header), Place(Source(table.name))
    )


def check_single(table: Table, roles: Mapping[str, Column]) -> None:
    for column in roles.values():
        if table.header.count(column.heading) > 1:
            cause = f"several columns are headed {quoted(column.heading)}"
            raise NetavailError(cause, "Keep one; give each component a row of its own.", Place(Source(table.name)))


def described(columns: Mapping[str, Column]) -> str:
    return ", ".join(f"{role}={quoted(x.heading)}{f' in {x.unit}' if x.unit else ''}" for role, x in columns.items())


def file_reading(table: Table, roles: Mapping[str, Column], holds: str, rows: int) -> FileReading:
    """Every column of the table with its role, if it has one."""
    uses: dict[int, list[str]] = {}
    for role, column in roles.items():
        for index in column.indices:
            uses.setdefault(index, []).append(f"{role} ({column.unit})" if column.unit else role)
    columns = (
        ColumnReading(heading, ", ".join(uses.get(i, ())) or None, next(filter(None, map(cell_text, cells)), ""))
        for i, (heading, cells) in enumerate(zip(table.header, table.sample(), strict=True))
    )
    return FileReading(table.name, holds, rows, tuple(columns))
