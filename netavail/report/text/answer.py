"""An evaluation in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from netavail.language.writer import question_text
from netavail.report.text import words
from netavail.report.text.sheet import Figure, Listing, Sheet

if TYPE_CHECKING:
    from netavail.analysis.core.posterior import Posterior
    from netavail.analysis.curve import Curve
    from netavail.analysis.evaluate import Evaluation
    from netavail.analysis.report import Report
    from netavail.model.model import Model

_TINY = 1e-300  # A draw of 0 is an underflow, not a perfect system.
FAILOVER = "Any working path or spare counts: this assumes free rerouting and instant failover."


def question(model: Model) -> list[tuple[str, str]]:
    if model.route is None:
        return []
    extra = (
        ", in series with an expression" * (model.requirement is not None)
        + ", terminals taken as perfect" * model.perfect_terminals
    )
    return [("Question", words.shortened(question_text(model.route, len(model.nodes)), 200) + extra)]


def moment(hours: float | None) -> list[tuple[str, str]]:
    return [] if hours is None else [("Time", f"{words.number(hours, 6)} h after a start with everything new")]


def method(name: str, bounds: tuple[float, float], error: float) -> str:
    if name == "sampled":
        return f"sampled, with a standard error of {words.number(error, 2)}"
    if name == "exact":
        return name
    low, high = bounds
    digits = next((d for d in range(3, 13) if words.number(low, d) != words.number(high, d)), 12) + 1
    return f"bounds: the unavailability is surely between {words.number(low, digits)} and {words.number(high, digits)}"


def headline(result: Evaluation) -> str:
    if result.unavailability == 0 and not result.perfect:
        return "above 1 - 1e-300"
    return words.percent(result.availability, result.unavailability, 3 if result.method == "sampled" else 6)


def interval(posterior: Posterior) -> str:
    ends = zip(posterior.interval, reversed(posterior.unavailability_interval), strict=True)
    return " to ".join(words.percent(up, max(down, _TINY), 3) for up, down in ends)


def _posterior(posterior: Posterior, timed: bool) -> list[tuple[str, str]]:
    low, high = posterior.unavailability_interval
    downtime = "" if timed else f"  ({words.yearly(low)} to {words.yearly(high)} a year)"
    each = "exact" if posterior.method == "exact" else f"within {words.number(posterior.draw_error, 2)} by bounds"
    error = words.number(posterior.monte_carlo_error, 2)
    return [
        (f"{100 * posterior.level:g}% interval", interval(posterior) + downtime),
        ("Median", words.percent(posterior.median, max(posterior.unavailability_median, _TINY), 3)),
        ("Std deviation", words.number(posterior.sd, 3)),
        (
            "Sampled from",
            f"{posterior.samples:,} posterior draws, seed {posterior.seed}, each {each}; Monte Carlo error {error}",
        ),
    ]


def _curve(curve: Curve) -> Listing:
    headings, rows = ["hours", "availability", "unavailability"], []
    for i, (hours, up, down) in enumerate(zip(curve.hours, curve.availability, curve.unavailability, strict=True)):
        downs = [down, *(() if curve.unavailability_interval is None else curve.unavailability_interval[i])]
        rows.append(
            [
                Figure(words.number(hours, 6), hours),
                Figure(words.percent(up, down), up),
                *(Figure(words.number(x), x) for x in downs),
            ]
        )
    sparse = curve.interval_points is not None and curve.interval_points < len(rows)
    how = curve.method + f"; the interval is drawn at {curve.interval_points} times, and interpolated" * sparse
    return Listing(headings + ["from", "to"] * (curve.unavailability_interval is not None), rows, f"Over time ({how})")


def _verdict(result: Evaluation, required: float) -> str:
    verdict = "met" if result.meets_requirement else "NOT met"
    if not result.meets_requirement and result.method == "bounds" and result.unavailability_bounds[0] < 1 - required:
        verdict = "NOT shown to be met: it lies between the bounds"
    chance = result.probability_of_meeting
    return f"{100 * required:.13g}% is {verdict}" + (
        "" if chance is None else f" (it holds in {words.share(chance)} of the draws)"
    )


def evaluation(result: Evaluation) -> Sheet:
    down, timed = result.unavailability, result.at_hours is not None or result.over_hours is not None
    facts = question(result.model) + moment(result.at_hours)
    if result.over_hours is not None:
        facts.append(("Time", f"the average over the first {words.number(result.over_hours, 6)} h"))
    kind = "posterior mean" if result.posterior and not result.estimate else ""
    details = ", ".join(filter(None, [words.nines(down) if 0 < down < 0.5 else "", kind]))
    facts += [
        ("Availability", headline(result) + f"  ({details})" * bool(details)),
        ("Unavailability", words.number(down, 7)),
    ]
    if not timed:
        facts.append(("Downtime", f"{words.yearly(down)} a year"))
    elif result.over_hours is not None:
        facts.append(("Downtime", f"{words.duration(down * result.over_hours)} in that time"))
    if result.outages_per_year and result.mean_outage_hours is not None:
        rate = result.outages_per_year
        spacing = f" (one in {words.number(1 / rate, 3)} years)" if rate < 0.5 else ""
        facts.append(
            (
                "Outages",
                f"{words.number(rate)} a year{spacing}, of {words.duration(result.mean_outage_hours)} on average",
            )
        )
        if result.method == "bounds" and result.outages_per_year_bounds:
            ends = " and ".join(words.number(end, 6) for end in result.outages_per_year_bounds)
            facts.append(("Outage bounds", f"surely between {ends} a year"))
    facts.append(("Method", method(result.method, result.unavailability_bounds, result.standard_error)))
    if result.estimate:
        facts.append(("Estimate", f"each component's point estimate ({result.estimate}) put into the system formula"))
    if result.posterior:
        facts += _posterior(result.posterior, timed)
    if result.required is not None:
        facts.append(("Required", _verdict(result, result.required)))
    return Sheet(facts, [_curve(result.curve)] if result.curve else [], [FAILOVER])


def report(result: Report) -> Sheet:
    return Sheet([("Wrote", str(result.output)), *evaluation(result.evaluation).facts])
