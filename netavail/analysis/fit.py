"""What does an outage log say about each of its components?"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Unpack

from netavail import defaults, progress, units
from netavail.analysis.core.result import HIDDEN, OPTIONAL, Result, gathered
from netavail.analysis.core.settings import Settings
from netavail.errors import NetavailError
from netavail.estimation.evidence import JEFFREYS, Gamma
from netavail.estimation.observed import Observed
from netavail.estimation.repairs import FittedRepairs
from netavail.language.specs import gamma_prior
from netavail.readers.formats import stated_roles
from netavail.readers.logs.accounts import read_log
from netavail.readers.logs.evidence import settings
from netavail.readers.logs.history import Account
from netavail.readers.logs.shared_causes import shared_causes
from netavail.readers.options import LogOptions, Tabular, check_names

Interval = tuple[float, float]


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """`mean` and `interval` are of the availability. They are None, with a warning, if the posterior is improper."""

    failures: int
    repairs: int
    uptime_hours: float
    downtime_hours: float
    unknown_hours: float
    maintenance_hours: float
    observed_availability: float | None
    observed_unavailability: float | None
    mean: float | None = None
    interval: Interval | None = None
    unavailability: float | None = None
    unavailability_interval: Interval | None = None
    failure_rate_interval: Interval | None = None  # per hour
    repair_model: str | None = None
    repair_weights: dict[str, float] | None = field(default=None, metadata=OPTIONAL)
    law: Observed | FittedRepairs | None = field(default=None, metadata=HIDDEN, repr=False)


@dataclass(frozen=True, kw_only=True, eq=False)
class Fit(Result):
    """Nothing is sampled: the posteriors are integrated."""

    components: dict[str, Evidence]
    window: tuple[str, str] | None
    maintenance: str
    level: float
    rows: int
    skipped_rows: int
    method: str = "exact"


def _evidence(account: Account, priors: list[Gamma], repair: str, tail: float) -> tuple[Evidence, str | None]:
    from scipy.special import gammaincinv

    record, total = account.record, account.record.uptime + account.record.downtime
    rate = priors[0].updated(record.failures, record.uptime)
    low, high = gammaincinv(rate.shape, [tail, 1 - tail]).tolist()
    seen = Evidence(
        failures=int(record.failures),
        repairs=int(record.repairs),
        uptime_hours=record.uptime,
        downtime_hours=record.downtime,
        unknown_hours=account.unknown_hours,
        maintenance_hours=account.maintenance_hours,
        observed_availability=record.uptime / total if total else None,
        observed_unavailability=record.downtime / total if total else None,
        failure_rate_interval=(low / rate.hours, high / rate.hours) if rate.proper else None,
    )
    try:
        law: Observed | FittedRepairs = Observed(record, *priors)
    except NetavailError:
        lack, prior = (
            ("down", '--repair-prior "gamma(2, 8h)"') if rate.proper else ("up", '--failure-prior "gamma(1, 1y)"')
        )
        return (
            seen,
            f"never seen {lack}, so there is no posterior for availability; give a prior such as {prior}, or --fleet",
        )
    assert isinstance(law, Observed)
    if repair != "exponential" and len(account.repair_times):
        law = FittedRepairs(law, account.repair_times, account.open_repairs, repair)
    mean, best, worst = law.steady(), law.quantile(tail), law.quantile(1 - tail)
    fitted = law if isinstance(law, FittedRepairs) else None
    return replace(
        seen, mean=mean.up, unavailability=mean.down, interval=(worst.up, best.up), law=law,
        unavailability_interval=(best.down, worst.down), repair_model=fitted.leans_on if fitted else "exponential",
        repair_weights=fitted.family_weights if fitted else None,
    ), None  # fmt: skip


def fit(log: Tabular, *, level: units.Fraction = defaults.LEVEL, **options: Unpack[LogOptions]) -> Fit:
    """Each component's record and posterior, from an outage log.

    Args:
        log: a file, a pandas frame or a list of dicts.
        level: the probability that the intervals hold.
        **options: how to read the log, such as `window`, `tz` and `columns`, and the priors.

    >>> import netavail as na
    >>> log = [{"component": "db", "start": "2025-03-01 10:00", "end": "2025-03-01 12:00"}]
    >>> na.fit(log, window="2025..2026").components["db"].downtime_hours
    2.0
    """
    check_names(options, LogOptions)
    sampling, given = Settings.of(level=level), settings(options)
    priors = [gamma_prior(given[key], key) if key in given else JEFFREYS for key in ("failure_prior", "repair_prior")]
    found, size, repair = (
        read_log(log, options, stated_roles(options)),
        options.get("fleet"),
        options.get("repair") or "auto",
    )
    accounts = found.accounts if size is None else {"fleet": found.fleet(size)}
    components, remarks = {}, []
    for name, account in accounts.items():
        components[name], remark = _evidence(account, priors, repair, sampling.tails[0])
        remarks += [(name, remark)] if remark else []
        progress.advance("Fitting", len(components) / len(accounts))
    remarks += ((name, text) for name, x in components.items() if x.law for text in x.law.caveats(False))
    plain = [name for name, x in components.items() if x.repair_model == "exponential" != repair]
    notes = gathered((name, "no whole repair time is known, so repairs are taken to be exponential") for name in plain)
    return Fit(
        components=components, window=found.window, maintenance=options.get("maintenance") or "exclude",
        level=sampling.level, rows=found.rows, skipped_rows=found.skipped_rows,
        warnings=(*found.warnings, *shared_causes(found), *gathered(remarks)), notes=(*found.notes, *notes),
    )  # fmt: skip
