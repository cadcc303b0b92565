"""The MODEL and LOG arguments, with the options that complete them."""

import click

from netavail.cli.command import Subject, together
from netavail.cli.options.asking import asking
from netavail.cli.options.learning import learning
from netavail.cli.options.reading import option, reading

_MODEL = "MODEL is a file (a model or a topology), topohub:KEY, the model's own text, or - for standard input."
_LOG = "LOG is CSV, TSV, xlsx, JSON, JSON Lines or lines of text, or - for standard input. Several make one log."

# These complete a model, whatever it is then asked.
parts = together(
    option("--default", metavar="SPEC", help="Numbers for every component and link that has none."),
    option(
        "--links",
        metavar="SPEC",
        multiple=True,
        help="""Numbers for links that have none. Repeatable; may select: '[type="seacable"]=SPEC'.""",
    ),
    option("--nodes", metavar="SPEC", multiple=True, help="The same for nodes, which otherwise never fail."),
    option("--set", metavar="NAME=SPEC", multiple=True, help="Replace one part's or type's numbers. Repeatable."),
    option(
        "--where-links", metavar="CONDITION", multiple=True, help="Keep only these links: 'status=active'. Repeatable."
    ),
    option("--mirrored", metavar="merge|parallel", help="Whether a link listed from both ends is one link or two."),
    option("--direction", metavar="two-way|one-way", help="Of all the topology's links, whatever the file says."),
)
model_options = together(
    parts,
    asking,
    option("--log", metavar="FILE", multiple=True, help="An outage log whose evidence updates the model. Repeatable."),
    reading,
    learning,
)
model = together(click.argument("given", cls=Subject, metavar="MODEL", meaning=_MODEL), model_options)
log = together(
    click.argument("given", cls=Subject, metavar="LOG...", nargs=-1, required=True, meaning=_LOG), reading, learning
)
