"""A model's graph as GraphML, GML, node-link JSON or DOT."""

from __future__ import annotations

import json
import re
from collections.abc import Callable
from xml.etree import ElementTree

from netavail.errors import listed
from netavail.model.graph import BlockView
from netavail.model.model import Model
from netavail.model.names import attribute_text
from netavail.model.parts import Attributes

_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ufffe\uffff]")


class Flattened:
    """The graph with plain attributes. `left_out` says what of the model that loses."""

    def __init__(self, model: Model) -> None:
        graph, self.left_out, self._blocks = model.graph, list[str](), list[str]()
        self.directed = graph.is_directed()
        self.ids = {name: attribute_text(found.get("id", name)) for name, found in graph.nodes(data=True)}
        if len(set(self.ids.values())) < len(self.ids):
            self.ids = {name: name for name in graph}
        self.nodes = {name: self._plain(name, found) for name, found in graph.nodes(data=True)}
        for name, found in self.nodes.items():
            if found.pop("id", None) is not None or "label" in found:
                found["label"] = found.get("label", name) if name.startswith("id:") else name
        self.edges = [
            (a, b, self._plain(key if isinstance(key, str) else f"{a}--{b}", x))
            for a, b, key, x in graph.edges(keys=True, data=True)
        ]
        self.ends = {key: graph.graph[key] for key in ("source", "target") if key in graph.graph}
        if self._blocks:
            self.left_out.append(
                f"the structure and numbers of {listed(dict.fromkeys(self._blocks))}, each made of several components"
            )
        if model.route is not None and not self.ends:
            self.left_out.append("the question, which is not one of a single source and target")
        if model.is_network and model.requirement is not None:
            self.left_out.append("the expression in series with the network")
        if model.perfect_terminals:
            self.left_out.append("--perfect-terminals, which must be given again")
        if model.blocks:
            self.left_out.append(f"the names of block {listed(model.blocks)}")
        if idle := model.components.keys() - {unit.name for unit in model.units}:
            self.left_out.append(f"unused component {listed(sorted(idle))}")
        lengths = {
            x["component"]: x.get("length_km")
            for x in (*self.nodes.values(), *(x for _, _, x in self.edges))
            if "component" in x
        }
        if lost := [
            name
            for name, length in lengths.items()
            if length is None and model.components[str(name)].length_km is not None
        ]:
            self.left_out.append(f"the length of {listed(lost)}")

    def _plain(self, name: str, attributes: dict[str, str | float | BlockView]) -> Attributes:
        self._blocks += [name] * isinstance(attributes.get("block"), BlockView)
        return {key: value for key, value in attributes.items() if not isinstance(value, BlockView)}

    def keep(self, usable: Callable[[str], object]) -> None:
        """Drop the attributes whose names a format cannot hold."""
        holders = [*self.nodes.values(), *(found for _, _, found in self.edges)]
        if dropped := sorted(
            {key for found in holders for key in found if not usable(key) or key in ("source", "target")}
        ):
            self.left_out.append(f"attribute {listed(dropped)}")
            for found in holders:
                for key in dropped:
                    found.pop(key, None)


def graphml(graph: Flattened) -> str:
    root = ElementTree.Element("graphml", xmlns="http://graphml.graphdrawing.org/xmlns")
    body = ElementTree.Element("graph", edgedefault="directed" if graph.directed else "undirected")
    keys: dict[tuple[str, str, str], str] = {}

    def fill(element: ElementTree.Element, attributes: Attributes) -> None:
        for name, value in attributes.items():
            key = keys.setdefault(
                (element.tag, name, "string" if isinstance(value, str) else "double"), f"d{len(keys)}"
            )
            ElementTree.SubElement(element, "data", key=key).text = str(value)

    fill(body, {key: graph.ids[name] for key, name in graph.ends.items()})
    for name, found in graph.nodes.items():
        fill(ElementTree.SubElement(body, "node", id=graph.ids[name]), found)
    for source, target, found in graph.edges:
        fill(ElementTree.SubElement(body, "edge", source=graph.ids[source], target=graph.ids[target]), found)
    for (kind, name, type_), key in keys.items():
        ElementTree.SubElement(root, "key", {"id": key, "for": kind, "attr.name": name, "attr.type": type_})
    root.append(body)
    ElementTree.indent(root)
    text, count = _NOT_XML.subn(lambda sign: f"\\u{ord(sign[0]):04x}", ElementTree.tostring(root, "unicode"))
    graph.left_out += ["control characters, which XML forbids and which are written as escapes"] * bool(count)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{text}\n'


def gml(graph: Flattened) -> str:
    def entries(attributes: Attributes) -> str:
        def spelt(value: str | float) -> str:
            if isinstance(value, str):
                return '"' + re.sub(r'[^ -~]|["&]', lambda sign: f"&#{ord(sign[0])};", value) + '"'
            return re.sub(r"^(-?\d+)e", r"\1.0e", repr(value))

        return " ".join(f"{key} {spelt(value)}" for key, value in attributes.items())

    graph.keep(re.compile("[A-Za-z][A-Za-z0-9_]*").fullmatch)
    own = all(re.fullmatch("0|[1-9][0-9]{0,8}", key) for key in graph.ids.values())
    ids = {name: int(key) if own else i for i, (name, key) in enumerate(graph.ids.items())}
    lines = [
        entries({"directed": int(graph.directed), "multigraph": 1} | {key: ids[x] for key, x in graph.ends.items()})
    ]
    for name, found in graph.nodes.items():
        label = found.get("label", name) if own else name
        lines.append(f"node [ {entries({'id': ids[name], **found, 'label': label})} ]")
    lines += (f"edge [ {entries({'source': ids[a], 'target': ids[b], **found})} ]" for a, b, found in graph.edges)
    return "graph [\n  " + "\n  ".join(lines) + "\n]\n"


def node_link(graph: Flattened) -> str:
    graph.keep(bool)
    ids = graph.ids
    data = {
        "directed": graph.directed,
        "multigraph": True,
        "graph": {key: ids[name] for key, name in graph.ends.items()},
        "nodes": [{"id": ids[name], **found} for name, found in graph.nodes.items()],
        "edges": [{"source": ids[a], "target": ids[b], **found} for a, b, found in graph.edges],
    }
    return json.dumps(data, ensure_ascii=False, indent=1) + "\n"


def dot(graph: Flattened) -> str:
    def spelt(text: object) -> str:
        return '"' + str(text).replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

    def label(text: object) -> str:
        return spelt(str(text).replace("&", "&amp;"))  # Graphviz expands entities in labels.

    lines = ["rankdir=LR"]
    lines += (
        f"{spelt(name)} [label={label(name)}{', peripheries=2' * (name in graph.ends.values())}]"
        for name in graph.nodes
    )
    for a, b, found in graph.edges:
        own = found.get("component", "")
        shown = "" if own in (f"{a}--{b}", f"{b}--{a}", f"{a}->{b}") else own
        lines.append(f"{spelt(a)} {'->' if graph.directed else '--'} {spelt(b)} [label={label(shown)}]")
    graph.left_out.append("all numbers and attributes, since DOT is for drawing")
    return f"{'digraph' if graph.directed else 'graph'} {{\n  " + ";\n  ".join(lines) + ";\n}\n"


WRITERS = {".graphml": graphml, ".gml": gml, ".json": node_link, ".dot": dot}
