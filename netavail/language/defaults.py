"""Which spec a part gets when it has none of its own."""

from __future__ import annotations

from collections.abc import Sequence

from netavail.errors import listed
from netavail.language.draft import Default, Overrides
from netavail.language.parser import parse_default, parse_spec
from netavail.model.names import attribute_text
from netavail.model.parts import Attributes
from netavail.model.spec import Spec


def _pairs(attributes: Attributes) -> set[tuple[str, str]]:
    """`link_medium` selects by the column `Link Medium`."""
    return {(key.casefold().replace(" ", "_"), attribute_text(value)) for key, value in attributes.items()}


def _selects(selector: Attributes, attributes: Attributes) -> bool:
    return _pairs(selector) <= _pairs(attributes)


def is_waypoint(attributes: Attributes) -> bool:
    return "waypoint" in str(attributes.get("type", "")).casefold() or attributes.get("hyperedge") == 1


class Defaults:
    """The defaults in the order in which they apply."""

    def __init__(self, written: list[Default], overrides: Overrides) -> None:
        options = []
        for role, given in (("link", overrides.links), ("node", overrides.nodes)):
            values = (
                ()
                if given is None
                else given
                if isinstance(given, Sequence) and not isinstance(given, str)
                else [given]
            )
            options += [parse_default(value, f"--{role}s", role) for value in values][::-1]
        if overrides.default is not None:
            options.append(Default("", {}, parse_spec(overrides.default, "--default")))
        self.all = sorted(options + written, key=lambda default: (not default.selector, not default.role))
        self._idle = {default.spec for default in options + written if default.selector}
        self._waypoints: list[str] = []

    def spec(self, role: str, name: str, attributes: Attributes) -> Spec | None:
        for default in self.all:
            if default.role != role and (default.role or role == "node"):
                continue
            if not default.selector or _selects(default.selector, attributes):
                self._idle.discard(default.spec)
                if role == "node" and not default.selector and is_waypoint(attributes):
                    self._waypoints.append(name)
                return default.spec
        return None

    def warnings(self) -> list[str]:
        found = [f"{d.spec.place}: this default applies to no {d.role}" for d in self.all if d.spec in self._idle]
        if self._waypoints:
            found.append(
                f"the node default makes cable waypoints fail like routers: {listed(self._waypoints, 3)}. "
                """Select by attribute instead, as in --nodes '[type="City"]=99.99%'"""
            )
        return found
