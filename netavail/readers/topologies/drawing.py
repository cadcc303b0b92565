"""A graph as a file draws it, before its attributes are understood."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple

from netavail.errors import Place


class Vertex(NamedTuple):
    id: str
    attributes: dict[str, Any]
    place: Place | None = None


class Line(NamedTuple):
    source: str
    target: str
    attributes: dict[str, Any]
    one_way: bool = False
    place: Place | None = None


@dataclass
class Drawing:
    """With `by_label`, a node is named by its label where that is unique; otherwise by its id."""

    name: str
    vertices: list[Vertex] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    attributes: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    by_label: bool = True


def is_true(value: object) -> bool:
    return str(value).strip().lower() in ("1", "1.0", "true", "yes", "y", "x", "directed")
