"""Figures in the reader's units."""

from __future__ import annotations

import math
from decimal import Decimal, localcontext

from netavail.errors import quoted
from netavail.units import HOURS_A_YEAR


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isinf(value):
        return "-" if value is None else "infinite"
    if 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    if 0 < abs(value) < 1e-3:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:.{digits}g}"


def percent(up: float, down: float, digits: int = 4) -> str:
    """An availability, with two to `digits` digits of its unavailability. Only a perfect system shows as 100%."""
    if up < 0.5:
        return f"{number(100 * up, digits)}%"
    if down < 1e-13:
        return f"1 - {number(down, 3)}" if down else "100%"
    zeros = -math.floor(math.log10(100 * down)) - 1
    places = max(min(max(5, zeros + 2), zeros + digits), 1)
    with localcontext(prec=40):
        return f"{100 - 100 * Decimal(down):.{places}f}".rstrip("0").rstrip(".") + "%"


def availability(down: float, digits: int = 4) -> str:
    return percent(1 - down, down, digits)


def share(fraction: float) -> str:
    return (
        f"{number(100 * fraction, 3)}%" if fraction < 0.999 or fraction >= 1 - 1e-12 else availability(1 - fraction, 2)
    )


def nines(down: float) -> str:
    return f"{math.floor(-100 * math.log10(down) + 1e-9) / 100:.2f} nines"


def duration(hours: float) -> str:
    if math.isinf(hours):
        return "for ever"
    for unit, size, least in (("years", HOURS_A_YEAR, 2), ("days", 24, 10), ("hours", 1, 3), ("minutes", 1 / 60, 1)):
        if hours >= least * size:
            return f"{number(hours / size, 3)} {unit if hours != size else unit[:-1]}"
    return f"{number(hours * 3600, 3)} seconds"


def yearly(down: float) -> str:
    return duration(down * HOURS_A_YEAR)


def printable(text: str) -> str:
    """The text, with escapes for whatever a terminal would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else quoted(c)[1:-1] for c in text)


def shortened(text: str, length: int) -> str:
    """Cut in the middle, since names often differ only at one end."""
    text = printable(text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[length // 2 + 1 - length :]}"
