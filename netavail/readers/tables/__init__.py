"""Rows under a header, from CSV, TSV, plain text, xlsx, JSON, JSON Lines, a pandas frame or a list of dicts."""

from netavail.readers.tables.cells import cell_text
from netavail.readers.tables.opening import read_table, table_from_bytes, tables_from_bytes
from netavail.readers.tables.records import from_records
from netavail.readers.tables.table import Table

__all__ = ["Table", "cell_text", "from_records", "read_table", "table_from_bytes", "tables_from_bytes"]
