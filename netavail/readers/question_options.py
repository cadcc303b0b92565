"""The options that say what is asked of a network."""

from __future__ import annotations

from typing import Any, TypedDict


class QuestionOptions(TypedDict, total=False):
    """connected: nodes that must all reach each other, or "all". perfect_terminals: the end nodes need not be up.

    within: the most that a path may take: "12ms", "2000km" or "4 hops". carrying: the least flow, such as "400G".
    capacity: for links that have none. route_factor: how much longer real routes are than great circles.
    """

    connected: Any
    perfect_terminals: bool
    within: str | None
    carrying: str | float | None
    capacity: str | float | None
    route_factor: float | None
