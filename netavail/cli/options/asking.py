"""The options that say what is asked of a network."""

import click

from netavail.cli.command import together
from netavail.cli.options.reading import option

asking = together(
    option(
        "--from",
        "source",
        metavar="NODE",
        multiple=True,
        help="Where the path starts: a label or id:7. Repeat it if any of several will do.",
    ),
    option("--to", "target_node", metavar="NODE", multiple=True, help="Where the path ends."),
    option(
        "--connected", metavar="NODE", multiple=True, help="Nodes that must reach each other. Repeat it, or give `all`."
    ),
    option("--perfect-terminals", is_flag=True, help="The path's end nodes need not be up."),
    option("--within", metavar="LIMIT", help="A path counts only if it is this short: 12ms, 2000km or '4 hops'."),
    option("--carrying", metavar="AMOUNT", help="The links must carry this much between the ends: 400G or 350MW."),
    option("--capacity", metavar="AMOUNT", help="The capacity of links that have none."),
    option("--route-factor", metavar="X", type=float, help="How many times longer routes are than great circles."),
)
credits = click.option(
    "--credits",
    metavar="P=CREDIT,...",
    help="What the contract pays below each availability: '99.99%=10%,99.9%=25%'. The highest is the default target.",
)
