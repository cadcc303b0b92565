"""Capacities and delays from the columns and attributes of topologies."""

import json

import networkx as nx
import pytest

import netavail as na
from tests.support import close


def availability(file, **options):
    return na.evaluate(na.load(file, source="a", target="b", links=0.9, **options)).availability


def one_link(write, suffix, attributes):
    graph = nx.Graph([("a", "b", attributes)])
    texts = {
        ".csv": lambda: "\n".join(
            map(";".join, [["from", "to", *attributes], ["a", "b", *map(str, attributes.values())]])
        ),
        ".graphml": lambda: "\n".join(nx.generate_graphml(graph)),
        ".json": lambda: json.dumps(nx.node_link_data(graph, edges="links")),
    }
    return write(f"n{suffix}", texts[suffix]())


@pytest.mark.parametrize("suffix", [".csv", ".graphml", ".json"])
@pytest.mark.parametrize(
    ("attributes", "word", "met", "missed"),
    [
        ({"Capacity (Gbps)": 100}, "carrying", "100G", "100.1G"),
        ({"Capacity [Gbit/s]": 2.5}, "carrying", "2500M", "2501M"),
        ({"bandwidth_mbps": 400}, "carrying", "0.4G", "401M"),
        ({"portSpeedGbps": 10}, "carrying", "10G", "11G"),
        ({"Speed": "10 GbE"}, "carrying", "10G", "11G"),
        ({"Speed": "1000BASE-T"}, "carrying", "1G", "2G"),
        ({"Bandwidth": "STM-4"}, "carrying", "622.08M", "622.09M"),
        ({"capacity": "0.4 Tbit/s"}, "carrying", "400G", "401G"),
        ({"capacity": 40}, "carrying", 40, 41),
        ({"capacity": 40, "capacity_unit": "Gbps"}, "carrying", "40G", "41G"),
        ({"Commit rate (Kbps)": 2000}, "carrying", "2M", "3M"),
        ({"LinkSpeed": "2.5", "LinkSpeedUnits": "G", "LinkSpeedRaw": 2.5e9}, "carrying", "2.5G", "2.6G"),
        ({"LinkSpeed": "155", "LinkSpeedUnits": "M"}, "carrying", "155M", "156M"),
        ({"Rating (MW)": 350}, "carrying", "350MW", "351MW"),
        ({"Gbps": 10, "Used capacity (Gbps)": 3}, "carrying", "10G", "11G"),
        ({"latency_ms": 2.3}, "within", "2.3ms", "2.2ms"),
        ({"Delay (µs)": 800}, "within", "0.8ms", "0.79ms"),
        ({"delay": "5 ms"}, "within", "5ms", "4ms"),
        ({"RTT (ms)": 9}, "within", "4.5ms", "4.4ms"),
        ({"rtt": "9ms"}, "within", "4.5ms", "4.4ms"),
        ({"Round-trip latency (ms)": 9}, "within", "4.5ms", "4.4ms"),
    ],
    ids=str,
)
def test_a_figure_comes_with_its_unit(write, tmp_path, suffix, attributes, word, met, missed):
    file = one_link(write, suffix, attributes)
    assert [availability(file, **{word: limit}) for limit in (met, missed)] == [0.9, 0]
    model = na.load(file, source="a", target="b", links=0.9, **{word: met})
    for written in (tmp_path / "m.avail", tmp_path / "m.graphml"):
        na.convert(model, written)
        assert na.load(written) == model


@pytest.mark.parametrize("suffix", [".csv", ".graphml"])
def test_columns_gives_the_attribute_and_its_unit(write, suffix):
    file = one_link(write, suffix, {"weight": 40, "capacity": 7, "latency": 300})
    assert availability(file, columns="capacity=weight:Gbit/s", carrying="40G") == 0.9
    assert availability(file, columns="capacity=", capacity="1G", carrying="1G") == 0.9
    assert availability(file, columns="delay=latency:us", within="0.3ms") == 0.9
    with pytest.raises(na.NetavailError, match=r"a--b.*unit"):
        availability(file, within="1ms")


def test_a_faulty_capacity_stops_only_those_who_need_it(write):
    file = write("n.csv", "from;to;Speed (Gbps)\na;b;2,5\na;b;2x10\n")
    assert availability(file) == close(0.99)
    with pytest.raises(na.NetavailError, match=r"a--b#2.*2x10"):
        availability(file, carrying="1G")


def test_a_node_has_a_capacity(write):
    nodes = 'node [ id "a" ] node [ id "m" capacity_gbps 5 ] node [ id "b" ]'
    edges = 'edge [ source "a" target "m" LinkSpeedRaw 1e10 ] edge [ source "m" target "b" LinkSpeedRaw 1e10 ]'
    file = write("n.gml", f"graph [ {nodes} {edges} ]")
    assert [availability(file, carrying=flow) for flow in ("5G", "6G")] == [close(0.81), 0]


@pytest.mark.parametrize("heading", ["capacity", "Capacity"])
@pytest.mark.parametrize("cell", ["100", "100GE"])
def test_a_default_still_selects_by_the_column(write, heading, cell):
    file = write("n.csv", f"from,to,{heading},capacity unit\na,b,{cell},Gbps\n")
    model = na.load(file, source="a", target="b", links=f'[capacity="{cell}"]=0.5', carrying="100G")
    assert na.evaluate(model).availability == 0.5


def sndlib(write, installed, modules, meta=""):
    links = "".join(f"L{i} ( a b ) {size} 0 0 0 ( {modules} )\n" for i, size in enumerate(installed))
    return write("n.txt", f"?SNDlib native format\n{meta}NODES (\na\nb\n)\nLINKS (\n{links})\n")


def test_sndlib_gives_the_installed_capacity(write):
    assert availability(sndlib(write, [10, 30], "40 7"), carrying=30) == close(0.9)
    meta = "META (\n unit = MBITPERSEC\n)\n"
    assert availability(sndlib(write, [9920, 2480], "", meta), carrying="12.4G") == close(0.81)


def test_sndlib_with_nothing_installed(write):
    file = sndlib(write, [0, 0], "40 7")
    assert availability(file, carrying=80) == close(0.81)
    assert "one module" in na.load(file, carrying=80).warnings[0]
    assert na.load(file, carrying=80, columns="capacity=module").warnings == ()
    assert availability(file, carrying=80, capacity=100) == close(0.99)
    file = sndlib(write, [0, 0], "155 1 622 3")
    with pytest.raises(na.NetavailError, match=r"(?s)a--b.*capacity=largest_module"):
        availability(file, carrying=622)
    assert availability(file, carrying=622, columns="capacity=largest_module") == close(0.99)


def test_the_power_system_has_ratings(public_data):
    model = na.load(public_data / "topologies/rts_gmlc_branch.csv")
    assert model.links["A1"].attributes["capacity"] == "175MW"
