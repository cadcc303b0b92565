"""The options that say how files are read."""

from functools import partial

import click

from netavail.cli.command import Input, together

option = partial(click.option, cls=Input)


def _joined(_context: click.Context, _option: click.Parameter, values: tuple[str, ...]) -> str:
    """A second use adds to the first, so that a warning's advice can simply be appended to the command."""
    return ",".join(values)


additive = partial(option, multiple=True, callback=_joined)

reading = together(
    option("--window", metavar="START..END", help="The time that the log covers; the end is left out."),
    option("--tz", metavar="ZONE", default="UTC", help="The zone of times that have none, such as Europe/Berlin."),
    option(
        "--unit", metavar="UNIT", help="The unit of bare numbers: ms, s, min, h, d, w, y, or excel for day numbers."
    ),
    additive("--columns", metavar="ROLE=HEADING,...", help="Which column is which, as in start=Opened,component=CI."),
    option(
        "--where",
        metavar="CONDITION",
        multiple=True,
        help="Keep only these rows (with no log, links): 'impact!=none', 'host=gw-*'. Repeatable.",
    ),
    option(
        "--pattern",
        metavar="REGEX",
        multiple=True,
        help="For lines of text: its named groups are roles, such as (?P<time>...). Or syslog, or nagios. Repeatable.",
    ),
    option(
        "--log-option",
        metavar="FILE NAME=VALUE",
        nargs=2,
        multiple=True,
        help="An option for one log of several: --log-option syslog.txt tz=Europe/Berlin. Repeatable.",
    ),
    additive("--states", metavar="STATE=VALUES,...", help="What a log's own words mean: 'up=200|204,down=*'."),
    option(
        "--maintenance", metavar="POLICY", default="exclude", help="exclude its time, count it as down, or forgive it."
    ),
    option("--service-hours", metavar="HOURS", help="Count only these hours: '09:00-17:00' or 'Mon-Fri 08:00-18:00'."),
    option("--max-gap", metavar="DURATION", help="In a log of polls, longer silence is unknown time."),
    option("--fleet", metavar="N", type=int, help="Pool N like units, those that the log never mentions too."),
    option("--skip-bad-rows", is_flag=True, help="Skip and count the log's bad rows instead of stopping."),
    option("--date-order", metavar="dmy|mdy", help="For dates such as 03/04/2025."),
    option("--repeated-hour", metavar="first|second", help="For the hour that comes twice when summer time ends."),
    option("--decimal", metavar="point|comma", help="For numbers such as 1,234."),
    option("--encoding", metavar="NAME", help="Of text files, such as cp1250."),
    option("--sheet", metavar="NAME", help="Which sheet or table of a file: its title or its number."),
)
