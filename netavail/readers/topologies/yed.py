"""What yEd's drawings mean, in GraphML and in GML."""

from __future__ import annotations

from netavail.readers.topologies.drawing import Direction

# Circles, diamonds, dashes and crow's feet mark an end, but point nowhere.
_ARROWHEADS = ("standard", "delta", "white_delta", "plain", "short", "concave", "convex")


def arrow_direction(at_source: str, at_target: str) -> Direction:
    """A line with no arrowhead, or two, leads both ways."""
    backward, forward = at_source in _ARROWHEADS, at_target in _ARROWHEADS
    if backward == forward:
        return Direction.BOTH
    return Direction.FORWARD if forward else Direction.BACKWARD
