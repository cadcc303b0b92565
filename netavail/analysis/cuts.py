"""Which sets of failures bring the system down, and how likely is each?"""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field

import numpy as np

from netavail import units
from netavail.analysis.core.parts import Parts, whole
from netavail.analysis.core.posterior import Sampling
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result
from netavail.analysis.core.solver import TIME_LIMIT, seconds
from netavail.analysis.evaluate import time_of
from netavail.arrays import Floats
from netavail.engine.cuts.enumeration import cheapest_cuts
from netavail.errors import listed
from netavail.model.lowering import to_structure
from netavail.model.model import Model

_TOP, _TOP_OF_AN_ORDER = 20, 1000


@dataclass(frozen=True)
class Cut:
    """`probability` is that all these components are down at once; None if the model has no numbers."""

    components: tuple[str, ...]
    probability: float | None
    standard_error: float | None = field(default=None, metadata=OPTIONAL)


@dataclass(frozen=True, kw_only=True, eq=False)
class CutSets(Result):
    """`complete` says that there are no others; otherwise none of them is likelier than `unlisted_at_most`."""

    cuts: tuple[Cut, ...]
    complete: bool
    unlisted_at_most: float | None
    method: str
    timed_out: bool
    max_order: int | None = field(default=None, metadata=OPTIONAL)
    at_hours: float | None = field(default=None, metadata=OPTIONAL)
    model: Model = field(metadata=HIDDEN, repr=False)


def prices_of(down: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(0.0 - np.log(down))


def _sampled(
    parts: Parts, found: list[tuple[int, ...]], at: float | None, sampling: Sampling
) -> list[tuple[float, float]]:
    """The mean and standard error of each cut's probability."""
    sums, means = np.zeros((len(found), 2)), parts.point(at)
    for block in parts.blocks(sampling.samples, sampling.seed):
        down = parts.sample(block, means, at).down
        for row, cut in zip(sums, found, strict=True):
            products = down[list(cut)].prod(axis=0)
            row += products.sum(), (products**2).sum()
    mean, square = sums.T / sampling.samples
    return list(
        zip(mean.tolist(), np.sqrt(np.maximum(square - mean**2, 0) / (sampling.samples - 1)).tolist(), strict=True)
    )


def cuts(
    model: Model,
    *,
    top: int | None = None,
    max_order: int | None = None,
    at: units.Duration | None = None,
    samples: int = 10_000,
    seed: int = 0,
    time_limit: units.Duration | None = TIME_LIMIT,
) -> CutSets:
    """The `top` most probable minimal cut sets (20, or 1000 with `max_order`); without numbers, the smallest."""
    count = whole(top, "--top", 1) if top is not None else _TOP if max_order is None else _TOP_OF_AN_ORDER
    order, hours = None if max_order is None else whole(max_order, "--max-order", 1), time_of(at)
    warnings, sampling = list(model.warnings), Sampling.of(samples, seed)
    missing = [unit.name for unit in model.units if unit.law is None]
    if missing and len(missing) < len(model.units):
        warnings.append(f"there are no numbers for {listed(missing)}, so cuts are ordered by size")
    parts = None if missing else Parts(model)
    down = np.full(len(model.leaves), 1 / math.e) if parts is None else parts.point(hours).down
    found = cheapest_cuts(to_structure(model), prices_of(down), count, order, time.monotonic() + seconds(time_limit))
    figures: list[tuple[float | None, float | None]] = [
        (None if parts is None else float(down[list(cut)].prod()), None) for cut in found.cuts
    ]
    sampled = parts is not None and parts.sampled
    if parts is not None and sampled:
        figures[:] = _sampled(parts, found.cuts, hours, sampling)
        if found.floor < math.inf:
            warnings.append(
                "cuts are chosen by their members' means, which understates cuts of several units of a type"
            )
    rows = [Cut(tuple(model.leaves[i] for i in cut), *figure) for cut, figure in zip(found.cuts, figures, strict=True)]
    if sampled:
        rows.sort(key=lambda cut: -(cut.probability or 0))
    if found.cuts == [()]:
        warnings.append("no path joins the terminals, even with everything up, so the only minimal cut is empty")
    if not found.proven:
        warnings.append("time ran out, so a likelier cut than some of these may be missing; raise --time-limit")
    return CutSets(
        cuts=tuple(rows),
        complete=found.floor == math.inf,
        unlisted_at_most=None if parts is None or sampled else math.exp(-found.floor),
        method="sampled" if sampled else "exact" if found.proven else "bounds",
        timed_out=not found.proven,
        max_order=order,
        at_hours=hours,
        model=model,
        warnings=tuple(warnings),
        notes=model.notes,
    )
