"""A table with one link a row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any, NoReturn

from netavail.errors import NetavailError, Place, Source, listed
from netavail.model.spec import normal
from netavail.readers.headings import Column, Headings, check_single, described, split_heading
from netavail.readers.numbers import Numbers
from netavail.readers.options import FileOptions, Tabular
from netavail.readers.tables import Table, cell_text, read_table, table_from_bytes
from netavail.readers.topologies.drawing import Drawing, Line, Vertex
from netavail.readers.topologies.figures import FIGURES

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
# The RTS-GMLC power system gives permanent outages a year, repair hours and miles under these headings.
_RTS = {"failure_rate": "Perm OutRate:y", "mttr": "Duration:h", "length": "Length:mi"}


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
    numbers = Numbers(chain(*(columns[i] for i in numeric)), decimal, table.delimiter, Place(Source(table.name)))
    for row, line in enumerate(lines):
        cells = {i: columns[i][row] for i in keys if columns[i][row] != ""}
        found = {
            keys[i]: "".join(numbers.split(x) or [cell_text(x)]) if i in numeric else cell_text(x)
            for i, x in cells.items()
        }
        yield found, table.place(line)


def read_edge_table(data: bytes | Tabular, name: str, options: FileOptions, stated: Mapping[str, str]) -> Drawing:
    known = Headings(VOCABULARY, stated).knows
    table = (
        table_from_bytes(data, name, known, options) if isinstance(data, bytes) else read_table(data, known, options)
    )
    stems = [split_heading(heading)[0] for heading in table.header]
    if "permoutrate" in stems:
        usual = {
            role: heading for role, heading in _RTS.items() if split_heading(heading.partition(":")[0])[0] in stems
        }
        stated = usual | {role: x for role, x in stated.items() if x != usual.get(role, "").partition(":")[0]}
    roles = Headings(VOCABULARY, stated).roles(table)
    if not roles.keys() >= {"from", "to"}:
        cause = f"the columns {listed(table.header, 12)} do not give the two ends of a link"
        remedy = (
            "Name them with --columns from=HEADING,to=HEADING. An outage log goes after --log, or to `netavail fit`."
        )
        raise NetavailError(cause, remedy, Place(Source(name)))
    drawing = Drawing(name, notes=table.notes)
    for cells, place in keyed_rows(table, roles, options.get("decimal")):
        if not cells.keys() >= {"from", "to"}:
            raise NetavailError("this row lacks one end of its link", "Fill it in, or remove the row.", place)
        drawing.lines.append(Line(normal(cells.pop("from")), normal(cells.pop("to")), cells, place=place))
    drawing.vertices = [Vertex(end, {}) for end in dict.fromkeys(end for line in drawing.lines for end in line[:2])]
    arcs = {line[:2] for line in drawing.lines if "one_way" not in line.attributes}
    if len(arcs) == len(drawing.lines) > 1 and all(a != b and (b, a) in arcs for a, b in arcs):
        drawing.warnings.append("every link is listed in both directions, which makes two parallel links of each")
    spellings = Counter(vertex.id.casefold() for vertex in drawing.vertices)
    if alike := [vertex.id for vertex in drawing.vertices if spellings[vertex.id.casefold()] > 1]:
        drawing.warnings.append(f"{listed(alike)} differ only in letter case, and are different nodes")
    drawing.notes.append(f"{name}: one link a row, read as {described(roles)}")
    return drawing
