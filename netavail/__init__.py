"""How available is this network, and how sure can we be?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from netavail.display import Displayed

if TYPE_CHECKING:
    from netavail import estimation as estimation
    from netavail.analysis.check import Check, check
    from netavail.analysis.compiled import CompiledModel, compile
    from netavail.analysis.core.posterior import Posterior
    from netavail.analysis.core.result import Result
    from netavail.analysis.credits import Tier
    from netavail.analysis.curve import Curve
    from netavail.analysis.cuts import Cut, CutSets, cuts
    from netavail.analysis.evaluate import Evaluation, evaluate
    from netavail.analysis.fit import Evidence, Fit, fit
    from netavail.analysis.formula.expression import Formula, export, formula
    from netavail.analysis.improve.search import Improvement, Step, improve
    from netavail.analysis.pairs import Pair, Pairs, pairs
    from netavail.analysis.profile.question import profile
    from netavail.analysis.profile.result import Level, Profile
    from netavail.analysis.rank import Importance, Ranking, rank
    from netavail.analysis.report import Report
    from netavail.analysis.sla import Breach, sla
    from netavail.engine.circuit.evaluation import Outcome
    from netavail.errors import NetavailError, TooLargeError
    from netavail.estimation.planning import Plan, plan
    from netavail.model.model import Model
    from netavail.readers.loading import from_networkx, load, parse
    from netavail.report.html.page import write_report
    from netavail.report.plots.figures import plot
    from netavail.writers.convert import Conversion, convert

__version__ = "0.1.0"

__all__ = [
    "Breach", "Check", "CompiledModel", "Conversion", "Curve", "Cut", "CutSets", "Evaluation", "Evidence", "Fit",
    "Formula", "Importance", "Improvement", "Level", "Model", "NetavailError", "Outcome", "Pair", "Pairs", "Plan",
    "Posterior", "Profile", "Ranking", "Report", "Result", "Step", "Tier", "TooLargeError",
    "check", "compile", "convert", "cuts", "evaluate", "export", "fit", "formula", "from_networkx", "improve", "load",
    "pairs", "parse", "plan", "plot", "profile", "rank", "sla", "write_report",
]  # fmt: skip

# Each name is imported when it is first used, so that a small model does not wait for SymPy or Matplotlib.
_HOMES = {
    "analysis.check": ["Check", "check"],
    "analysis.compiled": ["CompiledModel", "compile"],
    "analysis.core.posterior": ["Posterior"],
    "analysis.core.result": ["Result"],
    "analysis.credits": ["Tier"],
    "analysis.curve": ["Curve"],
    "analysis.cuts": ["Cut", "CutSets", "cuts"],
    "analysis.evaluate": ["Evaluation", "evaluate"],
    "analysis.fit": ["Evidence", "Fit", "fit"],
    "analysis.formula.expression": ["Formula", "export", "formula"],
    "analysis.improve.search": ["Improvement", "Step", "improve"],
    "analysis.pairs": ["Pair", "Pairs", "pairs"],
    "analysis.profile.question": ["profile"],
    "analysis.profile.result": ["Level", "Profile"],
    "analysis.rank": ["Importance", "Ranking", "rank"],
    "analysis.report": ["Report"],
    "analysis.sla": ["Breach", "sla"],
    "engine.circuit.evaluation": ["Outcome"],
    "errors": ["NetavailError", "TooLargeError"],
    "estimation.planning": ["Plan", "plan"],
    "model.model": ["Model"],
    "readers.loading": ["from_networkx", "load", "parse"],
    "report.html.page": ["write_report"],
    "report.plots.figures": ["plot"],
    "writers.convert": ["Conversion", "convert"],
}

Displayed._presenter = lambda: import_module("netavail.report.showing")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"netavail.{module}"), name)
        if name == "estimation":
            return import_module("netavail.estimation")
        raise AttributeError(f"module 'netavail' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "estimation"]
