import networkx as nx
import pytest

import netavail as na
from tests.support import BRIDGE, close


def test_an_expression_is_one_edge_a_component():
    model = na.parse("1,2,*,3,4,+,+")
    (source,), (target,) = model.question.sources, model.question.targets
    paths = nx.all_simple_edge_paths(model.graph, source, target)
    assert type(model.graph) is nx.MultiGraph
    assert sorted([model.graph.edges[edge]["component"] for edge in path] for path in paths) == [
        ["1", "2"],
        ["3"],
        ["4"],
    ]


def test_k_of_n_is_one_edge_that_carries_its_block():
    ((_, _, block),) = na.parse("2 of (a, b, c)").graph.edges(data="block")
    assert (block.needed, block.members) == (2, ("a", "b", "c"))


@pytest.mark.parametrize(
    ("kind", "expected"), [(nx.Graph, 0.5), (nx.MultiGraph, 0.875), (nx.DiGraph, 0.5), (nx.MultiDiGraph, 0.75)]
)
def test_all_four_graph_classes(kind, expected):
    model = na.from_networkx(kind([(0, 1), (0, 1), (1, 0)]), 0, 1, links=0.5)
    assert na.evaluate(model).availability == expected
    assert model.graph.is_directed() == kind().is_directed()


@pytest.mark.parametrize(("text", "expected"), [(BRIDGE.replace("a -- b", "a -> b"), 0.97119), ("(g*a)+(g*b)", 0.891)])
def test_a_graph_gives_its_model_back(text, expected):
    assert na.evaluate(na.from_networkx(na.parse(text, default=0.9).graph)).availability == close(expected)


def test_attributes_and_tuple_nodes():
    graph = nx.path_graph([(0, 0), (0, 1), (0, 2)])
    graph.edges[(0, 0), (0, 1)].update(mttf="9h", mttr="1h")
    graph.edges[(0, 1), (0, 2)]["unavailability"] = 0.2
    graph.nodes[0, 1]["availability"] = "50%"
    assert na.evaluate(na.from_networkx(graph, (0, 0), (0, 2))).availability == close(0.9 * 0.8 * 0.5)
