"""Which of a model's components and types each name in a log stands for."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import replace

from netavail.errors import NetavailError, Place, Source, listed, nearest, quoted
from netavail.model.model import Model
from netavail.model.parts import Component
from netavail.readers.logs.accounts import Log
from netavail.readers.logs.history import Account

_MOST_SUGGESTIONS = 20


class Matching:
    """`accounts` go by the model's names. `built` has those of links, nodes and blocks of several components.

    `components` and `nodes` are the model's, and include the nodes that only the log shows to fail.
    """

    def __init__(self, model: Model, log: Log, fleet: int | None) -> None:
        self.log, self.types = log, model.types
        self.components, self.nodes = dict(model.components), dict(model.nodes)
        self.accounts: dict[str, Account] = {}
        self.built: dict[str, Account] = {}
        self.warnings: list[str] = []
        if fleet is not None:
            self.accounts[
                self._only(list(model.types) or list(model.components), "--fleet pools all the log's units")
            ] = log.fleet(fleet)
        elif not log.named:
            (account,) = log.accounts.values()
            self.accounts[self._only(list(model.components), "no column of the log names a component")] = account
        else:
            self._match(model)

    def _only(self, names: list[str], reason: str) -> str:
        if len(names) != 1:
            remedy = (
                "Name the parts in the log (--columns component=HEADING); units of one type are pooled without --fleet."
            )
            raise NetavailError(f"{reason}, and the model has {listed(names)}", remedy, Place(Source(self.log.name)))
        return names[0]

    def _match(self, model: Model) -> None:
        strangers = []
        for written, account in self.log.accounts.items():
            name = written if written in self.types or written in model.blocks else model.find(written)
            name = name or model.find(re.sub(r"\s*(--|<->|<>|↔)\s*| (-|–|/|to) ", "--", written))
            site = (model.links.get(name) or model.nodes.get(name)) if name else None
            if name is None:
                strangers.append(written)
                continue
            if site is not None and site.term is None:
                self.components[name] = Component(name, role="node")
                self.nodes[name] = replace(self.nodes[name], term=name)
            elif site is not None and isinstance(site.term, str):
                name = site.term
            if name not in self.components and name not in self.types:
                self.built[name] = account
            elif name in self.accounts:
                remedy = "Spell it one way throughout the log."
                raise NetavailError(
                    f"{quoted(written)} is a second name for {quoted(name)}", remedy, Place(Source(self.log.name))
                )
            else:
                self.accounts[name] = account
        joining = defaultdict(list)
        for link in model.links.values():
            joining[frozenset((link.source, link.target))].append(link.name)
        for first, *others in joining.values():
            by_ends = first in self.accounts and (first not in self.log.accounts or "--" in first)
            if others and by_ends and self.accounts.keys().isdisjoint(others):
                self.warnings.append(f"the log's rows go to link {quoted(first)}, none to {listed(others)} beside it")
        known = [name for name in dict.fromkeys([*self.components, *self.nodes]) if name not in self.accounts]
        for written in strangers[:_MOST_SUGGESTIONS]:
            near = nearest(written, known)
            hint = f"; did you mean {quoted(near)}?" if near else ""
            self.warnings.append(
                f"{self.log.name}: {quoted(written)} matches nothing in the model, so its rows are not used{hint}"
            )
        if rest := strangers[_MOST_SUGGESTIONS:]:
            self.warnings.append(f"{self.log.name}: {listed(rest)} match nothing in the model either")
