import io
import json

import networkx as nx
import openpyxl
import pytest

import netavail as na
from netavail.readers import text
from tests.support import close

# Köln to Bonn by two parallel links at 0.9, then Bonn to Paris at 0.8.
EXPECTED = 0.99 * 0.8
GML = """Creator "someone"
graph [ # parallel links, and no multigraph flag
  node [ id 0 label "Köln" ] node [ id 1 label "Bonn" ] node [ id 2 label "Paris" graphics [ x 1.5 y 2 ] ]
  edge [ source 0 target 1 availability 0.9 ] edge [ source 1 target 0 availability "90%" ]
  edge [ source 1 target 2 mttf "4d" mttr "24h" ] edge [ source 2 target 2 availability 0.1 ]
]"""
GRAPHML = """<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="a" for="edge" attr.name="Availability" attr.type="double"><default>0.9</default></key>
<graph edgedefault="undirected"><node id="Köln"/><node id="Bonn"/><node id="Paris"/>
<edge source="Köln" target="Bonn"/><edge source="Bonn" target="Köln"/>
<edge source="Bonn" target="Paris" directed="true"><data key="a">0.8</data></edge></graph></graphml>"""
ROWS = [["Köln", "Bonn", 0.9], ["Bonn", "Köln", 0.9], ["Bonn", "Paris", 0.8]]
NODE_LINK = json.dumps({
    "nodes": [{"id": name} for name in ("Köln", "Bonn", "Paris")],
    "links": [dict(zip(("source", "target", "availability"), row, strict=True)) for row in ROWS],
}, ensure_ascii=False)  # fmt: skip
SNDLIB = """?SNDlib native format; type: network; version: 1.0
# network made up
META (
  unit = MBITPERSEC
)
NODES (
  Köln ( 6.96 50.94 )
  Bonn ( 7.10 50.73 )  # a comment
  Paris ( 2.35 48.86 )
)
LINKS (
  L1 ( Köln Bonn ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
  L2 ( Köln Bonn ) 0.00 0.00 0.00 0.00 ( )
  L3 ( Bonn Paris ) 0.00 0.00 0.00 0.00 ( 40.00 3290.00 )
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L3 )
  )
)"""
CSV = "from,to,availability\nKöln,Bonn,0.9\nBonn,Köln,0.9\nBonn,Paris,0.8\n"
SAVED = "Our links;;\n\nSOURCE; Target ;Availability (%)\nKöln;Bonn;90\n;;\nBonn;Köln;90,0\nBonn;Paris;80\n"
FILES = {
    "n.gml": GML,
    "n.graphml": GRAPHML,
    "n.json": NODE_LINK,
    "n.txt": SNDLIB,
    "n.csv": CSV,
    "saved.csv": SAVED,
    "no_suffix": GML,
}


def answer(file, **options):
    return na.evaluate(na.load(file, source="Köln", target="Paris", **options)).availability


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
@pytest.mark.parametrize("name", FILES)
def test_every_format_in_every_encoding(write, name, encoding):
    options = {"links": 0.9, "set": {"L3": 0.8}} if name == "n.txt" else {}
    assert answer(write(name, FILES[name].replace("\n", "\r\n").encode(encoding)), **options) == close(EXPECTED)


def test_a_workbook(write):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Links")
    for row in [["Links, 2025"], [], ["A end", "Z end", "Availability"], *ROWS]:
        sheet.append(row)
    sheet["C4"].number_format = "0.0%"
    book.save(stream)
    assert answer(write("n.xlsx", stream.getvalue())) == close(EXPECTED)


def test_columns_can_be_named(write):
    file = write("n.csv", CSV.replace("from,to,availability", "hier,dort,Güte"))
    assert answer(file, columns="from=hier,to=dort,availability=güte") == close(EXPECTED)
    assert "--columns from=hier,to=dort" in na.load(file).warnings[0]
    with pytest.raises(na.NetavailError, match="--columns"):
        na.load(write("two.csv", "hier,dort\na,b\nb,c\n"))


@pytest.mark.parametrize(("rows", "words"), [("A,B\nB,A", "both directions"), ("A,B\nb,C", "letter case")])
def test_likely_slips_in_a_table_are_warned_of(write, rows, words):
    assert words in na.load(write("n.csv", f"from,to\n{rows}")).warnings[0]


def test_cuts_a_year_are_those_of_the_link():
    model = na.load([{"from": "A", "to": "B", "cuts per year": 2, "mttr (h)": 12, "km": 100}], source="A", target="B")
    assert na.evaluate(model).unavailability == close(24 / 8784)


def test_the_power_system_headings(write):
    model = na.load(
        write("b.csv", "UID,From Bus,To Bus,Perm OutRate,Duration,Length\nA1,1,2,0.5,10,100\n"), source=1, target=2
    )
    assert na.evaluate(model).unavailability == close(5 / 8765)
    assert model.links["A1"].length_km == close(160.9344)


def test_length_comes_from_coordinates(write):
    nodes = 'node [ id 0 Longitude 0 Latitude 0 ] node [ id 1 Longitude 0 Latitude 90 ] node [ id 2 label "far" ]'
    file = write("n.gml", f"graph [ {nodes} edge [ source 0 target 1 ] edge [ source 1 target 2 ] ]")
    assert na.load(file).links["0--1"].length_km == close(10_007.5, 1e-4)
    with pytest.raises(na.NetavailError, match=r'(?s)"1--far" has no length.*coordinates'):
        na.load(file, links="cable(cuts=2, mttr=1h)")


def test_a_shared_label_lists_its_ids(write):
    file = write("n.gml", 'graph [ node [ id 3 label "BBN" ] node [ id 7 label "BBN" ] edge [ source 3 target 7 ] ]')
    assert na.evaluate(na.load(file, source="id:3", target="id:7", links=0.9)).availability == 0.9
    with pytest.raises(na.NetavailError, match='"id:3", "id:7"'):
        na.load(file, source="BBN", target="id:7")


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("n.gml", "graph [\nnode [ id 0 ]\nedge [ source 0 target 1 ] ]", r"n\.gml:3: .*not the id of a node"),
        ("n.gml", "graph [\nnode [ id 0 ]\nnode [ id 0 ] ]", r"n\.gml:3: two nodes"),
        ("n.gml", "graph [ node [ id 0 ]", "ends too soon"),
        ("n.gml", "graph " + "[ a " * 500, "nested"),
        (
            "n.graphml",
            '<!DOCTYPE g [<!ENTITY a "aaaa">]><graphml><graph><node id="&a;"/></graph></graphml>',
            "never expanded",
        ),
        ("n.graphml", "<graphml>\n<graph></graphml>", r"n\.graphml:2:\d+: .*XML"),
        ("n.graphml", "<graphml>" + "<a>" * 500, "nested"),
        ("n.json", "[" * 100_000, "nested"),
        ("n.json", '{"nodes": [],\n "links": [}', r"n\.json:2:12"),
        ("n.csv", "from,to,availability\na,b,0.9\nb,c,99.9\n", r"n\.csv:3: .*between 0 and 1"),
        ("n.csv", "from,to,availability\na,b,0,9\n", r"n\.csv:2: .*4 cells"),
        ("n.csv", "from,to\na,\n", r"n\.csv:2: .*one end"),
        ("n.csv", "from,to,failure_rate,mttr_h\na,b,2,4\n", "has no unit"),
        ("n.csv", 'from,to,length,cuts,mttr_h\na,b,"1,234",2,12\n', "--decimal"),
        ("n.xlsx", "PK\x03\x04 and nothing more", "cannot be read"),
        ("n.txt", "?SNDlib native format\nNODES (\n a ( 1 )\n)", r"n\.txt:3"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_files(write, name, content, words):
    with pytest.raises(na.NetavailError, match=words):
        na.load(write(name, content))


def test_a_file_past_the_limit_is_refused(write, monkeypatch):
    monkeypatch.setattr(text, "MOST_BYTES", 50)
    with pytest.raises(na.TooLargeError, match="larger than"):
        na.load(write("n.gml", GML))


def test_topohub_agrees_with_its_own_reader():
    import topohub

    theirs, ours = (
        nx.node_link_graph(topohub.get("sndlib/polska", use_names=True), edges="edges"),
        na.load("topohub:sndlib/polska"),
    )
    assert {frozenset((x.source, x.target)): x.length_km for x in ours.links.values()} == {
        frozenset(ends): km for *ends, km in theirs.edges(data="dist")
    }
    with pytest.raises(na.NetavailError, match="sndlib/germany50"):
        na.load("topohub:sndlib/germany")
