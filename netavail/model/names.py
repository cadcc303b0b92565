"""The other names to which nodes and links answer."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Protocol

from netavail.errors import NetavailError, Place, listed, quoted, suggestion
from netavail.model.parts import Attributes
from netavail.model.spec import normal


class Joining(Protocol):
    @property
    def source(self) -> str: ...
    @property
    def target(self) -> str: ...
    @property
    def one_way(self) -> bool: ...


def attribute_text(value: object) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


class NodeNames:
    """A node answers to its name, to `id:7`, to a label that no other node has, and last to its bare id."""

    def __init__(self, nodes: Mapping[str, Attributes]) -> None:
        self._nodes = nodes
        self._ids = {attribute_text(found["id"]): name for name, found in nodes.items() if "id" in found}
        self._labels: dict[str, list[str]] = defaultdict(list)
        for name, found in nodes.items():
            if "label" in found:
                self._labels[attribute_text(found["label"])].append(name)

    def get(self, name: str, place: Place | None = None) -> str | None:
        if name in self._nodes:
            return name
        if name.startswith("id:") and (name[3:] in self._ids or name[3:] in self._nodes):
            return self._ids.get(name[3:], name[3:])
        holders = self._labels.get(name, [])
        if len(holders) > 1:
            ids = [f"id:{attribute_text(self._nodes[holder].get('id', holder))}" for holder in holders]
            raise NetavailError(
                f"{len(ids)} nodes have the label {quoted(name)}", f"Choose by id: {listed(ids, 20)}.", place
            )
        return holders[0] if holders else None

    def find(self, name: object, place: Place | None = None) -> str:
        text = normal(name)
        found = self.get(text, place) or self._ids.get(text)
        if found is None:
            known = [*self._nodes, *self._labels]
            remedy = (
                suggestion(text, known) if known else "Nodes come from link lines or a topology; this model has none."
            )
            raise NetavailError(f"no node is named {quoted(text)}", remedy, place)
        return found


def link_spellings(links: Iterable[Joining]) -> Iterator[list[str]]:
    """For each link, the names that come from its ends: the one it gets by default, then the others."""
    counts: Counter[tuple[str, str, bool]] = Counter()
    for link in links:
        key = link.source, link.target, link.one_way
        if not link.one_way and (link.target, link.source, False) in counts:
            key = link.target, link.source, False
        counts[key] += 1
        (a, b, _), number = key, f"#{counts[key]}" if counts[key] > 1 else ""
        yield [f"{a}->{b}{number}", f"{a}--{b}{number}"] if link.one_way else [f"{a}--{b}{number}", f"{b}--{a}{number}"]


def link_aliases(links: Mapping[str, Joining], attributes: Mapping[str, Attributes]) -> dict[str, str]:
    """Every other name of a link: its ends either way round, and an id or label that no other link has."""
    spellings = list(zip(links, link_spellings(links.values()), strict=True))
    tags = [
        (attribute_text(value), name)
        for name, found in attributes.items()
        for key, value in found.items()
        if key.lower() in ("id", "label")
    ]
    uses = Counter(tag for tag, _ in set(tags))
    aliases = {tag: name for tag, name in tags if uses[tag] == 1}
    aliases |= {spelling[1]: name for name, spelling in sorted(spellings, key=lambda pair: not links[pair[0]].one_way)}
    return aliases | {spelling[0]: name for name, spelling in spellings}
