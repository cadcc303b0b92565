"""A heading as a name and a unit."""

from __future__ import annotations

import re
from functools import lru_cache

TIME_WORDS = {
    word: unit
    for unit, words in {
        "ms": "ms msec millis millisecond milliseconds",
        "s": "s sec secs second seconds",
        "min": "min mins minute minutes",
        "h": "h hr hrs hour hours",
        "d": "d day days",
        "w": "w wk week weeks",
        "y": "y yr yrs year years",
    }.items()
    for word in words.split()
}
UNIT_WORDS = TIME_WORDS | {
    **dict.fromkeys(["eur", "usd", "gbp", "chf", "jpy", "cad", "aud", "inr", "cny"], ""),
    **dict.fromkeys(["kilometres", "kilometers"], "km"),
    **dict.fromkeys(["metres", "meters"], "m"),
    "km": "km",
    "m": "m",
    "mi": "mi",
    "miles": "mi",
    "pct": "%",
    "percent": "%",
    "%": "%",
    "utc": "utc",
    "gmt": "utc",
}
DATE_ORDERS = ("dmy", "mdy")
_ZONE = (
    r"(?:UTC|GMT) ?[-+]\d\d?(?::?\d\d)?|[CEW]ES?T|[CEMP][SD]T|AE[SD]T|[BIJ]ST"
    r"|(?:Africa|America|Asia|Atlantic|Australia|Europe|Indian|Pacific|US)/[\w/-]+"
)
_ZONED = re.compile(rf"(.+?)[\s_(\[]+({_ZONE})[)\]]?")
_BRACKETED = re.compile(r"(.+?)\s*[(\[]([^()\[\]]+)[)\]]")
# How a column's cells are written, and the unit or the order of dates that this stands for.
_LAYOUTS = {
    r"mm?:ss": "min",
    r"(d+[: ])?\[?hh?\]?:mm(:ss)?": "",
    r"dd?\Wmm?\Wy{2,4}.*": "dmy",
    r"mm?\Wdd?\Wy{2,4}.*": "mdy",
    r"yyyy\W?mm\W?dd.*|local( time)?|iso ?(8601)?|unix( time)?|epoch": "",
}


def layout_unit(text: str) -> str | None:
    """What a hint such as `mm:ss` or `dd/mm/yyyy` says; None if the text is no such hint."""
    return next((unit for hint, unit in _LAYOUTS.items() if re.fullmatch(hint, text, re.IGNORECASE)), None)


def stated_zone(title: str) -> str:
    """The zone in `All times are in UTC` or `Time zone: Europe/Berlin`."""
    found = re.search(rf"(?i:times? (?:are |shown |given )*in|times are|time ?zone:?) +({_ZONE}|UTC|GMT)\b", title)
    return found[1] if found else ""


def is_zone(unit: str) -> bool:
    return unit == "utc" or bool(re.fullmatch(_ZONE, unit))


@lru_cache(maxsize=4096)
def split_heading(heading: str) -> tuple[str, str]:
    """`Duration (min)` and `durationMinutes` give ("duration", "min"). A time's unit may be its zone or date order."""
    if len(heading) < 100:
        if zoned := _ZONED.fullmatch(heading):
            return split_heading(zoned[1])[0], zoned[2]
        if (hinted := _BRACKETED.fullmatch(heading)) and (unit := layout_unit(hinted[2])) is not None:
            stem, own = split_heading(hinted[1])
            return stem, own or unit
    heading = re.sub(r"(?i)^(component|host|service|device|node|link)(/s|\(s\))$", r"\1", heading)
    words = re.findall(r"[^\W_]+|%", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", heading).casefold())
    if len(words) == 1 and words[0] in ("seconds", "minutes", "hours"):
        return words[0], TIME_WORDS[words[0]]
    if len(words) == 2 and words[0] in ("minutes", "hours") and words[1] in ("lost", "down"):
        return words[0], TIME_WORDS[words[0]]
    if len(words) < 2 or words[-1] not in UNIT_WORDS:
        return "".join(words), ""
    return "".join(words[: -2 if words[-2] in ("in", "per") and len(words) > 2 else -1]), UNIT_WORDS[words[-1]]
