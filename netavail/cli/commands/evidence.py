"""The commands about evidence: what a log says, and how much more is needed."""

from __future__ import annotations

from typing import Any, cast

import click

import netavail as na
from netavail import defaults
from netavail.cli.command import Command, Shown
from netavail.cli.inputs import Reading, open_log, open_model
from netavail.cli.options import common, subjects
from netavail.errors import NetavailError
from netavail.readers.options import LogOptions
from netavail.report.text import evidence


@click.command(cls=Command)
@subjects.log
@click.option("--model", metavar="MODEL", help="Fit this model's parts, as its other commands do with --log.")
@subjects.parts
@common.level
@common.plot
def fit(given: list[str], reading: Reading, model: str | None = None, **options: Any) -> Shown:
    """Each component's record and posterior, from an outage log.

    \b
    Examples:
      netavail fit examples/outages.csv --window 2024-01-01..2026-01-01
      netavail fit examples/outages.csv --window 2024..2026 --model examples/wan.avail
    """
    if model is not None:
        from netavail.analysis.fit import fit_of

        learned = open_model(model, reading | {"log": given})
        return Shown(fit_of(learned, options.get("level", defaults.LEVEL), cast("LogOptions", reading)), evidence.fit)
    for name in sorted(reading.keys() - LogOptions.__annotations__.keys()):
        raise NetavailError(f"--{name.replace('_', '-')} is about a model, and none is given", "Add --model MODEL.")
    return Shown(na.fit(open_log(given), **reading, **options), evidence.fit)


@click.command(cls=Command)
@click.option("--mttf", metavar="DURATION", required=True, help="A guess at the mean up time.")
@click.option("--mttr", metavar="DURATION", required=True, help="A guess at the mean repair time.")
@click.option(
    "--precision",
    metavar="P",
    default=str(defaults.PLAN_PRECISION),
    help="How near the unavailability must be known, relative to itself.",
)
@common.level
@click.option("--cycles", metavar="N", type=int, help="Full cycles already seen.")
@click.option("--checks", metavar="N", type=int, help="Isolated checks already made.")
def plan(**options: Any) -> Shown:
    """How many cycles or checks buy a wanted precision.

    \b
    Examples:
      netavail plan --mttf 30d --mttr 4h --precision 25%
    """
    return Shown(na.plan(**options), evidence.plan)
