"""The three ways to get a model: from text, from a file, and from a NetworkX graph."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import replace
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, Unpack

from netavail import garbage
from netavail.errors import NetavailError
from netavail.language.draft import Draft, Topology
from netavail.language.parser import parse_draft
from netavail.language.resolver import resolve
from netavail.language.specs import with_laws
from netavail.model.model import Model
from netavail.readers.formats import TOPOHUB, format_of, read_drawing, stated_roles
from netavail.readers.options import FileOptions, FilePath, LogOptions, ModelOptions, PartOptions, Tabular, check_names
from netavail.readers.overrides import overrides_of
from netavail.readers.text import decode, files_read, read_bytes
from netavail.readers.topologies.drawing import Drawing
from netavail.readers.topologies.edge_table import read_edge_table
from netavail.readers.topologies.node_link import read_networkx, read_topohub
from netavail.readers.topologies.topology import topology_of

P = ParamSpec("P")


def _knowing_its_files(read: Callable[P, Model]) -> Callable[P, Model]:
    @wraps(read)
    def reader(*arguments: P.args, **options: P.kwargs) -> Model:
        with files_read() as files:
            return replace(read(*arguments, **options), files=tuple(files))

    return reader


@garbage.paused()
def _model(draft: Draft, drawing: Drawing | None, options: ModelOptions, notes: list[str]) -> Model:
    check_names(options, ModelOptions)
    topology = Topology() if drawing is None else topology_of(drawing, options.get("unit"))
    topology.notes[:0] = notes
    model = resolve(draft, topology, overrides_of(options))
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


@_knowing_its_files
def parse(text: str, **options: Unpack[ModelOptions]) -> Model:
    """A model from its text.

    Args:
        text: in the model language. A `topology` in it is relative to the working directory.
        **options: `default`, `links`, `nodes` and `set` give numbers; `source` and `target`, or `connected`, ask the
            question; `log` adds an outage log, which the options of `fit` say how to read.

    >>> import netavail as na
    >>> na.parse("1,2,*,3,4,+,+", default=0.9)
    <Model "model": 4 components>
    """
    return _from_text(text, "model", Path(), options, [])


@_knowing_its_files
def load(path: FilePath | Tabular, **options: Unpack[ModelOptions]) -> Model:
    """A model from a file.

    Args:
        path: an .avail file, a topology file, a key such as "topohub:sndlib/germany50", or a pandas frame or a list
            of dicts with a row for each link.
        **options: as for `parse`.

    >>> import netavail as na
    >>> na.load([{"from": "a", "to": "b"}, {"from": "b", "to": "c"}], links="99.9%")
    <Model "the table": 2 components, 3 nodes, 2 links>
    """
    if not isinstance(path, str | os.PathLike):
        return _model(
            Draft("the table"), read_edge_table(path, "the table", options, stated_roles(options)), options, []
        )
    name = os.fspath(path)
    if name.startswith(TOPOHUB):
        return _model(Draft(name), read_topohub(name.removeprefix(TOPOHUB)), options, [])
    return replace(from_bytes(read_bytes(name), name, options), file=os.path.realpath(name))


@_knowing_its_files
def from_networkx(graph: Any, source: Any = None, target: Any = None, **options: Unpack[PartOptions]) -> Model:
    """A model from a NetworkX graph.

    Args:
        graph: a Graph, DiGraph, MultiGraph or MultiDiGraph. A node is named by `str` of its key. Attributes are read
            as in a topology file, and edges with the same `component` fail together.
        source, target: a node, or a list of nodes of which any will do.
        **options: as for `parse`.

    >>> import netavail as na, networkx as nx
    >>> na.evaluate(na.from_networkx(nx.path_graph(3), 0, 2, links=0.5)).availability
    0.25
    """
    drawing = read_networkx(graph)
    return _model(Draft(drawing.name), drawing, {**options, "source": source, "target": target}, [])
