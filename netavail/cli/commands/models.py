"""The commands that show a model itself: checked, converted, or as a formula."""

from __future__ import annotations

from typing import Any

import click

import netavail as na
from netavail import defaults
from netavail.cli.command import Command, Shown
from netavail.cli.inputs import Reading, open_model
from netavail.cli.options import common, subjects
from netavail.report.text import inputs


@click.command(cls=Command)
@subjects.model
def check(given: str, reading: Reading) -> Shown:
    """Read a model, count its parts and give its warnings.

    \b
    Examples:
      netavail check examples/shop.avail
    """
    return Shown(na.check(open_model(given, reading)), inputs.check)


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
