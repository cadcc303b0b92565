"""Which component each row of a log is about."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

from netavail.model.spec import normal
from netavail.readers.headings import split_heading
from netavail.readers.logs.vocabulary import LISTS, OTHER_NAMES, VOCABULARY
from netavail.readers.tables import cell_text

_NAME_KEYS = ("name", "host", "hostname", "title", "display_name", "label", "summary", "key", "id")
_SEPARATORS = re.compile(r"\s*[,;|\n]\s*")
_RANKED = [*VOCABULARY["component"].split()[:-3], *OTHER_NAMES.split()]  # not the bare words at its end
_OWNERS = {*_RANKED, "attributes", "record"}


def texts_of(cells: list[Any]) -> list[str]:
    if not set(map(type, cells)) <= {str}:
        cells = list(map(cell_text, cells))
    spelt = {text: normal(text) for text in set(cells)}
    return cells if all(text == name for text, name in spelt.items()) else list(map(spelt.__getitem__, cells))


def joined(columns: Iterable[list[Any]]) -> list[str]:
    """With one space between the cells that are filled."""
    rows = list(zip(*map(texts_of, columns), strict=True))
    return list(map({row: " ".join(filter(None, row)) for row in set(rows)}.__getitem__, rows))


def name_rank(heading: str) -> int | None:
    """How likely a heading that got no role is to be that of the names, the likeliest lowest; None if not at all."""
    *path, tail = (split_heading(part)[0] for part in heading.split("."))
    if tail == "name" and path and path[-1] in _OWNERS:
        return _RANKED.index("monitors")
    return next((_RANKED.index(stem) for stem in (split_heading(heading)[0], tail) if stem in _RANKED), None)


def _member(item: Any) -> str:
    if isinstance(item, Mapping):
        item = next((item[key] for key in _NAME_KEYS if item.get(key)), "")
    return normal(cell_text(item))


def _members(cell: Any, split: bool) -> list[str]:
    if isinstance(cell, str) and cell[:1] == "[":
        with suppress(ValueError, RecursionError):
            cell = json.loads(cell if '"' in cell else cell.replace("'", '"'))
    if isinstance(cell, str) and split:
        cell = _SEPARATORS.split(cell)
    items = cell if isinstance(cell, Iterable) and not isinstance(cell, str | Mapping) else [cell]
    return list(dict.fromkeys(filter(None, map(_member, items))))


def lists_in(cells: list[Any], heading: str) -> list[list[str]] | None:
    """The names in each cell; None unless the column holds lists.

    Text is a list if the heading is a plural, or if the pieces of some cell all stand alone in other rows.
    """
    try:
        distinct = {cell for cell in set(cells) if isinstance(cell, str | tuple | frozenset)}
    except TypeError:
        return [_members(cell, False) for cell in cells]
    plural = split_heading(heading)[0] in LISTS.split() or bool(re.search(r"(?i)(/s|\(s\))$|^affected\b", heading))
    pieces = [_SEPARATORS.split(cell) for cell in distinct if isinstance(cell, str) and _SEPARATORS.search(cell)]
    split = bool(pieces) and (plural or any(distinct.issuperset(found) for found in pieces))
    if split or any(not isinstance(cell, str) or re.fullmatch(r"""\[(\s*["'{].*)?\]""", cell) for cell in distinct):
        members = {cell: _members(cell, split) for cell in set(cells)}
        return [members[cell] for cell in cells]
    return [[name] if name else [] for name in texts_of(cells)] if plural else None
