"""Distances on the globe, and which links' lengths are no more than such a distance."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Protocol

from netavail.model.parts import Attributes

_EARTH_KM = 6371.0088
_RADII = 1e-3  # The radii that data sets take for the Earth differ by less than this share.
_ROUNDING_KM = 1.6  # what coordinates with two decimals can do to a distance


class Placed(Protocol):
    @property
    def attributes(self) -> Attributes: ...


class Span(Protocol):
    @property
    def source(self) -> str: ...
    @property
    def target(self) -> str: ...
    @property
    def length_km(self) -> float | None: ...


def great_circle_km(one: Attributes, other: Attributes) -> float | None:
    values = [found.get(axis) for found in (one, other) for axis in ("longitude", "latitude")]
    angles = [math.radians(value) for value in values if isinstance(value, float) and math.isfinite(value)]
    if len(angles) < 4:
        return None
    x1, y1, x2, y2 = angles
    haversine = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * _EARTH_KM * math.asin(min(math.sqrt(max(haversine, 0.0)), 1.0))


def great_circles(links: Mapping[str, Span], nodes: Mapping[str, Placed]) -> list[str]:
    """The links whose length is the great-circle distance of their ends, whether we or the file's maker measured it.

    A file's coordinates may have been rounded since, so near misses count too, provided that they even out. Real
    routes do not even out: each is longer than its great circle.
    """
    near: dict[str, tuple[float, float]] = {}
    for name, link in links.items():
        direct = great_circle_km(nodes[link.source].attributes, nodes[link.target].attributes)
        if link.length_km and direct is not None and abs(link.length_km - direct) <= _RADII * direct + _ROUNDING_KM:
            near[name] = link.length_km, direct
    if math.isclose(sum(x[0] for x in near.values()), sum(x[1] for x in near.values()), rel_tol=_RADII):
        return list(near)
    return [name for name, pair in near.items() if math.isclose(*pair, rel_tol=_RADII)]


def is_great_circle(length_km: float | None, one: Attributes, other: Attributes) -> bool:
    """Of one link by itself."""
    direct = great_circle_km(one, other)
    return length_km is not None and direct is not None and math.isclose(length_km, direct, rel_tol=0.01)
