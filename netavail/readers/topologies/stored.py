"""The topology of a model's `topology` line. No conclusion about the file may break what the model says of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from netavail.errors import NetavailError, counted, listed
from netavail.language.draft import Draft
from netavail.model.model import Model
from netavail.model.names import attribute_text, link_spellings
from netavail.readers.topologies.request import Request
from netavail.readers.topologies.topology import TopologyFile

Read = Callable[[Request], TopologyFile]


def _spelt(source: str, target: str, one_way: bool) -> str:
    return f"{source} -> {target}" if one_way else " -- ".join(sorted((source, target)))


def _offered(topology: TopologyFile) -> set[str]:
    """All that a model can refer to: nodes, links by name, and links by their ends."""
    names = set(topology.nodes)
    for link, spellings in zip(topology.links, link_spellings(topology.links), strict=True):
        names.update([*spellings, _spelt(link.source, link.target, link.one_way), link.name or spellings[0]])
        names.add(attribute_text(link.attributes.get("id", spellings[0])))
    return names


def _wanted(draft: Draft, request: Request) -> set[str]:
    return {*request.named, *(_spelt(line.source, line.target, line.one_way) for line in draft.links)}


def _fitting(draft: Draft, request: Request, read: Read) -> TopologyFile:
    """The usual reading; or the literal one, if only that has all that the model names."""
    topology = read(request)
    missing = _wanted(draft, request) - _offered(topology) - {name.text for name, _ in draft.blocks}
    if not missing or request.options.get("mirrored") or request.options.get("direction"):
        return topology
    try:
        literal = read(replace(request, literal=True))
    except NetavailError:
        return topology
    if not (lost := missing & _offered(literal)):
        return topology
    one_way = sum(link.one_way for link in topology.links)
    literal.warnings.append(
        f"{literal.name}: each row, node and direction is read as it stands, since the model refers to "
        f"{listed(sorted(lost))}. By itself the file has {counted(len(topology.nodes), 'node')} and "
        f"{counted(len(topology.links), 'link')}, {one_way:,} of them one-way; `netavail check` on it says why"
    )
    return literal


def model_with_topology(draft: Draft, request: Request, read: Read, make: Callable[[TopologyFile], Model]) -> Model:
    """What would stop the run is a warning, if the model works with the literal reading."""
    try:
        return make(_fitting(draft, request, read))
    except NetavailError as error:
        try:
            literal = read(replace(request, literal=True))
            said = f"{error.place or literal.name}: {error.cause}, so each row is read as it stands. {error.remedy}"
            literal.warnings.append(said.strip().removesuffix("."))
            return make(literal)
        except NetavailError:
            raise error from None
