"""Distances between nodes that have a longitude and a latitude."""

from __future__ import annotations

import math

from netavail.model.parts import Attributes

_EARTH_KM = 6371.0088
# Figures of the Earth differ by half of this, and no real route is as straight.
_STRAIGHT_WITHIN = 0.01


def great_circle_km(one: Attributes, other: Attributes) -> float | None:
    """The distance between two nodes, from their attributes; None if either lacks coordinates."""
    values = [found.get(axis) for found in (one, other) for axis in ("longitude", "latitude")]
    angles = [math.radians(value) for value in values if isinstance(value, float)]
    if len(angles) < 4:
        return None
    x1, y1, x2, y2 = angles
    haversine = math.sin((y2 - y1) / 2) ** 2 + math.cos(y1) * math.cos(y2) * math.sin((x2 - x1) / 2) ** 2
    return 2 * _EARTH_KM * math.asin(math.sqrt(min(max(haversine, 0.0), 1.0)))


def is_great_circle(length_km: float | None, one: Attributes, other: Attributes) -> bool:
    """Whether a link's length is the distance between its ends, whoever worked it out, and so no real route's."""
    distance = great_circle_km(one, other)
    if not length_km or not distance:
        return False
    return math.isclose(length_km, distance, rel_tol=_STRAIGHT_WITHIN)
