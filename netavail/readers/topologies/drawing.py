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
    warnings: list[str] = field(default_factory=list)
    by_label: bool = True

    def values(self, attribute: str) -> list[Any]:
        """What the vertices and lines that have this attribute give for it."""
        holders = [*(vertex.attributes for vertex in self.vertices), *(line.attributes for line in self.lines)]
        return [found[attribute] for found in holders if found.get(attribute) is not None]


def is_true(value: object) -> bool:
    return str(value).strip().lower() in ("1", "1.0", "true", "yes", "y", "x", "directed")
