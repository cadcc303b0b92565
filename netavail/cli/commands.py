"""The commands. Each calls one public function, and its docstring is its help."""

from __future__ import annotations

import inspect
import json
import os
import shlex
import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import click

import netavail as na
from netavail.cli import options, terminal
from netavail.cli.options import ACCURACY

Options = dict[str, Any]
Command = Callable[[Any, Options], Any]

COMMANDS: dict[str, click.Command] = {}
_ARGUMENTS = {
    "model": "MODEL is a file (a model or a topology), topohub:KEY, the model's own text, or - for standard input.",
    "log": "LOG is CSV, TSV, xlsx, JSON or JSON Lines, or - for standard input.",
}
_PLOT_POINTS = 200


def _model(name: str, given: str, chosen: Options) -> Any:
    from netavail.cli.inputs import open_model

    own = ("source",) if name == "pairs" else ()
    taken: Any = {key: chosen.pop(key) for key in (*options.PARTS, *options.LOG) if key in chosen and key not in own}
    if "target_node" in taken:
        taken["target"] = taken.pop("target_node")
    if name == "pairs" and (taken.keys() & {"target", "connected"} or len(chosen.get("source", ())) > 1):
        raise na.NetavailError(
            "pairs takes at most one --from, and no --to or --connected", "For one question, use eval."
        )
    if name == "improve":
        chosen.update((key, taken[key]) for key in ("encoding", "decimal") if key in taken)
    return open_model(given, taken)


def _run(name: str, function: Command, takes: str | None, chosen: Options) -> None:
    from netavail.writers.files import PLOT_SUFFIXES, checked_output

    given, as_json, picture = chosen.pop("given", None), chosen.pop("json", False), chosen.pop("plot", None)
    inputs = [given, *chosen.get("log", ()), chosen.get("candidates")] if name != "convert" else chosen.get("log", ())
    for output in filter(None, (picture, chosen.get("output"))):
        if any(x and os.path.exists(x) and os.path.exists(output) and os.path.samefile(x, output) for x in inputs):
            raise na.NetavailError(f"{output} is one of the inputs, and would be lost", "Give another name.")
    if picture is not None:
        checked_output(picture, PLOT_SUFFIXES)
    for_plot = name == "eval" and picture and "points" not in chosen and chosen.keys() & {"at", "over"}
    with terminal.showing_progress():
        subject = _model(name, given, chosen) if takes == "model" else given
        result = function(subject, chosen | ({"points": _PLOT_POINTS} if for_plot else {}))
    text = getattr(result, "text", None)
    terminal.show(replace(result, curve=None) if for_plot else result, as_json, text and text.removesuffix("\n"))
    if picture is not None:
        from netavail.report.plots.figures import save_plot

        save_plot(result, picture)
    if getattr(result, "meets_requirement", None) is False:
        sys.exit(1)


def command(name: str, own: str = "", takes: str | None = "model", required: str = "") -> Callable[[Command], None]:
    def register(function: Command) -> None:
        def run(**values: Any) -> None:
            given = {key: x for key, x in values.items() if x is not None and x is not False and x != ()}
            _run(name, function, takes, {key: list(x) if isinstance(x, tuple) else x for key, x in given.items()})

        shared = {"model": [*options.PARTS, *options.LOG], "log": list(options.LOG)}.get(takes or "", [])
        parameters: list[click.Parameter] = [click.Argument(["given"], metavar=takes.upper())] if takes else []
        parameters += (options.declared(key, key in required.split()) for key in (*own.split(), "json", *shared))
        help = inspect.cleandoc(function.__doc__ or "")
        help = help.replace("Examples:", f"{_ARGUMENTS.get(takes or '', '')}\n\n\b\nExamples:")
        COMMANDS[name] = click.Command(name, callback=run, params=parameters, help=help)

    return register


@command("eval", f"estimate samples seed level require at over points {ACCURACY} scheduler threads plot")
def _evaluate(model: na.Model, chosen: Options) -> Any:
    """The system's availability, and how sure it is.

    With uncertain components, the posterior comes from 10,000 draws unless --samples is given.

    Examples:
      netavail eval "1,2,*,3,4,+,+" --default 0.9
      netavail eval examples/shop.avail --require 99.9%
      netavail eval topohub:sndlib/germany50 --from Kiel --to Muenchen --links "cable(cuts=2.13, mttr=12h)"
      netavail eval examples/wan.graphml --from Berlin --to Paris --log examples/outages.csv --window 2024..2026
    """
    return na.evaluate(model, **chosen)


@command("formula", "format expand uniform rates unavailability")
def _formula(model: na.Model, chosen: Options) -> Any:
    """The availability as a formula, or as code.

    Examples:
      netavail formula "(a*b)+(a*c)" --format latex
      netavail formula examples/bridge.avail --uniform
    """
    return na.export(model, **chosen)


@command("check")
def _check(model: na.Model, _: Options) -> Any:
    """Read a model, count its parts and give its warnings.

    Examples:
      netavail check examples/shop.avail
    """
    return na.check(model)


@command("convert", "output")
def _convert(model: na.Model, chosen: Options) -> Any:
    """Write a model as .avail, .graphml, .gml, .json or .dot.

    Without -o, the .avail text is printed.

    Examples:
      netavail convert examples/wan.graphml --links 99.9% -o wan.avail
    """
    return na.convert(model, **chosen)


@command("fit", "level plot", takes="log")
def _fit(log: str, chosen: Options) -> Any:
    """Each component's record and posterior, from an outage log.

    Examples:
      netavail fit examples/outages.csv --window 2024-01-01..2026-01-01
    """
    from netavail.cli.inputs import open_log

    return na.fit(open_log(log), **chosen)


@command("rank", f"by samples seed level at {ACCURACY} scheduler threads plot")
def _rank(model: na.Model, chosen: Options) -> Any:
    """Which components matter most, and which to measure next.

    Examples:
      netavail rank examples/shop.avail
      netavail rank examples/shop.avail --by uncertainty_share
    """
    return na.rank(model, **chosen)


@command("cuts", "top max_order at samples seed time_limit plot")
def _cuts(model: na.Model, chosen: Options) -> Any:
    """The likeliest sets of failures that bring the system down.

    Examples:
      netavail cuts examples/ducts.avail --top 5
      netavail cuts examples/ducts.avail --max-order 1
    """
    return na.cuts(model, **chosen)


@command("pairs", f"output at samples seed {ACCURACY} scheduler threads plot")
def _pairs(model: na.Model, chosen: Options) -> Any:
    """The availability of all pairs of nodes, worst first.

    With --from, only the pairs from that node. -o writes them all as .csv or .json.

    Examples:
      netavail pairs examples/wan.graphml --links 99.9% -o pairs.csv
    """
    from netavail.writers.files import checked_output, pairs_csv, write_whole

    output = chosen.pop("output", None)
    suffix = output and checked_output(output, (".csv", ".json"))
    result = na.pairs(model, **chosen | {"source": chosen.get("source", [None])[0]})
    if suffix == ".csv":
        write_whole(output, pairs_csv(result))
    elif suffix:
        write_whole(output, json.dumps(result.to_dict(), indent=2))
    return result


@command("sla", "target period risk samples seed scheduler threads plot")
def _sla(model: na.Model, chosen: Options) -> Any:
    """The risk that a period's downtime breaks an SLA.

    It simulates 100,000 periods unless --samples is given. The target is 99.9% unless --target is given.

    Examples:
      netavail sla examples/ducts.avail --target 99.95% --period 30d
    """
    return na.sla(model, **chosen)


@command("improve", f"candidates budget at samples seed level {ACCURACY} plot")
def _improve(model: na.Model, chosen: Options) -> Any:
    """The changes that buy the most availability within a budget.

    Without --candidates, any one component may be duplicated at a cost of 1.

    Examples:
      netavail improve examples/shop.avail --budget 2
    """
    return na.improve(model, **chosen)


@command(
    "report", f"output title target period risk at samples seed level {ACCURACY} scheduler threads", required="output"
)
def _report(model: na.Model, chosen: Options) -> Any:
    """One HTML page with the answer, to hand on.

    With --target, it includes the risk of breaking that SLA.

    Examples:
      netavail report examples/ducts.avail --target 99.95% -o report.html
    """
    return na.write_report(model, command=shlex.join(["netavail", *sys.argv[1:]]), **chosen)


@command("plan", "mttf mttr precision level cycles checks", takes=None, required="mttf mttr")
def _plan(_: None, chosen: Options) -> Any:
    """How many cycles or checks buy a wanted precision.

    Examples:
      netavail plan --mttf 30d --mttr 4h --precision 25%
    """
    return na.plan(**chosen)
