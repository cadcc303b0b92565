"""From a drawing to a topology: names, positions, lengths and numbers."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from numbers import Number
from typing import Any

from netavail.errors import NetavailError, Place, Source, counted, listed, quoted, suggestion
from netavail.language.draft import Connection, Name, Site, Topology
from netavail.model.names import PORTS
from netavail.model.question import limit_in
from netavail.model.reading import ColumnReading, FileReading
from netavail.model.spec import Spec, normal
from netavail.readers.tables import cell_text
from netavail.readers.topologies import unused
from netavail.readers.topologies.directions import set_directions
from netavail.readers.topologies.drawing import Doubt, Drawing, Line, columns_of, give_role, is_blank
from netavail.readers.topologies.ends import port_pair
from netavail.readers.topologies.figures import Figures
from netavail.readers.topologies.lengths import Lengths
from netavail.readers.topologies.mirrors import merge_mirrors
from netavail.readers.topologies.request import Request
from netavail.readers.topologies.roles import Cell, Roles, check_stated, key_named, named_cells
from netavail.readers.topologies.selection import select_links, warn_of_idle_links
from netavail.readers.topologies.service_figures import service_figures

_AXES = {"longitude": "longitude", "lon": "longitude", "long": "longitude", "lng": "longitude", "x": "x"}
_AXES |= {"latitude": "latitude", "lat": "latitude", "y": "y"}
_LABELS = ("label", "Label", "name", "Name")
_SHARING = {"component": "component", "unit_of": "type"}


@dataclass
class TopologyFile(Topology):
    """A topology, with what is known of its file. `lines` are the drawing's, one for each of `links`."""

    name: str = ""
    lines: list[Line] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)
    readings: tuple[FileReading, ...] = ()


def _name(value: object) -> str:
    text = cell_text(value)
    return text if text.isascii() else normal(text.encode(errors="replace").decode())


def _number(value: Any) -> float | None:
    try:
        number = float(str(value)) if isinstance(value, Number) else math.nan
    except ValueError:
        return None
    return None if math.isnan(number) else number


def _plain(attributes: dict[Any, Any]) -> dict[str, Any]:
    """The attributes that are text or finite numbers."""
    found: dict[str, Any] = {}
    for key, value in attributes.items():
        if isinstance(value, str):
            found[_name(key)] = _name(value)
        elif isinstance(value, bool):
            found[_name(key)] = str(value).lower()
        elif (number := _number(value)) is not None:
            found[_name(key)] = number if abs(number) < 1e15 else str(value)
    found.pop("", None)
    return found


def _show(holders: list[dict[str, Any]], shown: dict[str, ColumnReading]) -> None:
    """List the attributes that the reader has not listed as columns already."""
    for key, cells in columns_of(holders).items():
        shown.setdefault(key, ColumnReading(key, _SHARING.get(key), cells[0]))


def _node_attributes(given: dict[Any, Any], shown: dict[str, ColumnReading]) -> dict[str, Any]:
    found = _plain(given)
    if hasattr(given.get("pos"), "__len__") and not isinstance(given["pos"], str):
        found = _plain(dict(zip("xy", given["pos"], strict=False))) | found
    _show([found], shown)
    for key in [key for key in found if key.lower() in _AXES]:
        try:
            coordinate = float(str(found.pop(key)).replace(",", "."))
        except ValueError:
            continue
        if abs(coordinate) < 1e15:
            found[_AXES[key.lower()]] = coordinate
            give_role(shown, key, _AXES[key.lower()])
    if key := next((key for key in _LABELS if key in found), ""):
        give_role(shown, key, "label")
        if label := _name(found.pop(key)):
            found["label"] = label
    return found


def _drop_groups(drawing: Drawing, request: Request) -> None:
    """A box around nodes is no node, unless a link ends at it."""
    groups = [vertex for vertex in drawing.vertices if vertex.is_group]
    if not groups or request.literal:
        return
    linked = {end for line in drawing.lines for end in line.ends}
    drawing.vertices = [vertex for vertex in drawing.vertices if not vertex.is_group or vertex.id in linked]
    labels = {group.id: group.attributes.get("label", group.id) for group in groups}
    if boxes := [group for group in groups if group.id not in linked]:
        drawing.note(f"passed over {counted(len(boxes), 'group')} of nodes: {listed(labels[x.id] for x in boxes)}")
    if failing := [labels[x.id] for x in boxes if named_cells(x.attributes).keys() & {"spec", "availability", "mttf"}]:
        drawing.warn(f"the numbers of group {listed(failing)} are not used; give them to the nodes in it")
    if joined := [label for key, label in labels.items() if key in linked]:
        drawing.warn(
            f"links end at group {listed(joined)}, which is read as a node of its own, not joined to those inside it; "
            "draw the links to these"
        )


def _take_stated_keys(drawing: Drawing, request: Request) -> None:
    """The links' names and ports go under their own keys. A table's reader has done that already."""
    keys = {role: key_named(request.stated.get(role, ""), drawing.link_columns) for role in ("name", *PORTS)}
    if not request.stated.keys() & PORTS and (pair := port_pair(drawing.link_columns)):
        is_own = drawing.link_columns.keys() & PORTS
        keys |= zip(PORTS, PORTS if is_own else pair.headings, strict=True)
    for role, key in keys.items():
        give_role(drawing.link_columns, key or role, role)
        for line in drawing.lines if key else ():
            if not is_blank(line.attributes.get(key or "", "")):
                line.attributes[role] = line.attributes[key or ""]


class _Reader:
    def __init__(self, drawing: Drawing, request: Request) -> None:
        self.drawing, self.request, self.figures = drawing, request, Figures(request.options.get("unit"))
        self.topology, self.names = TopologyFile(name=drawing.name), dict[str, str]()
        self.uses = Counter(map(_name, drawing.values("component")))

    def _share(self, shelf: dict[str, Any], name: str, spec: Spec | None, place: Place | None) -> None:
        if spec is not None and shelf.get(name) is not None and str(shelf[name]) != str(spec):
            cause = f"{quoted(name)} is given both {shelf[name]} and {spec}"
            raise NetavailError(cause, "One name is one thing: give it one spec, or use two names.", place)
        shelf[name] = shelf.get(name) or spec

    def _add_service(self, attributes: dict[str, Any], cells: dict[str, Cell]) -> None:
        for key, value in service_figures(cells, self.request.options.get("unit")).items():
            cell = cells.get(key) or cells["rtt"]
            # What the file itself calls so, and needs nothing added, stays as it is written: defaults may select by it.
            if cell.key != key or cell.unit or cell.text != cell_text(attributes.get(key)) or _changes(cell, value):
                attributes[key] = value

    def _numbers(self, site: Site, cells: dict[str, Cell]) -> None:
        """Move the attributes that say how a site fails into its fields."""
        spec = self.figures.spec(cells, site.place)
        self._add_service(site.attributes, cells)
        kind, part = (_name(site.attributes.pop(key, "")) for key in ("unit_of", "component"))
        if kind:
            self._share(self.topology.types, kind, spec, site.place)
            spec = Spec("word", kind, place=site.place)
        is_link = isinstance(site, Connection)
        if part and is_link and site.name is None and self.uses[part] == 1 and part not in self.topology.nodes:
            site.name = part
        if part and (part != site.name or self.uses[part] > 1 or (spec is None and not is_link)):
            self._share(self.topology.components, part, spec, site.place)
            site.expression = Name(part, site.place)
        else:
            site.listed = spec

    def nodes(self) -> None:
        vertices = self.drawing.vertices
        roles = Roles([x.attributes for x in vertices], self.drawing.node_columns, self.drawing, self.request)
        columns = columns_of(x.attributes for x in vertices)
        unused.warn_of_figures(columns, self.drawing.node_columns, self.drawing, self.request)
        wanted = [x.attributes.get("label", x.id) if self.drawing.by_label else x.id for x in vertices]
        uses = Counter(wanted)
        for (key, found, place, _), label in zip(vertices, wanted, strict=True):
            name = label if uses[label] == 1 and label else f"id:{key}"
            if key in self.names or name in self.topology.nodes:
                raise NetavailError(f"two nodes have the id {quoted(key)}", "Give each node an id of its own.", place)
            if name != key:
                found["id"] = key
            if found.get("label") == name:
                del found["label"]
            self.names[key], self.topology.nodes[name] = name, Site(name, place, found)
            self._numbers(self.topology.nodes[name], roles.take(found))

    def _end(self, key: str, line: Line) -> str:
        if key not in self.names:
            remedy = suggestion(key, self.names, "Add the node, or remove the link.")
            raise NetavailError(f"this link ends at {quoted(key)}, which is not the id of a node", remedy, line.place)
        return self.names[key]

    def links(self, roles: Roles, lengths: Lengths) -> None:
        titles = Counter(_name(line.attributes.get("name", "")) for line in self.drawing.lines)
        for line in self.drawing.lines:
            found, (source, target) = line.attributes, (self._end(key, line) for key in line.ends)
            found.pop("key", None)
            title = _name(found.get("name", ""))
            link = Connection(None, line.place, found, source=source, target=target, one_way=line.one_way)
            if title and titles[title] == 1 and title not in self.topology.nodes:
                link.name = title
                del found["name"]
            cells = roles.take(found)
            self._numbers(link, cells)
            link.length_km = lengths.of(line, cells.get("length"))
            self.topology.links.append(link)
        lengths.review()


def _changes(cell: Cell, value: str | float) -> bool:
    """Whether a capacity or a delay had to be spelt anew to be understood."""
    return isinstance(value, str) and value != cell.text.replace(" ", "")


def _tidy(drawing: Drawing, request: Request) -> None:
    """Make ids and attributes plain text and numbers, and list the attributes."""
    _drop_groups(drawing, request)
    drawing.vertices = [
        vertex._replace(id=_name(vertex.id), attributes=_node_attributes(vertex.attributes, drawing.node_columns))
        for vertex in drawing.vertices
    ]
    for line in drawing.lines:
        line.source, line.target, line.attributes = _name(line.source), _name(line.target), _plain(line.attributes)
    if drawing.delimiter is None:
        _show([line.attributes for line in drawing.lines], drawing.link_columns)
        _take_stated_keys(drawing, request)
    check_stated(drawing, request)


def topology_of(drawing: Drawing, request: Request) -> TopologyFile:
    if not drawing.vertices and not drawing.loose_lines:
        raise NetavailError("the topology has no nodes", "Check that the file is whole.", Place(Source(drawing.name)))
    rows = {"links": len(drawing.lines) + len(drawing.loose_lines), "nodes": len(drawing.vertices)}
    _tidy(drawing, request)
    select_links(drawing, request)
    roles = Roles([line.attributes for line in drawing.lines], drawing.link_columns, drawing, request)
    set_directions(drawing, request)
    merge_mirrors(drawing, request, roles)
    unused.multiply_links(drawing, request)
    warn_of_idle_links(drawing, request)
    unused.warn_of_figures(drawing.columns(), drawing.link_columns, drawing, request)
    unused.warn_of_bundles(drawing, request)

    reader = _Reader(drawing, request)
    lengths = Lengths({x.id: x.attributes for x in drawing.vertices}, drawing, request, reader.figures)
    reader.nodes()
    reader.links(roles, lengths)
    for note in reader.figures.notes:
        drawing.note(note)
    for warning in reader.figures.warnings:
        drawing.warn(warning)

    topology = reader.topology
    for kind in [kind for kind, spec in topology.types.items() if spec is None]:
        del topology.types[kind]  # The model's own text may define it.
    source, target = (reader.names.get(_name(drawing.attributes.get(key, ""))) for key in ("source", "target"))
    if source and target:
        topology.ends = source, target
        try:
            topology.limit = limit_in(drawing.attributes)
        except NetavailError as error:
            drawing.warn(f"the graph's own limit is not used: {error.cause}")
    topology.notes, topology.warnings = drawing.notes, drawing.warnings
    topology.lines, topology.doubts = drawing.lines, drawing.doubts
    tables = {"links": drawing.link_columns, "nodes": drawing.node_columns}
    topology.readings = tuple(
        FileReading(drawing.name, holds, rows[holds], tuple(columns.values()))
        for holds, columns in tables.items()
        if columns or holds == "links"
    )
    return topology
