"""The command that asks about every level of service at once."""

from __future__ import annotations

from typing import Any

import click

import netavail as na
from netavail import defaults
from netavail.cli.command import Command, Shown
from netavail.cli.inputs import Reading, open_log, open_model
from netavail.cli.options import common, subjects
from netavail.report.text import profile as sheets


@click.command(cls=Command)
@subjects.model
@click.option(
    "--by",
    metavar="MEASURE",
    show_default="that of the model's limit, or the first that every link has",
    help="capacity, delay, length or hops.",
)
@click.option("--target", metavar="P", help="Find the best level that can be promised at this availability.")
@click.option("--demand", metavar="FILE", help="A table of measured demand: how often and how far it is missed.")
@click.option("--demand-column", metavar="HEADING[:UNIT]", help="Its column, and the unit of its bare numbers.")
@common.at
@common.level
@common.draws(defaults.RANK_SAMPLES)
@common.accuracy(defaults.MANY_TOLERANCE)
@common.plot
def profile(given: str, reading: Reading, **options: Any) -> Shown:
    """The unavailability at each level of capacity, delay, length or hops.

    \b
    Examples:
      netavail profile examples/backbone.avail --by capacity --target 99.99%
      netavail profile examples/backbone.avail --demand examples/traffic.csv
      netavail profile examples/wan.graphml --from Berlin --to Paris --links 99.9% --by delay --plot delay.png
    """
    if "demand" in options:
        options["demand"] = open_log(options["demand"])
        options |= {name: reading[name] for name in reading.keys() & {"encoding", "decimal", "sheet", "skip_bad_rows"}}
        if "log" not in reading:
            reading.pop("skip_bad_rows", None)
    return Shown(na.profile(open_model(given, reading), **options), sheets.profile)
