"""One self-contained page that a reader without a terminal can use."""

from __future__ import annotations

import math
import os
import re
from dataclasses import dataclass, field
from pathlib import PurePath
from typing import Any, Unpack

from markupsafe import Markup

from netavail import __version__, units
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.analysis.core.solver import Accuracy
from netavail.analysis.core.workers import Scheduler, Workers
from netavail.analysis.cuts import CutSets, cuts
from netavail.analysis.evaluate import Evaluation, evaluate
from netavail.analysis.formula.expression import export
from netavail.analysis.rank import Ranking, rank
from netavail.analysis.sla import Breach, sla
from netavail.errors import TooLargeError
from netavail.model.model import Model
from netavail.readers.options import FilePath
from netavail.report.html.diagrams import SHADES, Diagram, diagram
from netavail.report.html.rendering import render
from netavail.report.plots.figures import painters, rendered
from netavail.report.text import answer, decisions, inputs, words
from netavail.writers.files import checked_output, write_whole

_ROWS, _CUTS, _FORMULA_PARTS, _FORMULA_LENGTH = 300, 10, 16, 700
_RANK_DRAWS, _RANK_CELLS, _RANK_TOLERANCE = 4000, 2_000_000, 1e-4


@dataclass(frozen=True, kw_only=True, eq=False)
class Report(Result):
    """The results that the page shows, and the page itself as `html`."""

    output: str | None
    evaluation: Evaluation
    sla: Breach | None = field(default=None, metadata=OPTIONAL)
    ranking: Ranking = field(metadata=HIDDEN, repr=False)
    cuts: CutSets = field(metadata=HIDDEN, repr=False)
    html: str = field(metadata=HIDDEN, repr=False)


def _figures(result: Any) -> list[Markup]:
    """A result's plots as inline SVG, in which Matplotlib has escaped the text.

    Its style sheet would leak into the page and its ids would repeat, so both are removed.
    """
    found = []
    for painter in painters(result).values():
        svg = rendered([painter], "svg").decode()
        svg = re.sub(
            r'<style.*?</style>| xmlns(:xlink)?="[^"]*"|(?<=<g) id="[^"]*"',
            "",
            svg[svg.index("<svg") :],
            flags=re.DOTALL,
        )
        found.append(Markup(svg))
    return found


def _plain_words(result: Evaluation, ranking: Ranking) -> list[str]:
    posterior, down = result.posterior, result.unavailability
    if result.at_hours is not None:
        lines = [
            f"That is the chance that it works {words.duration(result.at_hours)} after a start with everything new."
        ]
    else:
        lines = [f"Expect about {words.yearly(down)} of downtime a year."]
    if result.outages_per_year and result.mean_outage_hours is not None:
        rate = result.outages_per_year
        often = (
            f"{words.number(rate, 2)} outages a year"
            if rate > 1
            else f"one outage in {words.number(1 / rate, 2)} years"
        )
        lines[0] += f" It comes as {often}, of {words.duration(result.mean_outage_hours)} on average."
    if posterior is None:
        lines.append("The numbers of the components are taken as known, so there is no interval.")
    else:
        low, high = posterior.unavailability_interval
        span = f", or {words.yearly(low)} to {words.yearly(high)} down a year" * (result.at_hours is None)
        lines.append(
            f"Given the evidence, we are {100 * posterior.level:g}% sure that the truth lies in the range "
            f"{answer.interval(posterior)}{span}."
        )
    for name, part in list(ranking.components.items())[:1]:
        if part.criticality:
            lines.append(
                f"The weakest part is {words.shortened(name, 60)}: if it never failed, "
                f"{words.share(part.criticality)} of the downtime would go."
            )
    how = {
        "exact": f"The figure is exact for this model{'; the interval is sampled' * bool(posterior)}.",
        "bounds": (
            "The figure is bounded: the calculation leaves at most "
            f"{words.number(result.unavailability_bounds[1] - down, 2)} in doubt."
        ),
        "sampled": f"The figure is sampled, with a standard error of {words.number(result.standard_error, 2)}.",
    }
    return [*lines, how[result.method]]


def _tips(picture: Diagram, ranking: Ranking, model: Model) -> dict[str, list[str]]:
    """What is shown of each leaf that is drawn: at most its few weakest, for a shape that has many."""
    order, found = {name: i for i, name in enumerate(ranking.components)}, {}
    for shapes in (picture.boxes, picture.links, picture.nodes):
        shapes[:] = [x._replace(parts=tuple(sorted(x.parts, key=order.__getitem__)[:3])) for x in shapes]
        for name in (name for shape in shapes for name in shape.parts):
            part = ranking.components[name]
            found[name] = [
                f"{words.availability(part.unavailability, 3)} available",
                f"criticality {words.share(part.criticality)}; perfect, "
                f"it would save {words.duration(part.minutes_saved_per_year / 60)} a year",
                inputs.evidence(model.components[name], model)
                if name in model.components
                else model.groups[name].spec.text,
            ]
    return found


def _formula(model: Model) -> tuple[str, dict[str, str]] | None:
    try:
        found = export(model) if len(model.leaves) <= _FORMULA_PARTS else None
    except TooLargeError:
        return None
    return (found.text, found.symbols) if found and len(found.text) <= _FORMULA_LENGTH else None


def write_report(
    model: Model,
    output: FilePath | None = None,
    *,
    target: units.Fraction | None = None,
    period: units.Duration = "30d",
    risk: units.Fraction = 0.05,
    at: units.Duration | None = None,
    samples: int = 10_000,
    seed: int = 0,
    level: units.Fraction = 0.9,
    title: str | None = None,
    command: str | None = None,
    scheduler: Scheduler = None,
    threads: int | None = None,
    **accuracy: Unpack[Accuracy],
) -> Report:
    """Write the report, with the risk of missing an SLA if `target` is given.

    `command` is shown as the way to redo it.
    """
    if output is not None:
        checked_output(output, (".html", ".htm"))
    with Workers(scheduler, threads) as workers:
        shared: dict[str, Any] = {"seed": seed, "scheduler": workers.client(), "threads": threads}
        breach = None if target is None else sla(model, target, period, risk=risk, **shared)
        result = evaluate(
            model, at=at, points=None if at is None else 101, samples=samples, level=level, **shared, **accuracy
        )
        draws = min(samples, _RANK_DRAWS, max(100, _RANK_CELLS // max(1, len(model.leaves))))
        rough: Accuracy = {**accuracy, "tolerance": max(accuracy.get("tolerance", 0.0), _RANK_TOLERANCE)}
        ranking = rank(model, at=at, samples=draws, level=level, **shared, **rough)
    found = cuts(model, top=_CUTS, at=at, samples=samples, seed=seed)
    results = [x for x in (result, ranking, found, breach) if x is not None]
    warnings = tuple(dict.fromkeys(warning for x in results for warning in x.warnings))
    picture = diagram(model, {name: part.criticality for name, part in ranking.components.items()})
    members = (model.groups[name].units if name in model.groups else (name,) for name in ranking.components)
    units_shown = [model.components[name] for group in members for name in group][:_ROWS]
    options = {
        "target": target,
        "period": target and period,
        "risk": target and risk,
        "at": at,
        "samples": samples,
        "seed": seed,
        "level": level,
        **accuracy,
    }
    call = ", ".join(f"{key}={value!r}" for key, value in options.items() if value is not None and value != math.inf)
    html = render(
        "report.html",
        title=title or PurePath(model.name).name,
        question=answer.question(model),
        version=__version__,
        headline=answer.headline(result),
        method=result.method,
        plain_words=_plain_words(result, ranking),
        answer=answer.evaluation(result),
        picture=picture,
        tips=_tips(picture, ranking, model),
        shades=SHADES,
        system_figures=_figures(result) if result.posterior or result.curve else [],
        evidence=inputs.components(model, units_shown, result.at_hours, len(model.units)),
        ranking=decisions.ranking(ranking, _ROWS),
        ranking_figures=_figures(ranking),
        cuts=decisions.cut_sets(found),
        sla=breach and decisions.breach(breach),
        sla_figures=_figures(breach) if breach else [],
        formula=_formula(model),
        warnings=warnings,
        notes=model.notes,
        command=command or f"netavail.write_report(model, {call})",
    )
    if output is not None:
        write_whole(output, html)
    return Report(
        output=None if output is None else os.fspath(output),
        evaluation=result,
        sla=breach,
        ranking=ranking,
        cuts=found,
        html=html,
        warnings=warnings,
        notes=model.notes,
    )
