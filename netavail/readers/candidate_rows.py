"""The rows of a table of candidates, each under its roles."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NoReturn

from netavail.errors import NetavailError, Place, Source
from netavail.readers.headings import Column, check_single, split_heading
from netavail.readers.numbers import Numbers
from netavail.readers.tables import Table, cell_text
from netavail.readers.topologies.service_figures import service_attributes
from netavail.readers.topologies.vocabulary import FIGURES

VOCABULARY = {
    "from": "from source src fromnode frombus fromsite sourcenode node1 nodea sitea aend enda origin tail a u",
    "to": (
        "to target dst dest destination tonode tobus tosite targetnode node2 nodeb nodez siteb sitez bend zend "
        "endb head b z v"
    ),
    "name": "name link linkname linkid uid circuit circuitid id",
    "one_way": "oneway directed",
    **FIGURES,
}


def keyed_rows(
    table: Table, roles: Mapping[str, Column], decimal: str | None
) -> Iterator[tuple[dict[str, Any], Place]]:
    """Each row's filled cells, under their roles and units or else their headings, with numbers spelt plainly."""

    def bad(line: int, cause: str, remedy: str) -> NoReturn:
        raise NetavailError(cause, remedy, table.place(line))

    check_single(table, roles)
    lines, columns = table.columns(range(len(table.header)), bad)
    keys = {i: heading for i, heading in enumerate(table.header) if heading}
    keys = {
        i: heading
        for i, heading in keys.items()
        if not any(split_heading(heading)[0] in FIGURES[r].split() for r in FIGURES)
    }
    keys |= {x.indices[0]: f"{role} ({x.unit})" if x.unit and role in FIGURES else role for role, x in roles.items()}
    numeric = {x.indices[0] for role, x in roles.items() if role in FIGURES or role == "cost"}
    numeric |= {i for i, key in keys.items() if service_attributes({key: "1"})}
    numbers = Numbers(chain(*(columns[i] for i in numeric)), decimal, table.delimiter, Place(Source(table.name)))
    for row, line in enumerate(lines):
        cells = {i: columns[i][row] for i in keys if columns[i][row] != ""}
        found = {
            keys[i]: "".join(numbers.split(x) or [cell_text(x)]) if i in numeric else cell_text(x)
            for i, x in cells.items()
        }
        yield found, table.place(line)
