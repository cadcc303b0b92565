"""A table's cells as text, column by column, with what is nested in them spread out."""

from __future__ import annotations

import ast
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NoReturn

from netavail.errors import NetavailError
from netavail.readers.tables import Table, cell_text
from netavail.readers.tables.cells import Content, content, usual_content
from netavail.readers.topologies.drawing import flattened
from netavail.readers.topologies.ends import is_end_heading

Columns = dict[str, list[str]]

_LONGEST_LITERAL = 10_000


def _literal(cell: Any) -> Any:
    """NetworkX's edge lists end each line with a dict of attributes."""
    if isinstance(cell, str) and cell.startswith("{") and cell.endswith("}") and len(cell) < _LONGEST_LITERAL:
        try:
            return ast.literal_eval(cell)
        except (ValueError, TypeError, SyntaxError, RecursionError, MemoryError):
            pass
    return cell


def _spread(heading: str, cell: Any, is_two_ends: bool) -> dict[str, str]:
    if isinstance(cell, dict):
        return {key: cell_text(value) for key, value in flattened(cell)}
    if not isinstance(cell, list | tuple):
        return {heading: cell_text(cell)} if cell != "" else {}
    items = {f"{heading}.{i}": item for i, item in enumerate(cell, 1)} if is_two_ends else None
    values: dict[str, dict[str, None]] = {}
    for record in [items] if items else [{heading: item} for item in cell]:
        for key, value in flattened(record):
            values.setdefault(key, {})[cell_text(value)] = None
    return {key: ",".join(texts) for key, texts in values.items()}


def text_columns(header: Sequence[str], cells: Iterable[list[Any]], headless: bool = False) -> Columns:
    """A heading that comes again gets a number, as in `Distance #2`. A column with no heading is left out."""
    found: Columns = {}
    uses = Counter[str]()
    for heading, column in zip(header, cells, strict=True):
        uses[heading] += 1
        key = heading if uses[heading] == 1 else f"{heading} #{uses[heading]}"
        column = list(map(_literal, column)) if headless else column
        if not any(isinstance(cell, dict | list) for cell in column):
            found |= {key: list(map(cell_text, column))} if heading else {}
            continue
        is_two_ends = not is_end_heading(key) and all(isinstance(cell, list) and len(cell) == 2 for cell in column)
        rows = [_spread(key, cell, is_two_ends) for cell in column]
        for inner in dict.fromkeys(name for row in rows for name in row):
            found.setdefault(inner, [row.get(inner, "") for row in rows])
    return found


def _has_units_row(columns: Columns) -> bool:
    """Whether the first row has words only above numbers, and nothing above names."""
    filled = [cells for cells in columns.values() if cells and cells[0]]
    return (
        bool(filled)
        and all(content(cells[0]) is Content.TEXT and usual_content(cells[1:50]) is Content.NUMBER for cells in filled)
        and len(filled) + 2 <= len(columns)
    )


def all_columns(table: Table) -> tuple[list[int], Columns]:
    """The lines of the rows that are not blank, and their cells."""

    def bad(line: int, cause: str, remedy: str) -> NoReturn:
        raise NetavailError(cause, remedy, table.place(line))

    lines, columns = table.columns(range(len(table.header)), bad)
    found = text_columns(table.header, columns.values(), table.headless)
    if table.by_record or not _has_units_row(found):
        return lines, found
    table.notes.append(f"{table.name}: line {lines[0]} gives the columns' units")
    units = {key: cells[0].strip("()[]- ") for key, cells in found.items()}
    return lines[1:], {f"{x} ({units[x]})" if units[x] and "(" not in x else x: cells[1:] for x, cells in found.items()}
