"""The topology of a model's `topology` line. No conclusion about the file may break what the model says of it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from netavail.errors import NetavailError, listed
from netavail.language.draft import Connection, Draft
from netavail.model.names import attribute_text, link_spellings
from netavail.readers.topologies.request import Request
from netavail.readers.topologies.topology import TopologyFile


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
    lines: list[Connection] = draft.links
    return {*request.named, *(_spelt(line.source, line.target, line.one_way) for line in lines)}


def read_for_model(draft: Draft, request: Request, read: Callable[[Request], TopologyFile]) -> TopologyFile:
    """The usual reading; or the literal one, with a warning, if only that one works or has all that the model names."""
    try:
        topology = read(request)
    except NetavailError as error:
        try:
            literal = read(replace(request, literal=True))
        except NetavailError:
            raise error from None
        said = f"{error.place or literal.name}: {error.cause}, so each row is read as it stands. {error.remedy}"
        literal.warnings.append(said.removesuffix("."))
        return literal
    missing = _wanted(draft, request) - _offered(topology) - {name.text for name, _ in draft.blocks}
    if not missing or draft.topology_options.keys() & {"mirrored", "direction"}:
        return topology
    try:
        literal = read(replace(request, literal=True))
    except NetavailError:
        return topology
    if not (lost := missing & _offered(literal)):
        return topology
    literal.warnings.append(
        f"{literal.name}: each row, node and direction is read as it stands, since the model refers to "
        f"{listed(sorted(lost))}. The file would otherwise have {len(topology.nodes):,} nodes and "
        f"{len(topology.links):,} links, "
        f"{sum(link.one_way for link in topology.links):,} of them one-way; `netavail check` on the file says why"
    )
    return literal
