"""What is shown of a result, whether on a terminal, in a notebook or in a report."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from netavail.report.text.words import printable

_WIDEST = 60  # A longer cell overflows instead of widening its whole column.


class Figure(NamedTuple):
    """A number as it is shown, and the value by which it sorts."""

    text: str
    value: float | None


Rows = list[list[str | Figure]]


@dataclass(frozen=True)
class Listing:
    """`total` counts the rows, if only the first are here."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str | Figure]]
    title: str = ""
    total: int = 0

    @property
    def numeric(self) -> list[bool]:
        return [any(isinstance(row[i], Figure) for row in self.rows) for i in range(len(self.headings))]

    def lines(self) -> list[str]:
        texts = [
            list(self.headings),
            *([x.text if isinstance(x, Figure) else printable(x) for x in row] for row in self.rows),
        ]
        widths = [min(max(map(len, column)), _WIDEST) for column in zip(*texts, strict=True)]
        layout = list(zip(widths, self.numeric, strict=True))
        lines = [
            "  ".join(x.rjust(w) if right else x.ljust(w) for x, (w, right) in zip(row, layout, strict=True)).rstrip()
            for row in texts
        ]
        more = self.total - len(self.rows)
        if more > 0:
            lines.append(f"... and {more:,} more; --json lists them all")
        return [self.title, *lines] if self.title else lines


@dataclass
class Sheet:
    facts: list[tuple[str, str]] = field(default_factory=list)
    tables: list[Listing] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def text(self) -> str:
        width = max((len(label) for label, _ in self.facts), default=0) + 2
        facts = [label.ljust(width) + printable(value) for label, value in self.facts]
        paragraphs = [
            facts,
            *(table.lines() for table in self.tables if table.rows),
            list(map(printable, self.remarks)),
        ]
        return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)
