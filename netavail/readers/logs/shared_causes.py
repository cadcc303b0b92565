"""Find components that go down together far more often than chance allows."""

from __future__ import annotations

import numpy as np

from netavail.arrays import Ints
from netavail.errors import listed
from netavail.readers.logs.accounts import Log
from netavail.readers.logs.dates import SECOND

_SLACK = 60 * SECOND  # Outages this close count as simultaneous.
_FALSE_ALARM = 1e-3  # for the whole log
_EXCESS = 4
_MOST_PAIRS = 6_000_000
_MOST_WARNINGS = 5


def _coincidences(owner: Ints, spans: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Pairs of components, and how often they met.

    In a huge log only the nearest starts are compared, which undercounts.
    """
    order = np.argsort(spans[:, 0], kind="stable")
    owner, spans = owner[order], spans[order]
    rows, found, work = np.arange(len(owner)), [np.empty(0, np.int64)], 0
    for ahead in range(1, len(owner)):
        rows = rows[rows + ahead < len(owner)]
        rows = rows[spans[rows + ahead, 0] < spans[rows, 1] + _SLACK]
        if not len(rows) or (work := work + len(rows) + 200) > _MOST_PAIRS:
            break
        one, other = owner[rows], owner[rows + ahead]
        found.append((np.minimum(one, other) * count + np.maximum(one, other))[one != other])
    pairs, times = np.unique(np.concatenate(found), return_counts=True)
    return pairs[times > 1] // count, pairs[times > 1] % count, times[times > 1]


def shared_causes(log: Log) -> list[str]:
    """Independent outages meet a Poisson number of times. The test is corrected for the count of pairs."""
    histories = {name: account.history for name, account in log.accounts.items() if account.history}
    names, window = list(histories), max((x.end - x.start for x in histories.values()), default=0)
    outages = [
        np.clip(x.down[(x.down[:, 1] > x.start) & (x.down[:, 0] < x.end)], x.start, x.end) for x in histories.values()
    ]
    counts = np.array([len(spans) for spans in outages], np.int64)
    failing = np.count_nonzero(counts)
    if failing < 2:
        return []
    one, other, seen = _coincidences(np.repeat(np.arange(len(names)), counts), np.concatenate(outages), len(names))
    exposed = np.array([(spans[:, 1] - spans[:, 0] + _SLACK).sum() for spans in outages]) / window
    expected = counts[one] * exposed[other] + counts[other] * exposed[one]
    rows = np.flatnonzero(seen > _EXCESS * expected)
    if not len(rows):
        return []
    import networkx as nx
    from scipy.special import gammainc

    rows = rows[gammainc(seen[rows], expected[rows]) * failing * (failing - 1) / 2 < _FALSE_ALARM]
    graph = nx.Graph([(one[row], other[row], {"row": row}) for row in rows])
    warnings = []
    for group in sorted(nx.connected_components(graph), key=lambda group: (-len(group), min(group))):
        row = max((row for _, _, row in graph.edges(group, "row")), key=lambda row: seen[row])
        warnings.append(
            f"{listed(names[i] for i in sorted(group))} go down together far more often than chance allows "
            f"({seen[row]} times for one pair, against {expected[row]:.2g} expected): a likely shared cause. "
            "Taken as independent they look better than they are; write the cause as a component that they share"
        )
    more = len(warnings) - _MOST_WARNINGS
    return warnings[:_MOST_WARNINGS] + [f"{more:,} more groups of components go down together"] * (more > 0)
