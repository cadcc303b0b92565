"""Tell which format a file has, and hand it to its reader."""

from __future__ import annotations

import re
from pathlib import Path

from netavail.errors import NetavailError, Place, Source
from netavail.readers.headings import stated_columns
from netavail.readers.options import FileOptions
from netavail.readers.text import decode, parse_json
from netavail.readers.topologies import edge_table
from netavail.readers.topologies.drawing import Drawing
from netavail.readers.topologies.gml import read_gml
from netavail.readers.topologies.node_link import read_node_link
from netavail.readers.topologies.sndlib import read_sndlib

TOPOHUB = "topohub:"
SUFFIXES = {
    ".avail": "avail", ".gml": "gml", ".graphml": "graphml", ".xml": "graphml", ".json": "json", ".jsonl": "table",
    ".csv": "table", ".tsv": "table", ".xlsx": "table", ".dot": "dot",
}  # fmt: skip
_OPENINGS = {
    "sndlib": rb"(?:\s|#[^\n]*\n)*(?:\?SNDlib|NODES\s*\(\s*\n)",
    "graphml": rb"\s*<",
    "json": rb"\s*[{\[]",
    "gml": rb"(?:\s|#[^\n]*\n|(?:Creator|Version)[^\n]*\n)*graph\s*\[",
    "table": rb"PK\x03\x04|(?i:\s*(?:from|source)[,;\t](?:to|target)\b)",
}


def format_of(data: bytes, name: str) -> str:
    """By its suffix, or else by how it starts."""
    head = data[:20_000].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    found = (kind for kind, opening in _OPENINGS.items() if re.match(opening, head))
    return SUFFIXES.get(Path(name).suffix.lower()) or next(found, "avail")


def stated_roles(options: FileOptions) -> dict[str, str]:
    """--columns serves the log and a table of links at once, since their roles differ."""
    if not options.get("columns"):
        return {}
    from netavail.readers.logs.roles import VOCABULARY

    return stated_columns(options["columns"], VOCABULARY | edge_table.VOCABULARY)


def read_drawing(data: bytes, name: str, options: FileOptions) -> Drawing:
    kind, notes = format_of(data, name), list[str]()
    if kind == "dot":
        raise NetavailError(
            "DOT is written for drawing, and is not read", "Give GraphML, GML or JSON.", Place(Source(name))
        )
    if kind == "table":
        stated = stated_roles(options)
        ends = {"from": stated.get("source"), "to": stated.get("target")} if options.get("log") is None else {}
        return edge_table.read_edge_table(data, name, options, {k: v for k, v in ends.items() if v} | stated)
    text = decode(data, name, options.get("encoding"), notes)
    if kind == "graphml":
        from netavail.readers.topologies.graphml import read_graphml

        drawing = read_graphml(text, name)
    elif kind == "json":
        drawing = read_node_link(parse_json(text, name), name)
    else:
        drawing = read_gml(text, name) if kind == "gml" else read_sndlib(text, name)
    drawing.notes[:0] = notes
    return drawing
