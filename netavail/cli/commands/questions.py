"""The questions about a system: how available it is, why, and what would help."""

from __future__ import annotations

import json
import shlex
import sys
from dataclasses import replace
from typing import Any

import click

import netavail as na
from netavail import defaults
from netavail.cli.command import Command, Shown
from netavail.cli.inputs import Reading, open_model
from netavail.cli.options import asking, common, subjects
from netavail.report.text import answer, decisions
from netavail.report.text.sla import breach
from netavail.writers.files import checked_output, pairs_csv, write_whole

_PLOT_POINTS = 200


@click.command("eval", cls=Command)
@subjects.model
@click.option(
    "--estimate",
    metavar="NAME",
    help="Use each component's mean, median, weighted, flat, relative, mode, mle or large-sample estimate.",
)
@click.option("--require", metavar="P", help="Exit with status 1 unless the availability is at least this.")
@common.at
@click.option("--over", metavar="DURATION", help="Average from the start to this time.")
@click.option("--points", metavar="N", type=int, help="With --at or --over: also give the curve, at N times.")
@common.level
@common.draws(defaults.EVAL_SAMPLES)
@common.accuracy()
@common.plot
def evaluate(given: str, reading: Reading, **options: Any) -> Shown:
    """The system's availability, and how sure it is.

    \b
    Examples:
      netavail eval "1,2,*,3,4,+,+" --default 0.9
      netavail eval examples/shop.avail --require 99.9%
      netavail eval topohub:sndlib/germany50 --from Kiel --to Muenchen --links "cable(cuts=2.13, mttr=12h)"
      netavail eval examples/wan.graphml --from Berlin --to Paris --log examples/outages.csv --window 2024..2026
    """
    shown_curve = "points" in options
    if click.get_current_context().params["plot"] and options.keys() & {"at", "over"}:
        options.setdefault("points", _PLOT_POINTS)
    result = na.evaluate(open_model(given, reading), **options)
    status = 1 if result.meets_requirement is False else 0
    return Shown(result if shown_curve else replace(result, curve=None), answer.evaluation, result, status)


@click.command(cls=Command)
@subjects.model
@click.option(
    "--by",
    metavar="MEASURE",
    default=defaults.RANK_BY,
    help="criticality, birnbaum, risk_achievement_worth, risk_reduction_worth, minutes_saved_per_year or "
    "uncertainty_share.",
)
@common.at
@common.level
@common.draws(defaults.RANK_SAMPLES)
@common.accuracy()
@common.plot
def rank(given: str, reading: Reading, **options: Any) -> Shown:
    """Which parts matter most, and which to measure next.

    \b
    Examples:
      netavail rank examples/shop.avail
      netavail rank examples/shop.avail --by uncertainty_share
    """
    return Shown(na.rank(open_model(given, reading), **options), decisions.ranking)


@click.command(cls=Command)
@subjects.model
@click.option(
    "--top",
    metavar="N",
    type=int,
    show_default=f"{defaults.CUTS}, or {defaults.CUTS_OF_AN_ORDER} with --max-order",
    help="How many.",
)
@click.option("--max-order", metavar="N", type=int, help="At most N parts a cut; 1 gives the single points of failure.")
@common.at
@common.draws(defaults.EVAL_SAMPLES)
@common.time_limit
@common.plot
def cuts(given: str, reading: Reading, **options: Any) -> Shown:
    """The likeliest sets of failures that bring the system down.

    \b
    Examples:
      netavail cuts examples/ducts.avail --top 5
      netavail cuts examples/ducts.avail --max-order 1
    """
    return Shown(na.cuts(open_model(given, reading), **options), decisions.cut_sets)


@click.command(cls=Command)
@subjects.model
@common.output()
@common.at
@common.draws(defaults.PAIRS_SAMPLES)
@common.accuracy()
@common.plot
def pairs(given: str, reading: Reading, output: str | None = None, **options: Any) -> Shown:
    """The availability of all pairs of nodes, worst first.

    With --from, only the pairs from that node. -o writes them all as .csv or .json. With a limit, each pair is a
    question of its own, so --tolerance is 1e-4 unless it is given.

    \b
    Examples:
      netavail pairs examples/wan.graphml --links 99.9% -o pairs.csv
      netavail pairs examples/wan.graphml --links 99.9% --within 9ms
    """
    source, *others = reading.pop("source", [None])
    if others or reading.keys() & {"target_node", "connected"}:
        cause = "pairs takes at most one --from, and no --to or --connected"
        raise na.NetavailError(cause, "For one question, use eval.")
    options |= {name: reading.pop(name) for name in reading.keys() & {"within", "carrying"}}
    model = open_model(given, reading)
    suffix = output and checked_output(output, (".csv", ".json"), model.files)
    result = na.pairs(model, source=source, **options)
    if output:
        write_whole(output, pairs_csv(result) if suffix == ".csv" else json.dumps(result.to_dict(), indent=2))
    return Shown(result, decisions.pairs)


@click.command(cls=Command)
@subjects.model
@common.sla(defaults.SLA_TARGET)
@asking.credits
@common.draws(defaults.SLA_SAMPLES)
@common.plot
def sla(given: str, reading: Reading, **options: Any) -> Shown:
    """The risk that a period's downtime breaks an SLA. Each draw is a simulated period.

    \b
    Examples:
      netavail sla examples/ducts.avail --target 99.95% --period 30d
      netavail sla examples/ducts.avail --credits '99.99%=10%,99.9%=25%'
    """
    return Shown(na.sla(open_model(given, reading), **options), breach)


@click.command(cls=Command)
@subjects.model
@click.option(
    "--candidates",
    metavar="FILE",
    help="A table of new links (from, to, spec, cost) and upgrades (component, spec, cost).",
)
@click.option("--budget", metavar="COST", type=float, default=defaults.BUDGET, help="The most to spend.")
@common.at
@common.level
@common.draws(defaults.RANK_SAMPLES)
@common.accuracy()
@common.plot
def improve(given: str, reading: Reading, **options: Any) -> Shown:
    """The changes that buy the most availability within a budget.

    Without --candidates, any one part may be duplicated at a cost of 1.

    \b
    Examples:
      netavail improve examples/shop.avail --budget 2
    """
    options |= {name: reading[name] for name in reading.keys() & {"encoding", "decimal"}}
    return Shown(na.improve(open_model(given, reading), **options), decisions.improvement)


@click.command(cls=Command)
@subjects.model
@common.output(required=True)
@click.option("--title", metavar="TEXT", help="The name of the system on the page.")
@common.sla(None)
@asking.credits
@common.at
@common.level
@common.draws(None)
@common.accuracy()
def report(given: str, reading: Reading, **options: Any) -> Shown:
    """One HTML page with the answer, to hand on.

    With --target, it includes the risk of breaking that SLA.

    \b
    Examples:
      netavail report examples/ducts.avail --target 99.95% -o report.html
    """
    command = shlex.join(["netavail", *sys.argv[1:]])
    return Shown(na.write_report(open_model(given, reading), command=command, **options), answer.report)
