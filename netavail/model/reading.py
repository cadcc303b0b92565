"""How a file was read."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ColumnReading:
    """A column or an attribute. `role` is None if nothing uses it; `first_value` is its first filled cell, as text."""

    column: str
    role: str | None
    first_value: str


@dataclass(frozen=True)
class FileReading:
    """`holds` says what the `rows` are: "outages", "states", "totals" or "links"."""

    file: str
    holds: str
    rows: int
    columns: tuple[ColumnReading, ...]
