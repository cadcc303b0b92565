"""The options of the questions."""

import click

from netavail import defaults
from netavail.cli.command import Decorator, together

at = click.option(
    "--at", metavar="DURATION", help="Ask about this time after a start with everything new, not the steady state."
)
level = click.option("--level", metavar="P", default=str(defaults.LEVEL), help="The probability that intervals hold.")
plot = click.option("--plot", metavar="FILE", help="Also draw the result, as .png, .svg or .pdf.")
time_limit = click.option(
    "--time-limit", metavar="DURATION", default=defaults.TIME_LIMIT, help="When to stop tightening the answer."
)


def accuracy(tolerance: float = defaults.TOLERANCE) -> Decorator:
    return together(
        click.option(
            "--tolerance",
            metavar="WIDTH",
            default=tolerance,
            help="The widest bounds, relative to the unavailability.",
        ),
        click.option(
            "--precision",
            metavar="SHARE",
            default=defaults.PRECISION,
            help="The relative standard error at which sampling stops. Bounds that stay wider give way to it.",
        ),
        click.option("--exact", is_flag=True, help="Refuse bounds: answer exactly or not at all."),
        time_limit,
        click.option("--memory", metavar="SIZE", default=defaults.MEMORY, help="The cap on the engine's memory."),
    )


def draws(samples: int | None) -> Decorator:
    return together(
        click.option("--samples", metavar="N", type=int, default=samples, help="How many draws."),
        click.option("--seed", metavar="N", default=defaults.SEED, help="The same seed gives the same output."),
        click.option("--scheduler", metavar="ADDRESS", help="Spread the work over Dask: tcp://HOST:8786, or local."),
        click.option("--threads", metavar="N", type=int, show_default="one for each core", help="How many threads."),
    )


def output(required: bool = False) -> Decorator:
    return click.option("--output", "-o", metavar="FILE", required=required, help="The file to write.")


def sla(target: str | None) -> Decorator:
    return together(
        click.option("--target", metavar="P", default=target, help="The availability that the SLA promises."),
        click.option(
            "--period", metavar="DURATION", default=defaults.SLA_PERIOD, help="The time that it is measured over."
        ),
        click.option(
            "--risk",
            metavar="P",
            default=str(defaults.SLA_RISK),
            help="The risk of a breach at which to say what could be promised.",
        ),
    )
