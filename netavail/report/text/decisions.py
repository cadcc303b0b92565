"""Rankings, cuts, pairs and improvements in words."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice
from typing import TYPE_CHECKING

from netavail.report.text import words
from netavail.report.text.answer import FAILOVER, method, moment, question
from netavail.report.text.sheet import Figure, Listing, Rows, Sheet
from netavail.units import MINUTES_A_YEAR

if TYPE_CHECKING:
    from netavail.analysis.cuts import CutSets
    from netavail.analysis.improve.search import Improvement, Step
    from netavail.analysis.pairs import Pairs
    from netavail.analysis.rank import Ranking

ROWS = 30


def figure(value: float | None, digits: int = 4) -> Figure:
    return Figure(words.number(value, digits), value)


def _span(ends: Sequence[float], scale: float = 1.0) -> Figure:
    return Figure(" to ".join(words.number(scale * end, 3) for end in ends), ends[1])


def ranking(result: Ranking, most: int = ROWS) -> Sheet:
    headings, rows = ["component", "criticality", "Birnbaum", "RAW", "RRW", "min/year saved"], []
    for name, x in islice(result.components.items(), most):
        values = x.birnbaum, x.risk_achievement_worth, x.risk_reduction_worth, x.minutes_saved_per_year
        row: list[str | Figure] = [name, Figure(words.share(x.criticality), x.criticality), *map(figure, values)]
        if x.intervals:
            row += [
                _span(x.intervals["minutes_saved_per_year"]),
                Figure(words.share(x.uncertainty_share), x.uncertainty_share),
            ]
        rows.append(row)
    facts = question(result.model) + moment(result.at_hours)
    facts += [
        ("Unavailability", words.number(result.unavailability, 7)),
        ("Method", method(result.method, result.unavailability_bounds, result.standard_error)),
    ]
    if gaps := [
        x.bounds["criticality"][1] - x.bounds["criticality"][0] for x in result.components.values() if x.bounds
    ]:
        facts.append(("Accuracy", f"every criticality is within {words.number(max(gaps), 2)} of the truth"))
    if result.level:
        headings += [f"{100 * result.level:g}% interval", "uncertainty"]
        shares = {name: x.uncertainty_share for name, x in result.components.items()}
        shares |= {f"type {name}": x["uncertainty_share"] for name, x in result.types.items()}
        best = max(reversed(shares), key=shares.__getitem__)
        facts.append(
            ("Measure next", f"{best}: {words.share(shares[best])} of the uncertainty (from {result.samples:,} draws)")
        )
    remarks = [
        "Criticality (Fussell-Vesely, as Birnbaum x q / U): "
        "the share of the downtime that a perfect component would remove.",
        "RAW, RRW: the factor by which the downtime rises if it fails for good, and falls if it is made perfect.",
    ]
    return Sheet(facts, [Listing(headings, rows, total=len(result.components))], remarks)


def cut_sets(result: CutSets) -> Sheet:
    numbered = any(cut.probability is not None for cut in result.cuts)
    rows: Rows = [
        [
            figure(len(cut.components)),
            *[figure(cut.probability)] * numbered,
            ", ".join(cut.components) or "(none needed)",
        ]
        for cut in result.cuts
    ]
    rest = "there are no others" if result.complete else "there may be more"
    if not result.complete and result.unlisted_at_most is not None:
        rest = f"no other has a probability above {words.number(result.unlisted_at_most, 3)}"
    rest = "there are no others that small" if result.complete and result.max_order else rest
    limit = "" if result.max_order is None else f" of order up to {result.max_order}"
    facts = [
        *question(result.model),
        *moment(result.at_hours),
        ("Minimal cuts", f"{len(rows):,}{limit}; {rest}"),
        ("Method", result.method),
    ]
    return Sheet(facts, [Listing(["order", *["probability"] * numbered, "components down together"], rows)])


def pairs(result: Pairs, most: int = ROWS) -> Sheet:
    steady = result.at_hours is None
    rows: Rows = [
        [
            x.source,
            x.target,
            Figure(words.percent(x.availability, x.unavailability), x.availability),
            figure(x.unavailability),
            *[Figure(words.yearly(x.unavailability), x.unavailability)] * steady,
            x.method,
        ]
        for x in result.pairs[:most]
    ]
    headings = ["from", "to", "availability", "unavailability", *["downtime a year"] * steady, "method"]
    facts = [*moment(result.at_hours), ("Pairs", f"{len(result.pairs):,}, worst first"), ("Method", result.method)]
    return Sheet(facts, [Listing(headings, rows, total=len(result.pairs))], [FAILOVER])


def _steps(steps: Sequence[Step], title: str, level: float | None) -> Listing:
    drawn = any(step.gain_interval for step in steps)
    rows: Rows = [
        [
            x.change,
            figure(x.cost),
            Figure(words.availability(x.unavailability), -x.unavailability),
            figure(x.minutes_saved_per_year),
            *([_span(x.gain_interval, MINUTES_A_YEAR)] if x.gain_interval else []),
        ]
        for x in steps
    ]
    return Listing(
        ["change", "cost", "availability after", "min/year saved", *[f"{100 * (level or 0):g}% interval"] * drawn],
        rows,
        title,
    )


def improvement(result: Improvement) -> Sheet:
    before, after = (
        result.unavailability_before,
        result.steps[-1].unavailability if result.steps else result.unavailability_before,
    )
    facts = question(result.model) + moment(result.at_hours)
    facts += [
        (label, f"{words.availability(x)}  ({words.yearly(x)} a year)")
        for label, x in (("Now", before), ("After", after))
    ]
    facts.append(
        ("Search", f"{result.search}, over {result.candidates:,} candidates with a budget of {result.budget:g}")
    )
    doubt = max((step.gain_bounds[1] - step.gain_bounds[0] for step in result.steps), default=0.0)
    within = (
        f": each gain is within {words.number(MINUTES_A_YEAR * doubt, 2)} minutes a year"
        if result.method == "bounds"
        else ""
    )
    if result.method == "sampled":
        error = max((step.standard_error or 0.0 for step in result.steps), default=0.0)
        within = f": each gain has a standard error of at most {words.number(MINUTES_A_YEAR * error, 2)} minutes a year"
    tables = [_steps(result.steps, "Steps", result.level), _steps(result.alternatives, "The best single changes", None)]
    return Sheet([*facts, ("Method", result.method + within)], tables)
