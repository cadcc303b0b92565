"""What a profile holds."""

from __future__ import annotations

from dataclasses import dataclass, field

from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.model.model import Model


@dataclass(frozen=True, slots=True)
class Level:
    """The answer to `carrying` or `within` this level. The interval is that of the posterior."""

    level: float
    unavailability: float
    availability: float
    method: str
    unavailability_bounds: tuple[float, float]
    standard_error: float
    vouched: bool = True
    unavailability_interval: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, slots=True)
class Shortfall:
    """A mean over the rows of a table of demand. Unless it is `vouched` for, only its bounds can be relied on."""

    value: float
    method: str
    bounds: tuple[float, float]
    standard_error: float
    vouched: bool
    interval: tuple[float, float] | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, slots=True)
class DemandFigures:
    """`probability` is that of the flow falling short of a row's demand, and `amount` is by how much, on average."""

    rows: int
    peak: float
    mean: float
    probability: Shortfall
    amount: Shortfall


@dataclass(frozen=True, kw_only=True, eq=False)
class Profile(Result):
    """`levels` ascend, in `unit`: Gbit/s, MW, ms, km, hops, or "" for bare capacities.

    If they are `complete`, the unavailability changes nowhere else. `promise` is the best level that meets `target`,
    or None if none does. `method` is that of the least certain level. `limit` is the model's own, in `unit`.
    """

    by: str
    unit: str
    levels: tuple[Level, ...]
    complete: bool
    method: str
    timed_out: bool
    limit: float | None = field(default=None, metadata=OPTIONAL)
    target: float | None = field(default=None, metadata=OPTIONAL)
    promise: float | None = None
    shortfall_probability: float | None = field(default=None, metadata=OPTIONAL)
    expected_shortfall: float | None = field(default=None, metadata=OPTIONAL)
    demand: DemandFigures | None = field(default=None, metadata=OPTIONAL)
    at_hours: float | None = field(default=None, metadata=OPTIONAL)
    interval_level: float | None = field(default=None, metadata=OPTIONAL)
    model: Model = field(metadata=HIDDEN, repr=False)

    @property
    def rising(self) -> bool:
        """Whether a higher level is harder to meet."""
        return self.by == "capacity"

    def at(self, level: float) -> Level | None:
        """The listed level that answers for this one: the next that is at least as hard. None if there is none."""
        if self.rising:
            return next((row for row in self.levels if row.level >= level), None)
        return next((row for row in reversed(self.levels) if row.level <= level), None)
