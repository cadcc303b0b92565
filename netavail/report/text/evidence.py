"""The evidence about components, and plans for more, in words."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

from netavail.errors import NetavailError, counted
from netavail.estimation.law import Law
from netavail.estimation.observed import Observed
from netavail.estimation.repairs import FittedRepairs
from netavail.report.text import words
from netavail.report.text.decisions import figure
from netavail.report.text.sheet import Figure, Listing, Rows, Sheet

if TYPE_CHECKING:
    from netavail.analysis.fit import Fit
    from netavail.estimation.planning import Plan
    from netavail.model.model import Model
    from netavail.model.parts import Component


def evidence(part: Component, model: Model) -> str:
    """Where a component's numbers come from."""
    law = model.types[part.type].law if part.type else part.law
    seen = law.observed if isinstance(law, FittedRepairs) else law
    text = "no numbers" if part.spec is None else words.shortened(str(part.spec), 80)
    if isinstance(seen, Observed) and part.spec is not None:
        record, per = seen.record, part.spec.keywords.get("per")
        text = f"{counted(record.failures, 'failure')} in {words.duration(record.uptime)}" + f" of {per}" * bool(
            per and part.type
        )
        text += f", {counted(record.repairs, 'repair')} in {words.duration(record.downtime)}"
        text += f", {counted(record.seen_up + record.seen_down, 'check')}" * bool(record.seen_up + record.seen_down)
        text += f" ({law.leans_on})" if isinstance(law, FittedRepairs) else ""
    length = f"; {words.number(part.length_km or 0)} km" if part.scale != 1 and part.length_km else ""
    return f"type {part.type}: " * bool(part.type) + text + length


def _mean(law: Law | None, at: float | None) -> Figure:
    try:
        up, down = map(float, law.steady() if at is None else law.at(at)) if law else (-1.0, -1.0)
    except NetavailError:
        up = down = -1.0
    return Figure("-", None) if up < 0 else Figure(words.percent(up, down, 3), -down)


def components(model: Model, parts: Iterable[Component], at: float | None = None, total: int = 0) -> Listing:
    rows: Rows = [[part.name, part.role, _mean(part.law, at), evidence(part, model)] for part in parts]
    return Listing(["component", "role", "availability", "numbers"], rows, total=total)


def fit(result: Fit, most: int = 200) -> Sheet:
    def shown(up: float | None, down: float | None, digits: int) -> Figure:
        return Figure("-", None) if up is None or down is None else Figure(words.percent(up, down, digits), -down)

    rows: Rows = []
    for name, x in sorted(result.components.items(), key=lambda item: -(item[1].observed_unavailability or 0))[:most]:
        ends = zip(x.interval or (), reversed(x.unavailability_interval or ()), strict=True)
        interval = " to ".join(words.percent(up, max(down, 1e-300), 3) for up, down in ends) or "-"
        totals = figure(x.failures, 9), figure(x.repairs, 9), figure(x.uptime_hours, 6), figure(x.downtime_hours, 6)
        seen, mean = shown(x.observed_availability, x.observed_unavailability, 4), shown(x.mean, x.unavailability, 3)
        rows.append([name, *totals, seen, mean, interval, x.repair_model or "-"])
    headings = [
        "component",
        "failures",
        "repairs",
        "up (h)",
        "down (h)",
        "observed",
        "mean",
        f"{100 * result.level:g}% interval",
        "repair law",
    ]
    facts = [("Rows", f"{result.rows:,}" + f", of which {result.skipped_rows:,} skipped" * bool(result.skipped_rows))]
    facts += [("Window", "..".join(result.window))] if result.window else []
    facts += [("Maintenance", result.maintenance), ("Method", "exact: the posteriors are integrated, not sampled")]
    return Sheet(facts, [Listing(headings, rows, total=len(result.components))])


def plan(result: Plan) -> Sheet:
    goal = (
        f"an unavailability of {words.number(result.unavailability)}, "
        f"within {words.share(result.precision)} at the {100 * result.level:g}% level"
    )
    facts = [
        ("Goal", goal),
        (
            "Full cycles",
            f"{result.cycles:,} more, about {words.duration(result.cycles * result.cycle_hours)} of one unit's time",
        ),
        ("Or checks", f"{result.checks:,} more, at least {words.duration(result.check_spacing_hours)} apart"),
        ("Or followed checks", f"{result.followed_checks:,}, each followed to the end of the state it finds"),
        ("Method", "bounds: no unbiased estimator can do with less"),
    ]
    return Sheet(facts)
