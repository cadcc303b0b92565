"""The layouts of real exports, with made-up rows and no option: `a` is down for two hours, and `b` for one."""

import pytest

from tests.readers.log_support import TEN, fit, outages

A, B = ("@10T10:00:00Z", "@10T12:00:00Z"), ("@10T11:00:00Z", "@10T12:00:00Z")
SPANS = {"a": A, "b": B}
EPOCHS = {"a": (TEN, TEN + 7200), "b": (TEN + 3600, TEN + 7200)}
CHANGES = [(name, time, up) for name, span in SPANS.items() for up, time in enumerate(span)]


def lines(header, template, rows):
    return "\n".join([header, *(template.format(*row) for row in rows)])


EXPORTS = {
    "Zabbix problems": lines(
        '"Severity","Time","Recovery time","Status","Host","Problem","Duration","Ack","Actions","Tags"',
        '"High","@10 {1}:00:00 AM","@10 12:00:00 PM","RESOLVED","{0}","Unavailable by ICMP ping","{2}h","No","","a: b"',
        [("a", 10, 2), ("b", 11, 1)],
    ),
    "Zabbix problem.get": {
        "jsonrpc": "2.0",
        "result": [
            {"eventid": "1", "source": "0", "object": "0", "objectid": "7", "clock": str(a), "r_clock": str(b)}
            | {"name": "Agent is unreachable", "severity": "3", "hosts": [{"hostid": "9", "name": name}], "tags": []}
            for name, (a, b) in EPOCHS.items()
        ],
    },
    "Zabbix event.get": {
        "result": [
            {"eventid": str(i), "objectid": "7", "clock": str(time), "value": str(1 - i), "hosts": [{"name": name}]}
            for name, span in EPOCHS.items()
            for i, time in enumerate(span)
        ]
    },
    "Uptime Kuma": {
        "heartbeatList": {
            name: [{"status": x, "time": time, "msg": "", "ping": 9} for x, time in ((2, a), (0, a), (1, b))]
            for name, (a, b) in SPANS.items()
        },
        "uptimeList": {"a_24": 0.9, "b_24": 0.95},
    },
    "UptimeRobot": lines(
        "Event,Monitor,Monitor URL,Date-Time,Reason,Duration,Duration (in mins.)",
        '{2},{0},https://{0}.example,{1},OK,"2 hrs, 0 mins",120',
        [(name, time, ("Down", "Up")[up]) for name, time, up in CHANGES[::-1]] + [("a", "@02 00:00:00", "Started")],
    ),
    "InfluxDB CSV": "\n".join(
        "#group,false,false,true,true,false,false,true,true,true\n"
        "#datatype,string,long,dateTime:RFC3339,dateTime:RFC3339,dateTime:RFC3339,long,string,string,string\n"
        "#default,_result,,,,,,,,\n,result,table,_start,_stop,_time,_value,_field,_measurement,host\n"
        + "".join(f",,0,@01T00:00:00Z,@31T00:00:00Z,{time},{up},up,ping,{name}\n" for up, time in enumerate(span))
        for name, span in SPANS.items()
    ),
    "InfluxDB JSON": {
        "results": [
            {
                "statement_id": 0,
                "series": [
                    {"name": "ping", "tags": {"host": name}, "columns": ["time", "up"], "values": [[a, 0], [b, 1]]}
                    for name, (a, b) in SPANS.items()
                ],
            }
        ]
    },
    "Home Assistant": lines(
        "entity_id,state,last_changed", "{},{},{}", [(name, ("off", "on")[up], time) for name, time, up in CHANGES]
    ),
    "Google Cloud": [
        {"id": "x", "begin": a, "created": b, "end": b, "external_desc": "Errors", "service_name": "Multiple Products"}
        | {"updates": [{"when": a, "status": "AVAILABLE"}], "affected_products": [{"title": x, "id": 1} for x in names]}
        for (a, b), names in ((A, "a"), (B, "ab"))
    ],
    "Statuspage": {
        "page": {"name": "Example"},
        "incidents": [
            {"name": "Logins", "status": "resolved", "created_at": b, "started_at": a, "resolved_at": b}
            | {"incident_updates": [{"status": "resolved", "created_at": b}], "impact": "major"}
            | {"components": [{"id": "x", "name": name, "status": "operational", "created_at": a}]}
            for name, (a, b) in SPANS.items()
        ],
    },
    "LibreNMS": {
        "status": "ok",
        "outages": [{"device_id": name, "going_down": a, "up_again": b} for name, (a, b) in EPOCHS.items()],
    },
    "OpenNMS": {
        "count": 2,
        "outage": [
            {"id": 5, "nodeId": ord(name), "nodeLabel": name, "ifLostService": 1000 * a, "ifRegainedService": 1000 * b}
            | {"serviceLostEvent": None, "monitoredService": {"id": 1, "status": "A", "down": False}}
            for name, (a, b) in EPOCHS.items()
        ],
    },
    "DOE-417": lines(
        "Electric Disturbance Events, 2025,,,,,,\n"
        "Month,Date Event Began,Time Event Began,Date of Restoration,Time of Restoration,System,Event Type",
        "March,03/13/2025,{1}:00:00,03/13/2025,12:00:00,{0},Severe Weather",
        [("a", 10), ("b", 11)],
    ),
    "IOS XR": lines(
        "Log Buffer (16384 bytes):",
        "RP/0/RP0/CPU0:Mar 10 {1}:00:00.345 UTC: ifmgr[2]: "
        "%PKT_INFRA-LINK-3-UPDOWN : Interface {0}, changed state to {2}",
        [("a", 10, "Down"), ("b", 11, "Down"), ("a", 12, "Up"), ("b", 12, "Up")],
    ),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_export(tool):
    assert outages(fit(EXPORTS[tool])) == {"a": (1, 2), "b": (1, 1)}


def test_pingdom():
    periods = [("up", TEN - 9000, TEN), ("down", *EPOCHS["a"]), ("unknown", TEN + 7200, TEN + 9000)]
    log = {"summary": {"states": [{"status": x, "timefrom": a, "timeto": b} for x, a, b in periods]}}
    found = fit(log).components["service"]
    assert (found.failures, found.downtime_hours, found.unknown_hours) == (1, 2, 0.5)
