"""The statistics of single components and blocks. Times are in hours and rates are per hour."""

from netavail.estimation.counts import UnitCounts, operable_interval
from netavail.estimation.demand import Demand, operable_distribution
from netavail.estimation.distributions import GaverMazumdar, SahinogluLibby
from netavail.estimation.erlang import Erlang, ErlangPosterior, gamma_shape
from netavail.estimation.evidence import Gamma, LifeTest, Record
from netavail.estimation.law import Fixed, Law, Probability, Rates
from netavail.estimation.lifetimes import Life, LifePosterior, LifePrior
from netavail.estimation.observed import Observed, posterior_means
from netavail.estimation.planning import plan, variance_bound
from netavail.estimation.repairs import FittedRepairs
from netavail.estimation.standby import Standby
from netavail.estimation.study import CycleExperiment, StandbyExperiment, study
from netavail.estimation.survival import FergusonPhadia, KaplanMeier, SusarlaVanRyzin

__all__ = [
    "CycleExperiment",
    "Demand",
    "Erlang",
    "ErlangPosterior",
    "FergusonPhadia",
    "FittedRepairs",
    "Fixed",
    "Gamma",
    "GaverMazumdar",
    "KaplanMeier",
    "Law",
    "Life",
    "LifePosterior",
    "LifePrior",
    "LifeTest",
    "Observed",
    "Probability",
    "Rates",
    "Record",
    "SahinogluLibby",
    "Standby",
    "StandbyExperiment",
    "SusarlaVanRyzin",
    "UnitCounts",
    "gamma_shape",
    "operable_distribution",
    "operable_interval",
    "plan",
    "posterior_means",
    "study",
    "variance_bound",
]
