"""Which of a file's tables holds the links."""

from __future__ import annotations

import re
from dataclasses import replace
from itertools import chain

from netavail.errors import Notice
from netavail.readers.headings import Headings, find_column
from netavail.readers.options import Tabular
from netavail.readers.tables import Table, read_table, tables_from_bytes
from netavail.readers.topologies.ends import is_end_heading, node_pairs
from netavail.readers.topologies.link_columns import text_columns
from netavail.readers.topologies.request import Request
from netavail.readers.topologies.vocabulary import NAMES, meaning, stem

_LINK_TITLE = re.compile(r"(?i)link|edge|cable|interface|branch|span|fib(?:re|er)|circuit|connection|line|topolog")
_DEMAND_TITLE = re.compile(r"(?i)demand|traffic|lsp|service|flow|request|tunnel|path|outage|incident|candidate")
_DEMAND_HEADING = re.compile(r"(?:offered)?(?:demand|traffic|volume)(?:value|[kmgt]bps)?")
_OTHER_HEADINGS = {"name": NAMES, "other": "oneway directed status type weight cost label"}


def holds_demands(table: Table) -> bool:
    """Demands have two ends too. They are told by the table's title or, failing that, by a column of traffic."""
    if _DEMAND_TITLE.search(table.title) or _LINK_TITLE.search(table.title):
        return not _LINK_TITLE.search(table.title) or bool(re.search("(?i)demand", table.title))
    has_figures = any(meaning(heading) for heading in table.header)
    return not has_figures and any(_DEMAND_HEADING.fullmatch(stem(heading)) for heading in table.header)


class _Fit:
    def __init__(self, request: Request) -> None:
        self._request, self._order = request, dict[int, int]()

    def __call__(self, table: Table) -> float:
        stated = [self._request.stated.get(end) for end in ("from", "to")]
        columns = text_columns(table.header, table.sample(), table.headless)
        if all(stated):
            has_ends = all(heading in columns or find_column(table, heading or "") for heading in stated)
        else:
            has_ends = bool(node_pairs(columns))
        if not has_ends:
            return 0.5 if table.headless and len(columns) > 1 else 0
        score = 1 if holds_demands(table) else 3 if _LINK_TITLE.search(table.title) else 2
        # Of several that fit as well, a model gets the first, with a notice, and no stop.
        place = self._order.setdefault(id(table), len(self._order)) if self._request.by_model else 0
        return score + (sum(map(_is_known, table.header)) - place / 100) / 1000


def _is_known(heading: str) -> bool:
    return len(heading) < 100 and (is_end_heading(heading) or meaning(heading) is not None)


def _is_a_link(table: Table, request: Request) -> bool:
    """Whether the header is the first link: the headings of the ends are nodes, or are of a kind with them."""
    columns = text_columns(table.header, table.sample())
    stated = [request.stated.get(end, "") for end in ("from", "to")]
    pairs = node_pairs(columns)
    if table.headless or (table.by_record and table.delimiter == "" and not table.notes):
        return False
    if not pairs:
        return all(map(str.isdecimal, stated)) and not any(map(_is_known, table.header))
    headings = pairs[0].headings
    nodes = {cell for heading in headings for cell in columns[heading]}
    if len(columns) > 2 and any(_is_known(key) for key in columns if key not in headings and key not in nodes):
        return False
    repeats = sum(row == headings for row in zip(*(columns[heading] for heading in headings), strict=True))
    recurs = sum(cell in headings for heading in headings for cell in columns[heading]) > 2 * repeats
    letters = headings == ("A", "B") and len(columns) == 2 and all(re.fullmatch("[A-Z]", cell) for cell in nodes)
    return recurs or (letters and bool(nodes))


def _without_header(table: Table) -> Table:
    first = next(table.rows, None)
    line = max(first[0] - 1, 1) if first else 1
    rows = chain([(line, table.header)], [first] if first else [], table.rows)
    notes = [*table.notes, Notice(f"{table.name} has no header: line {line} is read as a link")]
    return replace(table, header=[str(i + 1) for i in range(len(table.header))], rows=rows, headless=True, notes=notes)


def link_tables(source: bytes | Tabular, name: str, request: Request) -> list[Table]:
    """The table of links, and then the file's others."""
    usual = Headings(_OTHER_HEADINGS, request.stated).knows

    def known(heading: str) -> bool:
        return _is_known(heading) or usual(heading)

    if not isinstance(source, bytes):
        return [read_table(source, known, request.options, _Fit(request))]
    tables = tables_from_bytes(source, name, known, request.options, _Fit(request))
    if not _is_a_link(tables[0], request):
        return tables
    # With no heading known, no row in the middle can be taken for the header, and those above it for a title.
    tables = tables_from_bytes(source, name, lambda heading: False, request.options, _Fit(request))
    return tables if tables[0].headless else [_without_header(tables[0]), *tables[1:]]
