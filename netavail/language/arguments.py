"""Read the arguments of a spec, with errors that point at the one at fault."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

from netavail import units
from netavail.errors import NetavailError, choice, located, quoted, suggestion
from netavail.model.spec import Spec

T = TypeVar("T")
Reader = Callable[[Spec, str], T]


def _text(spec: Spec) -> str:
    return spec.text if spec.kind in ("quantity", "word") else str(spec)[:40]


def number(spec: Spec, key: str) -> float:
    parts = units.split(_text(spec))
    if parts is None or parts[1] or not 0 <= float(parts[0]) < math.inf:
        raise NetavailError(f"{key} cannot be {_text(spec)}", "Give a plain number that is not negative.")
    return float(parts[0])


def positive(spec: Spec, key: str) -> float:
    if number(spec, key) == 0:
        raise NetavailError(f"{key} cannot be {spec}", "Give a number above 0.")
    return number(spec, key)


def whole(spec: Spec, key: str) -> int:
    if not number(spec, key).is_integer():
        raise NetavailError(f"{key} cannot be {spec}", "Give a whole number.")
    return int(number(spec, key))


def hours(spec: Spec, key: str) -> float:
    return 0.0 if spec.text == "0" else units.hours(_text(spec), key)


def span(spec: Spec, key: str) -> float:
    """A duration above 0."""
    value = units.hours(_text(spec), key, positive=True)
    if not 1e-100 < value < 1e300:
        raise NetavailError(f"{key} cannot be {spec}", "Give a time between 1e-100h and 1e300h.")
    return value


def rate(spec: Spec, key: str) -> float:
    return units.per_hour(_text(spec), key)


def signed_rate(spec: Spec, key: str) -> float:
    return units.per_hour(_text(spec), key, signed=True)


def kilometres(spec: Spec, key: str) -> float:
    return units.kilometres(_text(spec), key)


def probability(spec: Spec, key: str) -> tuple[float, float]:
    return units.probability(_text(spec), key)


def word(*known: str) -> Reader[str]:
    return lambda spec, key: choice(key, spec.text, known)


def each(reader: Reader[T]) -> Reader[list[T]]:
    def read(spec: Spec, key: str) -> list[T]:
        if spec.kind != "list":
            raise NetavailError(f"{key} must be a list", f"Put it in square brackets: [{spec}].")
        found = []
        for item in spec.items:
            with located(item.place):
                found.append(reader(item, key))
        return found

    return read


def spans(spec: Spec, key: str) -> list[float]:
    return [*each(span)(spec, key), *spec.hours]


class Arguments:
    """The arguments of `spec`. The first `positional` of the `known` names may be given without their names."""

    def __init__(self, spec: Spec, known: Sequence[str], positional: int = 0) -> None:
        self.spec = spec
        if len(spec.items) > positional:
            remedy = (
                f"Name each argument, as in {known[positional % len(known)]}=...; {spec.text} takes {', '.join(known)}."
            )
            raise NetavailError(f"{spec.text} does not know what this value is", remedy, spec.items[positional].place)
        self._values = dict(zip(known, spec.items, strict=False))
        for key, value in spec.keywords.items():
            if key not in known:
                raise NetavailError(f"{spec.text} takes no {quoted(key)}", suggestion(key, known), value.place)
            if self._values.setdefault(key, value) is not value:
                raise NetavailError(f"{key} is given twice", "Keep one.", value.place)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str, reader: Reader[T], otherwise: T) -> T:
        return self.need(key, reader) if key in self else otherwise

    def maybe(self, key: str, reader: Reader[T]) -> T | None:
        return self.need(key, reader) if key in self else None

    def need(self, key: str, reader: Reader[T]) -> T:
        if key not in self:
            raise NetavailError(f"{self.spec.text} needs {key}", f"Add {key}=... inside the brackets.", self.spec.place)
        with located(self._values[key].place):
            return reader(self._values[key], key)

    def one_of(self, readers: dict[str, Reader[T]]) -> T:
        given = [key for key in readers if key in self]
        if len(given) != 1:
            cause = f"{self.spec.text} is given {' and '.join(given)}" if given else f"{self.spec.text} lacks a value"
            raise NetavailError(cause, f"Give exactly one of {', '.join(readers)}.", self.spec.place)
        return self.need(given[0], readers[given[0]])

    def refuse(self, keys: Sequence[str], reason: str) -> None:
        for key in keys:
            if key in self:
                raise NetavailError(f"{key} cannot be used {reason}", f"Leave out {key}.", self._values[key].place)


def _inverse(spec: Spec, key: str) -> float:
    return 1 / span(spec, key)


FAILURE_RATE: dict[str, Reader[float]] = {
    "mttf": _inverse,
    "mtbf": _inverse,
    "failure_rate": rate,
    "fit": lambda spec, key: number(spec, key) / 1e9,
}
REPAIR_RATE: dict[str, Reader[float]] = {"mttr": _inverse, "repair_rate": rate}
