"""Names and specs as the language spells them."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal

from netavail.errors import Place, quoted

RESERVED = frozenset(
    ["type", "component", "block", "system", "default", "link", "node", "topology", "to", "of", "as", "all"]
)


def normal(name: object) -> str:
    return unicodedata.normalize("NFC", str(name))


def is_name_character(character: str) -> bool:
    return character in "_." or unicodedata.category(character)[0] in "LM" or character.isdecimal()


def spelled(name: str) -> str:
    """A name as it must be written in a model."""
    plain = name and name not in RESERVED and all(map(is_name_character, name))
    return name if plain else quoted(name)


@dataclass(frozen=True, eq=False)
class Spec:
    """A quantity (`4h`), a word (`flat`, or a type's name), a function (`rates(...)`) or a list.

    A list made from data holds its durations in `hours`, not in `items`.
    """

    kind: Literal["quantity", "word", "function", "list"]
    text: str = ""
    items: tuple[Spec, ...] = ()
    keywords: dict[str, Spec] = field(default_factory=dict)
    hours: tuple[float, ...] = ()
    place: Place | None = None

    @classmethod
    def quantity(cls, number: float, unit: str = "") -> Spec:
        return cls("quantity", repr(float(number)).removesuffix(".0") + unit)

    @classmethod
    def durations(cls, hours: Iterable[float]) -> Spec:
        return cls("list", hours=tuple(hours))

    def is_a(self, function: str) -> bool:
        return self.kind == "function" and self.text == function

    def arguments(self) -> list[str]:
        items = (*self.items, *(Spec.quantity(value, "h") for value in self.hours))
        return [*map(str, items), *(f"{key}={value}" for key, value in self.keywords.items())]

    def __str__(self) -> str:
        if self.kind == "word":
            return json.dumps(self.text) if self.text[:1] in "0123456789." else spelled(self.text)
        if self.kind == "quantity":
            return self.text
        inside = ", ".join(self.arguments())
        return f"[{inside}]" if self.kind == "list" else f"{self.text}({inside})"

    def __repr__(self) -> str:
        return f"Spec({self})"
