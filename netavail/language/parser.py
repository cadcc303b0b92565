"""Text to a draft. The parser is LALR and builds as it goes, so nesting costs no recursion."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path as FilePath
from typing import Any

from lark import Lark, Token, Transformer, UnexpectedInput
from lark.lark import PostLex

from netavail import units
from netavail.errors import NetavailError, Place, Source, TooLargeError, located, quoted, suggestion
from netavail.language.draft import Call, Connection, Default, Draft, Expression, Name, Path, Site, SpecLike, Vote
from netavail.language.syntax_errors import explain
from netavail.model.parts import Attributes
from netavail.model.question import BOTH_LIMITS, LIMIT_ON_CONNECTED, Limit, limit_in
from netavail.model.spec import Spec, is_name_character, normal

_FUNCTIONS = ("series", "parallel", "standby", "demand", "any", "connected")
_DEEPEST_SPEC = 20
Keyword = tuple[Token, Spec]


@dataclass
class _Reading:
    source: Source
    draft: Draft
    open_brackets: list[Token] = field(default_factory=list)


_reading: ContextVar[_Reading] = ContextVar("reading")


def _place(token: Token) -> Place:
    return Place(_reading.get().source, token.line or 0, token.column or 0)


class _JoinLines(PostLex):
    always_accept = ("_NL",)

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        brackets = _reading.get().open_brackets
        for token in stream:
            if token.type != "_NL" or not brackets:
                yield token
            if token.type in ("LPAR", "OPEN_LIST"):
                brackets.append(token)
            elif token.type in ("RPAR", "RSQB") and brackets:
                brackets.pop()


def _name(token: Token) -> Name:
    place, text = _place(token), token.value
    if token.type == "STRING":
        try:
            text = json.loads(text, strict=False)
            text.encode()
        except ValueError:
            raise NetavailError(
                "this text has a bad escape", r"Use JSON's escapes: a backslash is \\.", place
            ) from None
    elif not text.isascii():
        for offset, character in enumerate(text):
            if not is_name_character(character):
                cause = f"{quoted(character)} (U+{ord(character):04X}) cannot be part of a name"
                remedy = 'Remove it, or put the name in plain double quotes ("...").'
                raise NetavailError(cause, remedy, place._replace(column=place.column + offset))
    return Name(text if text.isascii() else normal(text), place)


def _keywords(items: list[Any]) -> dict[str, Spec]:
    found: dict[str, Spec] = {}
    for key, value in (item for item in items if type(item) is tuple):
        if key in found:
            raise NetavailError(f"{key} is given twice", "Keep one.", _place(key))
        found[str(key)] = value
    return found


def _expression(items: list[Any]) -> Expression:
    """A sequence that stands by itself: one expression, or postfix."""
    stack: list[Expression] = []
    for item in items:
        if type(item) is tuple:
            remedy = f"To give a component its numbers, write `component {item[0]} = {item[1]}`."
            raise NetavailError('"=" cannot stand in an expression', remedy, _place(item[0]))
        if not isinstance(item, Token):
            stack.append(item)
        elif len(stack) < 2:
            cause = f"{quoted(item)} needs two operands before it, and has {len(stack)}"
            raise NetavailError(cause, "In postfix the operands come first, as in 1,2,*.", _place(item))
        else:
            stack[-2:] = [Vote(2 if item == "*" else 1, stack[-2:], stack[-2].place)]
    if len(stack) > 1:
        remedy = f'In postfix, add {len(stack) - 1} more "*" or "+"; otherwise write series(...) or parallel(...).'
        raise NetavailError(f"{len(stack)} operands are left with no operator to join them", remedy, stack[-1].place)
    return stack[0]


def _members(items: list[Any], keywords: bool = False) -> list[Expression]:
    for item in items:
        if isinstance(item, Token):
            remedy = "Inside a list, postfix needs brackets of its own, as in series((1,2,+), 3)."
            raise NetavailError(f"{quoted(item)} has no operands here", remedy, _place(item))
        if type(item) is tuple and not keywords:
            raise NetavailError(f"{item[0]}= cannot stand here", "List only the members.", _place(item[0]))
    return [item for item in items if type(item) is not tuple]


def _checked_depth(spec: Spec) -> Spec:
    level = [spec]
    for _ in range(_DEEPEST_SPEC):
        level = [inner for outer in level for inner in (*outer.items, *outer.keywords.values())]
    if level:
        raise TooLargeError(f"this spec is nested more than {_DEEPEST_SPEC} deep", "No spec needs that.", spec.place)
    return spec


class _Build(Transformer[Token, Any]):
    """One method for each rule of the grammar. Statements add themselves to the draft."""

    @property
    def draft(self) -> Draft:
        return _reading.get().draft

    def model(self, _: list[Any]) -> Draft:
        return self.draft

    def lone_value(self, items: list[Any]) -> tuple[Attributes, Spec]:
        return {}, items[0]

    def selected_value(self, items: list[Any]) -> tuple[Attributes, Spec]:
        return items[0], items[1]

    def name(self, items: list[Token]) -> Name:
        name = _name(items[0])
        if not name.text:
            raise NetavailError("a name cannot be empty", "Write something between the quotes.", name.place)
        return name

    def names(self, items: list[Any]) -> list[Any]:
        return items

    sequence = names

    def parallel(self, items: list[Any]) -> Vote:
        return Vote(1, items[::2], items[0].place)

    def series(self, items: list[Any]) -> Vote:
        return Vote(len(items[::2]), items[::2], items[0].place)

    def path(self, items: list[Any]) -> Path:
        return Path(items[0], items[1], items[0].place)

    def limit(self, items: list[Token]) -> Limit | None:
        word, value = items
        with located(_place(value)):
            text = _name(value).text if value.type == "STRING" else str(value)
            return limit_in({str(word): text}, "the limit after ", _place(word))

    def limited(self, items: list[Any]) -> Path:
        route, limit, *others = items
        if isinstance(route, Call) and route.function == "connected":
            raise NetavailError(*LIMIT_ON_CONNECTED, limit.place)
        if not isinstance(route, Path):
            remedy = f"Write it straight after the two ends: `a to b {limit}`, or `(a to b {limit}) * dns`."
            raise NetavailError(f"{quoted(limit.word)} limits a path, and follows none", remedy, limit.place)
        if others or route.limit:
            raise NetavailError(*BOTH_LIMITS, items[-1].place)
        return replace(route, limit=limit)

    def everything(self, items: list[Token]) -> Call:
        return Call("all", [], {}, _place(items[0]))

    def group(self, items: list[Any]) -> Expression:
        return _expression(items[0])

    def vote(self, items: list[Any]) -> Vote:
        count, members = items[0], _members(items[1])
        if not (re.fullmatch("[0-9]{1,9}", count) and 1 <= int(count) <= len(members)):
            remedy = f"Give a whole number from 1 to {len(members)}, the count of members."
            raise NetavailError(f"cannot require {count} of {len(members)}", remedy, _place(count))
        return Vote(int(count), members, _place(count))

    def call(self, items: list[Any]) -> Expression:
        function, place = str(items[0]), _place(items[0])
        if function not in _FUNCTIONS:
            remedy = suggestion(function, _FUNCTIONS, 'Numbers such as rates(...) follow "="; series needs its "*".')
            raise NetavailError(f"{quoted(function)} is not a kind of structure", remedy, place)
        members = _members(items[1], keywords=function in ("standby", "demand"))
        if function in ("series", "parallel"):
            return Vote(len(members) if function == "series" else 1, members, place)
        return Call(function, members, _keywords(items[1]), place)

    def quantity(self, items: list[Token]) -> Spec:
        return Spec("quantity", items[0].replace(" ", ""), place=_place(items[0]))

    def word(self, items: list[Name]) -> Spec:
        return Spec("word", items[0].text, place=items[0].place)

    def function(self, items: list[Any]) -> Spec:
        values = tuple(item for item in items if isinstance(item, Spec))
        return _checked_depth(Spec("function", str(items[0]), values, _keywords(items), place=_place(items[0])))

    def values(self, items: list[Any]) -> Spec:
        return _checked_depth(Spec("list", items=tuple(items[1:]), place=_place(items[0])))

    def keyword(self, items: list[Any]) -> Keyword:
        return items[0], items[1]

    def attribute(self, items: list[Any]) -> tuple[str, str | float]:
        key, value = _name(items[0]), items[1]
        if value.type != "QUANTITY":
            return key.text, _name(value).text
        parts = units.split(value)
        return key.text, float(parts[0]) if parts and not parts[1] else str(value)

    def attributes(self, items: list[Any]) -> Attributes:
        return dict(items[1:])

    def length(self, items: list[Token]) -> float:
        if items[0] != "length":
            remedy = 'After its ends a link takes `length 420km`, `as NAME`, "= SPEC" or ": EXPRESSION".'
            raise NetavailError(f"{quoted(items[0])} cannot stand here", remedy, _place(items[0]))
        with located(_place(items[1])):
            return units.kilometres(items[1], "the length")

    def alias(self, items: list[Name]) -> Name:
        return items[0]

    def numbers(self, items: list[Any]) -> dict[str, Any]:
        return {"spec": items[0]}

    def structure(self, items: list[Any]) -> dict[str, Any]:
        return {"expression": _expression(items[0])}

    def nothing(self, _: list[Any]) -> dict[str, Any]:
        return {}

    def type(self, items: list[Any]) -> None:
        self.draft.types.append((items[0], items[1]))

    def component(self, items: list[Any]) -> None:
        self.draft.components += ((name, items[1]) for name in items[0])

    def block(self, items: list[Any]) -> None:
        self.draft.blocks.append((items[0], _expression(items[1])))

    def system(self, items: list[Any]) -> None:
        expression, earlier = _expression(items[-1]), self.draft.system
        if earlier is not None:
            cause = f"the system is already given on line {earlier.place.line if earlier.place else 1}"
            remedy = "Keep one. To continue an expression on the next line, put it in brackets."
            raise NetavailError(cause, remedy, expression.place)
        self.draft.system = expression

    def default(self, items: list[Any]) -> None:
        word, role, selector, spec = items
        default = Default(str(role or ""), selector or {}, spec)
        if selector and not role:
            raise NetavailError("only links and nodes have attributes", "Write `default link[...]`.", _place(word))
        if any(default[:2] == other[:2] for other in self.draft.defaults):
            raise NetavailError("this default is already given", "Keep one.", _place(word))
        self.draft.defaults.append(default)

    def link(self, items: list[Any]) -> None:
        _, source, arrow, target, *options, behaviour = items
        given = {type(option): option for option in options}
        if len(given) < len(options):
            raise NetavailError("this link gives its length, name or attributes twice", "Keep one.", source.place)
        name = given[Name].text if Name in given else None
        ends = {"source": source.text, "target": target.text, "one_way": arrow == "->", "length_km": given.get(float)}
        self.draft.links.append(Connection(name, source.place, given.get(dict, {}), **behaviour, **ends))

    def node(self, items: list[Any]) -> None:
        self.draft.nodes += (Site(name.text, name.place, dict(items[2] or {}), **items[3]) for name in items[1])

    def topology(self, items: list[Any]) -> None:
        if self.draft.topology_file is not None:
            raise NetavailError(
                "a model takes one topology", "Keep one, and add to it with link lines.", _place(items[0])
            )
        self.draft.topology_file, self.draft.topology_options = _name(items[0]), items[1] or {}

    def perfect_terminals(self, _: list[Any]) -> None:
        self.draft.perfect_terminals = True


@cache
def _parser() -> Lark:
    package = FilePath(__file__).resolve().parent.parent
    # Inside the package in a wheel, beside it in a checkout.
    folder = package / "grammars" if (package / "grammars").is_dir() else package.parent / "grammars"
    grammar = (folder / "netavail.lark").read_text(encoding="utf-8")
    starts = ["model", "lone_value", "selected_value"]
    return Lark(grammar, parser="lalr", start=starts, postlex=_JoinLines(), transformer=_Build())


def _parse(text: str, name: str, start: str) -> Any:
    source = Source(name, re.sub("\r\n?", "\n", text.removeprefix("\ufeff")))
    reading = _Reading(source, Draft(name))
    token = _reading.set(reading)
    try:
        return _parser().parse(source.text, start=start)
    except UnexpectedInput as error:
        raise explain(error, source, reading.open_brackets) from None
    finally:
        _reading.reset(token)


def parse_draft(text: str, name: str) -> Draft:
    draft: Draft = _parse(text, name, "model")
    return draft


def parse_default(value: SpecLike, name: str, role: str) -> Default:
    """A spec given as an option, perhaps after a selector: `[type="City"] = 99.99%`."""
    text = str(value).strip()
    if units.split(text):
        return Default(role, {}, Spec("quantity", text.replace(" ", ""), place=Place(Source(name, text), 1, 1)))
    return Default(role, *_parse(text, name, "selected_value" if text.startswith("[") else "lone_value"))


def parse_spec(value: SpecLike, name: str) -> Spec:
    default = parse_default(value, name, "")
    if default.selector:
        raise NetavailError(f"{name} cannot select by attribute", "Use --links or --nodes for that.")
    return default.spec
