"""A table is found by its content."""

import io
from datetime import date, datetime, time, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import netavail as na
from netavail.readers.conditions import wildcard_match
from tests.readers.log_support import fit, outages, said, spelt

ROWS = "a,@10 10:00,@10 12:00\nb,@12 10:00,@12 11:00\n"
TABLE = "host,start,end\n" + ROWS
BOTH = {"a": (1, 2), "b": (1, 1)}
RECORDS = [
    {"host": "a", "start": "@10 10:00", "end": "@10 12:00"},
    {"host": "b", "start": "@12 10:00", "end": "@12 11:00"},
]
BARE = [{"start": x["start"], "end": x["end"]} for x in RECORDS]


@pytest.mark.parametrize(
    "log",
    [
        ROWS,
        "Outages of March\n\n" + ROWS,
        ROWS.replace(",", " "),
        "# exported today\nhost start end\n" + ROWS.replace(",", " "),
        "Host name   Start time         End time\n" + ROWS.replace(",", "   "),
        "Start,@01,End,@31,Site,Oslo\n" + TABLE,
        "Report,Outages\nFrom,@01\nTo,@31\n\n" + TABLE,
        TABLE + "Total,,\n",
        f"```csv\n{TABLE}```\n",
        "host,start,downtime_h\n-,-,h\na,@10 10:00,2\nb,@12 10:00,1",
        TABLE + "\nFigures are provisional until signed off\n",
        TABLE + "\nName,Role,Phone\nAnn,NOC,123\n",
        "Name,Role,Phone\nAnn,NOC,123\n\nOutages\n" + TABLE,
        "March, week 2\nhost,start,end\na,@10 10:00,@10 12:00\n\nhost,start,end\nb,@12 10:00,@12 11:00",
        "host,start,end\n\na,@10 10:00,@10 12:00\n\n\nb,@12 10:00,@12 11:00\n",
        " host | start | end\n------+-------+-----\n" + ROWS.replace(",", " | ") + "(2 rows)\n",
        "| host | start | end |\n|---|---|---|\n| a | @10 10:00 | @10 12:00 |\n| b | @12 10:00 | @12 11:00 |",
        "host,start,downtime\n,(UTC),(min)\na,@10 10:00,120\nSubtotal,,120\nb,@12 10:00,60\nGrand total,,180",
        "Host,Start,,End,\n,Date,Time,Date,Time\na,@10,10:00,@10,12:00\nb,@12,10:00,@12,11:00",
        "host,start,end,note\na,@10 10:00,@10 12:00,cut, then spliced\nb,@12 10:00,@12 11:00,",
        "host,start,end,a,b\na,@10 10:00,@10 12:00,,\nb,@12 10:00,@12 11:00,Link,Closed,\n",
        {"meta": {"links": [{"rel": "self"}]}, "data": {"report": {"items": RECORDS}}},
        {"sites": [{"name": "Oslo", "outages": RECORDS[:1]}, {"name": "Rome", "outages": RECORDS[1:]}]},
        {"monitors": [{"name": "a", "log": BARE[:1]}, {"name": "b", "log": BARE[1:]}]},
        [{"host": x, "seen": "@01", "status": 2, "log": [row]} for x, row in zip("ab", BARE, strict=True)],
        {"a": BARE[:1], "b": BARE[1:]},
        {"result": {"17": RECORDS[0], "18": RECORDS[1]}},
        {"columns": list(RECORDS[0]), "data": [list(x.values()) for x in RECORDS]},
        {key: [x[key] for x in RECORDS] for key in RECORDS[0]},
        [list(RECORDS[0]), *(list(x.values()) for x in RECORDS)],
        {"data": [{"id": i, "attributes": x} for i, x in enumerate(RECORDS)]},
    ],
)
def test_one_table_in_many_layouts(log):
    assert outages(fit(log)) == BOTH


@pytest.mark.parametrize(
    "log",
    [
        f"Faults\n{TABLE}\nWorks\nhost,begin,finish\nc,@01 10:00,@01 11:00\n",
        {"Faults": RECORDS, "Works": [{"host": "c", "begin": "@01 10:00", "finish": "@01 11:00"}]},
    ],
)
def test_two_tables_that_fit_alike_need_a_choice(log):
    with pytest.raises(na.NetavailError, match=r'(?s)"Faults", "Works".*--sheet'):
        fit(log)
    assert outages(fit(log, sheet="faults")) == BOTH
    assert outages(fit(log, sheet="2")) == {"c": (1, 1)}


def test_sections_under_captions_are_not_merged_in_silence():
    log = "gw-1\nstart,end\n@10 10:00,@10 12:00\n\ngw-2\nstart,end\n@10 10:00,@10 11:00\n"
    assert "component=caption" in fit(log).warnings[0]
    assert outages(fit(log, columns="component=caption")) == {"gw-1": (1, 2), "gw-2": (1, 1)}


def test_with_no_header_columns_go_by_number():
    log = "a,@10 10:00,@10 10:05,@10 12:00\n"
    with pytest.raises(na.NetavailError, match=r"(?s)no header.*numbers"):
        fit(log)
    assert outages(fit(log, columns="component=1,start=2,end=4")) == {"a": (1, 2)}


def test_a_component_may_be_named_total():
    assert outages(fit(TABLE.replace("\nb,", "\nTotal,"))) == {"a": (1, 2), "Total": (1, 1)}


def test_the_sum_under_totals_is_passed_over():
    result = fit("host,failures,uptime_h,downtime_h\na,1,5,2\nb,1,6,1\nTotal,2,11,3")
    assert outages(result) == BOTH
    assert "sum of the others" in said(result)


def test_a_long_table_keeps_the_rows_between_its_furniture():
    rows = [f"h{i},@10 10:00,1" for i in range(1500)]
    rows[700:700], rows[1200:1200] = ["host,start,hours", ""], ["Subtotal,,1198"]
    result = fit("\n".join(["host,start,hours", *rows, "Total,,1500"]), fleet=1500)
    assert (result.rows, outages(result)) == (1500, {"fleet": (1500, 1500)})


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize(("end", "layout"), [(1, "h:mm"), (timedelta(1), "[h]:mm"), (time(0), "h:mm"), ("24:00", "@")])
def test_midnight_in_a_workbook(write, from_1904, end, layout):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    if from_1904:
        book.epoch = CALENDAR_MAC_1904
    book.active.append(["Notes"])
    sheet = book.create_sheet("Log")
    sheet.append(["date", "start", "end"])
    sheet.append([date(2025, 3, 10), time(22), end])
    sheet["C2"].number_format = layout
    book.save(stream)
    assert outages(fit(write("gw.xlsx", stream.getvalue()))) == {"gw": (1, 2)}


@pytest.mark.parametrize(("epoch", "zero"), [(CALENDAR_MAC_1904, datetime(1904, 1, 1)), (None, datetime(1899, 12, 30))])
def test_day_numbers_follow_the_workbook(write, epoch, zero):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch or book.epoch
    for row in (["date", "start", "end"], [(datetime(2025, 3, 10) - zero).days, 0.25, 0.5]):
        book.active.append(row)
    book.save(stream)
    result = fit(write("gw.xlsx", stream.getvalue()), unit="excel", window=spelt("@10 09:00..@11"))
    assert outages(result) == {"gw": (0, 3)}


@pytest.mark.parametrize(
    ("pattern", "text", "matches"),
    [("gw-*", "gw-1", True), ("*", "", True), ("a*a", "a", False), ("*[1]*?", "x[1]y?", True), ("a*b*c", "acb", False)],
)
def test_wildcards(pattern, text, matches):
    assert wildcard_match(pattern, text) is matches
