"""The options that say what is learned from a log."""

from netavail.cli.command import together
from netavail.cli.options.reading import option

learning = together(
    option("--repair", metavar="LAW", default="auto", help="auto, exponential, gamma, weibull or lognormal."),
    option("--failure-prior", metavar="PRIOR", help="gamma(shape, time), flat or jeffreys, in place of pooling."),
    option("--repair-prior", metavar="PRIOR", help="The same for the repair rate."),
    option("--no-pooling", is_flag=True, help="Judge each part by its own record alone."),
    option("--no-shared-causes", is_flag=True, help="Take outages that start together as independent."),
    option("--no-bursts", is_flag=True, help="Take every outage in a burst of flaps as a fault of its own."),
    option("--flap-gap", metavar="DURATION", help="Outages this close are one fault; by default, the log decides."),
)
