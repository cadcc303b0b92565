"""The options that say what is learned from a log once it is read."""

from __future__ import annotations

from typing import TypedDict

from netavail.units import Duration


class LearningOptions(TypedDict, total=False):
    """repair: the law of repair times. failure_prior, repair_prior: such as "gamma(2, 8h)", "flat" or "jeffreys".

    no_pooling, no_shared_causes, no_bursts: each turns off one thing that is learned. flap_gap: the longest time up
    within a burst of flaps, which is otherwise learned too.
    """

    repair: str | None
    failure_prior: str | None
    repair_prior: str | None
    no_pooling: bool
    no_shared_causes: bool
    no_bursts: bool
    flap_gap: Duration | None
