"""Down times for the simulation: gamma (family 0), Weibull (1) or lognormal (2), each given by its mean and shape."""

import math

import numpy as np

from netavail.engine.jit import helper

GAMMA, WEIBULL = 0, 1


@helper
def location(family: float, shape: float, mean: float) -> float:
    """The scale of the gamma or Weibull law, or the median of the lognormal."""
    if family == GAMMA:
        return mean / shape
    return mean * math.exp(-math.lgamma(1 + 1 / shape) if family == WEIBULL else -0.5 / (shape * shape))


@helper
def log_stretch_ratio(family: float, shape: float, scale: float, length: float, stretch: float) -> float:
    """The log density of `length` when the law is stretched, less that when it is not."""
    if stretch == 1:
        return 0.0
    if family == GAMMA:
        return -shape * math.log(stretch) + length / scale * (1 - 1 / stretch)
    if family == WEIBULL:
        return float(-shape * math.log(stretch) + (length / scale) ** shape * (1 - stretch**-shape))
    shift = shape * math.log(stretch)
    return shift * (shape * math.log(length / scale) - shift / 2)


@helper
def variate(random: np.random.Generator, family: float, shape: float, covering: bool) -> float:
    """A down time over its scale. One `covering` a given instant tends to be longer: its law is weighted by length."""
    if family == GAMMA:
        return random.standard_gamma(shape + covering)
    if family == WEIBULL:
        return float(random.standard_gamma(1 + covering / shape) ** (1 / shape))
    return math.exp((random.standard_normal() + covering / shape) / shape)
