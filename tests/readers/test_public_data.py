"""Public files, as they are downloaded."""

import pytest

import netavail as na
from tests.support import close


@pytest.mark.parametrize(
    ("name", "nodes", "links"),
    [
        ("Airtel.gml", 16, 37),
        ("Interoute.gml", 110, 158),
        ("Interoute.graphml", 110, 158),
        ("Kdl.gml", 754, 899),
        ("rts_gmlc_branch.csv", 73, 120),
    ],
)
def test_sizes(public_data, name, nodes, links):
    found = na.check(na.load(public_data / "topologies" / name))
    assert (found.nodes, found.links) == (nodes, links)


@pytest.mark.parametrize(
    ("name", "asked", "expected"),
    [
        ("Abilene.gml", {"source": "Seattle", "target": "New York"}, 0.919373474535),
        ("Abilene.gml", {"connected": "all"}, 0.888990550879),
        ("Arpanet19728.gml", {"source": "id:23", "target": "id:28"}, 0.899306583175),
    ],
)
def test_availability(public_data, name, asked, expected):
    assert na.evaluate(na.load(public_data / "topologies" / name, links=0.9, **asked)).availability == close(expected)


@pytest.mark.parametrize(
    ("options", "failures", "hours"),
    [
        ({"window": "2024..2025"}, 113, 222.2167),
        ({"window": "2023..2024", "where": "impact!=maintenance"}, 162, 266.0167),
    ],
)
def test_github(public_data, options, failures, hours):
    (found,) = na.fit(public_data / "logs" / "github_downtime_windows.csv", **options).components.values()
    assert (found.failures, round(found.downtime_hours, 4)) == (failures, hours)


def test_infinitehbd(public_data):
    result = na.fit(public_data / "logs" / "infinitehbd_fault_trace.json", unit="d", fleet=400)
    assert result.components["fleet"].failures == 584 - 14 - 1
    for words in (
        "14 rows of an outage of no length",
        "1 row of going down while down",
        "1 row of coming up while up",
        "231 units",
        "169 that",
    ):
        assert any(words in note for note in result.notes)
