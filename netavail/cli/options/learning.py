"""The options that say what is learned from a log."""

from netavail.cli.command import together
from netavail.cli.options.reading import option

learning = together(
    option("--repair", metavar="LAW", default="auto", help="auto, exponential, gamma, weibull or lognormal."),
    option("--failure-prior", metavar="PRIOR", default="jeffreys", help="gamma(shape, time), flat or jeffreys."),
    option("--repair-prior", metavar="PRIOR", default="jeffreys", help="The same for the repair rate."),
)
