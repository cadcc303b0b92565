"""Which links count: those that --where-links keeps. Links that look planned or retired get a warning."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable
from itertools import compress

from netavail.errors import NetavailError, Place, Source, counted, listed, quoted, suggestion
from netavail.readers.tables import cell_text
from netavail.readers.topologies.drawing import Drawing, Line, give_role, is_blank, is_false
from netavail.readers.topologies.request import Request
from netavail.readers.topologies.roles import key_named
from netavail.readers.topologies.vocabulary import stem, words

_NOT_BUILT_OR_GONE = (
    r"plan+ed|planning|proposed|future|projected|(?:under|in) construction|(?:on )?order(?:ed)?|pending|staged|"
    r"(?:de)?provisioning|deprovisioned|decom\w*|retired|retiring|removed|deleted|cancel+ed|ceased|terminated|"
    r"abandoned|obsolete|dismantled|disconnected|disabled|inactive|offline|out of service|"
    r"not (?:connected|in service|in use|installed|built|active)"
)
_IDLE = re.compile(_NOT_BUILT_OR_GONE)
_IDLE_STATUS = re.compile(
    rf".*\b(?:{_NOT_BUILT_OR_GONE}|plan|design|draft|build|reserved|spare|unused|dark|down|shutdown|failed|faulty|off)\b.*"
)
_STATUS = re.compile(r".*(?:status|state|lifecycle|phase|stage)(?:value|label|name)?")
_LIVE_FLAG = re.compile(r"(?:is|link)?(?:active|enabled|inservice|installed|connected|live|operational|inuse|built)")
_IDLE_FLAG = re.compile(r"(?:is)?(?:planned|future|retired|decommissioned|disabled|deleted|removed|inactive)")
_NO_TRAFFIC = re.compile(r"(?:dcim )?(?:power ?(?:port|outlet|feed|cable|cord)?|console ?(?:server)? ?(?:port|cable)?)")
_FREE_TEXT = re.compile(r".*(?:comments?|notes?|description|descr|remarks?|name|port)")
_MOST_VALUES = 50


def _cell_reader(column: str, drawing: Drawing, option: str) -> Callable[[Line], str]:
    """A condition may be on an attribute or on an end, by its heading or its role."""
    headings = {shown.column: key for key, shown in drawing.link_columns.items()}
    found = key_named(column, headings)
    key = headings[found] if found is not None else key_named(column, drawing.link_columns)
    if key is None and column.casefold() not in ("from", "to", "source", "target"):
        remedy = suggestion(column, headings) if headings else "These links have no attributes."
        if option == "--where":
            remedy += " With no --log, --where is about the links."
        raise NetavailError(f"{option}: the links have no {quoted(column)}", remedy, Place(Source(drawing.name)))
    role = column.casefold() if key is None else drawing.link_columns[key].role
    give_role(drawing.link_columns, key or "", "condition")
    if role is None or role.split(", ")[0] not in ("from", "source", "to", "target"):
        return lambda line: cell_text(line.attributes.get(key or "", ""))
    labels = {x.id: cell_text(x.attributes.get("label", x.id)) for x in drawing.vertices if drawing.by_label}
    side = 0 if role.startswith(("from", "source")) else 1
    return lambda line: labels.get(line.ends[side], line.ends[side])


def select_links(drawing: Drawing, request: Request) -> None:
    everything = drawing.lines = drawing.lines + drawing.loose_lines
    for condition in request.conditions:
        read = _cell_reader(condition.column, drawing, condition.option)
        drawing.warnings += condition.warnings(map(read, everything))
        before = len(drawing.lines)
        drawing.lines = list(compress(drawing.lines, condition.keeps([read(line) for line in drawing.lines])))
        drawing.note(f"{condition.option} {condition.text} left out {counted(before - len(drawing.lines), 'link')}")
        if before and not drawing.lines:
            remedy = f"The column holds {listed(dict.fromkeys(map(read, everything)))}."
            raise NetavailError(f"no link is left by {condition.option} {condition.text}", remedy, everything[0].place)
    loose = set(drawing.loose_lines)
    if faulty := [line for line in drawing.lines if line in loose]:
        raise NetavailError("this row lacks one end of its link", "Fill it in, or remove the row.", faulty[0].place)
    if request.conditions and not drawing.lists_nodes:
        # A node that is asked about stays, and is found to be cut off.
        kept = {end for line in drawing.lines for end in line.ends} | request.named
        drawing.vertices = [vertex for vertex in drawing.vertices if vertex.id in kept]


def _plain(value: str) -> str:
    return " ".join(words(value))


def _is_idle(key: str, value: str, is_status: bool) -> bool:
    name = stem(key)
    if _LIVE_FLAG.fullmatch(name):
        return is_false(value)
    if _IDLE_FLAG.fullmatch(name):
        return not is_false(value) and not is_blank(value)
    if is_status:
        return is_false(value) or _IDLE_STATUS.fullmatch(_plain(value)) is not None
    return _IDLE.fullmatch(_plain(value)) is not None


def warn_of_idle_links(drawing: Drawing, request: Request) -> None:
    """Values that a condition asks for have been thought about, and get no warning."""
    stated, columns = request.stated.get("status"), drawing.columns()
    warned: set[tuple[bool, ...]] = set()
    for key, cells in columns.items() if stated != "" else ():
        counts, shown = Counter(cells), drawing.link_columns.get(key)
        is_status = _STATUS.fullmatch(stem(key)) is not None or key == key_named(stated or "", columns)
        if is_status:
            give_role(drawing.link_columns, key, "status")
        is_free = shown is not None and set((shown.role or "status").split(", ")) <= {"status", "condition"}
        is_chosen = any(condition.wanted and key_named(condition.column, [key]) for condition in request.conditions)
        if not is_free or is_chosen or (len(counts) > _MOST_VALUES and not _IDLE_FLAG.fullmatch(stem(key))):
            continue
        found, look = [value for value in counts if _is_idle(key, value, is_status)], "planned or retired"
        if not found and not _FREE_TEXT.fullmatch(stem(key)):
            found, look = [x for x in counts if _NO_TRAFFIC.fullmatch(_plain(x))], "like power or console cables"
            found = found if sum(map(counts.__getitem__, found)) < len(drawing.lines) else []
        marked = tuple(cell_text(line.attributes.get(key, "")) in found for line in drawing.lines) if found else ()
        if found and marked not in warned:
            warned.add(marked)
            verb = "looks" if sum(marked) == 1 else "look"
            remedy = f"Leave them out with {request.advice('where-links', f'{key}!=' + '|'.join(found))}, or keep"
            drawing.warn(
                f"{counted(sum(marked), 'link')} {verb} {look} ({quoted(key)} is {listed(found, 3)}), but all count "
                f"as working. {'Keep' if all(marked) else remedy} them with {request.advice('columns', 'status=')}"
            )
