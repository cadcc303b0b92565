"""What a log showed, kept beside the model that learned from it. No figure of the system depends on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from netavail.arrays import Floats
from netavail.estimation.evidence import Record

if TYPE_CHECKING:
    from netavail.model.model import Model


class OwnRecord(NamedTuple):
    """A part's record in hours, without the outages that have a shared cause."""

    outages: int
    faults: int
    uptime: float
    downtime: float
    pool: str | None = None

    @property
    def unavailability(self) -> float | None:
        total = self.uptime + self.downtime
        return self.downtime / total if total else None


class Logged(NamedTuple):
    """What the log has under a name: every outage is a failure, whatever its cause. Other time is in hours."""

    record: Record
    unknown: float
    maintenance: float


class Cause(NamedTuple):
    """A component that takes down its `members` together. It was learned from the log unless it is `declared`."""

    members: tuple[str, ...]
    outages: Floats
    declared: bool


class Timeline(NamedTuple):
    """Outages, here and in a `Cause`, are rows (start, end) in hours from the start of the window.

    `outages` go by the log's names, and `parts` has the component that stands for each of those in the model.
    """

    window: tuple[str, str]
    hours: float
    outages: dict[str, Floats]
    parts: dict[str, str]


class Drift(NamedTuple):
    """A `change` about `since` hours into the log. `recent` makes the model that this `--window` gives, if any."""

    window: str
    since: float
    change: str
    recent: Callable[[], Model | None]

    def warning(self, figure: str = "") -> str:
        """`figure` is what the recent part gives."""
        advice = f"The recent part alone gives {figure}:" if figure else "For the recent part alone, give"
        window = f'"{self.window}"' if " " in self.window else self.window
        return f"the log drifts, so its average may not describe the future: {self.change}. {advice} --window {window}"


@dataclass(frozen=True, eq=False)
class Learned:
    """`records` and `causes` go by the names of components. A log of totals has no timeline.

    `logged` has the names of `records`, and those of the types that the log names.
    """

    records: dict[str, OwnRecord]
    causes: dict[str, Cause]
    timeline: Timeline | None
    logged: dict[str, Logged]
    window: tuple[str, str] | None
    rows: int
    skipped_rows: int
    drift: Drift | None = None
