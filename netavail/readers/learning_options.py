"""The options that say what is learned from a log once it is read."""

from __future__ import annotations

from typing import TypedDict


class LearningOptions(TypedDict, total=False):
    """repair: the law of repair times. failure_prior, repair_prior: such as "gamma(2, 8h)", "flat" or "jeffreys"."""

    repair: str | None
    failure_prior: str | None
    repair_prior: str | None
