"""The options that say what is asked of a network."""

from __future__ import annotations

from typing import Any, TypedDict


class QuestionOptions(TypedDict, total=False):
    """connected: nodes that must all reach each other, or "all". perfect_terminals: the end nodes need not be up."""

    connected: Any
    perfect_terminals: bool
