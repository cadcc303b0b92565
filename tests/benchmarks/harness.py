"""Runs one measurement in a process of its own, under caps on time and memory."""

import json
import os
import random
import resource
import subprocess
import sys
import time
from importlib import import_module

from tests.support import ROOT

MEMORY = 4 * 2**30
# On a busy machine, the processor time of all threads together tells more than the time that passes.
clock = time.process_time if os.environ.get("BENCHMARK_CLOCK") == "cpu" else time.perf_counter


def measure(module, function, *arguments, seconds=120, environment=None):
    """What the function returns, with the process's `peak_mb`; or a `failure`."""
    command = [sys.executable, "-m", "tests.benchmarks.harness", module, function, json.dumps(arguments)]
    variables = os.environ | {"OPENBLAS_NUM_THREADS": "1", "MALLOC_ARENA_MAX": "2"} | (environment or {})
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=seconds, cwd=ROOT, env=variables)
    except subprocess.TimeoutExpired:
        return {"failure": f"over {seconds} s"}
    if done.returncode:
        last = (done.stderr.strip().splitlines() or ["killed"])[-1]
        return {"failure": "out of memory" if "alloc" in last or "MemoryError" in last else "refuses", "detail": last}
    return json.loads(done.stdout.splitlines()[-1])


def timed(work, repeat_within=1.0):
    """The result, and the best time of as many runs, up to five, as start within `repeat_within` seconds."""
    times = []
    while not times or (sum(times) < repeat_within and len(times) < 5):
        start = clock()
        result = work()
        times.append(clock() - start)
    return result, min(times)


def load_kernels():
    """Small work is interpreted until it has earned the compiled kernels.

    This loads them, so that no timing includes it.
    """
    import netavail as na
    from tests.support import grid

    model = na.from_networkx(grid(7, 7), 0, 48, links=0.9, nodes=0.99)
    na.rank(model)
    na.evaluate(na.from_networkx(grid(10, 10), 0, 99, links=0.9), exact=True)
    na.evaluate(na.from_networkx(grid(13, 13), 0, 168, links=0.999), tolerance=1e-3)


def random_pairs(model, count, seed, size=2, least_degree=0):
    """Pairs, or larger sets, of nodes that paths join."""
    import networkx as nx

    island = sorted(max(nx.connected_components(model.graph), key=len))
    island = [node for node in island if model.graph.degree(node) >= least_degree]
    choose = random.Random(f"{seed} {model.name}")
    return [choose.sample(island, size) for _ in range(count)]


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    found = getattr(import_module(f"tests.benchmarks.{sys.argv[1]}"), sys.argv[2])(*json.loads(sys.argv[3]))
    print(json.dumps(found | {"peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}))
