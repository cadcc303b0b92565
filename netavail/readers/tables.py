"""Rows under a header, from CSV, TSV, xlsx, JSON, JSON Lines, a pandas frame or a list of dicts."""

from __future__ import annotations

import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import Any

from netavail.errors import NetavailError, Place, Source, counted, listed, quoted, suggestion
from netavail.readers.options import FileOptions, Tabular
from netavail.readers.text import DEEPEST, MOST_BYTES, decode, parse_json, read_bytes, too_large

Row = tuple[int, Sequence[Any]]  # its line, and its cells
Recogniser = Callable[[str], bool]

_HEADER_WITHIN = 50
_CHUNK = 500
_MOST_COLUMNS = 2000
_DELIMITERS = {",": "", ";": "semicolons", "\t": "", "|": "bars"}


@dataclass
class Table:
    """`rows` can be walked once. They are numbered by line or, if `by_record`, from the first record.

    A `headless` table has no header row, and its columns are headed 1, 2, 3 and so on.
    """

    name: str
    header: list[str]
    rows: Iterator[Row]
    notes: list[str] = field(default_factory=list)
    delimiter: str = ""
    by_record: bool = False
    headless: bool = False
    warnings: list[str] = field(default_factory=list)
    _top: list[list[Any]] | None = None

    def sample(self) -> list[list[Any]]:
        """The first rows, column by column, with text trimmed. Ask for it before `rows` is walked."""
        if self._top is None:
            top = list(islice(self.rows, _CHUNK))
            self.rows = chain(top, self.rows)
            filled = [cells for _, cells in top if any(map(cell_text, cells))]
            self._top = [
                [(x.strip() if type(x := cells[i]) is str else x) if i < len(cells) else "" for cells in filled]
                for i in range(len(self.header))
            ]
        return self._top

    def place(self, line: int) -> Place:
        return Place(Source(f"{self.name}, record {line}")) if self.by_record else Place(Source(self.name), line)

    def _regular(self, rows: list[Row], bad: Callable[[int, str, str], None]) -> Iterator[Row]:
        width = len(self.header)
        for line, cells in rows:
            if any(map(cell_text, cells[width:])):
                remedy = "Put quotes around a cell that holds the separator, such as a number with a decimal comma."
                bad(line, f"the row has {len(cells)} cells under {width} headings", remedy)
            elif any(map(cell_text, cells)):
                yield line, [*cells[:width], *[""] * (width - len(cells))]

    def columns(
        self, wanted: Iterable[int], bad: Callable[[int, str, str], None]
    ) -> tuple[list[int], dict[int, list[Any]]]:
        """The lines and the wanted columns of the rows that are not blank. Text is trimmed; an empty cell is ""."""
        self.sample()
        found: dict[int, list[Any]] = {index: [] for index in wanted}
        lines, repeats = list[int](), 0
        while chunk := list(islice(self.rows, _CHUNK)):
            width, title = len(self.header), self.header[0]
            if not all(len(cells) == width and str(cells[0]).strip() not in ("", title) for _, cells in chunk):
                chunk = list(self._regular(chunk, bad))
                repeats += len(chunk)
                chunk = [row for row in chunk if row[1][0] != title or list(map(cell_text, row[1])) != self.header]
                repeats -= len(chunk)
            lines += (line for line, _ in chunk)
            for index, column in found.items():
                column += [x.strip() if type(x := cells[index]) is str else x for _, cells in chunk]
        if repeats:
            self.notes.append(f"{self.name}: passed over {counted(repeats, 'repeat')} of the header")
        return lines, found


def cell_text(cell: object) -> str:
    return repr(cell).removesuffix(".0") if type(cell) is float else str(cell).strip()


def _header_rank(cells: Sequence[Any], known: Recogniser) -> tuple[int, int]:
    texts = [text for text in map(cell_text, cells[:_MOST_COLUMNS]) if text]
    return sum(map(known, texts)), len(texts)


def _under_header(name: str, rows: Iterator[Row], known: Recogniser, notes: list[str], delimiter: str = "") -> Table:
    """The header is the first of the top rows with the most known headings."""
    top = list(islice((row for row in rows if any(map(cell_text, row[1]))), _HEADER_WITHIN))
    if not top:
        raise NetavailError("the table is empty", "It needs a header row at least.", Place(Source(name)))
    ranks = [_header_rank(cells, known) for _, cells in top]
    scores = [matches if max(ranks)[0] > 1 else min(filled, 2) for matches, filled in ranks]
    start = scores.index(max(scores))
    if start:
        notes.append(f"{name}: the header is on line {top[start][0]}; what is above it was taken as a title")
    header = list(map(cell_text, top[start][1]))
    while not header[-1]:
        header.pop()
    return Table(name, header, chain(top[start + 1 :], rows), notes, delimiter)


def _csv_rows(text: str, name: str, delimiter: str, strict: bool = True) -> Iterator[Row]:
    # In pieces, since a StringIO takes four bytes a character.
    pieces = (io.StringIO(match[0]) for match in re.finditer(r"(?s).{1,1000000}[^\n]*\n?", text))
    lines = chain.from_iterable(pieces)
    reader, line = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=strict), 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        remedy = "Close each quoted cell, and write a quote inside one as two quotes."
        raise NetavailError(
            f"this row cannot be split into cells: {error}", remedy, Place(Source(name), line)
        ) from None


def _delimited(text: str, name: str, known: Recogniser, notes: list[str]) -> Table:
    def rank(delimiter: str) -> tuple[int, int]:
        rows = islice(_csv_rows(text[:100_000], name, delimiter, strict=False), _HEADER_WITHIN)
        return max((_header_rank(cells, known) for _, cells in rows), default=(0, 0))

    if stated := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
        delimiter, text = stated[1], text[stated.end() :]
    else:
        delimiter = max(_DELIMITERS, key=rank)
    if _DELIMITERS.get(delimiter):
        notes.append(f"{name}: cells are separated by {_DELIMITERS[delimiter]}")
    if '" ' in text:
        text = re.sub(f'" +(?={re.escape(delimiter)}|\n|$)', '"', text)
    return _under_header(
        name, _csv_rows(text, name, delimiter, strict=delimiter != "\t" or '\t"' in text), known, notes, delimiter
    )


def _workbook(data: bytes, name: str, known: Recogniser, wanted: str | None) -> Table:
    import openpyxl

    book: Any

    def broken(error: Exception) -> NetavailError:
        return NetavailError(
            f"this workbook cannot be read: {error}", "Save it again as .xlsx or CSV.", Place(Source(name))
        )

    def rows(title: str) -> Iterator[Row]:
        book[title].reset_dimensions()  # Many programs record a wrong size, which would hide rows.
        try:
            for line, cells in enumerate(book[title].iter_rows(), 1):
                yield line, [_cell_value(cell) for cell in cells]
        except Exception as error:
            raise broken(error) from None

    try:
        unpacked = sum(entry.file_size for entry in zipfile.ZipFile(io.BytesIO(data)).infolist())
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = (
                openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
                if unpacked <= MOST_BYTES
                else None
            )
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise broken(error) from None
    if book is None:
        raise too_large(name, f"the workbook unpacks to more than {MOST_BYTES // 10**6} MB")
    titles = [sheet.title for sheet in book.worksheets]
    if wanted is not None and wanted not in titles:
        raise NetavailError(f"there is no sheet {quoted(wanted)}", suggestion(wanted, titles), Place(Source(name)))
    ranks = {
        t: max((_header_rank(row, known)[0] for _, row in islice(rows(t), _HEADER_WITHIN)), default=0) for t in titles
    }
    fitting = [title for title in titles if ranks[title] == max(ranks.values())]
    if wanted is None and len(fitting) > 1 and ranks[fitting[0]] > 1:
        raise NetavailError(
            f"sheets {listed(fitting)} could each be meant", "Choose one with --sheet.", Place(Source(name))
        )
    title = wanted or fitting[0]
    notes = [f"{name}: read sheet {quoted(title)} of {len(titles)}; --sheet chooses another"] * (len(titles) > 1)
    return _under_header(name, rows(title), known, notes)


def _cell_value(cell: Any) -> Any:
    if type(cell.value) in (int, float) and cell.number_format.endswith("%"):
        return f"{cell.value * 100:.15g}%"
    return "" if cell.value is None else cell.value


def _flat(record: Mapping[Any, Any], name: str, prefix: str = "", depth: int = 0) -> Iterator[tuple[str, Any]]:
    if depth > DEEPEST:
        raise too_large(name, f"a record is nested more than {DEEPEST} deep")
    for key, value in record.items():
        if isinstance(value, dict):
            yield from _flat(value, name, f"{prefix}{key}.", depth + 1)
        else:
            yield f"{prefix}{key}".strip(), "" if value is None else value


def from_records(name: str, records: Iterable[tuple[int, Any]], notes: list[str], by_record: bool = True) -> Table:
    """Nested keys are joined with dots."""
    positions: dict[str, int] = {}
    rows: list[Row] = []
    table = Table(name, [], iter(rows), notes, by_record=by_record)
    for number, record in records:
        if not isinstance(record, Mapping):
            raise NetavailError(
                "this record is not an object", 'Write each as {"start": ..., ...}.', table.place(number)
            )
        cells = {positions.setdefault(key, len(positions)): value for key, value in _flat(record, name)}
        if len(positions) > _MOST_COLUMNS:
            raise too_large(name, f"the records have more than {_MOST_COLUMNS:,} different keys")
        rows.append((number, [cells.get(i, "") for i in range(len(positions))]))
    if not positions:
        raise NetavailError(
            "there are no records", "For a log without outages, give a CSV header alone.", Place(Source(name))
        )
    table.header = list(positions)
    return table


def _prometheus(results: list[Any], name: str, notes: list[str]) -> Table:
    """Series are named by their instance or, if that does not tell them apart, by all the labels that differ."""
    try:
        labels = [dict(series["metric"]) for series in results]
        keys = [k for k in dict.fromkeys(chain(*labels)) if len({str(found.get(k)) for found in labels}) > 1]
        if len({found.get("instance") for found in labels} - {None}) == len(labels):
            keys = ["instance"]
        others = [key for key in dict.fromkeys(chain(*labels)) if key not in ("component", "time", "state")]
        rows = [
            [
                "/".join(str(found.get(k, "")) for k in keys) or found.get("job", "up"),
                time,
                state,
                *(found.get(k, "") for k in others),
            ]
            for found, series in zip(labels, results, strict=True)
            for time, state in series["values"]
        ]
    except (KeyError, TypeError, ValueError):
        remedy = "Save the answer of /api/v1/query_range for `up`, whose series have `metric` and `values`."
        raise NetavailError("this is not the result of a range query", remedy, Place(Source(name))) from None
    notes.append(f"{name}: a Prometheus range query of {len(results):,} series, named by {listed(keys or ['job'])}")
    return Table(name, ["component", "time", "state", *others], iter(enumerate(rows, 1)), notes, by_record=True)


def _from_json(value: Any, name: str, notes: list[str]) -> Table:
    while isinstance(value, dict):
        if "resultType" in value:
            return _prometheus(value.get("result", []), name, notes)
        if value.get("status") == "error" and "errorType" in value:
            raise NetavailError(f"the query failed: {quoted(value.get('error'))}", "Run it again.", Place(Source(name)))
        lists = [key for key, x in value.items() if isinstance(x, list) and x and isinstance(x[0], dict)]
        if len(lists) > 1:
            remedy = "Keep only the list that is meant."
            raise NetavailError(f"{listed(lists)} are all lists of records", remedy, Place(Source(name)))
        if lists:
            notes.append(f"{name}: the records are those under {quoted(lists[0])}")
        value = value[lists[0]] if lists else value["data"] if isinstance(value.get("data"), dict) else [value]
    return from_records(name, enumerate(value if isinstance(value, list) else [value], 1), notes)


def table_from_bytes(data: bytes, name: str, known: Recogniser, options: FileOptions) -> Table:
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, name, known, options.get("sheet"))
    notes: list[str] = []
    text = decode(data, name, options.get("encoding"), notes)
    if re.match(r"\s*\{[^\n]*\}[ \t]*\n\s*\{", text):
        lines = ((i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip())
        return from_records(name, ((i, parse_json(line, name, i)) for i, line in lines), notes, by_record=False)
    if re.match(r'\s*(\{\s*["}]|\[\s*[\[\]{])', text) or name.lower().endswith((".json", ".jsonl")):
        return _from_json(parse_json(text, name), name, notes)
    return _delimited(text, name, known, notes)


def read_table(source: Tabular, known: Recogniser, options: FileOptions) -> Table:
    """`known` tells a heading that the caller understands, which finds the header below any title."""
    if isinstance(source, str | os.PathLike):
        return table_from_bytes(read_bytes(source), os.fspath(source), known, options)
    if isinstance(source, bytes):
        return table_from_bytes(source, "<stdin>", known, options)
    if hasattr(source, "read"):
        data = source.read()
        return table_from_bytes(data.encode() if isinstance(data, str) else data, "the stream", known, options)
    if hasattr(source, "itertuples"):
        source = source.rename_axis(source.index.name or "time") if source.index.dtype.kind == "M" else source
        frame = source.reset_index() if any(source.index.names) else source
        rows = frame.astype(object).where(frame.notna(), "").itertuples(index=False, name=None)
        return Table("the frame", list(map(cell_text, frame.columns)), iter(enumerate(rows, 1)), by_record=True)
    return _from_json(source if isinstance(source, dict) else list(source), "the records", [])
