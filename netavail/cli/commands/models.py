"""The commands that show a model itself: checked, converted, or as a formula."""

from __future__ import annotations

import os
from typing import Any

import click

import netavail as na
from netavail import defaults
from netavail.cli.command import Command, Shown, Subject
from netavail.cli.inputs import Reading, open_log, open_model
from netavail.cli.options import common, subjects
from netavail.report.text import inputs

_CHECKED = (
    "MODEL is a file (a model or a topology), topohub:KEY or the model's own text. LOG is an outage log. "
    "Either may be - for standard input."
)


@click.command(cls=Command)
@click.argument("given", cls=Subject, metavar="[MODEL|LOG]", required=False, meaning=_CHECKED)
@subjects.model_options
def check(reading: Reading, given: str | None = None) -> Shown:
    """Read a model or a log, and show how each file was read.

    \b
    Examples:
      netavail check examples/shop.avail
      netavail check examples/wan.graphml --links 99.9%
    """
    if given is not None and given != "-" and not os.path.isfile(given):
        return Shown(na.check(open_model(given, reading)), inputs.check, verbose=True)
    options: Any = {"target" if name == "target_node" else name: value for name, value in reading.items()}
    if logs := [open_log(log) for log in options.get("log", ())]:
        options["log"] = logs if len(logs) > 1 else logs[0]
    return Shown(na.check(given and open_log(given), **options), inputs.check, verbose=True)


@click.command(cls=Command)
@subjects.model
@common.output()
def convert(given: str, reading: Reading, output: str | None = None) -> Shown:
    """Write a model as .avail, .graphml, .gml, .json or .dot.

    Without -o, the .avail text is printed.

    \b
    Examples:
      netavail convert examples/wan.graphml --links 99.9% -o wan.avail
    """
    return Shown(na.convert(open_model(given, reading), output), None if output is None else inputs.conversion)


@click.command(cls=Command)
@subjects.model
@click.option("--format", metavar="NAME", default=defaults.FORMAT, help="text, latex, mathml, python or c.")
@click.option("--expand", is_flag=True, help="Multiply it out.")
@click.option("--uniform", is_flag=True, help="A polynomial in p, the availability of every component.")
@click.option("--rates", is_flag=True, help="In failure and repair rates.")
@click.option("--unavailability", is_flag=True, help="The unavailability, in the components' unavailabilities q.")
def formula(given: str, reading: Reading, **options: Any) -> Shown:
    """The availability as a formula, or as code.

    \b
    Examples:
      netavail formula "(a*b)+(a*c)" --format latex
      netavail formula examples/bridge.avail --uniform
    """
    return Shown(na.export(open_model(given, reading), **options), None)
