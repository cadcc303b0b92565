"""What a column or an attribute holds, told from its name or from --columns."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

from netavail.errors import NetavailError, Place, Source, quoted, suggestion
from netavail.model.reading import ColumnReading, FileReading
from netavail.readers.tables import Table, cell_text
from netavail.readers.tables.words import TIME_WORDS as TIME_WORDS
from netavail.readers.tables.words import UNIT_WORDS, is_zone
from netavail.readers.tables.words import split_heading as split_heading

Vocabulary = Mapping[str, str]  # role: its usual names, best first, without spaces or signs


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
    """Several `indices` are joined, as a date and a time of day. `unit` is the one that the heading names, if any."""

    indices: tuple[int, ...]
    heading: str
    unit: str


def column_at(table: Table, index: int) -> Column:
    return Column((index,), table.header[index], split_heading(table.header[index])[1])


def joined_column(table: Table, indices: Sequence[int]) -> Column:
    parts = [column_at(table, index) for index in indices]
    unit = next((part.unit for part in reversed(parts) if part.unit), "")
    return Column(tuple(indices), "+".join(part.heading for part in parts), unit)


class Headings:
    """Matches headings to roles. A role stated with an empty heading is left out."""

    def __init__(self, vocabulary: Vocabulary, stated: Mapping[str, str]) -> None:
        self._names = {role: names.split() for role, names in vocabulary.items()}
        self._stated = {role: heading for role, heading in stated.items() if role in vocabulary}
        self._known = {name for names in self._names.values() for name in names}
        for heading in filter(None, stated.values()):
            parts = (heading, heading.rpartition(":")[0], *re.split("[+|]", heading))
            self._known |= {split_heading(part)[0] for part in parts if part}

    def knows(self, heading: str) -> bool:
        return split_heading(heading)[0] in self._known

    def roles(
        self, table: Table, suits: Callable[[str, int], bool] | None = None, stems: Sequence[str] | None = None
    ) -> dict[str, Column]:
        """`suits` says whether a column's cells could play a role. `stems` stand in for the headings' own."""
        found = {role: named_column(table, heading) for role, heading in self._stated.items() if heading}
        taken = {index for column in found.values() for index in column.indices}
        stems = stems or [split_heading(heading)[0] for heading in table.header]
        for role, names in self._names.items():
            if role in self._stated:
                continue
            matches = [i for i, stem in enumerate(stems) if stem in names and i not in taken]
            matches.sort(key=lambda i: (names.index(stems[i]), not is_zone(column_at(table, i).unit)))
            index = next((i for i in matches if suits is None or suits(role, i)), None)
            if index is not None:
                found[role] = column_at(table, index)
                taken.add(index)
        return found


def find_column(table: Table, heading: str) -> Column | None:
    """The column with this heading in any letter case, or with this number.

    `Date+Time` joins columns, `Length:mi` gives a unit, and `Opened|Start` is the first of them that the table has.
    """
    for spell in (str, str.casefold, split_heading):
        spelt = [spell(other) for other in table.header]
        if spell(heading) in spelt:
            return column_at(table, spelt.index(spell(heading)))
    if "|" in heading:
        return next(filter(None, (find_column(table, part.strip()) for part in heading.split("|"))), None)
    name, _, unit = heading.rpartition(":")
    if name and (unit.lower() in UNIT_WORDS or is_zone(unit)):
        column = find_column(table, name)
        return column and column._replace(unit=UNIT_WORDS.get(unit.lower(), unit))
    if "+" in heading:
        parts = [find_column(table, part.strip()) for part in heading.split("+")]
        return joined_column(table, [part.indices[0] for part in parts if part]) if all(parts) else None
    if heading.isdecimal() and 0 < int(heading) <= len(table.header):
        return column_at(table, int(heading) - 1)
    return None


def named_column(table: Table, heading: str) -> Column:
    column = find_column(table, heading)
    if column is not None:
        return column
    missing = next((part for part in heading.split("+") if not find_column(table, part.strip())), heading)
    remedy = suggestion(missing, table.header)
    if table.headless:
        remedy = f"The table has no header, so its columns go by their numbers, 1 to {len(table.header)}."
    raise NetavailError(f"no column is headed {quoted(missing)}", remedy, Place(Source(table.name)))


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
