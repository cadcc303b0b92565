"""The figure that the recent part of a log gives, when the log drifts."""

from __future__ import annotations

import math
from collections.abc import Iterable

from netavail.estimation.law import Probability
from netavail.model.learned import Drift
from netavail.units import MINUTES_A_YEAR


def with_recent_figure(warnings: Iterable[str], drift: Drift, recent: Probability, whose: str = "") -> tuple[str, ...]:
    """The warnings, with the `recent` availability put into that of the drift."""
    down = float(recent.down)
    minutes, places = down * MINUTES_A_YEAR, max(-math.floor(math.log10(max(down, 1e-12))) - 1, 1)
    amount, unit = (minutes / 60, "hours") if minutes >= 180 else (minutes, "minutes")
    figure = f"{100 * float(recent.up):.{places}f}% ({float(f'{amount:.2g}'):,g} {unit} down a year){whose}"
    return tuple(drift.warning(figure) if text == drift.warning() else text for text in warnings)
