"""From a drawing to a topology: names, positions, lengths and numbers."""

from __future__ import annotations

import math
from collections import Counter
from numbers import Number
from typing import Any

from netavail.errors import NetavailError, Place, Source, counted, quoted, suggestion
from netavail.language.draft import Connection, Name, Site, Topology
from netavail.model.geography import great_circle_km as great_circle_km
from netavail.model.spec import Spec, normal
from netavail.readers.tables import cell_text
from netavail.readers.topologies.drawing import Drawing, Line, is_true
from netavail.readers.topologies.figures import Figures

_AXES = {"longitude": "longitude", "lon": "longitude", "long": "longitude", "lng": "longitude", "x": "x"}
_AXES |= {"latitude": "latitude", "lat": "latitude", "y": "y"}


def _name(value: object) -> str:
    return normal(cell_text(value).encode(errors="replace").decode())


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
        if isinstance(value, bool):
            found[_name(key)] = str(value).lower()
        elif (number := _number(value)) is not None:
            found[_name(key)] = number if abs(number) < 1e15 else str(value)
        elif isinstance(value, str):
            found[_name(key)] = _name(value)
    found.pop("", None)
    return found


def _node_attributes(given: dict[Any, Any]) -> dict[str, Any]:
    found = _plain(given)
    if hasattr(given.get("pos"), "__len__") and not isinstance(given["pos"], str):
        found = _plain(dict(zip("xy", given["pos"], strict=False))) | found
    for key in [key for key in found if key.lower() in _AXES]:
        value = found.pop(key)
        try:
            coordinate = float(str(value).replace(",", "."))
        except ValueError:
            continue
        if abs(coordinate) < 1e15:
            found[_AXES[key.lower()]] = coordinate
    label = next((found.pop(key) for key in ("label", "Label", "name", "Name") if key in found), "")
    return found | ({"label": _name(label)} if label != "" else {})


class _Reader:
    def __init__(self, drawing: Drawing, unit: str | None) -> None:
        self.drawing, self.figures = drawing, Figures(unit)
        self.topology, self.names = Topology(notes=list(drawing.notes)), dict[str, str]()
        self.uses = Counter(map(_name, drawing.values("component")))

    def _share(self, shelf: dict[str, Any], name: str, spec: Spec | None, place: Place | None) -> None:
        if spec is not None and shelf.get(name) is not None and str(shelf[name]) != str(spec):
            cause = f"{quoted(name)} is given both {shelf[name]} and {spec}"
            raise NetavailError(cause, "One name is one thing: give it one spec, or use two names.", place)
        shelf[name] = shelf.get(name) or spec

    def _numbers(self, site: Site) -> float | None:
        """Move the attributes that say how a site fails into its fields. Returns its length."""
        spec, length = self.figures.take(site.attributes, site.place)
        kind, part = (_name(site.attributes.pop(key, "")) for key in ("unit_of", "component"))
        if kind:
            self._share(self.topology.types, kind, spec, site.place)
            spec = Spec("word", kind, place=site.place)
        if (
            part
            and isinstance(site, Connection)
            and site.name is None
            and self.uses[part] == 1
            and part not in self.topology.nodes
        ):
            site.name = part
        if part and (part != site.name or self.uses[part] > 1 or (spec is None and not isinstance(site, Connection))):
            self._share(self.topology.components, part, spec, site.place)
            site.expression = Name(part, site.place)
        else:
            site.listed = spec
        return length

    def nodes(self) -> None:
        rows = [(_name(x.id), _node_attributes(x.attributes), x.place) for x in self.drawing.vertices]
        wanted = [found.get("label", key) if self.drawing.by_label else key for key, found, _ in rows]
        uses = Counter(wanted)
        off_earth = any(abs(x.get("latitude", 0)) > 90 or abs(x.get("longitude", 0)) > 360 for _, x, _ in rows)
        if off_earth:
            self.figures.notes["the coordinates are not degrees, so they give no lengths"] = None
        for (key, found, place), label in zip(rows, wanted, strict=True):
            name = label if uses[label] == 1 and label else f"id:{key}"
            if key in self.names or name in self.topology.nodes:
                raise NetavailError(f"two nodes have the id {quoted(key)}", "Give each node an id of its own.", place)
            if name != key:
                found["id"] = key
            if found.get("label") == name:
                del found["label"]
            if off_earth:
                found = {{"longitude": "x", "latitude": "y"}.get(axis, axis): value for axis, value in found.items()}
            self.names[key], self.topology.nodes[name] = name, Site(name, place, found)
            self._numbers(self.topology.nodes[name])

    def _end(self, key: str, line: Line) -> str:
        if _name(key) not in self.names:
            remedy = suggestion(key, self.names, "Add the node, or remove the link.")
            raise NetavailError(f"this link ends at {quoted(key)}, which is not the id of a node", remedy, line.place)
        return self.names[_name(key)]

    def links(self) -> None:
        nodes, measured = self.topology.nodes, 0
        titles = Counter(_name(line.attributes.get("name", "")) for line in self.drawing.lines)
        for line in self.drawing.lines:
            found, ends = _plain(line.attributes), [self._end(key, line) for key in line[:2]]
            found.pop("key", None)
            title = _name(found.get("name", ""))
            named = title and titles[title] == 1 and title not in nodes
            one_way = is_true(found.pop("one_way", line.one_way))
            link = Connection(
                title if named else None, line.place, found, source=ends[0], target=ends[1], one_way=one_way
            )
            if named:
                del found["name"]
            link.length_km = self._numbers(link)
            if link.length_km is None:
                link.length_km = great_circle_km(nodes[link.source].attributes, nodes[link.target].attributes)
                measured += link.length_km is not None
            self.topology.links.append(link)
        if measured:
            self.figures.notes[
                f"the length of {counted(measured, 'link')} is the great-circle distance; real routes are longer"
            ] = None


def topology_of(drawing: Drawing, unit: str | None = None) -> Topology:
    if not drawing.vertices:
        raise NetavailError("the topology has no nodes", "Check that the file is whole.", Place(Source(drawing.name)))
    reader = _Reader(drawing, unit)
    reader.nodes()
    reader.links()
    topology = reader.topology
    for kind in [kind for kind, spec in topology.types.items() if spec is None]:
        del topology.types[kind]  # The model's own text may define it.
    source, target = (reader.names.get(_name(drawing.attributes.get(key, ""))) for key in ("source", "target"))
    topology.ends = (source, target) if source and target else None
    topology.notes += (f"{drawing.name}: {note}" for note in reader.figures.notes)
    topology.warnings += (f"{drawing.name}: {warning}" for warning in (*drawing.warnings, *reader.figures.warnings))
    return topology
