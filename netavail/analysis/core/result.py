"""What all results have in common."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, fields, is_dataclass
from typing import Any

import numpy as np

from netavail.display import Displayed
from netavail.errors import listed

HIDDEN = {"json": "never"}  # field metadata: for Python callers and plots only
OPTIONAL = {"json": "unless None"}


def plain(value: Any) -> Any:
    """A value as strict JSON holds it."""
    if is_dataclass(value):
        items = ((item.name, getattr(value, item.name), item.metadata) for item in fields(value))
        return {name: plain(x) for name, x, rule in items if rule != HIDDEN and not (rule == OPTIONAL and x is None)}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return str(value) if isinstance(value, float) and math.isinf(value) else value


@dataclass(frozen=True, kw_only=True, eq=False)
class Result(Displayed):
    """`warnings` need the reader's attention; `notes` say how the inputs were read."""

    warnings: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints."""
        found: dict[str, Any] = plain(self)
        return {key: found[key] for key in sorted(found, key=lambda key: key in ("warnings", "notes"))}


def gathered(remarks: Iterable[tuple[str, str]]) -> list[str]:
    """One warning for each remark, naming all the parts it is about."""
    subjects = defaultdict(list)
    for name, remark in remarks:
        subjects[remark].append(name)
    return [f"{listed(dict.fromkeys(names), 4)}: {remark}" for remark, names in subjects.items()]
