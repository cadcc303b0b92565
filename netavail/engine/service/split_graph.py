"""A reduced question as arrays for the kernels."""

from typing import NamedTuple

from netavail.arrays import Ints

_FEW_LEVELS = 56


class SplitGraph(NamedTuple):
    """Each vertex is split into an even entry and the odd exit after it, with its own arc between them.

    Each supply is a *variable*, and so is each term that guards share. The levels of all variables are numbered in one
    row. As an *event*, such a number says that the variable is at that level or below.
    """

    carrying: bool  # or else the question is of length
    needed: int
    journeys: Ints  # rows of (start, end), each of which must get what is needed
    tails: Ints
    heads: Ints
    out_offsets: Ints
    out_arcs: Ints
    in_offsets: Ints
    in_arcs: Ints
    variables: Ints  # for each arc
    guards: Ints  # for each arc: FALSE, TRUE or a row of `tests`
    tests: Ints  # rows of (variable, where to go on if it is up, and if it is down)
    first_levels: Ints  # for each variable, and one past the last
    owners: Ints  # for each level, its variable
    values: Ints  # for each level
    longest_witness: int


class Layers(NamedTuple):
    """The supplies' own diagrams, one after the other. Their states are numbered on from the last level."""

    terms: Ints  # for each layer
    states: Ints  # rows of (layer, state if its term is up, state if it is down)
    first_states: Ints  # for each variable, and one past the last: a row of `states`
    first_levels: Ints
    owners: Ints


def charge(arrays: SplitGraph | Layers, microseconds: float) -> float:
    """What to tell a kernel that interpreting costs. The work on a small graph is likely to end before Numba starts."""
    return microseconds / 20 if len(arrays.owners) <= _FEW_LEVELS else microseconds
