"""The options that complete or change a model, in the terms of its language."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

from netavail.errors import NetavailError, Place, Source, quoted
from netavail.language.draft import Overrides, SpecLike
from netavail.readers.options import ModelOptions


def _nodes(given: Any) -> tuple[str, ...]:
    """A tuple is one node, since NetworkX's grids have such nodes."""
    return (
        () if given is None else tuple(map(str, given)) if isinstance(given, list | set | frozenset) else (str(given),)
    )


def _settings(given: Any) -> dict[str, SpecLike]:
    if isinstance(given, Mapping):
        return {str(name): spec for name, spec in given.items()}
    found: dict[str, SpecLike] = {}
    for item in [given] if isinstance(given, str) else given or ():
        match = re.fullmatch(r'\s*(?:"(.+?)"|([^=]+?))\s*=(.*)', item, re.DOTALL)
        if match is None:
            raise NetavailError(
                f"{quoted(item)} is not NAME=SPEC", "Write --set db=99.9%, for example.", Place(Source("--set"))
            )
        found[match[1] or match[2]] = match[3]
    return found


def overrides_of(options: ModelOptions) -> Overrides:
    connected = options.get("connected")
    return Overrides(
        default=options.get("default"),
        links=options.get("links"),
        nodes=options.get("nodes"),
        set=_settings(options.get("set")),
        source=_nodes(options.get("source")),
        target=_nodes(options.get("target")),
        connected=_nodes(list(connected) if isinstance(connected, tuple) else connected),
        perfect_terminals=options.get("perfect_terminals", False),
    )
