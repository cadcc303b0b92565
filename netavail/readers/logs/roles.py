"""Which shape a log has, and which column plays which role in it."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import chain, islice

from netavail.errors import NetavailError, Place, Source, listed
from netavail.readers.headings import Column, split_heading
from netavail.readers.logs.states import reports_up
from netavail.readers.tables import Table, cell_text

VOCABULARY = {
    "component": "component componentname componentid link linkname linkid circuit circuitid node nodename nodeid "
    "device devicename deviceid host hostname server instance element asset assetid ci cmdbci configurationitem "
    "equipment unit unitid resource service servicename servicesummary monitor site system name",
    "start": "start starttime startdatetime startedat started startsat startat outagestart downtimestart begin "
    "begintime began downat downsince downtimefrom failedat failuretime openedat opened startdate createdat created "
    "createdon from",
    "end": "end endtime enddatetime endedat ended endsat endat outageend downtimeend stop stoptime finish finished "
    "upat restoredat restored repairedat recoveredat recoverytime resolvedat resolved resolvedon resolutiondate "
    "clearedat cleared closedat closed enddate until to",
    "failures": "failures failurecount outages outagecount incidents faults",
    "repairs": "repairs repaircount",
    "uptime": "uptime totaluptime timeup",
    "downtime": "downtime totaldowntime timedown",
    "duration": "duration outageduration downtimeduration timetorepair repairtime ttr elapsed minutes hours seconds",
    "time": "time timestamp datetime eventtime ts t clock when polledat checkedat date",
    "state": "state status eventtype event operstatus up isup available value",
    "alert": "alert alertname trigger",
    "maintenance": "maintenance ismaintenance planned isplanned scheduled",
    "kind": "kind type outagetype category class cause reason",
    "impact": "impact severity",
    "source": "aend enda nodea sitea fromnode source from",
    "target": "zend bend endb nodeb siteb tonode target to",
}
SHAPES = {
    "outages": ("start", "end", "duration", "state", "maintenance", "kind", "impact"),
    "totals": ("failures", "repairs", "uptime", "downtime"),
    "states": ("time", "state", "alert", "maintenance", "kind"),
}
MOMENTS = ("start", "end", "time")
_VAGUE = ("site", "system", "service", "name")  # These give way to the two ends of a link.
_PEEK = 500


def _is_polled(table: Table, state: Column) -> bool:
    """A duration beside a state is an outage's length, unless rows report being up: then it is a poll's own."""
    top = list(islice(table.rows, _PEEK))
    table.rows, index = chain(top, table.rows), state.indices[0]
    return any(reports_up(cell_text(cells[index])) for _, cells in top if len(cells) > index)


def shape_of(table: Table, roles: dict[str, Column], stated: Mapping[str, str]) -> str:
    """The log's shape. `roles` is cut down to what that shape uses."""
    if "downtime" in roles and "failures" not in roles:
        roles.setdefault("duration", roles.pop("downtime"))
    if "time" in roles and "start" not in roles and not stated.keys() >= {"time", "state"}:
        polled = "state" in roles and "duration" not in stated and _is_polled(table, roles["state"])
        if "end" in roles or ("duration" in roles and not polled):
            roles["start"] = roles.pop("time")
    fits = {
        "outages": len(roles.keys() & {"start", "end", "duration"}) > 1,
        "totals": roles.keys() >= {"failures", "uptime", "downtime"},
        "states": "state" in roles and ("time" in roles or "start" in roles),
    }
    shape = max(fits, key=lambda name: (fits[name], len(stated.keys() & SHAPES[name])))
    if not fits[shape]:
        raise NetavailError(
            f"the columns {listed(table.header, 12)} are not recognised as a log",
            "Name them with --columns. One row an outage: start=..., and end=... or duration=.... States: time=..., "
            "state=.... Totals: failures=..., uptime=..., downtime=.... With any of these: component=....",
            Place(Source(table.name)),
        )
    if shape == "states" and "time" not in roles:
        roles["time"] = roles["start"]
    naming = {"component", "source", "target"} if roles.keys() >= {"source", "target"} else {"component"}
    vague = "component" in roles.keys() - stated.keys() and split_heading(roles["component"].heading)[0] in _VAGUE
    if "source" in naming and (vague or ("source" in stated and "component" not in stated)):
        naming.remove("component")
    for role in roles.keys() - {*SHAPES[shape], *naming}:
        del roles[role]
    _join_dates(table, roles, stated)
    return shape


def _join_dates(table: Table, roles: dict[str, Column], stated: Mapping[str, str]) -> None:
    """`Start date` beside `Start time` makes one moment."""
    stems = [split_heading(heading)[0] for heading in table.header]
    for role in roles.keys() & MOMENTS - stated.keys():
        index = roles[role].indices[0]
        wanted = [stems[index].removesuffix("time") + "date", "date"]
        days = [stems.index(stem) for stem in wanted if stem in stems and stems.index(stem) != index]
        if days and (role != "time" or stems[index].endswith("time")):
            roles[role] = Column((days[0], index), f"{table.header[days[0]]}+{table.header[index]}", "")
