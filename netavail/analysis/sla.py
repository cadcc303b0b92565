"""Will the downtime in a period exceed what was promised?"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Batch, Parts
from netavail.analysis.core.posterior import Sampling, standard_error
from netavail.analysis.core.result import HIDDEN, Result, gathered
from netavail.analysis.core.workers import Scheduler, Workers
from netavail.analysis.cuts import prices_of
from netavail.arrays import Floats, Real
from netavail.engine.cuts.enumeration import cheapest_cuts
from netavail.engine.reduce.network import usable
from netavail.engine.simulation.periods import Proposal, simulate
from netavail.engine.structure import Structure
from netavail.engine.structure_arrays import StructureArrays
from netavail.errors import NetavailError, TooLargeError, listed
from netavail.estimation.law import Fixed, Law, Rates
from netavail.estimation.observed import Observed
from netavail.estimation.repairs import FittedRepairs
from netavail.model.lowering import to_structure
from netavail.model.model import Model

_PILOT, _COMMON = 2048, 0.05  # If a pilot of so many periods breaches this often, plain simulation does best.
_CUTS, _CUT_WORK = 200, 3e7
_MOST_OUTAGES = 2e10
_RISKS = (0.5, 0.1, 0.05, 0.01, 1e-3, 1e-4)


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


def _parameters(law: Law, period: float) -> tuple[Real, ...]:
    """Failure rate, mean down time, family and shape."""
    if isinstance(law, Fixed):  # Always up, or down for far longer than the period.
        return (0.0, 1.0, 0, 1.0) if law.down == 0 else (1e30 / period, 1e30 * period, 0, 1.0)
    cycle = law.cycle()
    assert cycle is not None
    return cycle.failure_rate, 1 / np.maximum(cycle.repair_rate, 1e-30 / period), cycle.family, cycle.shape


@dataclass(frozen=True, eq=False)
class _Job:
    parts: Parts
    flat: StructureArrays
    proposal: Proposal
    means: Floats
    period: float
    allowance: float

    def __call__(self, block: Batch) -> Floats:
        laws = np.repeat(self.means[None], block.size if self.parts.uncertain else 1, axis=0)
        for leaf, law in self.parts.draw(block):
            for column, values in enumerate(_parameters(law, self.period)):
                laws[:, leaf, column] = values
        return simulate(
            block.stream("\0periods"), self.flat, self.proposal, laws, block.size, self.period, self.allowance
        )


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


def sla(
    model: Model,
    target: units.Fraction = "99.9%",
    period: units.Duration = "30d",
    *,
    risk: units.Fraction = 0.05,
    samples: int = 100_000,
    seed: int = 0,
    scheduler: Scheduler = None,
    threads: int | None = None,
) -> Breach:
    """The probability that a `period`, starting from the steady state, has more downtime than `target` allows.

    Each simulated period has its own draw of the unknown rates, so the answer covers both chance and uncertainty.
    """
    (promised, allowed), hours = units.probability(target, "--target"), units.hours(period, "--period", positive=True)
    chance, sampling, parts = units.fraction(risk, "--risk"), Sampling.of(samples, seed), Parts(model)
    if chance in (0, 1):
        raise NetavailError(f"--risk cannot be {risk}", "Give a probability between 0 and 1, such as 5%.")
    structure, outages = to_structure(model), sum(_time_scales(model, parts)) * hours
    if outages * sampling.samples > _MOST_OUTAGES:
        cause = f"the simulation would follow about {outages * sampling.samples:.1e} outages of components"
        raise TooLargeError(cause, "Take fewer --samples, or a shorter --period.")
    means, uncertain = np.zeros((len(parts.names), 4)), set(parts.uncertain)
    for leaf, law in enumerate(parts.laws):
        if law is not None and leaf not in uncertain:
            means[leaf] = _parameters(law, hours)
    flat, allowance = StructureArrays.of(structure), allowed * hours
    job = _Job(parts, flat, Proposal.of([], np.ones(len(means))), means, hours, allowance)
    size = int(np.clip(2e6 // (outages + 1), 1, 4096))
    with Workers(scheduler, threads) as workers:
        blocks = parts.blocks(min(_PILOT, sampling.samples), sampling.seed, min(size, _PILOT // 2))
        pilot = np.concatenate(workers.map(job, [x._replace(number=x.number + 2**32) for x in blocks], "Pilot"))
        if np.mean(pilot[:, 0] > allowance) < _COMMON:
            job = _Job(parts, flat, _rare_proposal(structure, parts.values().down, allowed), means, hours, allowance)
        blocks = parts.blocks(sampling.samples, sampling.seed, size)
        downtime, weights = np.concatenate(workers.map(job, blocks, "Simulating")).T
    scores, exceedance = weights * (downtime > allowance), Exceedance.of(downtime, weights)
    probability, error = min(float(scores.mean()), 1.0), standard_error(scores)
    staged = (
        n
        for n, law in zip(parts.names, parts.laws, strict=True)
        if not isinstance(law, Fixed | Rates | Observed | FittedRepairs)
    )
    remark = "simulated as one part with exponential up and down times of the right means, which is an approximation"
    warnings = [*model.warnings, *parts.warnings(False), *gathered((name, remark) for name in staged)]
    if structure.network is not None and usable(structure.network) is None:
        warnings.append("no path joins the terminals, even with everything up")
    elif probability == 0:
        warnings.append(
            f"no simulated period breached, which only shows that the risk is below about {3 / len(scores):.1g}"
        )
    elif error > 0.2 * probability:
        warnings.append("few simulated periods carry this estimate, so it is rough; take more --samples")
    if chance * sampling.samples < 10:
        warnings.append("there are too few samples to place the promise at so small a risk; take more --samples")
    worst = exceedance.quantile(chance)
    return Breach(
        breach_probability=probability,
        standard_error=error,
        target=promised,
        period_hours=hours,
        allowed_downtime_hours=allowance,
        mean_downtime_hours=float((weights * downtime).mean()),
        any_downtime_probability=float(exceedance.probability[0]),
        downtime_quantiles_hours={f"{1 - r:g}": exceedance.quantile(r) for r in _RISKS if r * sampling.samples >= 10},
        risk=chance,
        promise=1 - worst / hours,
        promise_downtime_hours=worst,
        samples=sampling.samples,
        seed=sampling.seed,
        importance_sampling=len(job.proposal.cut_members) > 0,
        exceedance=exceedance,
        model=model,
        warnings=tuple(warnings),
        notes=model.notes,
    )
