"""Questions of delay and capacity on real topologies: python -m tests.benchmarks.service

Times are of the processor, from a model in memory to its bounds, in a process that has loaded the kernels. NetGraph
(`ngraph`) samples, so its time is scaled from a short run to the draws that a standard error of 10% needs.
"""

import argparse
import random
import time
from importlib.util import find_spec

import networkx as nx

import netavail as na
from tests.benchmarks.harness import measure
from tests.service_cases import links_of, model_of, published_cases

GOALS = {"sndlib": (1e-6, 1.0), "backbone": (1e-4, 10.0)}  # the width of the bounds, and the seconds
OTHERS = (
    *(f"sndlib/{name}" for name in ("cost266", "giul39", "india35", "janos-us-ca", "pioro40", "ta2")),
    *(f"backbone/{name}" for name in ("africa", "europe_nosc", "north_america", "south_america")),
)
DRAWS = 5000


def goal_of(case):
    return GOALS[case["topology"].partition("/")[0]]


def bounds(case):
    na.evaluate(model_of(published_cases()[5]), tolerance=1e-4)
    model, (tolerance, seconds), start = model_of(case), goal_of(case), time.process_time()
    found = na.evaluate(model, tolerance=tolerance, time_limit=6 * seconds + 10)
    return {"bounds": found.unavailability_bounds, "method": found.method, "seconds": time.process_time() - start}


def ngraph_draws(case):
    from ngraph.analysis.failure_manager import FailureManager
    from ngraph.model.failure.policy import FailureMode, FailurePolicy, FailureRule
    from ngraph.model.failure.policy_set import FailurePolicySet
    from ngraph.model.network import Link, Network, Node

    network, links, question = Network(), links_of(case), case["question"]
    for node in sorted({end for link in links for end in link[:2]}):
        network.add_node(Node(f"n{node}"))
    for a, b, km, capacity in links:
        network.add_link(Link(f"n{a}", f"n{b}", capacity=capacity, cost=1 if "hops" in question else km))
    source, target = f"^n{case['source']}$", f"^n{case['target']}$"
    rules = [
        FailureRule("link", mode="random", probability=case["link_q"]),
        FailureRule("node", mode="random", probability=case["node_q"], path=f"^(?!{source}|{target})"),
    ]
    policies = FailurePolicySet({"independent": FailurePolicy(modes=[FailureMode(1, rules)])})
    within, start = question.startswith("within"), time.process_time()
    FailureManager(network, policies, "independent").run_max_flow_monte_carlo(
        source, target, iterations=DRAWS, seed=1, shortest_path=within, include_flow_details=within
    )
    return {"seconds": time.process_time() - start}


def other_cases(seed):
    """On each topology, three questions about a random pair of nodes that no single link parts."""
    for topology in OTHERS:
        case, graph, choose = (
            published_cases()[0] | {"topology": topology},
            nx.Graph(),
            random.Random(f"{seed} {topology}"),
        )
        del case["unavailability"]
        graph.add_edges_from((a, b, {"km": km, "capacity": capacity}) for a, b, km, capacity in links_of(case))
        core = max(nx.k_edge_components(graph, 2), key=len)
        source, target = choose.sample(sorted(node for node in core if graph.degree(node) > 2), 2)
        km, hops = (nx.shortest_path_length(graph, source, target, weight) for weight in ("km", None))
        flow = max(nx.maximum_flow_value(graph, source, target) // 200, 1) * 100
        for question in (f"within {km * 3 // 2}km", f"within {hops + 3} hops", f"carrying {flow}G"):
            yield case | {"source": source, "target": target, "question": question}


def row(case, with_ngraph):
    found, (tolerance, seconds) = measure("service", "bounds", case, seconds=300), goal_of(case)
    cells = [case["topology"], case["question"]]
    if "failure" in found:
        return [*cells, found["failure"]]
    (low, high), (least, most) = found["bounds"], case.get("unavailability", (0, 1))
    verdict = (
        "met" if high - low <= tolerance * low and found["seconds"] <= seconds and found["peak_mb"] < 1000 else "missed"
    )
    if low > most * (1 + 1e-10) or high < least * (1 - 1e-10):
        verdict = "WRONG"
    width = "exact" if found["method"] == "exact" else f"{(high - low) / max(low, 1e-300):.1e}"
    cells += [f"{(low + high) / 2:.6e}", width, f"{found['seconds']:.2f} s", f"{found['peak_mb']:.0f} MB", verdict]
    if with_ngraph:
        peer = measure("service", "ngraph_draws", case)
        cells.append(peer.get("detail") or f"{peer['seconds'] / DRAWS * 100 * (1 - high) / high / 60:,.1f} min")
    return cells


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--others", type=int, metavar="SEED", help="random questions instead of the reference cases")
    seed = parser.parse_args().others
    with_ngraph = seed is None and find_spec("ngraph") is not None
    print(
        "Topology | Question | Unavailability | Width | Time | Memory | Goal" + (" | NetGraph" if with_ngraph else "")
    )
    for case in published_cases() if seed is None else other_cases(seed):
        print(" | ".join(row(case, with_ngraph)), flush=True)
