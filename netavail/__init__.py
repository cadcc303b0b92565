"""How available is this network, and how sure can we be?"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from netavail.analysis.check import check
    from netavail.analysis.compiled import compile
    from netavail.analysis.cuts import cuts
    from netavail.analysis.evaluate import evaluate
    from netavail.analysis.fit import fit
    from netavail.analysis.formula.expression import export, formula
    from netavail.analysis.improve.search import improve
    from netavail.analysis.pairs import pairs
    from netavail.analysis.rank import rank
    from netavail.analysis.sla import sla
    from netavail.errors import NetavailError, TooLargeError
    from netavail.estimation.planning import plan
    from netavail.model.model import Model
    from netavail.readers.loading import from_networkx, load, parse
    from netavail.report.html.page import write_report
    from netavail.report.plots.figures import plot
    from netavail.writers.convert import convert

__version__ = "0.1.0"

__all__ = [
    "Model",
    "NetavailError",
    "TooLargeError",
    "check",
    "compile",
    "convert",
    "cuts",
    "evaluate",
    "export",
    "fit",
    "formula",
    "from_networkx",
    "improve",
    "load",
    "pairs",
    "parse",
    "plan",
    "plot",
    "rank",
    "sla",
    "write_report",
]

# Each name is imported when it is first used, so that a small model does not wait for SymPy or Matplotlib.
_HOMES = {
    "analysis.check": ["check"],
    "analysis.compiled": ["compile"],
    "analysis.cuts": ["cuts"],
    "analysis.evaluate": ["evaluate"],
    "analysis.fit": ["fit"],
    "analysis.formula.expression": ["export", "formula"],
    "analysis.rank": ["rank"],
    "analysis.improve.search": ["improve"],
    "analysis.pairs": ["pairs"],
    "analysis.sla": ["sla"],
    "errors": ["NetavailError", "TooLargeError"],
    "estimation.planning": ["plan"],
    "model.model": ["Model"],
    "readers.loading": ["from_networkx", "load", "parse"],
    "writers.convert": ["convert"],
    "report.html.page": ["write_report"],
    "report.plots.figures": ["plot"],
}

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
