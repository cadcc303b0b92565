"""What the first half of each public log predicts for its second: python -m tests.benchmarks.real_logs

NETAVAIL_TEST_DATA names the folder of public logs. Intervals hold 90%; that of the count includes chance.
"""

import os
from pathlib import Path

import numpy as np

import netavail as na

LOGS = {
    "GitHub incidents": (
        "github_downtime_windows.csv",
        "2022-04-01 2024-06-01 2026-08-01",
        {"where": "impact!=maintenance"},
    ),
    "InfiniteHBD faults, 400 servers": ("infinitehbd_fault_trace.json", "0d 174.5d 349d", {"unit": "d", "fleet": 400}),
}


def row(name, file, edges, options):
    start, middle, end = edges.split()
    path, random = Path(os.environ["NETAVAIL_TEST_DATA"]) / "logs" / file, np.random.default_rng(0)
    first, second, whole = (na.fit(path, window=x, **options) for x in ((start, middle), (middle, end), (start, end)))
    (before,), (after,) = first.components.values(), second.components.values()
    rates = before.law.draw(random, 20_000)
    outages = random.poisson(rates.failure_rate * after.uptime_hours) * rates.outages_per_fault
    cells = ["{:.0f} to {:.0f}".format(*np.quantile(outages, [0.05, 0.95])), str(after.failures)]
    cells += ["{:.2%} to {:.2%}".format(*before.unavailability_interval), f"{after.observed_unavailability:.2%}"]
    return f"| {' | '.join([name, *cells, *('yes' if x.recent_window else 'no' for x in (first, whole))])} |"


if __name__ == "__main__":
    print(
        "| Log | Outages predicted | Seen | Long-run unavailability | Seen | Drift in the first half | In the whole |"
    )
    print("|---" * 7 + "|")
    for label, log in LOGS.items():
        print(row(label, *log))
