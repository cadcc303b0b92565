"""The registers of a circuit for the independent terms of a reduced question, and for what its supplies give."""

from __future__ import annotations

from collections.abc import Sequence

from netavail.arrays import Floats
from netavail.engine.circuit.builder import Builder
from netavail.engine.reduce.modules import Conditions
from netavail.engine.service.supply import Supply
from netavail.engine.structure import Logic
from netavail.errors import TooLargeError


class Registers:
    def __init__(self, logic: Logic, terms: Sequence[int], up: Floats, down: Floats) -> None:
        self.builder = Builder(up, down)
        self._conditions = Conditions(logic, terms, self.builder)
        self._choices: dict[tuple[int, int, int], int] = {}

    def of(self, term: int) -> int:
        register = self._conditions.register(term)
        if register is None:
            raise TooLargeError(
                "an expression shares too many components within itself for a question of delay or capacity",
                "Write its shared parts once, in series with the rest.",
            )
        return register

    def up(self, term: int) -> float:
        return self.builder.up[self.of(term)]

    def down(self, term: int) -> float:
        return self.builder.down[self.of(term)]

    def above(self, supply: Supply, value: int) -> int:
        """The register that is up when a supply is more than this value."""
        return supply.above(value, self._choose)

    def _choose(self, term: int, high: int, low: int) -> int:
        if (term, high, low) not in self._choices:
            self._choices[term, high, low] = self.builder.choose(self.of(term), high, low)
        return self._choices[term, high, low]
