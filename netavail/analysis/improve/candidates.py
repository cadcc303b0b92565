"""The value of any set of candidate changes, on as few circuits as possible."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from netavail import progress
from netavail.analysis.core.parts import Parts
from netavail.analysis.core.posterior import Sampling
from netavail.analysis.core.solver import Effort, Solver
from netavail.engine.circuit.evaluation import Outcome
from netavail.estimation.law import Probability
from netavail.model.changes import Change
from netavail.model.lowering import to_structure
from netavail.model.model import Model
from netavail.model.parts import NamedGate, Term

Choice = tuple[int, ...]  # numbers of changes

_CELLS = 1 << 21


def _with_spares(model: Model, changes: Sequence[Change]) -> tuple[Model, list[str]]:
    """The model with one more leaf for each change, which nothing relies on; and the names of those leaves."""
    components, groups, names = dict(model.components), dict(model.groups), []
    for number, change in enumerate(changes):
        names.append(name := f"\0{number}")
        if change.part is not None:
            components[name] = replace(change.part, name=name)
        elif change.target in groups:
            copies = {f"{name} {unit}": components[unit] for unit in groups[change.target].units}
            components |= {key: replace(unit, name=key) for key, unit in copies.items()}
            groups[name] = replace(groups[change.target], name=name, units=tuple(copies))
        elif change.target is not None:
            components[name] = replace(components[change.target], name=name)
    # A gate that needs none of its members is always up: it makes them leaves, and changes nothing.
    gates: list[NamedGate] = [*model.gates, NamedGate(0, tuple(names))]
    members: list[Term] = [len(gates) - 1, *([] if model.requirement is None else [model.requirement])]
    gates.append(NamedGate(len(members), tuple(members)))
    return replace(model, components=components, groups=groups, gates=tuple(gates), requirement=len(gates) - 1), names


class Options:
    """Upgrades and duplicates only change a column of numbers. Each set of new links needs a circuit of its own."""

    def __init__(
        self, model: Model, changes: Sequence[Change], at: float | None, effort: Effort, sampling: Sampling
    ) -> None:
        self.changes, self.effort, self.sampling, self.at = changes, effort, sampling, at
        self.model, spares = _with_spares(model, changes)
        self.parts, self.limits = Parts(self.model), effort.limits()
        self.point, column = self.parts.point(at), {name: i for i, name in enumerate(self.model.leaves)}
        self._spares = [column[name] for name in spares]
        self._targets = [column.get(change.target or "", -1) for change in changes]
        self._solvers: dict[Choice, Solver] = {}
        self._draws: Probability | None = None

    def links_of(self, choice: Choice) -> Choice:
        return tuple(sorted(i for i in choice if self.changes[i].link))

    def solver(self, choice: Choice) -> Solver:
        links = self.links_of(choice)
        if links not in self._solvers:
            if len(self._solvers) > 8:
                self._solvers.pop(next(key for key in self._solvers if key))
            added = {f"\0{i}": replace(link, term=f"\0{i}") for i in links if (link := self.changes[i].link)}
            model = replace(self.model, links=self.model.links | added)
            self._solvers[links] = Solver(to_structure(model), self.point, self.effort, self.limits)
        return self._solvers[links]

    def _apply(self, choice: Choice, values: Probability) -> Probability:
        up, down = values.up.copy(), values.down.copy()
        for i in sorted(choice, key=lambda i: self.changes[i].part is None):
            target, spare = self._targets[i], self._spares[i]
            if target >= 0 and self.changes[i].part is not None:
                up[target], down[target] = up[spare], down[spare]
            elif target >= 0:
                up[target], down[target] = up[target] + down[target] * up[spare], down[target] * down[spare]
        return Probability(up, down)

    def drawn(self, choice: Choice) -> Outcome:
        """The outcome in each draw. All choices see the same draws."""
        if self._draws is None:
            blocks = self.parts.blocks(self.sampling.samples, self.sampling.seed)
            self._draws = Probability(
                *np.concatenate([self.parts.sample(x, self.point, self.at) for x in blocks], axis=2)
            )
        circuit = self.sampling.circuit(self.solver(choice), self.effort.tolerance)
        return circuit.evaluate(*self._apply(choice, self._draws))

    def outcomes(self, choices: Sequence[Choice]) -> Outcome:
        """The mean outcome of each choice."""
        table, by_links = np.empty((3, len(choices))), defaultdict(list)
        for number, choice in enumerate(choices):
            by_links[self.links_of(choice)].append(number)
        step = max(1, _CELLS // len(self.point.up))
        for done, (links, numbers) in enumerate(by_links.items()):
            progress.advance("Comparing changes", done / len(by_links))
            if self.parts.sampled:
                table[:, numbers] = np.transpose([np.mean(self.drawn(choices[number]), axis=1) for number in numbers])
            elif links and [len(choices[number]) for number in numbers] == [len(links)]:
                table[:, numbers[0]] = self.solver(links).solve()
            else:
                for part in (numbers[start : start + step] for start in range(0, len(numbers), step)):
                    values = np.stack([self._apply(choices[number], self.point) for number in part], axis=-1)
                    table[:, part] = self.solver(links).circuit().evaluate(*values)
        return Outcome(*table)
