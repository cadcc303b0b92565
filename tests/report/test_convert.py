import json
import os

import networkx as nx
import pytest

import netavail as na
from tests.support import BRIDGE, EXAMPLES, close

MODELS = {
    "one way": BRIDGE.replace("a -- b", "a -> b") + "\nnode a = 0.8",
    "shared": "(g * a) + (g * b)",
    "type": (
        "type t = beta(9, 1)\nlink x -- y = t\nlink x -- y = t\nlink y -- z length 70km = cable(cuts=9, "
        "mttr=9d)\nx to z"
    ),
    "names": r'link "<a & \"b\">" -- "=Köln\\" [note="x]y", "odd key"=1e-7]' + "\n" + r'"<a & \"b\">" to "=Köln\\"',
}
THEIR_READERS = {
    ".graphml": nx.read_graphml,
    ".gml": nx.read_gml,
    ".json": lambda x: nx.node_link_graph(json.loads(x.read_text()), edges="edges"),
}


@pytest.mark.parametrize("suffix", THEIR_READERS)
@pytest.mark.parametrize("name", MODELS)
def test_graph_formats_keep_the_answer_and_networkx_reads_them(tmp_path, name, suffix):
    model, file = na.parse(MODELS[name], default=0.9), tmp_path / f"m{suffix}"
    assert na.convert(model, file).left_out == ('attribute "odd key"',) * ((name, suffix) == ("names", ".gml"))
    assert na.evaluate(na.load(file)).availability == close(na.evaluate(model).availability)
    theirs = THEIR_READERS[suffix](file)
    assert (set(theirs), theirs.number_of_edges()) == (set(model.graph), model.graph.number_of_edges())


@pytest.mark.parametrize("suffix", [".avail", *THEIR_READERS])
def test_ids_and_shared_labels_survive(write, tmp_path, suffix):
    nodes = 'node [ id 3 label "BBN" ] node [ id 7 label "BBN" ] node [ id 9 label "MIT" ]'
    model = na.load(
        write("n.gml", f"graph [ {nodes} edge [ source 3 target 7 ] edge [ source 7 target 9 ] ]"), links=0.9
    )
    na.convert(model, tmp_path / f"m{suffix}")
    assert na.load(tmp_path / f"m{suffix}") == model


def test_what_a_format_cannot_hold_is_said(tmp_path):
    result = na.convert(na.load(EXAMPLES / "ducts.avail"), tmp_path / "m.graphml")
    assert '"nyc--chi", "nyc--dc"' in result.warnings[0]


def test_names_stay_text_in_dot(tmp_path):
    na.convert(na.parse(MODELS["names"]), tmp_path / "m.dot")
    assert r'"<a & \"b\">" -- "=Köln\\"' in (tmp_path / "m.dot").read_text(encoding="utf-8")


def test_a_failed_write_leaves_the_old_file(write, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    file = write("m.avail", "precious")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(na.NetavailError, match="No space"):
        na.convert(na.parse("a"), file)
    assert [x.read_text() for x in file.parent.iterdir()] == ["precious"]
