"""A table of changes to choose from: new links, upgrades and duplicates, with their costs."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import Any

from netavail.errors import NetavailError, Place, Source, listed, located, quoted, suggestion
from netavail.language.specs import law_of, scale_of
from netavail.model.changes import Change
from netavail.model.geography import great_circle_km
from netavail.model.model import Model
from netavail.model.parts import Component, Link
from netavail.model.spec import Spec, normal
from netavail.readers import candidate_rows
from netavail.readers.headings import Headings, described, split_heading
from netavail.readers.numbers import Numbers
from netavail.readers.options import FileOptions, Tabular
from netavail.readers.tables import read_table
from netavail.readers.topologies.drawing import is_true
from netavail.readers.topologies.figures import Figures

_VOCABULARY = candidate_rows.VOCABULARY | {
    "name": "name change",
    "component": "component part upgrade link node",
    "cost": "cost price",
}

_REMARKS = ("note", "notes", "comment", "comments", "description")


def _part(model: Model, like: Component, spec: Spec) -> Component:
    kind = spec.text if spec.kind == "word" else None
    if kind is not None and kind not in model.types:
        raise NetavailError(
            f"no type is named {quoted(kind)}", suggestion(kind, model.types, "Give a spec such as 99.9%.")
        )
    part = replace(like, spec=model.types[kind].spec if kind else spec, type=kind)
    law, scale = (model.types[kind].law if kind else None) or law_of(spec), scale_of(part)
    return replace(part, law=law if scale == 1 else law.scaled(scale), scale=scale)


def _usual_link(model: Model) -> Spec:
    """The one spec or type that all the links have."""
    links = [part for part in model.components.values() if part.role == "link"]
    specs = {part.type or str(part.spec): Spec("word", part.type) if part.type else part.spec for part in links}
    spec = specs.popitem()[1] if len(specs) == 1 else None
    if spec is None:
        raise NetavailError(
            "this new link has no numbers, and the model's links differ", "Give it a spec in a spec column."
        )
    return spec


def _change(model: Model, cells: dict[str, Any], place: Place, figures: Figures) -> Change:
    spec, length = figures.take(cells, place)
    unused = [key for key in cells if key not in _VOCABULARY and split_heading(key)[0] not in _REMARKS]
    cost = Numbers((), "point").plain(cells.get("cost", "1"))
    if cost is None or cost < 0:
        raise NetavailError(f"the cost cannot be {quoted(cells['cost'])}", "Give a plain number from 0 up.")
    if cells.keys() & {"from", "to", "component"} not in ({"from", "to"}, {"component"}):
        raise NetavailError(
            "this row is not one change", "Fill in from and to for a new link, or component for an upgrade."
        )
    if "component" in cells:
        target = model.find(normal(cells["component"])) or normal(cells["component"])
        if target not in model.parts:
            raise NetavailError(f"{quoted(target)} is not a component of the system", suggestion(target, model.parts))
        if spec is None and (unused or figures.warnings):
            cause = f"this row gives {listed(unused) or 'part of a spec'}, but no whole spec"
            raise NetavailError(cause, "Put the new numbers, or the word duplicate, in a column headed spec.")
        if spec is None or str(spec) == "duplicate":
            return Change(cells.get("name", f"duplicate {target}"), cost, target)
        old = model.components.get(target) or Component(target)
        part = _part(model, replace(old, length_km=old.length_km if length is None else length, place=place), spec)
        return Change(cells.get("name", f"upgrade {target} to {spec}"), cost, target, part)
    source, target = (model.node_names.find(cells[end], place) for end in ("from", "to"))
    if length is None:
        length = great_circle_km(model.nodes[source].attributes, model.nodes[target].attributes)
    one_way = is_true(cells.get("one_way"))
    name = f"{source}{'->' if one_way else '--'}{target}"
    part = _part(model, Component(name, role="link", length_km=length, place=place), spec or _usual_link(model))
    return Change(
        cells.get("name", f"add link {name}"), cost, part=part, link=Link(name, source, target, name, one_way, length)
    )


def read_candidates(
    candidates: Tabular, model: Model, options: FileOptions
) -> tuple[list[Change], list[str], list[str]]:
    """The changes, with notes and warnings on how they were read."""
    headings, figures, changes = Headings(_VOCABULARY, {}), Figures(None), []
    table = read_table(candidates, headings.knows, options)
    roles = headings.roles(table)
    if "component" not in roles and not roles.keys() >= {"from", "to"}:
        remedy = "Head them from, to, spec, cost for new links, and component, spec, cost for upgrades."
        raise NetavailError(
            f"the columns {listed(table.header, 12)} name no changes", remedy, Place(Source(table.name))
        )
    if "cost" not in roles and (others := [x for x in table.header if re.search("(?i)cost|price|capex", x)]):
        raise NetavailError(f"{listed(others)} may be the cost", 'Head it "cost".', Place(Source(table.name)))
    for cells, place in candidate_rows.keyed_rows(table, roles, options.get("decimal")):
        with located(place):
            if "cost" in roles and "cost" not in cells:
                raise NetavailError("this change has no cost", "Fill it in; 0 means free.")
            changes.append(_change(model, cells, place, figures))
    costs = "" if "cost" in roles else "; with no cost column, each costs 1"
    return (
        changes,
        [*table.notes, f"{table.name}: read as {described(roles)}{costs}", *figures.notes],
        list(figures.warnings),
    )
