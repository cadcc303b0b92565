"""The commands about evidence: what a log says, and how much more is needed."""

from __future__ import annotations

from typing import Any

import click

import netavail as na
from netavail import defaults
from netavail.cli.command import Command, Shown
from netavail.cli.inputs import Reading, open_log
from netavail.cli.options import common, subjects
from netavail.report.text import evidence


@click.command(cls=Command)
@subjects.log
@common.level
@common.plot
def fit(given: str, reading: Reading, **options: Any) -> Shown:
    """Each component's record and posterior, from an outage log.

    \b
    Examples:
      netavail fit examples/outages.csv --window 2024-01-01..2026-01-01
    """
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
