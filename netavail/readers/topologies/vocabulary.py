"""What a topology's headings and attribute names mean, and the units that they state."""

from __future__ import annotations

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from netavail.model.amounts import capacity_unit
from netavail.readers.headings import TIME_WORDS, split_heading

# Each role's usual names, best first, without spaces or signs.
FIGURES = {
    "spec": "spec",
    "availability": "availability avail reliability",
    "unavailability": "unavailability unavail",
    "mttf": "mttf mtbf",
    "failure_rate": "failurerate failures outagerate",
    "fit": "fit",
    "cuts": "cuts",
    "mttr": "mttr repairtime",
    "repair_rate": "repairrate",
    "length": "length distance dist km länge laenge entfernung longueur distancia",
}
SERVICE = {
    "capacity": "capacity speedraw bandwidth bw speed ifhighspeed ifspeed datarate bitrate commitrate cap rating "
    "contrating ratea snom pnom rate",
    "delay": "delay latency owd",
    "rtt": "rtt roundtrip roundtriptime roundtripdelay roundtriplatency rtd rttlatency latencyrtt ping",
}
NAMES = "name link linkname linkid uid circuit circuitid id"
# The roles that are found by their values, or only when --columns gives them.
PORT_TYPES = ("from_port_type", "to_port_type")
OTHERS = ("from", "to", "from_port", "to_port", *PORT_TYPES, "name", "one_way", "status", "count", "length_unit")
ROLES = (*OTHERS, *FIGURES, *SERVICE)

_NAMED = {name: (role, i) for role, names in (FIGURES | SERVICE).items() for i, name in enumerate(names.split())}
_NAMED |= {"len": ("length", 4)}
# Words that leave the meaning of a length, a capacity or a delay as it is.
_QUALIFIERS = re.compile(
    "(?:link|edge|line|cable|fiber|fibre|route|span|path|segment|circuit|port|interface|node|physical|total|nominal|"
    "installed|rated|thermal|max|maximum|propagation|prop|oneway|avg|average|mean)+"
)
_QUALIFIED = 100  # Such names come after all the plain ones.
_IMPLIED_UNITS = {"speedraw": "bps", "ifspeed": "bps", "ifhighspeed": "Mbps"}
_IMPLIED_UNITS |= dict.fromkeys(("contrating", "ratea", "snom", "pnom"), "MW")
_ONLY_WITH_A_UNIT = ("rate", "rating", "cap")

_LENGTHS = {
    "km": "km kms kilometre kilometres kilometer kilometers",
    "m": "m metre metres meter meters",
    "mi": "mi mile miles",
    "cm": "cm centimetre centimetres centimeter centimeters",
    "ft": "ft foot feet",
    "in": "in inch inches",
    "yd": "yd yard yards",
    "nmi": "nmi",
}
METRES = {"cm": Decimal("0.01"), "ft": Decimal("0.3048"), "in": Decimal("0.0254"), "yd": Decimal("0.9144")}
METRES["nmi"] = Decimal(1852)
_LENGTH_WORDS = {word: unit for unit, names in _LENGTHS.items() for word in names.split()}
_DELAY_WORDS = {word: unit for word, unit in TIME_WORDS.items() if unit in ("ms", "s")}
_DELAY_WORDS |= dict.fromkeys(["us", "usec", "μs", "micros", "microsecond", "microseconds"], "us")
_DELAY_WORDS |= dict.fromkeys(["ns", "nsec", "nanos", "nanosecond", "nanoseconds"], "ns")
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_COPY = re.compile(r" #\d+$")


class Meaning(NamedTuple):
    """`rank` orders the names of one role, best first."""

    role: str
    unit: str
    rank: int

    @property
    def is_plain(self) -> bool:
        return self.rank < _QUALIFIED


def words(heading: str) -> list[str]:
    """`srcPort`, `Src port` and `src_port` give ["src", "port"]. The number of a repeated heading is left off."""
    return re.findall(r"[^\W\d_]+|\d+", _WORD_BREAK.sub(" ", _COPY.sub("", heading)).casefold())


def stem(heading: str) -> str:
    return "".join(words(heading))


def _capacity_unit(text: str) -> str | None:
    text = re.sub(r"(?i)[ _]?(?:per)?[ _]?s(?:ec|econd)?$", "ps", text) if re.search("[ _]|(?i:per)", text) else text
    text = re.sub(r"(?i)^(k|m|g|t)(?:ilo|ega|iga|era)", r"\1", re.sub(r"(?i)VA$", "W", text))
    if text.lower() in ("mw", "kw", "gw"):  # Nobody rates a line in milliwatts.
        return {"mw": "MW", "kw": "kW", "gw": "GW"}[text.lower()]
    return text if text and capacity_unit(text) else None


def unit_of(role: str, text: str) -> str | None:
    """The usual spelling of a unit; None if the role has no such unit."""
    text = text.strip()
    if role == "capacity":
        return _capacity_unit(text)
    if role == "length":
        return _LENGTH_WORDS.get(text.casefold().rstrip("."))
    if role in SERVICE:
        return _DELAY_WORDS.get(text.casefold())
    if role in ("availability", "unavailability", "spec"):
        return "%" if text.casefold() in ("%", "pct", "percent") else None
    return TIME_WORDS.get(re.sub(r"^(1?/|per)\s*", "", text.casefold()))


def _splits(heading: str) -> list[tuple[str, str]]:
    """The ways to part a heading into a stem and what may be a unit."""
    text = unicodedata.normalize("NFKC", _COPY.sub("", heading)).strip().rstrip(")]")
    breaks = re.finditer(r"[\s_(\[,.:/-]+(?:in[\s_]+)?|(?<=[a-z])(?:In)?(?=[A-Z])", text)
    return [(stem(text), ""), *((stem(text[: x.start()]), text[x.end() :]) for x in breaks)]


def heading_unit(role: str, heading: str) -> str:
    """The unit that a heading states or implies for this role."""
    if role in FIGURES and role != "length":
        return split_heading(heading)[1]
    known = meaning(heading)
    if known is not None and known.role == role:
        return known.unit
    tails = (heading, *(tail for _, tail in _splits(heading)))
    return next((unit for tail in tails if len(tail) > 1 or role == "length" if (unit := unit_of(role, tail))), "")


@lru_cache(maxsize=4096)
def meaning(heading: str) -> Meaning | None:
    """The role of a figure, from its name alone."""
    name, unit = split_heading(_COPY.sub("", heading))
    if name == "cuts" and unit in TIME_WORDS:  # of this link, not of 1000 km
        return Meaning("failure_rate", unit, 9)
    role, rank = _NAMED.get(name, ("", 0))
    if role in FIGURES:
        # A plain count of failures is no rate.
        return None if name == "failures" and not unit else Meaning(role, "km" if name == "km" else unit, rank)
    for name, tail in _splits(heading):
        qualifier = _QUALIFIERS.match(name) if name not in _NAMED else None
        name = name[qualifier.end() :] if qualifier else name
        role, rank = _NAMED.get(name, ("", 0))
        stated = unit_of(role, tail) if tail else _IMPLIED_UNITS.get(name, "")
        if role in ("length", *SERVICE) and stated is not None and (stated or name not in _ONLY_WITH_A_UNIT):
            late = _QUALIFIED if qualifier and role == "length" else 0
            return Meaning(role, "km" if name == "km" else stated, rank + late)
    if re.fullmatch(r"(?i)[kmgt](bps|b/s|bit/s)|mw", heading.strip()) and (rate := _capacity_unit(heading.strip())):
        return Meaning("capacity", rate, _QUALIFIED)
    return Meaning("length", "mi", _QUALIFIED) if stem(heading) in ("miles", "routemiles") else None
