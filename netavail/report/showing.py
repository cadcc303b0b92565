"""Any model or result as text, as an HTML fragment, or as a pandas frame."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from netavail.errors import NetavailError
from netavail.report.text import answer, decisions, inputs
from netavail.report.text.sheet import Sheet

# By name, so that showing one kind of result does not import the analyses of all the others.
_SHEETS: dict[str, Callable[[Any], Sheet]] = {
    "Evaluation": answer.evaluation,
    "Ranking": decisions.ranking,
    "CutSets": decisions.cut_sets,
    "Pairs": decisions.pairs,
    "Breach": decisions.breach,
    "Improvement": decisions.improvement,
    "Model": inputs.model,
    "Check": inputs.check,
    "Fit": inputs.fit,
    "Plan": inputs.plan,
    "Conversion": inputs.conversion,
    "Report": lambda report: Sheet([("Wrote", str(report.output)), *answer.evaluation(report.evaluation).facts]),
}
_NAMES = ("source", "target", "change")  # keys whose values are users' text


def body(shown: Any) -> str:
    """The result without its notes and warnings."""
    kind = type(shown).__name__
    return str(shown.text) if kind == "Formula" else _SHEETS[kind](shown).text()


def as_text(shown: Any) -> str:
    return "\n".join([body(shown), *(f"warning: {warning}" for warning in shown.warnings)])


def as_html(shown: Any) -> str:
    from netavail.report.html.rendering import render

    kind, picture = type(shown).__name__, None
    if kind == "Model" and len(shown.components) <= 2000:
        from netavail.report.html.diagrams import diagram

        picture = diagram(shown)
    sheet, code = (Sheet(), shown.text) if kind == "Formula" else (_SHEETS[kind](shown), None)
    return render("fragment.html", sheet=sheet, code=code, picture=picture, warnings=shown.warnings)


def _flat(row: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in row.items():
        found |= (
            _flat(value, f"{prefix}{key}.")
            if isinstance(value, dict)
            else {prefix + key: float(value) if value == "inf" and key not in _NAMES else value}
        )
    return found


def as_frame(shown: Any) -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise NetavailError("to_pandas needs pandas", "Install it with `pip install pandas`.") from None
    if type(shown).__name__ == "Model":
        parts = shown.components.values()
        cells = [(x.name, x.role, x.type, x.spec and str(x.spec), x.length_km) for x in parts]
        return pd.DataFrame(cells, columns=["component", "role", "type", "spec", "length_km"]).set_index("component")
    data = shown.to_dict()
    if isinstance(named := data.get("components"), dict):
        return pd.DataFrame([_flat(row) for row in named.values()], pd.Index(list(named), name="component"))
    if "curve" in data:
        return pd.DataFrame(data["curve"]).set_index("hours")
    rows = next((data[key] for key in ("cuts", "pairs", "steps") if key in data), [data])
    return pd.DataFrame([_flat(row) for row in rows])
