"""The attributes that give a link or a node its numbers and its length."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from typing import Any

from netavail import units
from netavail.errors import NetavailError, Place, located, quoted
from netavail.language.parser import parse_spec
from netavail.model.spec import Spec
from netavail.readers.headings import TIME_WORDS, split_heading
from netavail.readers.tables import cell_text

FIGURES = {
    "spec": "spec",
    "availability": "availability avail reliability",
    "unavailability": "unavailability unavail",
    "mttf": "mttf mtbf",
    "failure_rate": "failurerate failures outagerate",
    "fit": "fit",
    "cuts": "cuts",
    "mttr": "mttr repairtime",
    "repair_rate": "repairrate",
    "length": "length distance dist km",
}
_ROLES = {name: role for role, names in FIGURES.items() for name in names.split()}
_FAILURE, _REPAIR = ("mttf", "failure_rate", "fit", "cuts"), ("mttr", "repair_rate")


@cache
def _role(key: str) -> tuple[str | None, str]:
    stem, unit = split_heading(key)
    if stem == "cuts" and unit in TIME_WORDS:  # of this link, not of 1000 km
        return "failure_rate", unit
    # A plain count of failures is no rate.
    return None if stem == "failures" and not unit else _ROLES.get(stem), "km" if stem == "km" else unit


def _placed(spec: Spec, place: Place | None) -> Spec:
    keywords = {key: _placed(value, place) for key, value in spec.keywords.items()}
    return replace(spec, items=tuple(_placed(item, place) for item in spec.items), keywords=keywords, place=place)


class Figures:
    """`unit` is that of bare times. What had to be assumed gathers in `notes` and `warnings`."""

    def __init__(self, unit: str | None) -> None:
        self.unit = TIME_WORDS.get(unit or "", "")
        self.notes: dict[str, None] = {}
        self.warnings: dict[str, None] = {}

    def take(self, attributes: dict[str, Any], place: Place | None) -> tuple[Spec | None, float | None]:
        """The spec and the length in km. The attributes that give them are removed."""
        given: dict[str, str] = {}
        with located(place):
            for key in list(attributes):
                role, unit = _role(key)
                if role is not None and (cell := cell_text(attributes.pop(key))) and role not in given:
                    given[role] = self._with_unit(role, key, cell, unit)
            length = units.kilometres(given.pop("length"), "the length") if "length" in given else None
            text = self._spec(given)
        if text is None:
            return None, length
        try:
            return _placed(parse_spec(text, "spec"), place), length
        except NetavailError as error:
            raise NetavailError(f"in {quoted(text)}: {error.cause}", error.remedy, place) from None

    def _with_unit(self, role: str, key: str, text: str, unit: str) -> str:
        parts = units.split(text)
        if role == "spec":
            return text + "%" * (unit == "%" and parts is not None and not parts[1])
        if parts is None:
            raise NetavailError(
                f"{quoted(key)} is not a number: {quoted(text)}", "Write it as 0.999, 99.9%, 4h or 420km."
            )
        number, own = str(parts[0]), parts[1]
        if own:
            return number + "/" * own.startswith("/") + TIME_WORDS.get(own.lstrip("/").lower(), own.lstrip("/").lower())
        if role == "cuts":
            self.notes[f"{quoted(key)} is per 1000 km a year"] = None
        if role == "length" and not unit and key != "dist":
            self.notes[f"{quoted(key)} has no unit and is taken to be in km"] = None
        if role in ("mttf", "mttr") and not (unit or self.unit):
            self.warnings[f"{quoted(key)} has no unit and is taken to be in hours; --unit says otherwise"] = None
        if role.endswith("_rate") and not (unit or self.unit):
            remedy = f"Write the values as {number}/y, or name the attribute {role}_per_year; or give --unit."
            raise NetavailError(f"{quoted(key)} has no unit", remedy)
        if role.endswith("_rate"):
            return f"{number}/{unit or self.unit}"
        usual = {"length": "km", "mttf": self.unit or "h", "mttr": self.unit or "h"}.get(role, "")
        return number + ("" if role in ("fit", "cuts") else unit or usual)

    def _spec(self, given: dict[str, str]) -> str | None:
        failure, repair = (next((role for role in roles if role in given), None) for roles in (_FAILURE, _REPAIR))
        if "spec" in given:
            return given["spec"]
        if failure and repair:
            if given.keys() & {"availability", "unavailability"}:
                self.notes["where a part has both rates and an availability, the rates are used"] = None
            return f"{'cable' if failure == 'cuts' else 'rates'}({failure}={given[failure]}, {repair}={given[repair]})"
        if "unavailability" in given:
            return f"down({given['unavailability']})"
        if "availability" not in given and (failure or repair):
            self.warnings[
                f"some parts have {failure or repair} but no {'mttr' if failure else 'mttf'}, so it is not used"
            ] = None
        return given.get("availability")
