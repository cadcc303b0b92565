"""The options that say how files are read and how a model is completed."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias, TypedDict

from netavail.language.draft import SpecLike
from netavail.readers.learning_options import LearningOptions
from netavail.readers.question_options import QuestionOptions
from netavail.units import Duration

FilePath: TypeAlias = str | os.PathLike[str]
Tabular: TypeAlias = Any  # a file's path, a pandas DataFrame, or a list of dicts


class FileOptions(TypedDict, total=False):
    """encoding: of text files. decimal: "point" or "comma". sheet: of a workbook. unit: of bare numbers, such as "h".

    columns: which column plays which role, as "start=Opened,end=Closed" or a dict.
    """

    encoding: str | None
    decimal: str | None
    sheet: str | None
    unit: str | None
    columns: str | Mapping[str, str] | None


class LogOptions(FileOptions, LearningOptions, total=False):
    """The options of the `fit` command. `window` is "START..END" or a pair; `where` is one condition or several.

    pattern: for lines of text, a regular expression whose named groups are roles, or "syslog" or "nagios"; or several.
    log_option: options for single files of a log of several, as {"syslog.txt": {"tz": "Europe/Berlin"}}.
    """

    pattern: str | Sequence[str] | None
    log_option: Mapping[FilePath, Mapping[str, Any]] | Sequence[tuple[str, str]] | None
    window: str | tuple[Any, Any] | None
    tz: str | None
    date_order: str | None
    repeated_hour: str | None
    where: str | Sequence[str] | None
    states: str | None
    maintenance: str | None
    service_hours: str | None
    max_gap: Duration | None
    skip_bad_rows: bool
    fleet: int | None


class TopologyOptions(FileOptions, total=False):
    """where_links: keeps only the links that match, as `where` does if there is no log.

    mirrored: "merge" or "parallel", for a link that is listed from both ends. direction: "two-way" or "one-way".
    """

    where_links: str | Sequence[str] | None
    mirrored: str | None
    direction: str | None


class PartOptions(LogOptions, TopologyOptions, QuestionOptions, total=False):
    """Numbers for the parts. `links` and `nodes` take one spec or several; `set` maps names to specs."""

    default: SpecLike | None
    links: SpecLike | Sequence[SpecLike] | None
    nodes: SpecLike | Sequence[SpecLike] | None
    set: Mapping[str, SpecLike] | Sequence[str] | None
    log: Tabular


class ModelOptions(PartOptions, total=False):
    """`source` and `target` are the command line's --from and --to: a node, or a list of which any will do."""

    source: Any
    target: Any


def check_names(options: Mapping[str, object], known: type) -> None:
    if unknown := options.keys() - known.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {min(unknown)!r}")
