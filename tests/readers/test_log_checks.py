"""A reading is checked against the data: it is mended where the file settles it, and otherwise stops."""

import pytest

import netavail as na
from tests.readers.log_support import HOUR, MARCH, advice, doubts, fit, outages, polls, said, spelt

CHANGES = "@01 00:00,{up}{rest}\n@10 10:00,{down}{rest}\n@10 12:00,{up}{rest}"
LATER = "\na,@20 10:00,@20 11:00"


@pytest.mark.parametrize(
    ("header", "up", "down", "rest"),
    [
        ("time,state", 1, 0, ""),
        ("time,is_down", 0, 1, ""),
        ("time,failed", "false", "true", ""),
        ("time,success", "true", "false", ""),
        ("clock,value,objectid", 0, 1, ",13491"),
        ("time,state,state_type,service_description", 0, 2, ",HARD,ping"),
        ("time,ifOperStatus", 1, 2, ""),
        ("time,status", "up(1)", "down(2)", ""),
        ("time,event", "started", "stopped", ""),
        ("time,event", "ended", "started", ""),
        ("time,status", "Link is up", "Down (Acknowledged)", ""),
        ("time,Zustand", "OK", "CRITICAL", ""),
    ],
)
def test_codes_and_words(header, up, down, rest):
    result = fit(f"{header}\n" + CHANGES.format(up=up, down=down, rest=rest))
    assert outages(result) == {"service": (1, 2)}


@pytest.mark.parametrize(("up", "down"), [(0, 1), ("false", "true"), ("stopped", "started")])
def test_codes_that_seem_reversed_stop_with_advice_for_either_way(up, down):
    log = "time,state\n" + CHANGES.format(up=up, down=down, rest="")
    with pytest.raises(na.NetavailError, match="down 100% of the time") as error:
        fit(log)
    assert outages(fit(log, **advice(error.value.remedy, "--states"))) == {"service": (1, 2)}
    insisted = fit(log, **advice(error.value.remedy, "--states", 1))
    assert outages(insisted) == {"service": (2, 742)}
    assert "most of the window" in said(insisted)


def test_periods_that_seem_reversed_stop():
    log = "start,end,state\n@01,@10 10:00,0\n@10 10:00,@10 12:00,1\n@10 12:00,@31,0"
    with pytest.raises(na.NetavailError, match="down 100% of the time") as error:
        fit(log)
    assert outages(fit(log, **advice(error.value.remedy, "--states"))) == {"service": (1, 2)}


def test_polls_of_unknown_state_are_not_all_outages_in_silence():
    log = "started_at,duration_ms,code\n" + polls("{t},20,{s}", [200, 500, 503, 500, 200])
    assert "--columns state=HEADING" in doubts(fit(log))[0]
    assert outages(fit(log, columns="state=code", states="up=200,down=*")) == {"service": (1, 0.25)}


def test_half_a_reversal_is_enough():
    assert outages(fit("time,state\n" + CHANGES.format(up=0, down=1, rest=""), states="up=0")) == {"service": (1, 2)}


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("start,end,status\n@01,@10 10:00,Online\n@10 10:00,@10 12:00,Offline\n@10 12:00,,Online", (1, 2)),
        ("start,end,status\n@01,@10 10:00,1\n@10 10:00,@10 12:00,0\n@10 12:00,@31,1", (1, 2)),
        ("start,hours,Lage\n@10 00:00,10,OK\n@10 10:00,2,CRITICAL\n@10 12:00,12,OK", (1, 2)),
        ("start,end,state\n@01,@09,available\n@10 10:00,@10 12:00,unavailable", (1, 2)),
        ("start,end,status\n@10 10:00,@10 12:00,OK\n@31 23:00,,PROBLEM", (2, 3)),
        ("start,end,status\n" + polls("{t}:00,{t}:02,{s}", ["pass", "fail", "fail", "fail", "pass"]), (1, 0.25)),
        ("start,end,status\n@10 10:00,@10 10:01:30,OK\n@12 10:00,@12 12:00,Failed", (2, 2.025)),
        ("started_at,duration_ms,success\n" + polls("{t},20,{s}", ["true", "false", "true"]), (1, round(1 / 12, 6))),
        ("start,end,status\n" + polls("{t}:00,{t}:02,{s}", ["success"] * 5), (0, 0)),
    ],
)
def test_periods_polls_and_tickets(log, expected):
    assert outages(fit(log)) == {"service": expected}


@pytest.mark.parametrize(
    "end",
    [
        *(r"\N", "NULL", "(null)", "<NA>", "#N/A", "-", "TBD", "still down", "infinity", "0", "-1"),
        *("0000-00-00 00:00:00", "0001-01-01T00:00:00", "1970-01-01 01:00:00", "1899-12-30", "9999-12-31 23:59:59"),
    ],
)
@pytest.mark.parametrize("before", [0, 2500])
def test_ways_to_write_no_end(end, before):
    log = "start,end\n" + "@10 10:00,@10 11:00\n" * before + f"@31 22:00,{end}"
    result = fit(log, tz="Europe/Lisbon")
    assert outages(result) == {"service": (2, 3) if before else (1, 2)}
    assert "no end" in result.warnings[0]


@pytest.mark.parametrize(
    ("log", "expected"),
    [
        ("host,start,duration,status\na,@10 10:00,1h,Closed\na,@31 20:00,2h,Open", (2, 5)),
        ("host,start,duration,status\na,@10 10:00,2h,Open\na,@20 10:00,1h,Closed", (2, 3)),
        ("host,start,end,duration\na,@10 10:00,,2h\na,@20 10:00,@20 11:00,1M 2d", (2, 3)),
        ("host,start,end,duration\na,@10 10:00,2077-03-10 12:00,2h", (1, 2)),
        ("host,start,hours\na,@10 10:00,2\na,@11 10:00,1\n,,3", (2, 3)),
        ("host,start,end\na,@20 10:00," + LATER, (1, 1)),
        ("host,start,end\na,@19 00:00,ongoing" + LATER, (1, 13 * 24)),
        ("host,start,end,hours\na,@10,@10,2\na,@10,@10,3", (2, 5)),
        ("host,date,hours\na,@10,30\na,@11,2", (2, 32)),
        ("host,date,hours\na,@10,24\na,@11,24", (1, 48)),
        ("host,start,hours\na,@10 00:00,4\na,@10 00:00,2", (1, 4)),
        ("host,start,duration\na,@10 10:00,1H 30M\na,@11 10:00,30M", (2, 2)),
    ],
)
def test_ends_that_the_file_settles(log, expected):
    assert outages(fit(log)) == {"a": expected}


@pytest.mark.parametrize(
    ("log", "words"),
    [
        ("host,start,duration\na,@01 10:00,1M 2d", "months"),
        ("host,start,duration\na,@01 10:00,2M\na,@02 10:00,5m", "months"),
        ("host,start,duration\na,@01 10:00,P1M", "months"),
        ("host,start,duration\na,@01 10:00,2 months", "months"),
        ("host,start,end,status\na,@01 10:00,,Closed", "closed, but has no end"),
        ("host,start,end,Ticket status\na,@01 10:00,,Done", "closed, but has no end"),
        ("host,start,end\na,@01 10:00," + LATER, "swallow"),
        ("host,start,end\na,@01 10:00,2277-03-01 11:00" + LATER, "years from now"),
    ],
)
def test_ends_that_stop_the_run(log, words):
    with pytest.raises(na.NetavailError, match=f":2: .*{words}"):
        fit(log)
    assert fit(log, skip_bad_rows=True).skipped_rows == 1


def test_an_age_can_be_taken_as_a_duration_after_all(cli, write):
    log = write("a.csv", spelt("Kiste,start,end,duration,status\na,@31 10:00,,2h,PROBLEM"))
    call = ["fit", log, "--window", MARCH, "--columns", "component=Kiste", "--json"]
    aged = cli(*call).json
    assert aged["components"]["a"]["downtime_hours"] == 14
    assert any("--columns state= ends it" in note for note in aged["notes"])
    assert cli(*call, "--columns", "state=").json["components"]["a"]["downtime_hours"] == 2


def test_one_row_with_nearly_all_the_downtime_is_named():
    warning = doubts(fit("host,start,end\na,2024-03-02 10:00,@02 11:00" + LATER))[0]
    assert "nearly all the downtime" in warning
    assert "line 2" in warning


def test_periods_of_unknown_state_are_not_all_outages_in_silence():
    log = "type,datetime,duration_s\n2,@10 00:00,36000\n1,@10 10:00,7200\n2,@10 12:00,600"
    assert "--columns state=HEADING" in doubts(fit(log))[0]
    assert outages(fit(log, columns="state=type", states="up=2,down=1")) == {"service": (1, 2)}


@pytest.mark.parametrize(
    "start",
    [
        "2025-03-10 10.15",
        "2025-03-10T10.15.00",
        "10.03.2025 10.15",
        "10.03.2025, 10.15.00",
        "2025-03-10 10h15",
        "10 Mar 2025 10.15",
        "2025-03-10 11:15:00.000 +0100 CET m=+0.5",
        "Mon Mar 10 2025 11:15:00 GMT+0100 (Central European Standard Time)",
        "2025-03-10T11:15:00+01:00[Europe/Rome]",
        "Mar 10 10:15:00",
    ],
)
@pytest.mark.parametrize("rows", [1, 2100])
def test_spellings_of_a_time(start, rows):
    assert outages(fit("start|end\n" + f"{start}|@10 10:45\n" * rows, window=HOUR)) == {"service": (1, 0.5)}
