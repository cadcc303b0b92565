"""Partial pooling: parts that draw their failure rates and mean repair times from common laws."""

from netavail.estimation.pooling.durations import Durations
from netavail.estimation.pooling.law import Pooled
from netavail.estimation.pooling.rates import RatePool
from netavail.estimation.pooling.repairs import RepairPool

__all__ = ["Durations", "Pooled", "RatePool", "RepairPool"]
