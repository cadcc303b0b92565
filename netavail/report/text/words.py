"""Figures in the reader's units."""

from __future__ import annotations

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context, Decimal, localcontext

from netavail.errors import quoted
from netavail.units import HOURS_A_YEAR


def supported(value: float, error: float | None, most: int = 4) -> int:
    """How many digits of a value its error supports: rounding to them moves it by no more than the error."""
    if not error or not 0 < abs(value) < math.inf:
        return most
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(2 * min(error, abs(value)))) + 1
    return max(1, min(digits, most))


def number(value: float | None, digits: int = 4) -> str:
    if value is None or math.isinf(value):
        return "-" if value is None else "infinite"
    rounded = float(f"{value:.{digits - 1}e}")
    if 10**digits <= abs(rounded) < 1e9:
        return f"{rounded if digits < 4 else value:,.0f}"
    if 0 < abs(rounded) < 1e-3:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(exponent)}"
    return f"{value:.{digits}g}"


def outwards(bounds: Sequence[float], digits: int) -> tuple[float, float]:
    """Bounds rounded so that they still hold."""
    low, high = (Decimal(repr(float(end))) for end in bounds)
    return float(Context(digits, ROUND_FLOOR).plus(low)), float(Context(digits, ROUND_CEILING).plus(high))


def between(bounds: Sequence[float]) -> str:
    """Bounds, with the digits that tell them apart."""
    digits = next((d for d in range(1, 13) if number(bounds[0], d) != number(bounds[1], d)), 12) + 1
    return "between " + " and ".join(number(end, digits) for end in outwards(bounds, digits))


def percent(up: float, down: float, digits: int = 4) -> str:
    """An availability, with up to `digits` digits of its unavailability. Only a perfect system shows as 100%."""
    if up < 0.5:
        return f"{number(100 * up, digits)}%"
    if down < 1e-13:
        return f"1 - {number(down, min(digits, 3))}" if down else "100%"
    zeros = -math.floor(math.log10(100 * down)) - 1
    places = max(min(max(5, zeros + 2), zeros + digits), 0)
    with localcontext(prec=40):
        text = f"{100 - 100 * Decimal(down):.{places}f}"
    return (text.rstrip("0").rstrip(".") if places else text) + "%"


def availability(down: float, digits: int = 4) -> str:
    return percent(1 - down, down, digits)


def share(fraction: float, digits: int = 3) -> str:
    if fraction < 0.999 or fraction >= 1 - 1e-12 or digits < 3:
        return f"{number(100 * fraction, digits)}%"
    return availability(1 - fraction, 2)


def nines(down: float, digits: int = 3) -> str:
    places = 2 if digits > 1 else 1
    return f"{math.floor(-(10**places) * math.log10(down) + 1e-9) / 10**places:.{places}f} nines"


def duration(hours: float, digits: int = 3) -> str:
    if math.isinf(hours):
        return "for ever"
    digits = min(digits, 3)
    for unit, size, least in (("years", HOURS_A_YEAR, 2), ("days", 24, 10), ("hours", 1, 3), ("minutes", 1 / 60, 1)):
        if hours >= least * size:
            count = number(hours / size, digits)
            return f"{count} {unit.removesuffix('s') if count == '1' else unit}"
    return f"{number(hours * 3600, digits)} seconds"


def yearly(down: float, digits: int = 3) -> str:
    return duration(down * HOURS_A_YEAR, digits)


def printable(text: str) -> str:
    """The text, with escapes for whatever a terminal would act on."""
    return text if text.isprintable() else "".join(c if c.isprintable() else quoted(c)[1:-1] for c in text)


def shortened(text: str, length: int) -> str:
    """Cut in the middle, since names often differ only at one end."""
    text = printable(text)
    return text if len(text) <= length else f"{text[: length // 2]}…{text[length // 2 + 1 - length :]}"
