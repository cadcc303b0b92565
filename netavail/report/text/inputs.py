"""Models in words."""

from __future__ import annotations

from itertools import islice
from typing import TYPE_CHECKING

from netavail.errors import counted
from netavail.language.writer import system_text
from netavail.report.text import words
from netavail.report.text.decisions import ROWS
from netavail.report.text.evidence import components
from netavail.report.text.sheet import Sheet

if TYPE_CHECKING:
    from netavail.analysis.check import Check
    from netavail.model.model import Model
    from netavail.writers.convert import Conversion


def _sizes(components: int, nodes: int, links: int) -> str:
    return f"{counted(components, 'component')}, {counted(nodes, 'node')}, {counted(links, 'link')}"


def model(shown: Model) -> Sheet:
    size = (
        _sizes(len(shown.components), len(shown.nodes), len(shown.links))
        if shown.nodes
        else counted(len(shown.components), "component")
    )
    facts = [("Model", shown.name), ("Size", size), ("System", words.shortened(system_text(shown), 200) or "not given")]
    more = len(shown.components) - ROWS
    remarks = [f"... and {more:,} more components; to_pandas() lists them all"] * (more > 0)
    return Sheet(facts, [components(shown, islice(shown.components.values(), ROWS))], remarks)


def check(result: Check) -> Sheet:
    state = (
        "well formed, and ready to evaluate"
        if result.ready
        else "well formed, but not ready to evaluate: see the warnings"
    )
    facts = [
        ("Model", f"{result.model.name}: {state}"),
        ("Size", _sizes(result.components, result.nodes, result.links)),
    ]
    return Sheet([*facts, ("System", words.shortened(system_text(result.model), 200) or "not given")])


def conversion(result: Conversion) -> Sheet:
    return Sheet(
        [("Wrote", f"{result.output} ({result.format}): {_sizes(result.components, result.nodes, result.links)}")]
    )
