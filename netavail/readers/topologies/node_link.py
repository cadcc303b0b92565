"""Node-link data, as NetworkX, D3 and topohub have it; and NetworkX graphs themselves."""

from __future__ import annotations

import json
import re
from importlib import resources
from typing import Any

from netavail.errors import NetavailError, Place, Source, quoted, suggestion
from netavail.readers.tables import cell_text
from netavail.readers.topologies.drawing import Drawing, Line, Vertex, is_true


def read_node_link(data: Any, name: str) -> Drawing:
    keys = [key for key in ("links", "edges") if isinstance(data, dict) and isinstance(data.get(key), list)]
    if len(keys) != 1 or not isinstance(data.get("nodes", []), list):
        remedy = 'It needs "nodes": [{"id": ...}], and one of "links" and "edges": [{"source": ..., "target": ...}].'
        raise NetavailError("this JSON is not a node-link graph", remedy, Place(Source(name)))
    drawing = Drawing(name, attributes=data["graph"] if isinstance(data.get("graph"), dict) else {})
    for number, node in enumerate(data.get("nodes", [])):
        found = dict(node) if isinstance(node, dict) else {"id": node}
        place = Place(Source(f"{name}, node {number + 1}"))
        drawing.vertices.append(Vertex(cell_text(found.pop("id", number)), found, place))
    for number, link in enumerate(data[keys[0]], 1):
        place = Place(Source(f"{name}, link {number}"))
        if not isinstance(link, dict) or link.get("source") is None or link.get("target") is None:
            raise NetavailError("this link lacks its source or target", "Add it.", place)
        found = {key: value for key, value in link.items() if key not in ("source", "target")}
        drawing.lines.append(
            Line(cell_text(link["source"]), cell_text(link["target"]), found, is_true(data.get("directed")), place)
        )
    if "nodes" not in data:
        drawing.vertices = [Vertex(end, {}) for end in dict.fromkeys(end for line in drawing.lines for end in line[:2])]
    return drawing


def read_topohub(key: str) -> Drawing:
    name = f"topohub:{key}"
    try:
        folder = resources.files("topohub") / "data"
    except ImportError:
        remedy = "Install it with `pip install topohub`, or install netavail with its topohub extra."
        raise NetavailError("topohub is not installed", remedy, Place(Source(name))) from None
    file = folder / f"{key}.json"
    if not re.fullmatch(r"[\w-]+(/[\w-]+)+", key) or not file.is_file():
        known = [
            f"{group.name}/{x.name[:-5]}"
            for group in folder.iterdir()
            if group.is_dir()
            for x in group.iterdir()
            if x.is_file()
        ]
        remedy = suggestion(
            key, known, "Give a key such as sndlib/germany50, topozoo/Abilene, backbone/europe or gabriel/100/0."
        )
        raise NetavailError(f"topohub has no topology {quoted(key)}", remedy, Place(Source(name)))
    drawing = read_node_link(json.loads(file.read_text(encoding="utf-8")), name)
    for vertex in drawing.vertices if not key.startswith("gabriel") else ():
        vertex.attributes.update(zip(("longitude", "latitude"), vertex.attributes.pop("pos", ()), strict=False))
    for line in drawing.lines:
        for traffic in [field for field in line.attributes if field.startswith("ecmp")]:
            del line.attributes[traffic]
    return drawing


def read_networkx(graph: Any) -> Drawing:
    if not hasattr(graph, "is_directed"):
        raise TypeError(f"expected a NetworkX graph, not {type(graph).__name__}")
    drawing = Drawing(str(graph.graph.get("name") or "graph"), attributes=dict(graph.graph), by_label=False)
    drawing.vertices = [Vertex(str(node), dict(found)) for node, found in graph.nodes(data=True)]
    drawing.lines = [Line(str(a), str(b), dict(found), graph.is_directed()) for a, b, found in graph.edges(data=True)]
    holders = [drawing.attributes.get("requirement"), *drawing.values("block")]
    if any(hasattr(holder, "members") or isinstance(holder, dict) for holder in holders):
        remedy = "Use the model that the graph came from, or write the blocks in a model's text."
        raise NetavailError("the graph carries blocks of several components, which attributes cannot give", remedy)
    return drawing
