"""The three ways to get a model: from text, from a file, and from a NetworkX graph."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from netavail import garbage
from netavail.errors import NetavailError, Place, Source, quoted
from netavail.language.draft import Draft, Overrides, SpecLike, Topology
from netavail.language.parser import parse_draft
from netavail.language.resolver import resolve
from netavail.language.specs import with_laws
from netavail.model.model import Model
from netavail.readers.formats import TOPOHUB, format_of, read_drawing, stated_roles
from netavail.readers.options import FileOptions, FilePath, LogOptions, ModelOptions, PartOptions, Tabular, check_names
from netavail.readers.text import decode, read_bytes
from netavail.readers.topologies.drawing import Drawing
from netavail.readers.topologies.edge_table import read_edge_table
from netavail.readers.topologies.node_link import read_networkx, read_topohub
from netavail.readers.topologies.topology import topology_of


def _nodes(given: Any) -> tuple[str, ...]:
    """A tuple is one node, since NetworkX's grids have such nodes."""
    return (
        () if given is None else tuple(map(str, given)) if isinstance(given, list | set | frozenset) else (str(given),)
    )


def _settings(given: Any) -> dict[str, SpecLike]:
    if isinstance(given, Mapping):
        return {str(name): spec for name, spec in given.items()}
    found: dict[str, SpecLike] = {}
    for item in [given] if isinstance(given, str) else given or ():
        match = re.fullmatch(r'\s*(?:"(.+?)"|([^=]+?))\s*=(.*)', item, re.DOTALL)
        if match is None:
            raise NetavailError(
                f"{quoted(item)} is not NAME=SPEC", "Write --set db=99.9%, for example.", Place(Source("--set"))
            )
        found[match[1] or match[2]] = match[3]
    return found


@garbage.paused()
def _model(draft: Draft, drawing: Drawing | None, options: ModelOptions, notes: list[str]) -> Model:
    check_names(options, ModelOptions)
    topology = Topology() if drawing is None else topology_of(drawing, options.get("unit"))
    topology.notes[:0] = notes
    connected = options.get("connected")
    overrides = Overrides(
        options.get("default"), options.get("links"), options.get("nodes"), _settings(options.get("set")),
        _nodes(options.get("source")), _nodes(options.get("target")),
        _nodes(list(connected) if isinstance(connected, tuple) else connected), options.get("perfect_terminals", False),
    )  # fmt: skip
    model = resolve(draft, topology, overrides)
    if options.get("log") is None:
        for option in sorted(LogOptions.__annotations__.keys() - FileOptions.__annotations__.keys()):
            if options.get(option):
                raise NetavailError(
                    f"--{option.replace('_', '-')} is about a log, and none is given", "Add --log FILE."
                )
        return with_laws(model)
    from netavail.readers.logs.accounts import read_log
    from netavail.readers.logs.evidence import repair_notes, with_log

    model = with_laws(with_log(model, read_log(options["log"], options, stated_roles(options)), options))
    return replace(model, notes=(*model.notes, *repair_notes(model)))


@garbage.paused()
def _from_text(text: str, name: str, folder: Path, options: ModelOptions, notes: list[str]) -> Model:
    draft, drawing = parse_draft(text, name), None
    if (file := draft.topology_file) is not None and file.text.startswith(TOPOHUB):
        drawing = read_topohub(file.text.removeprefix(TOPOHUB))
    elif file is not None:
        try:
            data = read_bytes(path := str(folder / file.text))
        except NetavailError as error:
            raise type(error)(f"{path}: {error.cause}", error.remedy, file.place) from None
        if format_of(data, path) == "avail":
            remedy = "Give GML, GraphML, node-link JSON, SNDlib text, or a table of links."
            raise NetavailError(f"{path} is not a topology", remedy, file.place)
        drawing = read_drawing(data, path, options)
    return _model(draft, drawing, options, notes)


def from_bytes(data: bytes, name: str, options: ModelOptions) -> Model:
    if format_of(data, name) != "avail":
        return _model(Draft(name), read_drawing(data, name, options), options, [])
    notes: list[str] = []
    return _from_text(decode(data, name, options.get("encoding"), notes), name, Path(name).parent, options, notes)


def parse(text: str, **options: Unpack[ModelOptions]) -> Model:
    """A model from its text. A `topology` in it is relative to the working directory.

    >>> parse("1,2,*,3,4,+,+", default=0.9)
    <Model "model": 4 components>
    """
    return _from_text(text, "model", Path(), options, [])


def load(path: FilePath | Tabular, **options: Unpack[ModelOptions]) -> Model:
    """A model from an .avail file, a topology file, or a key such as "topohub:sndlib/germany50".

    A pandas frame is read as a table of links.
    """
    if not isinstance(path, str | os.PathLike):
        return _model(
            Draft("the table"), read_edge_table(path, "the table", options, stated_roles(options)), options, []
        )
    name = os.fspath(path)
    if name.startswith(TOPOHUB):
        return _model(Draft(name), read_topohub(name.removeprefix(TOPOHUB)), options, [])
    return from_bytes(read_bytes(name), name, options)


def from_networkx(graph: Any, source: Any = None, target: Any = None, **options: Unpack[PartOptions]) -> Model:
    """A model from a Graph, DiGraph, MultiGraph or MultiDiGraph. A node is named by `str` of its key.

    Attributes are read as in a topology file. Edges with the same `component` fail together.
    """
    drawing = read_networkx(graph)
    return _model(Draft(drawing.name), drawing, {**options, "source": source, "target": target}, [])
