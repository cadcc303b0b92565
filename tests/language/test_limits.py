"""`within` and `carrying`: how they are read, written and refused."""

from fractions import Fraction

import pytest

import netavail as na
from netavail.model import amounts
from netavail.model.geography import great_circle_km

LINKS = """
default = 0.9
link a -- b length 420km [capacity=100G, delay=2.3ms]
link b -- c length 100mi [capacity=0.4Tbit/s]
"""


@pytest.mark.parametrize(
    "text", ["400G", "400g", "400000Mbps", "0.4 Tbit/s", "400 Gb/s", "400GE", "400GbE", "4e11bps", "400000000kbit/s"]
)
def test_spellings_of_one_bit_rate(text):
    assert amounts.capacity(text, "it") == (400, amounts.Unit.BIT_RATE)


@pytest.mark.parametrize("text", ["350MW", "0.35 GW", "350000kW", "350mw", "3.5e8W"])
def test_spellings_of_one_power(text):
    assert amounts.capacity(text, "it") == (350, amounts.Unit.POWER)


@pytest.mark.parametrize("text", ["2.3ms", "2300us", "2300 µs", "2300μs", "0.0023s", "2300000ns"])
def test_spellings_of_one_delay(text):
    assert amounts.delay(text, "it").value == amounts.reach(text, "it").value == Fraction(23, 10)


@pytest.mark.parametrize("text", ["400GB", "50GB/s", "50GBps", "350mW", "-1G", "fast", "1e999G", "nan", "5%", "4e", ""])
def test_what_is_no_capacity(text):
    with pytest.raises(na.NetavailError, match="the capacity"):
        amounts.capacity(text, "the capacity")


@pytest.mark.parametrize(
    ("question", "written"),
    [
        ("a to c within 12ms", "a to c within 12ms"),
        ("a to c within 900µs", "a to c within 0.9ms"),
        ("(a to c) within 1000mi", "a to c within 1609.344km"),
        ("a to c within 4hops", "a to c within 4 hops"),
        ("a to c within 1 hop", "a to c within 1 hop"),
        ('any(a, b) to c carrying "0.4 Tbit/s"', "any(a, b) to c carrying 400G"),
        ("dns * a to c carrying 400Gb/s * ntp", "(a to c carrying 400G) * dns * ntp"),
        ("a to c carrying 1234.5678901234567890123Mbps", "a to c carrying 1.2345678901234567890123G"),
        ("a to c carrying 0.5bps", "a to c carrying 0.5bps"),
    ],
)
def test_a_question_reads_back_equal(question, written):
    model = na.parse(f"{LINKS}system: {question}")
    text = na.convert(model).text
    assert text.endswith(f"system: {written}\n")
    assert na.parse(text) == model != na.parse(f"{LINKS}system: a to c")


def test_options_ask_what_the_text_asks_and_are_written_with_it():
    bare = "default = 0.9\nlink a -- b\nlink b -- c [capacity=10G]\n"
    model = na.parse(bare, source="a", target="c", carrying="5000M", capacity="40Gbps")
    assert model == na.parse(bare.replace("-- b", "-- b [capacity=40G]") + "system: a to c carrying 5G")
    assert na.parse(na.convert(model).text) == model


def test_options_replace_the_ends_or_the_limit_alone():
    text = f"{LINKS}system: a to c carrying 100G"
    assert na.parse(text, target="b") == na.parse(f"{LINKS}system: a to b carrying 100G")
    other = na.parse(text, within="2 hops")
    assert other == na.parse(f"{LINKS}system: a to c within 2 hops")
    assert any("carrying 100G" in note for note in other.notes)


def test_the_new_words_are_still_names():
    assert na.evaluate(na.parse("within * (carrying + hops)", default=0.9)).availability == pytest.approx(0.891)
    assert na.evaluate(na.parse("within,carrying,*", default=0.9)).availability == pytest.approx(0.81)
    text = """
        type capacity = 0.5
        link within -- carrying as hops [delay="slow", capacity=high, within=3] = capacity
        node carrying [capacity="n/a"] = 0.9
        within to carrying
    """
    model = na.parse(text)
    assert na.evaluate(model).availability == pytest.approx(0.45)
    assert na.parse(na.convert(model).text) == model
    assert na.evaluate(na.parse(text.rstrip() + " within 1 hop")).availability == pytest.approx(0.45)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("a to c within 12", {}, "needs a unit"),
        ("a to c within 2.5 hops", {}, "whole number"),
        ("a to c within 100G", {}, "not a delay"),
        ("a to c carrying 12ms", {}, "not a capacity"),
        ("a to c carrying 1,000G", {}, "no thousands separators"),
        ("a to c within", {}, "A limit follows"),
        ("a to c withn 3ms", {}, 'Did you mean "within"'),
        ("a to c within 3ms carrying 4G", {}, "one limit"),
        ("a to c carrying 4 within 3ms", {}, "one limit"),
        ("a to c", {"within": "3ms", "carrying": "4G"}, "one limit"),
        ("connected(a, c) within 3ms", {}, "not to connected"),
        ("connected(all)", {"carrying": "4G"}, "not to connected"),
        ("a to c * dns within 3ms", {}, "limits a path"),
        ("dns", {"within": "3ms"}, "which nodes must be joined"),
        ("a to c", {"route_factor": 0.5}, "--route-factor cannot be"),
        ("a to c", {"capacity": "lots"}, "--capacity is not a capacity"),
        ("a to c carrying 3MW", {}, 'link "a--b", 100G, is a bit rate.*watts'),
        ("a to c carrying 3", {}, 'link "a--b".*bare number'),
        ("a to c carrying 3G\nlink c -- d", {}, 'link "c--d" has no capacity'),
        ("a to c carrying 3G\nlink c -- d [capacity=5]", {}, 'link "c--d", 5, is a bare number'),
        ("a to c carrying 3G\nnode b [capacity=5MW]", {}, 'node "b", 5MW, is in watts'),
        ("a to c within 3ms\nlink c -- d", {}, 'link "c--d" has no delay and no length'),
        ('a to c within 3ms\nlink c -- d length 1km [delay="slow"]', {}, 'delay of link "c--d" is not a time'),
        ("a to c within 3ms\nlink c -- d [delay=2]", {}, 'delay of link "c--d" needs a unit'),
        ("a to c within 3km\nlink c -- d [delay=2ms]", {}, 'link "c--d" has no length'),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(na.NetavailError, match=message):
        na.evaluate(na.parse(LINKS + text, **options))


def test_a_limit_needs_a_network():
    with pytest.raises(na.NetavailError, match="no nodes"):
        na.parse("a * b", within="3ms")


def cities(*lengths):
    import networkx as nx

    graph = nx.Graph()
    graph.add_node("Oslo", longitude=10.75, latitude=59.91)
    graph.add_node("Bergen", longitude=5.32, latitude=60.39)
    graph.add_node("Bodø", longitude=14.4, latitude=67.28)
    for ends, length in zip([("Oslo", "Bergen"), ("Bergen", "Bodø")], lengths, strict=True):
        graph.add_edge(*ends, **({} if length is None else {"length_km": length}))
    return graph


def test_great_circles_are_warned_of_and_stretched_but_stated_lengths_are_not():
    graph = cities(None, 1400)
    direct = great_circle_km(graph.nodes["Oslo"], graph.nodes["Bergen"])
    plain = na.from_networkx(graph, "Oslo", "Bodø", within="9ms")
    assert ["1 link is the great-circle" in text and "--route-factor" in text for text in plain.warnings] == [True]
    assert any("4.9 µs" in note for note in plain.notes)
    longer = na.from_networkx(graph, "Oslo", "Bodø", within="9ms", route_factor=1.5)
    assert [link.length_km for link in longer.links.values()] == pytest.approx([1.5 * direct, 1400])
    assert not longer.warnings
    assert na.parse(na.convert(longer).text) == longer
    assert not na.from_networkx(graph, "Oslo", "Bodø", within="2 hops").warnings


def test_a_great_circle_from_a_file_with_rounded_coordinates_is_recognised():
    graph = cities(None, None)
    lengths = [
        round(great_circle_km(graph.nodes[a], graph.nodes[b]) + off, 2)
        for (a, b), off in zip(graph.edges, (0.9, -0.4), strict=True)
    ]
    assert "2 links" in na.from_networkx(cities(*lengths), "Oslo", "Bodø", within="2000km").warnings[0]
    assert "changes no link" in na.from_networkx(cities(480, 1400), route_factor=2).warnings[0]


def test_perfect_terminals_as_a_statement():
    text = "default = 0.9\ndefault node = 0.8\nlink a -- b\nlink b -- c\nsystem: a to c\n"
    assert na.evaluate(na.parse(text)).availability == pytest.approx(0.9**2 * 0.8**3)
    model = na.parse(text + "perfect   terminals  # only b counts")
    assert na.evaluate(model).availability == pytest.approx(0.9**2 * 0.8)
    assert model == na.parse(text, perfect_terminals=True) == na.parse(na.convert(model).text)
    assert na.evaluate(na.parse("perfect * terminals", default=0.9)).availability == pytest.approx(0.81)
