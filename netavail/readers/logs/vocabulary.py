"""The headings that logs use."""

from __future__ import annotations

import re

from netavail.readers.logs.states import words

LISTS = (
    "components affectedcomponents affectedservices impactedservices affectedsystems affectedhosts "
    "affectedlinks affectedcis hosts services devices nodes links circuits systems monitors affected impacted"
)
VOCABULARY = {
    "component": "component componentname componentid link linkname linkid circuit circuitid node nodename "
    "nodelabel nodeid device devicename deviceid host hostname server instance element asset assetid ci cmdbci "
    "configurationitem equipment unit unitid resource affectedproducts service servicename servicesummary monitor "
    f"site system {LISTS} name",
    "port": "interface interfacename ifname ifdescr intf iface port portname localinterface localport",
    "start": "start starttime startdatetime startedat started startsat startat outagestart downtimestart begin "
    "begintime began downat downsince downtimefrom failedat failuretime openedat opened startdate createdat created "
    "createdon from",
    "end": "end endtime enddatetime endedat ended endsat endat outageend downtimeend stop stoptime finish finished "
    "upat restoredat restored repairedat recoveredat recoverytime resolvedat resolved resolvedon resolutiondate "
    "clearedat cleared closedat closed closedon enddate until rclock to",
    "failures": "failures failurecount outages outagecount incidents faults",
    "repairs": "repairs repaircount",
    "uptime": "uptime totaluptime timeup",
    "downtime": "downtime totaldowntime timedown",
    "duration": "duration outageduration downtimeduration timetorepair repairtime ttr elapsed minutes hours seconds",
    "duration_unit": "durationunit durationunits downtimeunit timeunit unit units uom",
    "time": "time timestamp datetime eventtime ts t clock when polledat checkedat date",
    "zone": "timezone tz utcoffset gmtoffset tzoffset timezoneoffset zone",
    "state": "state status eventtype event operstatus up isup available value newstate newstatus currentstate "
    "ifoperstatus linkstate linkstatus hoststate incidentstate success",
    "alert": "alert alertname trigger",
    "maintenance": "maintenance ismaintenance planned isplanned scheduled",
    "kind": "kind type outagetype category class cause reason",
    "impact": "impact severity statusimpact",
    "source": "aend enda nodea sitea fromnode source from",
    "target": "zend bend endb nodeb siteb tonode target to",
}
SHAPES = {
    "outages": ("start", "end", "duration", "duration_unit", "zone", "state", "maintenance", "kind", "impact"),
    "totals": ("failures", "repairs", "uptime", "downtime"),
    "states": ("time", "zone", "state", "alert", "maintenance", "kind"),
}
TICKET_TIMES = words(
    "openedat opened createdat created createdon resolvedat resolved resolvedon resolutiondate closedat closed closedon"
)
MOMENTS = ("start", "end", "time")
VAGUE = ("site", "system", "service", "name")  # These give way to the two ends of a link.

# These name the components if nothing in VOCABULARY does, and their values differ.
OTHER_NAMES = (
    "monitorname monitorid friendlyname checkname sysname router switch firewall gateway machine machineid "
    "machinename equipmentid equipmentname assetname assettag servername hostid resourcename resourceid objectname "
    "managedobject object networkelement ne entity entityid sitename siteid systemname serviceid affectedservice "
    "affectedcomponent affectedci businessservice circuitname series metric target endpoint check checkid sensor "
    "application app url ipaddress ip address vm pod cable line"
)
DEVICES = words(
    "node nodename nodeid nodelabel device devicename deviceid host hostname server instance element sysname router "
    "switch firewall gateway networkelement ne equipment"
)
# What may be one of several things on a host.
PARTS = words("service servicename servicedescription sensor check checkname item disk slot shelf card") | words(
    VOCABULARY["port"]
)
PROSE = re.compile(
    "descr(?!$)|^desc$|summary|title|subject|message|msg|note|comment|detail|output|remark|text|body|info$|shortlink"
)
# What says something about a row, but not which thing it is about.
ATTRIBUTES = re.compile(
    "^(id|no|nr|ref|key|wo|number|uuid|table|result)$|ticket|incident|event|priorit|severit|urgenc|impact|level|status"
    "|state|stage|cause|reason|type|kind|class|categor|assign|owner|user|author|report|operator|engineer|technician"
    "|team|shift|ack|by$|tag|action|resolution|month|year|week|day|code|attempt|cost|problem|alarm|alert|trigger"
)
