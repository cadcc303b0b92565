"""What a network must do to count as up."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Question:
    """A path must lead from one of `sources` to one of `targets`; or all of `connected` must reach each other."""

    sources: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    connected: tuple[str, ...] = ()

    @property
    def terminals(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.sources + self.targets + self.connected))

    @property
    def meaning(self) -> object:
        """Equal for two questions that ask the same."""
        return frozenset(self.sources), frozenset(self.targets), frozenset(self.connected)
