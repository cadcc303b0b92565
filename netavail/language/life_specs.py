"""The specs of parts that are never repaired."""

from __future__ import annotations

import math

from netavail.errors import NetavailError
from netavail.estimation.evidence import LifeTest
from netavail.estimation.law import Law
from netavail.estimation.lifetimes import Life, LifePosterior, LifePrior
from netavail.estimation.survival import FergusonPhadia, KaplanMeier, SusarlaVanRyzin
from netavail.language import arguments as read
from netavail.language.arguments import FAILURE_RATE, Arguments
from netavail.model.spec import Spec

_CENSORING = ("units", "stop_time", "stop_failures", "replaced")
_TEST = ("failed", "survived", *_CENSORING)
_FIT = (*_TEST, "prior")


def _test(given: Arguments, memoryless: bool = False) -> LifeTest:
    failed = given.maybe("failed", read.spans) or []
    if not any(key in given for key in _CENSORING):
        return LifeTest(failed, given.get("survived", read.spans, []))
    given.refuse(["survived"], "with units, which implies the survivors")
    given.refuse([] if memoryless else ["replaced"], "with lives that age")
    stops = given.maybe("stop_time", read.span), given.maybe("stop_failures", read.whole)
    replaced = given.get("replaced", read.word("yes", "no"), "no") == "yes"
    return LifeTest.censored(failed, given.need("units", read.whole), *stops, replaced)


def _prior(spec: Spec, power: float, unit: float, unit_given: bool) -> LifePrior:
    if spec.kind == "word" and spec.text in ("flat", "jeffreys"):
        return LifePrior(1.0 if spec.text == "flat" else 0.5)
    if spec.is_a("gamma"):
        given = Arguments(spec, ("shape", "time", "scale", "upper"), 2)
        scale = given.one_of({"time": lambda *time: power / (read.span(*time) / unit) ** power, "scale": read.positive})
        prior = LifePrior.gamma(given.need("shape", read.positive), scale, given.get("upper", read.positive, math.inf))
        if "scale" not in given and "upper" not in given:
            return prior
    elif spec.is_a("uniform"):
        prior = LifePrior.uniform(Arguments(spec, ("upper",), 1).need("upper", read.positive))
    elif spec.is_a("inverse_gamma"):
        given = Arguments(spec, ("shape", "scale"), 2)
        prior = LifePrior.inverse_gamma(given.need("shape", read.positive), given.need("scale", read.positive))
    else:
        remedy = "Use jeffreys, flat, gamma(shape, time), uniform(upper) or inverse_gamma(shape, scale)."
        raise NetavailError(f"{spec} is not a prior for a life", remedy)
    if not unit_given:
        raise NetavailError(
            "this prior's numbers need a unit of time", "Add unit=1h, or the unit they are in, beside prior."
        )
    return prior


def _fitted(given: Arguments, power: float, known: tuple[str, ...]) -> Law | None:
    if not any(key in given for key in _FIT):
        return None
    given.refuse(known, "with test data or a prior")
    test = _test(given, memoryless=power == 1)
    unit = given.get("unit", read.span, max((*test.failed, *test.survived), default=1.0))
    prior = given.get("prior", lambda spec, _: _prior(spec, power, unit, "unit" in given), LifePrior(0.5))
    return LifePosterior.from_test(test, prior, power, unit)


def exponential(spec: Spec) -> Law:
    given = Arguments(spec, (*FAILURE_RATE, *_FIT, "unit"))
    return _fitted(given, 1.0, tuple(FAILURE_RATE)) or Life(given.one_of(FAILURE_RATE))


def rayleigh(spec: Spec) -> Law:
    given = Arguments(spec, ("scale", "rate", *_FIT, "unit"))
    return _fitted(given, 2.0, ("scale", "rate")) or given.one_of(
        {
            "scale": lambda *scale: Life(1.0, 2.0, read.span(*scale)),
            "rate": lambda *rate: Life(read.number(*rate), 2.0, given.need("unit", read.span)),
        }
    )


def weibull(spec: Spec) -> Law:
    given = Arguments(spec, ("shape", "scale", *_FIT, "unit"), 2)
    power = given.need("shape", read.positive)
    return _fitted(given, power, ("scale",)) or Life(power, power, given.need("scale", read.span))


def kaplan_meier(spec: Spec) -> Law:
    return KaplanMeier(_test(Arguments(spec, _TEST)))


def susarla_van_ryzin(spec: Spec) -> Law:
    given = Arguments(spec, (*_TEST, "guess_mttf", "weight"))
    return SusarlaVanRyzin(
        _test(given), 1 / given.need("guess_mttf", read.span), given.get("weight", read.positive, 1.0)
    )


def ferguson_phadia(spec: Spec) -> Law:
    given = Arguments(spec, (*_TEST, "guess_mttf", "weight", "process"))
    prior = 1 / given.need("guess_mttf", read.span), given.get("weight", read.positive, 1.0)
    return FergusonPhadia(_test(given), *prior, given.need("process", read.word("gamma", "homogeneous")))
