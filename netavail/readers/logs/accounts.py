"""Each component's account: its failures, its repairs, and its time up and down within the window.

Time that does not count (unknown, excluded maintenance, outside service hours) is cut out of the clock. Failures and
repairs are the changes of state on the clock that is left.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from netavail import garbage, units
from netavail.arrays import Ints
from netavail.errors import NetavailError, Place, Source, choice, counted, listed, quoted
from netavail.estimation.evidence import Record
from netavail.model.reading import FileReading
from netavail.model.spec import normal
from netavail.readers.headings import file_reading
from netavail.readers.logs import intervals as sets
from netavail.readers.logs.dates import HOUR
from netavail.readers.logs.history import Account, History, pooled
from netavail.readers.logs.outage_rows import outage_spells
from netavail.readers.logs.rows import Rows
from netavail.readers.logs.service_hours import service_intervals
from netavail.readers.logs.spells import EVERYONE, Spells
from netavail.readers.logs.state_rows import state_spells
from netavail.readers.logs.states import DOWN, MAINTENANCE, UNKNOWN
from netavail.readers.options import LogOptions, Tabular

_POLICIES = {"exclude": "is left out of the time", "count": "counts as down", "forgive": "counts as up"}


@dataclass(frozen=True)
class Log:
    """`silent` is the account of a unit that the log never mentions; None for totals without a window."""

    name: str
    accounts: dict[str, Account]
    silent: Account | None
    named: bool
    window: tuple[str, str] | None
    rows: int
    skipped_rows: int
    notes: list[str]
    warnings: list[str]
    readings: tuple[FileReading, ...] = ()

    def fleet(self, size: int) -> Account:
        """All the log's components, and as many silent ones as make `size`."""
        silent = size - len(self.accounts)
        if not self.named:
            raise NetavailError(
                "--fleet needs to know which unit each row is about", "Give --columns component=HEADING."
            )
        if silent < 0 or size < 1 or silent != int(silent):
            cause = f"--fleet is {size}, but the log names {counted(len(self.accounts), 'unit')}"
            raise NetavailError(cause, "Give the count of all units, those in the log included.")
        if silent and self.silent is None:
            raise NetavailError("nothing says how long the silent units of the fleet ran", "Give --window.")
        failing = sum(account.record.downtime > 0 for account in self.accounts.values())
        self.notes.append(
            f"a fleet of {size:,} is pooled: {len(self.accounts):,} units in the log ({failing:,} with downtime), "
            f"and {silent:,} that it never mentions, up throughout"
        )
        return pooled([*((x, 1.0) for x in self.accounts.values()), *([(self.silent, silent)] if self.silent else [])])


class _Books:
    def __init__(self, rows: Rows, spells: Spells, options: LogOptions) -> None:
        self.policy = choice("--maintenance", options.get("maintenance") or "exclude", _POLICIES)
        start, end = rows.times.window(options.get("window"))
        self.closed = end is None  # The last record then belongs to the window.
        self.start, self.end = self._window(
            rows, spells.first if start is None else start, spells.last if end is None else end
        )
        self.shown = rows.times.show(self.start), rows.times.show(self.end)
        rows.notes.append(f"the window is {'..'.join(self.shown)}, {(self.end - self.start) / HOUR:,.10g} h")
        if None in (start, end):
            rows.warnings.append(
                "no --window is given, so it runs from the first record to the last, which overstates the failure rate"
            )
        elif (
            spells.first is not None
            and spells.last is not None
            and not (spells.first < self.end and spells.span.max() > self.start)
        ):
            rows.warnings.append(
                "no record lies in the window: "
                f"the log covers {rows.times.show(spells.first)}..{rows.times.show(spells.last)}"
            )
        if spells.silence and max((spells.first or 0) - self.start, self.end - (spells.last or 0)) > spells.silence:
            rows.warnings.append(
                "the window reaches far beyond the polls: a component is taken to be up before its first, and to stay "
                "as it was after its last; --max-gap makes such time unknown"
            )
        self.counting: Ints = np.array([[self.start, self.end]])
        if hours := options.get("service_hours"):
            self.counting = sets.without(
                self.counting, sets.outside(service_intervals(hours, rows.times, self.start, self.end))
            )
            rows.notes.append(f"only {hours} counts: {sets.length(self.counting) / HOUR:,.10g} h")
        self.common = {
            state: spells.span[(spells.owner == EVERYONE) & (spells.state == state)] for state in (MAINTENANCE, UNKNOWN)
        }

    @staticmethod
    def _window(rows: Rows, start: int | None, end: int | None) -> tuple[int, int]:
        if start is None or end is None or end <= start:
            remedy = "Give the time that the log covers with --window START..END."
            raise NetavailError("the records span no time", remedy, Place(Source(rows.table.name)))
        return start, end

    def _hours(self, spans: Ints) -> float:
        return sets.length(sets.elapsed(self.counting, spans)) / HOUR if len(spans) else 0.0

    def account(self, span: Ints, state: Ints) -> tuple[Account, Ints]:
        """The account, and the outages in real time."""
        down = outages = sets.merged(span[state == DOWN])
        planned, unknown = (sets.merged(span[state == kind], self.common[kind]) for kind in (MAINTENANCE, UNKNOWN))
        unknown = sets.without(unknown, down)
        counting = sets.without(self.counting, unknown)
        if self.policy == "exclude":
            counting = sets.without(counting, planned)
        else:
            down = sets.merged(down, planned) if self.policy == "count" else sets.without(down, planned)
        account = History(down, counting, unknown, self.start, self.end, self.closed).account()
        account = replace(account, unknown_hours=self._hours(unknown), maintenance_hours=self._hours(planned))
        return account, np.clip(
            outages[(outages[:, 1] > self.start) & (outages[:, 0] < self.end)], self.start, self.end
        )


def _remarks(rows: Rows, spells: Spells, books: _Books, accounts: dict[str, Account], outages: list[Ints]) -> None:
    down = spells.span[(spells.state == DOWN) & (spells.span[:, 1] > spells.span[:, 0])]
    inside = down[(down[:, 1] > books.start) & (down[:, 0] < books.end)]
    counts = {
        "outside the window": len(down) - len(inside),
        "cut at the window's edge": np.count_nonzero((inside[:, 0] < books.start) | (inside[:, 1] > books.end)),
        "merged with another that it overlaps or touches": len(inside) - sum(map(len, outages)),
    }
    if rows.shape == "outages" and (parts := [f"{count:,} {what}" for what, count in counts.items() if count]):
        rows.notes.append(f"of the outages: {'; '.join(parts)}")
    if (spells.state == MAINTENANCE).any():
        hours = sum(account.maintenance_hours for account in accounts.values())
        rows.notes.append(f"maintenance ({hours:,.6g} h) {_POLICIES[books.policy]}: --maintenance {books.policy}")
    if gaps := {name: account.unknown_hours for name, account in accounts.items() if account.unknown_hours}:
        rows.warnings.append(
            f"the state of {listed(gaps, 4)} is unknown for {sum(gaps.values()):,.6g} h in all; this gap is left out"
        )


def _timed(
    rows: Rows, options: LogOptions, sole: str
) -> tuple[dict[str, Account], Account | None, tuple[str, str] | None]:
    gap = options.get("max_gap")
    if gap is not None and rows.shape != "states":
        raise NetavailError("--max-gap is for logs of states or polls, and this one lists outages", "Leave it out.")
    limit = None if gap is None else round(units.hours(gap, "--max-gap", positive=True) * HOUR)
    spells = outage_spells(rows, sole) if rows.shape == "outages" else state_spells(rows, sole, limit)
    rows.notes += rows.times.notes()
    books, order = _Books(rows, spells, options), np.argsort(spells.owner, kind="stable")
    edges = np.searchsorted(spells.owner[order], np.arange(len(spells.names) + 1))
    found = [books.account(spells.span[order[a:b]], spells.state[order[a:b]]) for a, b in pairwise(edges)]
    accounts = {name: account for name, (account, _) in zip(spells.names, found, strict=True)}
    _remarks(rows, spells, books, accounts, [outages for _, outages in found])
    return accounts, books.account(sets.NEVER, np.empty(0, np.int64))[0], books.shown


def _totals(
    rows: Rows, options: LogOptions, sole: str
) -> tuple[dict[str, Account], Account | None, tuple[str, str] | None]:
    for option in ("service_hours", "max_gap", "maintenance"):
        if options.get(option) not in (None, "exclude"):
            raise NetavailError(
                f"--{option.replace('_', '-')} needs single outages, and this log has totals", "Leave it out."
            )

    def count(cell: Any, _: str) -> float:
        number = rows.times.numbers.plain(cell)
        if number is None or number < 0 or not number.is_integer():
            raise NetavailError(f"{quoted(cell)} is not a count", "Give a whole number from 0 up.")
        return number

    failures, accounts = rows.read("failures", count), dict[str, Account]()
    repairs = rows.read("repairs", count, -1) if "repairs" in rows.roles else failures
    uptime, downtime = (rows.read(role, rows.times.duration) for role in ("uptime", "downtime"))
    names = rows.names if rows.named else [sole] * len(failures)
    for line, name, failed, up, repaired, down in zip(
        rows.lines, names, failures, uptime, repairs, downtime, strict=True
    ):
        if not name:
            rows.bad(line, "the row names no component", "Fill it in.")
        if name.casefold() in ("total", "totals", "sum", "grand total") and line == rows.lines[-1] != rows.lines[0]:
            rows.bad(line, "this row looks like the sum of the others", "Remove it, or rename the component.")
        if line not in rows.skipped:
            account = Account(Record(failed, up / HOUR, failed if repaired < 0 else repaired, down / HOUR))
            accounts[name] = pooled([(accounts[name], 1), (account, 1)]) if name in accounts else account
    if len(accounts) < len(names) - len(rows.skipped):
        rows.notes.append("rows about the same component are added up")
    start, end = rows.times.window(options.get("window"))
    if start is None or end is None:
        return accounts, None, None
    rows.notes.append(
        "totals are taken as they are; the window only gives the uptime of units that the log never mentions"
    )
    return accounts, Account(Record(uptime=(end - start) / HOUR)), (rows.times.show(start), rows.times.show(end))


@garbage.paused()
def read_log(log: Tabular, options: LogOptions, stated: Mapping[str, str]) -> Log:
    rows = Rows(log, options, stated)
    name, sole = rows.table.name, Path(log).stem if isinstance(log, str | Path) else "service"
    accounts, silent, window = (_totals if rows.shape == "totals" else _timed)(rows, options, normal(sole))
    if not rows.named:
        rows.notes.append(
            f"no column names a component, so all rows are about one, {quoted(sole)}; "
            "--columns component=HEADING names one"
        )
    if rows.skipped:
        rows.warnings.append(
            rows.remark(rows.skipped, "skipped as bad") + f"; the first: {rows.skipped[min(rows.skipped)]}"
        )
    readings = (file_reading(rows.table, rows.roles, rows.shape, rows.count),)
    skipped = len(rows.skipped)
    return Log(name, accounts, silent, rows.named, window, rows.count, skipped, rows.notes, rows.warnings, readings)
