"""Changes that a planner could make to a model."""

from __future__ import annotations

from dataclasses import dataclass

from netavail.model.parts import Component, Link


@dataclass(frozen=True)
class Change:
    """A new `link`; or, for the part `target`, a replacement `part` or, without one, a second copy in parallel."""

    name: str
    cost: float
    target: str | None = None
    part: Component | None = None
    link: Link | None = None
