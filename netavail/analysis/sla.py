"""Will the downtime in a period exceed what was promised?"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from netavail import defaults, units
from netavail.analysis.core.estimate import Bounded, mean_of
from netavail.analysis.core.measure import OfDraws, Values
from netavail.analysis.core.parts import Parts
from netavail.analysis.core.problem import Problem
from netavail.analysis.core.result import HIDDEN, Result, gathered
from netavail.analysis.core.settings import Settings
from netavail.analysis.core.solver import DRAW_TOLERANCE, NO_PATH, has_no_path
from netavail.analysis.core.system import DOWN
from netavail.analysis.core.workers import Scheduler
from netavail.analysis.cuts import prices_of
from netavail.arrays import Floats, Real
from netavail.engine.cuts.enumeration import cheapest_cuts
from netavail.engine.simulation.periods import Proposal, simulate
from netavail.engine.structure import Structure
from netavail.engine.structure_arrays import StructureArrays
from netavail.errors import NetavailError, TooLargeError, listed
from netavail.estimation.law import Fixed, Law, Rates
from netavail.estimation.observed import Observed
from netavail.estimation.repairs import FittedRepairs
from netavail.model.model import Model

_PILOT, _COMMON = 2048, 0.05  # If a pilot of so many periods breaches this often, plain simulation does best.
_CUTS, _CUT_WORK = 200, 3e7
_MOST_OUTAGES = 2e10
_RISKS = (0.5, 0.1, 0.05, 0.01, 1e-3, 1e-4)
_SIMULATED_AS_THEY_ARE = Fixed | Rates | Observed | FittedRepairs


class Exceedance(NamedTuple):
    """The distribution of downtime: it is more than `hours[i]` with `probability[i]`."""

    hours: Floats
    probability: Floats

    @classmethod
    def of(cls, downtime: Floats, weights: Floats) -> Exceedance:
        hours, index = np.unique(np.append(downtime, 0.0), return_inverse=True)
        mass = np.bincount(index, np.append(weights, 0.0)) / len(downtime)
        return cls(hours, np.minimum(np.append(np.cumsum(mass[:0:-1])[::-1], 0.0), 1.0))

    def quantile(self, risk: float) -> float:
        """The least downtime that is exceeded with no more than this risk."""
        return float(self.hours[np.argmax(self.probability <= risk)])


@dataclass(frozen=True, kw_only=True, eq=False)
class Breach(Result):
    """All sampled. `promise` is the availability that the period falls short of with no more than `risk`."""

    breach_probability: float
    standard_error: float
    method: str = "sampled"
    target: float
    period_hours: float
    allowed_downtime_hours: float
    mean_downtime_hours: float
    any_downtime_probability: float
    downtime_quantiles_hours: dict[str, float]
    risk: float
    promise: float
    promise_downtime_hours: float
    samples: int
    seed: int
    importance_sampling: bool
    exceedance: Exceedance = field(metadata=HIDDEN, repr=False)
    model: Model = field(metadata=HIDDEN, repr=False)


def _parameters(law: Law | None, period: float) -> tuple[Real, ...]:
    """Failure rate, mean down time, family and shape."""
    if isinstance(law, Fixed):  # Always up, or down for far longer than the period.
        return (0.0, 1.0, 0, 1.0) if law.down == 0 else (1e30 / period, 1e30 * period, 0, 1.0)
    cycle = law.cycle() if law else None
    assert cycle is not None
    return cycle.failure_rate, 1 / np.maximum(cycle.repair_rate, 1e-30 / period), cycle.family, cycle.shape


@dataclass(frozen=True, eq=False)
class _Periods:
    """A period for each draw: its downtime, and the weight that makes up for the proposal."""

    flat: StructureArrays
    proposal: Proposal
    known: Floats  # (parts, 4): the parameters of the parts that are not drawn
    period: float
    allowance: float

    def __call__(self, values: Values) -> Bounded:
        size, seed = values.batch.size, values.batch.stream("\0periods")
        laws = np.repeat(self.known[None], size if values.laws else 1, axis=0)
        for part, law in values.laws.items():
            for column, drawn in enumerate(_parameters(law, self.period)):
                laws[:, part, column] = drawn
        return Bounded.exactly(simulate(seed, self.flat, self.proposal, laws, size, self.period, self.allowance).T)


def _rare_proposal(structure: Structure, down: Floats, allowed: float) -> Proposal:
    """Tilt each component by how critical it is, so that the likeliest cuts use up the allowance on average."""
    cuts = cheapest_cuts(structure, prices_of(down), _CUTS, most_work=_CUT_WORK).cuts
    if not cuts or not cuts[0]:
        return Proposal.of([], np.ones(len(down)))
    logs = np.array([np.log(down[list(cut)]).sum() for cut in cuts])
    weight = np.zeros(len(down))
    for cut, share in zip(cuts, np.exp(logs - logs.max()), strict=True):
        weight[list(cut)] += share
    weight = np.where(weight > 1e-3 * weight.max(), np.sqrt(weight / weight.max()), 0.0)
    strengths, powers = np.geomspace(1e-3, 3, 400), np.array([2 * weight[list(cut)].sum() for cut in cuts])
    enough = np.exp(np.minimum(logs + strengths[:, None] * powers, 0)).sum(axis=1) >= allowed
    return Proposal.of(cuts, np.exp(weight * strengths[np.argmax(enough) if enough.any() else -1]))


def _time_scales(model: Model, parts: Parts) -> list[float]:
    if lives := [unit for unit in model.units if unit.law and not unit.law.repairable]:
        cause = (
            f"{listed(unit.name for unit in lives)}: never repaired, so there is no steady state to start a period from"
        )
        raise NetavailError(cause, "Ask `eval --at` for the chance of lasting the period.", lives[0].place)
    frequencies = parts.frequencies()
    if bare := [name for name, frequency in zip(parts.names, frequencies, strict=True) if frequency is None]:
        raise NetavailError(
            f"{listed(bare)}: no time scale. The same availability may mean many short outages or a few long ones",
            "Give rates(mttf=..., mttr=...) or observed(...) instead; for a demand block, its generator.",
            model.components[bare[0]].place if bare[0] in model.components else model.groups[bare[0]].spec.place,
        )
    return [frequency or 0.0 for frequency in frequencies]


def _simulate(problem: Problem, hours: float, allowed: float) -> tuple[Floats, Floats, bool]:
    """The downtime and the weight of each period, and whether breaches were rare enough to be favoured."""
    parts, seed, samples = problem.parts, problem.settings.seed, problem.settings.samples or defaults.SLA_SAMPLES
    structure, outages = problem.structure, sum(_time_scales(problem.model, parts)) * hours
    if outages * samples > _MOST_OUTAGES:
        cause = f"the simulation would follow about {outages * samples:.1e} outages of components"
        raise TooLargeError(cause, "Take fewer --samples, or a shorter --period.")
    known = np.zeros((len(parts.names), 4))
    for part in set(range(len(known))).difference(parts.uncertain):
        known[part] = _parameters(parts.laws[part], hours)
    periods = _Periods(
        StructureArrays.of(structure), Proposal.of([], np.ones(len(known))), known, hours, allowed * hours
    )
    size = int(np.clip(2e6 // (outages + 1), 2, 4096))
    pilot = [x._replace(number=x.number + 2**32) for x in parts.batches(min(_PILOT, samples), seed, min(size, 1024))]
    rare = bool(
        np.mean(problem.run(OfDraws(periods, 2, outages), pilot, "Simulating")[0].value[0] > allowed * hours) < _COMMON
    )
    if rare:
        periods = replace(periods, proposal=_rare_proposal(structure, problem.point.down, allowed))
    batches = parts.batches(samples, seed, size, strained=rare)
    table, weights = problem.run(OfDraws(periods, 2, outages), batches, "Simulating")
    return table.value[0], table.value[1] * weights / weights.mean(), len(periods.proposal.cut_members) > 0


def _warnings(problem: Problem, probability: float, error: float, risk: float, samples: int) -> list[str]:
    laws = zip(problem.parts.names, problem.parts.laws, strict=True)
    remark = "simulated as one part with exponential up and down times of the right means, which is an approximation"
    warnings = gathered((name, remark) for name, law in laws if not isinstance(law, _SIMULATED_AS_THEY_ARE))
    if has_no_path(problem.structure):
        warnings.append(NO_PATH)
    elif probability == 0:
        warnings.append(
            f"no simulated period breached, which only shows that the risk is below about {3 / samples:.1g}"
        )
    elif error > 0.2 * probability:
        warnings.append("few simulated periods carry this estimate, so it is rough; take more --samples")
    if risk * samples < 10:
        warnings.append("there are too few samples to place the promise at so small a risk; take more --samples")
    return warnings


def breach(problem: Problem, target: units.Fraction, period: units.Duration, risk: units.Fraction) -> Breach:
    (promised, allowed), hours = units.probability(target, "--target"), units.hours(period, "--period", positive=True)
    chance = units.fraction(risk, "--risk")
    if chance in (0, 1):
        raise NetavailError(f"--risk cannot be {risk}", "Give a probability between 0 and 1, such as 5%.")
    downtime, weights, favoured = _simulate(problem, hours, allowed)
    found, samples = mean_of(Bounded.exactly(weights * (downtime > allowed * hours))), len(downtime)
    exceedance = Exceedance.of(downtime, weights)
    worst = exceedance.quantile(chance)
    return Breach(
        breach_probability=min(found.value, 1.0),
        standard_error=float(found.standard_error),
        target=promised,
        period_hours=hours,
        allowed_downtime_hours=allowed * hours,
        mean_downtime_hours=float((weights * downtime).mean()),
        any_downtime_probability=float(exceedance.probability[0]),
        downtime_quantiles_hours={f"{1 - r:g}": exceedance.quantile(r) for r in _RISKS if r * samples >= 10},
        risk=chance,
        promise=1 - worst / hours,
        promise_downtime_hours=worst,
        samples=samples,
        seed=problem.settings.seed,
        importance_sampling=favoured,
        exceedance=exceedance,
        model=problem.model,
        **problem.remarks(_warnings(problem, found.value, found.standard_error, chance, samples)),
    )


def with_system_mean(found: Breach, problem: Problem) -> Breach:
    """The mean downtime is the period times the unavailability, which the engine knows better than a simulation."""
    return replace(found, mean_downtime_hours=found.period_hours * problem.system()[DOWN].value)


def sla(
    model: Model,
    target: units.Fraction = defaults.SLA_TARGET,
    period: units.Duration = defaults.SLA_PERIOD,
    *,
    risk: units.Fraction = defaults.SLA_RISK,
    samples: int | None = None,
    seed: int = defaults.SEED,
    scheduler: Scheduler = None,
    threads: int | None = None,
) -> Breach:
    """The probability that a period, starting from the steady state, has more downtime than an SLA allows.

    Each simulated period has its own draw of the unknown rates, so the answer covers both chance and uncertainty.

    Args:
        model: one whose components all have rates.
        target: the availability that the SLA promises.
        period: the time over which it is measured.
        risk: the chance of a breach at which to say what could be promised.
        samples: the count of periods; by default 100,000.
        seed, scheduler, threads: as for `evaluate`.

    >>> import netavail as na
    >>> round(na.sla(na.parse("a", default="rates(mttf=30d, mttr=1h)"), "100%", "30d").breach_probability, 2)
    0.63
    """
    with Problem.of(model, Settings.of(samples, seed, tolerance=DRAW_TOLERANCE), scheduler, threads) as problem:
        found = breach(problem, target, period, risk)
        return with_system_mean(found, problem) if problem.parts.sampled else found
