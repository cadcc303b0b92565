"""SNDlib's native text: its NODES and LINKS. Other sections are passed over."""

from __future__ import annotations

import re

from netavail.errors import NetavailError, Place, Source
from netavail.readers.topologies.drawing import Drawing, Line, Vertex

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_ITEMS = {
    "NODES": (re.compile(rf"([^\s()]+)\s*(?:\(\s*({_NUMBER})\s+({_NUMBER})\s*\))?"), "NAME ( LONGITUDE LATITUDE )"),
    "LINKS": (
        re.compile(r"([^\s()]+)\s*\(\s*([^\s()]+)\s+([^\s()]+)\s*\)[^()]*(?:\([^()]*\))?"),
        "ID ( SOURCE TARGET ) ...",
    ),
}


def read_sndlib(text: str, name: str) -> Drawing:
    drawing, section, depth, number = Drawing(name), "", 0, 0
    for number, raw in enumerate(text.split("\n"), 1):
        line, place = raw.partition("#")[0].strip(), Place(Source(name), number)
        if not line or line[0] == "?":
            continue
        if depth and section in _ITEMS and line != ")":
            pattern, form = _ITEMS[section]
            item = pattern.fullmatch(line)
            if item is None:
                raise NetavailError(f"this line of {section} cannot be read", f"Write one item a line: {form}", place)
            if section == "LINKS":
                drawing.lines.append(Line(item[2], item[3], {"id": item[1]}, place=place))
            else:
                position = {"longitude": float(item[2]), "latitude": float(item[3])} if item[2] else {}
                drawing.vertices.append(Vertex(item[1], position, place))
            continue
        if not depth:
            section = line.partition("(")[0].strip().upper()
            if "(" not in line or (section in _ITEMS and not line.endswith("(")):
                raise NetavailError(
                    "a section should start here", "Write its name and a bracket on a line: NODES (", place
                )
        depth += line.count("(") - line.count(")")
    if depth:
        raise NetavailError(f"section {section} is never closed", 'Add its ")".', Place(Source(name), number))
    return drawing
