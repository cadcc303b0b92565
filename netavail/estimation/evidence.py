"""What was seen, and what was believed before."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from netavail.arrays import Floats
from netavail.errors import NetavailError, TooLargeError


def require(name: str, value: float, *, positive: bool = False, whole: bool = False) -> None:
    """Refuse a parameter that is negative or not finite."""
    if not (math.isfinite(value) and (value > 0 if positive else value >= 0)) or (whole and value != int(value)):
        kind = f"a {'whole ' if whole else ''}number {'above 0' if positive else 'from 0 up'}"
        raise NetavailError(f"{name} cannot be {value:g}", f"Give {kind}.")


def require_count(name: str, value: float, *, positive: bool = False, most: float = 1e12) -> None:
    """Past a trillion events the log densities have no digits left."""
    require(name, value, positive=positive)
    if value > most:
        raise TooLargeError(f"{name} cannot be {value:g}", f"Give at most {most:g}.")


@dataclass(frozen=True)
class Gamma:
    """A gamma law for a rate: what one knows after `shape` events in `hours`."""

    shape: float
    hours: float

    def __post_init__(self) -> None:
        require_count("the shape of a gamma law", self.shape)
        require("the time of a gamma prior", self.hours)

    @property
    def proper(self) -> bool:
        return self.shape > 0 and self.hours > 0

    def updated(self, events: float, exposure_hours: float) -> Gamma:
        return Gamma(self.shape + events, self.hours + exposure_hours)

    def log_draws(self, random: np.random.Generator, size: int) -> Floats:
        """Logarithms of draws of the rate. With a small shape the draws themselves would underflow."""
        if self.shape >= 1:
            return np.log(random.standard_gamma(self.shape, size)) - math.log(self.hours)
        boosted = np.log(random.standard_gamma(self.shape + 1, size))
        return boosted - random.standard_exponential(size) / self.shape - math.log(self.hours)


JEFFREYS = Gamma(0.5, 0.0)
FLAT = Gamma(1.0, 0.0)


@dataclass(frozen=True)
class Record:
    """The history of a repairable unit. An unfinished period adds time but no count.

    `seen_up` and `seen_down` count isolated checks, which must be far enough apart to be independent.
    """

    failures: float = 0
    uptime: float = 0.0
    repairs: float = 0
    downtime: float = 0.0
    seen_up: float = 0
    seen_down: float = 0

    def __post_init__(self) -> None:
        for item in fields(self):
            (require if item.name.endswith("time") else require_count)(item.name, getattr(self, item.name))

    def __add__(self, other: Record) -> Record:
        return Record(*(getattr(self, item.name) + getattr(other, item.name) for item in fields(self)))


@dataclass(frozen=True)
class LifeTest:
    """The ages at which units `failed`, and at which others were last seen working."""

    failed: Sequence[float] = ()
    survived: Sequence[float] = ()

    def __post_init__(self) -> None:
        for name in ("failed", "survived"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
            for age in getattr(self, name):
                require(f"an age in {name}", age, positive=True)

    @classmethod
    def censored(
        cls,
        failed: Sequence[float],
        units: int,
        stop_time: float | None = None,
        stop_failures: int | None = None,
        replaced: bool = False,
    ) -> LifeTest:
        """A test of `units` that ends at a set time (type I), a set failure (type II) or the earlier of the two.

        If failed units are `replaced`, `failed` holds clock times and the result is valid for exponential lives only.
        """
        times = sorted(failed)
        require("units", units, positive=True, whole=True)
        require_count("units", units, most=1e6)
        if stop_failures is not None:
            require("stop_failures", stop_failures, positive=True, whole=True)
        if stop_failures is not None and len(times) == stop_failures:
            end = times[-1]
        elif stop_failures is not None and (len(times) > stop_failures or stop_time is None):
            raise NetavailError(
                f"the test stops at failure {stop_failures}, but {len(times)} are listed",
                "List exactly the failures up to the stop; give stop_time too if the clock ran out first.",
            )
        elif stop_time is None:
            raise NetavailError("nothing says when the test ended", "Give stop_time, stop_failures or both.")
        else:
            end = stop_time
        if stop_time is not None and times and times[-1] > stop_time:
            raise NetavailError("a failure is listed after stop_time", "List only the failures seen during the test.")
        if replaced:
            # Without memory only the total time matters, so all failures may be booked on one position.
            ages = [later - earlier for earlier, later in zip([0.0, *times], [*times, end], strict=True)]
            tiny = math.ulp(0.0)
            return cls([max(age, tiny) for age in ages[:-1]], [end] * (units - 1) + [ages[-1]] * (ages[-1] > 0))
        if len(times) > units:
            raise NetavailError(f"{len(times)} failures among {units} units", "Raise units, or add replaced=yes.")
        return cls(times, [end] * (units - len(times)))

    def exposure(self, power: float = 1.0, unit: float = 1.0) -> float:
        """The sum of (age / unit)^power / power: with power 1, the total time on test."""
        return math.fsum((age / unit) ** power for age in (*self.failed, *self.survived)) / power
