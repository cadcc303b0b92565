"""The risk of missing an SLA, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from netavail.report.text import words
from netavail.report.text.answer import FAILOVER, question
from netavail.report.text.sheet import Figure, Listing, Rows, Sheet

if TYPE_CHECKING:
    from netavail.analysis.sla import Breach


def breach(result: Breach) -> Sheet:
    def kept(hours: float) -> str:
        return words.availability(hours / result.period_hours) if hours else "any"

    chance, period = result.breach_probability, words.duration(result.period_hours)
    odds = f"; about 1 period in {words.number(1 / chance, 2)}" if 0 < chance < 0.5 else ""
    promise = kept(result.promise_downtime_hours) if result.promise_downtime_hours else "any target"
    allowed, mean = words.duration(result.allowed_downtime_hours), words.duration(result.mean_downtime_hours)
    weighted = " with importance sampling" * result.importance_sampling
    facts = [
        *question(result.model),
        ("Target", f"{100 * result.target:.13g}% over {period}, which allows {allowed} down"),
        ("Breach", f"{words.share(chance)} likely (standard error {words.share(result.standard_error)}){odds}"),
        ("Could promise", f"{promise}, at a risk of {words.share(result.risk)}"),
        ("Downtime", f"{mean} on average; some in {words.share(result.any_downtime_probability)} of periods"),
        ("Method", f"sampled: {result.samples:,} periods{weighted}, seed {result.seed}"),
    ]
    rows: Rows = [
        [Figure(f"{100 * float(level):g}%", float(level)), Figure(words.duration(x), x), Figure(kept(x), -x)]
        for level, x in result.downtime_quantiles_hours.items()
    ]
    return Sheet(facts, [Listing(["periods", "are down at most", "target met"], rows)], [FAILOVER])
