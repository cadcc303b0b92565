"""Add a log's accounts to the specs of a model."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace

import numpy as np

from netavail.errors import NetavailError, Place, Source, choice, listed, quoted
from netavail.estimation.evidence import Record
from netavail.estimation.repairs import REPAIR_MODELS, FittedRepairs
from netavail.language.parser import parse_spec
from netavail.language.specs import gamma_prior, record_of, reference_km, scale_of
from netavail.model.model import Model
from netavail.model.parts import Component, Type
from netavail.model.spec import Spec
from netavail.readers.logs.accounts import Log
from netavail.readers.logs.history import Account, pooled
from netavail.readers.logs.matching import Matching
from netavail.readers.logs.shared_causes import shared_causes
from netavail.readers.options import LogOptions

_PRIORS = ("failure_prior", "repair_prior")
_TWICE = "the model already holds single outages, so any that are in this log too are counted twice"


def settings(options: LogOptions) -> dict[str, Spec]:
    """The keywords of `observed` that the options give."""
    found = {key: parse_spec(str(text), f"--{key.replace('_', '-')}") for key in _PRIORS if (text := options.get(key))}
    for key, spec in found.items():
        gamma_prior(spec, f"--{key.replace('_', '-')}")
    repair = choice("--repair", options.get("repair") or "auto", REPAIR_MODELS)
    return found | ({} if repair == "auto" else {"repair": Spec("word", repair)})


def _own_account(spec: Spec | None) -> Account:
    if spec is None or not spec.is_a("observed"):
        return Account(Record())
    record, times, unfinished = record_of(spec)
    return Account(record, np.array(times), np.array(unfinished))


class _Update:
    def __init__(self, model: Model, log: Log, options: LogOptions) -> None:
        self.log, self.settings = log, settings(options)
        matching = Matching(model, log, options.get("fleet"))
        self.components, self.types, self.nodes = matching.components, dict(model.types), matching.nodes
        self.accounts = matching.accounts
        self.remarks: dict[str, list[str]] = defaultdict(list)
        self.warnings = [*log.warnings, *shared_causes(log), *matching.warnings]
        if matching.built:
            self.warnings.append(
                f"the log's rows for {listed(matching.built)} are not used: each is built of several components"
            )
        self._specs: dict[tuple[Spec | None, Account, str], tuple[Spec, bool]] = {}

    def _silent(self, part: Component) -> Account:
        if self.log.silent is None:
            cause = f"the log's totals do not mention {quoted(part.name)}, and nothing says how long it ran"
            raise NetavailError(cause, "Give --window, a row for it, or numbers of its own.", part.place)
        self.remarks["not in the log, so taken to be up for the whole window"].append(part.name)
        return self.log.silent

    def _role(self, name: str) -> str | None:
        return self.components[name].role if name in self.components else None

    def _borrowed(self, role: str) -> Account:
        failing = {name: x for name, x in self.accounts.items() if x.record.downtime}
        alike = [x for name, x in failing.items() if self._role(name) == role]
        if not failing:
            remedy = 'Give a belief about them, such as --repair-prior "gamma(2, 8h)": worth 2 repairs in 8 hours.'
            remedy = "\n".join([*(f"warning: {warning}" for warning in self.warnings), remedy])
            raise NetavailError(
                "no part of the model was ever down, so nothing tells how long repairs take",
                remedy,
                Place(Source(self.log.name)),
            )
        found = pooled((x, 0.0) for x in alike or failing.values())
        return replace(found, record=replace(found.record, failures=0))

    def _observed(self, spec: Spec | None, account: Account, role: str, per: float | None) -> tuple[Spec, bool]:
        """The spec with the account added, and whether it borrows repairs."""
        kept = spec.keywords if spec and spec.is_a("observed") else {}
        keywords = self.settings | kept | {key: value for key, value in self.settings.items() if key == "repair"}
        total = pooled([(_own_account(spec), 1), (account, 1)])
        prior = keywords.get("repair_prior")
        borrows = not total.record.downtime and not (prior and gamma_prior(prior, "repair_prior").proper)
        total = pooled([(total, 1), (self._borrowed(role), 1)]) if borrows else total
        record = total.record
        found = {"failures": Spec.quantity(record.failures), "uptime": Spec.quantity(record.uptime, "h")}
        found |= {"repairs": Spec.quantity(record.repairs), "downtime": Spec.quantity(record.downtime, "h")}
        found |= {key: value for key, value in keywords.items() if key not in (*found, "repair_times", "open_repairs")}
        if (
            not len(total.repair_times)
            or record.seen_up
            or record.seen_down
            or str(keywords.get("repair")) == "exponential"
        ):
            found.pop("repair", None)
        else:
            lists = {"repair_times": total.repair_times, "open_repairs": total.open_repairs}
            found |= {key: Spec.durations(times.tolist()) for key, times in lists.items() if len(times)}
        if per is not None and spec is not None:
            found |= {"per": Spec.quantity(per, "km")} | {k: v for k, v in spec.keywords.items() if k == "length"}
        return Spec(
            "function", "observed", keywords=found, place=spec.place if spec else Place(Source(self.log.name))
        ), borrows

    def _updated(self, name: str, spec: Spec | None, account: Account, role: str, per: float | None) -> Spec:
        if (spec, account, role) not in self._specs:
            self._specs[spec, account, role] = self._observed(spec, account, role, per)
        found, borrows = self._specs[spec, account, role]
        if borrows:
            kin = any(x.record.downtime and self._role(other) == role for other, x in self.accounts.items())
            lenders = f"other {role}s" if kin else f"parts of other kinds, since no {role} was down"
            self.remarks[f"never down, so borrowing the repair times of the log's {lenders}"].append(name)
        if spec is not None and "repair_times" in spec.keywords:
            self.remarks[_TWICE].append(name)
        if spec is not None:
            kept = spec.is_a("observed")
            self.remarks[
                "the log is added to the model's evidence"
                if kept
                else "the log's evidence replaces the model's numbers"
            ].append(name)
        return found

    def _listens(self, spec: Spec | None) -> bool:
        """Whether silence is evidence: only for a part that has no record or numbers yet."""
        return spec is None or (spec.is_a("observed") and not _own_account(spec).record.uptime)

    def run(self) -> None:
        units = defaultdict(list)
        for name, part in self.components.items():
            if part.type is not None:
                units[part.type].append(part)
            elif name in self.accounts or self._listens(part.spec):
                account = self.accounts.get(name) or self._silent(part)
                per = reference_km(part.spec) if part.spec and part.spec.is_a("observed") else None
                account = account if per is None else pooled([(account, scale_of(part))])
                self.components[name] = replace(part, spec=self._updated(name, part.spec, account, part.role, per))
            else:
                self.remarks["not in the log, so keeping the model's numbers"].append(name)
        for kind, parts in units.items():
            spec = self.types[kind].spec
            if kind in self.accounts:
                if reference_km(spec):
                    raise NetavailError(
                        f"type {quoted(kind)} is per length, so the log must name its units", "List each link."
                    )
                account = pooled(
                    (self.accounts[x], 1) for x in (kind, *(part.name for part in parts)) if x in self.accounts
                )
            elif self._listens(spec) or any(part.name in self.accounts for part in parts):
                account = pooled((self.accounts.get(part.name) or self._silent(part), scale_of(part)) for part in parts)
                self.remarks[
                    f"the evidence of its units is pooled{' per kilometre' if reference_km(spec) else ''}"
                ].append(kind)
            else:
                self.remarks["not in the log, so keeping the model's numbers"].append(kind)
                continue
            self.types[kind] = Type(self._updated(kind, spec, account, parts[0].role, reference_km(spec)))
            self.components.update((part.name, replace(part, spec=self.types[kind].spec)) for part in parts)


def with_log(model: Model, log: Log, options: LogOptions) -> Model:
    """The model, which has no laws yet, with the log's evidence in `observed` specs."""
    update = _Update(model, log, options)
    update.run()
    if repeated := update.remarks.pop(_TWICE, None):
        update.warnings.append(f"{listed(repeated, 4)}: {_TWICE}")
    notes = (*model.notes, *log.notes, *(f"{listed(names, 4)}: {remark}" for remark, names in update.remarks.items()))
    warnings = (*model.warnings, *update.warnings)
    return replace(
        model, components=update.components, types=update.types, nodes=update.nodes, notes=notes, warnings=warnings
    )


def repair_notes(model: Model) -> list[str]:
    """Which family of repair laws each fitted part leans on most."""
    families = defaultdict(list)
    laws = {name: part.law for name, part in model.components.items() if part.type is None}
    for name, law in (laws | {name: kind.law for name, kind in model.types.items()}).items():
        if isinstance(law, FittedRepairs):
            families[law.leans_on].append(name)
    return [f"{listed(names, 4)}: repair times lean on the {family} law" for family, names in families.items()]
