"""Every option, defined once so that it is spelt the same in all commands."""

from __future__ import annotations

from typing import Any, NamedTuple

import click


class Option(NamedTuple):
    """An option that is not given is not passed on, so the defaults are those of the Python functions."""

    kind: Any
    metavar: str
    help: str
    flags: tuple[str, ...] = ()


def _flag(help: str) -> Option:
    return Option(bool, "", help)


PARTS = {
    "default": Option(str, "SPEC", "Numbers for every component and link that has none."),
    "links": Option(
        list[str], "SPEC", """Numbers for links that have none. Repeatable; may select: '[type="seacable"]=SPEC'."""
    ),
    "nodes": Option(list[str], "SPEC", "The same for nodes, which otherwise never fail."),
    "set": Option(list[str], "NAME=SPEC", "Replace one part's or type's numbers. Repeatable."),
    "source": Option(
        list[str], "NODE", "Where the path starts: a label or id:7. Repeat it if any of several will do.", ("--from",)
    ),
    "target_node": Option(list[str], "NODE", "Where the path ends.", ("--to",)),
    "connected": Option(list[str], "NODE", "Nodes that must all reach each other. Repeat it, or give `all`."),
    "perfect_terminals": _flag("The path's end nodes need not be up."),
    "log": Option(
        list[str], "FILE", "An outage log whose evidence updates the model. The options below say how to read it."
    ),
}
LOG = {
    "window": Option(str, "START..END", "The time that the log covers; the end is left out."),
    "tz": Option(str, "ZONE", "The zone of times that have none, such as Europe/Berlin. [default: UTC]"),
    "unit": Option(str, "UNIT", "The unit of bare numbers: ms, s, min, h, d, w, y, or excel for day numbers."),
    "columns": Option(str, "ROLE=HEADING,...", "Which column is which, as in start=Opened,end=Closed,component=CI."),
    "where": Option(list[str], "CONDITION", "Keep only these rows: 'impact!=none' or 'site=a|b'. Repeatable."),
    "states": Option(str, "STATE=VALUES,...", "What a log's own words mean: 'up=200|204,down=*' or 'maintenance=CHG'."),
    "maintenance": Option(
        str, "POLICY", "exclude it from the time, count it as down, or forgive it. [default: exclude]"
    ),
    "service_hours": Option(str, "HOURS", "Count only these hours: '09:00-17:00' or 'Mon-Fri 08:00-18:00'."),
    "max_gap": Option(str, "DURATION", "In a log of polls, longer silence is unknown time."),
    "fleet": Option(int, "N", "Pool N like units, those that the log never mentions too."),
    "repair": Option(str, "LAW", "auto, exponential, gamma, weibull or lognormal. [default: auto]"),
    "failure_prior": Option(str, "PRIOR", "gamma(shape, time), flat or jeffreys. [default: jeffreys]"),
    "repair_prior": Option(str, "PRIOR", "The same for the repair rate."),
    "skip_bad_rows": _flag("Skip and count the log's bad rows instead of stopping."),
    "date_order": Option(str, "dmy|mdy", "For dates such as 03/04/2025."),
    "repeated_hour": Option(str, "first|second", "For times in the hour that comes twice when summer time ends."),
    "decimal": Option(str, "point|comma", "For numbers such as 1,234."),
    "encoding": Option(str, "NAME", "Of text files, such as cp1250."),
    "sheet": Option(str, "NAME", "Of a workbook."),
}
OWN = {
    "estimate": Option(
        str, "NAME", "Use each component's mean, median, weighted, flat, relative, mode, mle or large-sample estimate."
    ),
    "samples": Option(int, "N", "How many draws."),
    "seed": Option(int, "N", "The same seed gives the same output. [default: 0]"),
    "level": Option(str, "P", "The probability that intervals hold. [default: 0.9]"),
    "require": Option(str, "P", "Exit with status 1 unless the availability is at least this, such as 99.99%."),
    "at": Option(str, "DURATION", "Ask about this time after a start with everything new, not the steady state."),
    "over": Option(str, "DURATION", "Average from the start to this time."),
    "points": Option(int, "N", "With --at or --over: also give the curve, at N times."),
    "tolerance": Option(float, "WIDTH", "The widest bounds, relative to the unavailability. [default: 1e-6]"),
    "exact": _flag("Refuse bounds: answer exactly or not at all."),
    "time_limit": Option(str, "DURATION", "When to stop tightening the answer. [default: 60s]"),
    "memory": Option(str, "SIZE", "The cap on the engine's memory. [default: 3GB]"),
    "scheduler": Option(str, "ADDRESS", "Spread the work over Dask: tcp://HOST:8786, or local."),
    "threads": Option(int, "N", "How many threads. [default: one for each core]"),
    "plot": Option(str, "FILE", "Also draw the result, as .png, .svg or .pdf."),
    "output": Option(str, "FILE", "The file to write.", ("--output", "-o")),
    "format": Option(str, "NAME", "text, latex, mathml, python or c. [default: text]"),
    "expand": _flag("Multiply it out."),
    "uniform": _flag("A polynomial in p, the availability of every component."),
    "rates": _flag("In failure and repair rates."),
    "unavailability": _flag("The unavailability, in the components' unavailabilities q."),
    "by": Option(
        str,
        "MEASURE",
        "criticality (the default), birnbaum, risk_achievement_worth, risk_reduction_worth, "
        "minutes_saved_per_year or uncertainty_share.",
    ),
    "top": Option(int, "N", "How many. [default: 20, or 1000 with --max-order]"),
    "max_order": Option(int, "N", "Only cuts of at most N components; 1 gives the single points of failure."),
    "target": Option(str, "P", "The availability that the SLA promises, such as 99.9%."),
    "period": Option(str, "DURATION", "The time over which the SLA is measured. [default: 30d]"),
    "risk": Option(str, "P", "The risk of a breach at which to say what could be promised. [default: 5%]"),
    "candidates": Option(
        str, "FILE", "A table of new links (from, to, spec, cost) and upgrades (component, spec, cost)."
    ),
    "budget": Option(float, "COST", "The most to spend. [default: 1]"),
    "title": Option(str, "TEXT", "The name of the system on the page."),
    "mttf": Option(str, "DURATION", "A guess at the mean up time."),
    "mttr": Option(str, "DURATION", "A guess at the mean repair time."),
    "precision": Option(str, "P", "How near the unavailability must be known, relative to itself. [default: 20%]"),
    "cycles": Option(int, "N", "Full cycles already seen."),
    "checks": Option(int, "N", "Isolated checks already made."),
    "json": _flag("Print the result as JSON."),
}
_ALL = PARTS | LOG | OWN
ACCURACY = "tolerance exact time_limit memory"


def declared(name: str, required: bool = False) -> click.Option:
    kind, metavar, help, flags = _ALL[name]
    spellings = [*(flags or [f"--{name.replace('_', '-')}"]), name]
    if kind is bool:
        return click.Option(spellings, is_flag=True, help=help)
    repeatable = kind == list[str]
    return click.Option(
        spellings, type=str if repeatable else kind, multiple=repeatable, required=required, metavar=metavar, help=help
    )
