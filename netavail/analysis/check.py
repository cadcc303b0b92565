"""Is the model well formed, and what is in it?"""

from __future__ import annotations

from dataclasses import dataclass, field

from netavail.analysis.core.parts import Parts
from netavail.analysis.core.result import HIDDEN, Result
from netavail.analysis.core.solver import NO_PATH, has_no_path
from netavail.errors import NetavailError
from netavail.language.writer import question_text
from netavail.model.lowering import to_structure
from netavail.model.model import Model


@dataclass(frozen=True, kw_only=True, eq=False)
class Check(Result):
    """For an expression, `nodes` and `links` are those of its graph.

    `ready` says whether `evaluate` has all it needs.
    """

    components: int
    nodes: int
    links: int
    question: str | None
    ready: bool
    model: Model = field(metadata=HIDDEN, repr=False)


def sizes(model: Model) -> tuple[int, int]:
    """The counts of nodes and links."""
    return (
        (len(model.nodes), len(model.links)) if model.is_network else (len(model.graph), model.graph.number_of_edges())
    )


def check(model: Model) -> Check:
    """Count the model's parts.

    What only some questions need, numbers and terminals, gets a warning if it is missing.

    Args:
        model: from `parse`, `load` or `from_networkx`.

    >>> import netavail as na
    >>> na.check(na.parse("a + b")).ready
    False
    """
    warnings, ready = list(model.warnings), True
    if any(unit.law is None for unit in model.units):
        try:
            model.laws()
        except NetavailError as error:
            warnings.append(f"{error.cause}; only formula and cuts can do without")
            ready = False
    else:
        Parts(model)
    if model.is_network and model.route is None:
        warnings.append("nothing says which nodes must be joined; give --from and --to, or a system line")
        ready = False
    elif has_no_path(to_structure(model)):
        warnings.append(NO_PATH)
    nodes, links = sizes(model)
    return Check(
        components=len(model.components), nodes=nodes, links=links,
        question=question_text(model.route, len(model.nodes)) if model.route else None, ready=ready,
        model=model, warnings=tuple(warnings), notes=model.notes,
    )  # fmt: skip
