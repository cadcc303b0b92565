"""Models and comparisons that many tests use."""

from pathlib import Path

import networkx as nx
import pytest

import netavail as na

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
BRIDGE = "link s -- a\nlink s -- b\nlink a -- b\nlink a -- t\nlink b -- t\nsystem: s to t"


def close(expected, rel=1e-12):
    """Relative only: pytest's usual absolute tolerance would accept any tiny probability."""
    return pytest.approx(
        expected if isinstance(expected, list | tuple | dict) or hasattr(expected, "shape") else float(expected),
        rel=rel,
        abs=0,
    )


def grid(rows, columns):
    return nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns))


def availability(text, **options):
    return na.evaluate(na.parse(text, **options)).availability


def reference_model(row):
    """The model of a row of cases/networks.json."""
    options = {"links": f"down({row['link_q']})", "nodes": f"down({row['node_q']})" if row["node_q"] else None}
    if row["topology"].startswith("grid"):
        side = int(row["topology"][4:])
        return na.from_networkx(grid(side, side), row["source"], row["target"], perfect_terminals=True, **options)
    ends = {end: f"id:{row[end]}" for end in ("source", "target")}
    return na.load(f"topohub:{row['topology']}", perfect_terminals=True, **ends, **options)
