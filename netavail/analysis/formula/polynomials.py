"""A circuit multiplied out, in whole numbers."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np

from netavail.errors import TooLargeError

T = TypeVar("T")
Node = tuple[int, int, int, int]  # register, select, high, low

MOST_TERMS = 5000
_MOST_PRODUCTS = 3_000_000
_MOST_COEFFICIENTS = 60_000_000
HIGHEST_DEGREE = 2000


def _fold(nodes: Sequence[Node], values: dict[int, T], root: int, choose: Callable[[T, T, T], T]) -> T:
    uses = Counter(register for node in nodes for register in node[1:])
    for register, *operands in nodes:
        values[register] = choose(*(values[operand] for operand in operands))
        for operand in operands:
            uses[operand] -= 1
            if not uses[operand] and operand != root:
                del values[operand]
    return values[root]


def multilinear(nodes: Sequence[Node], inputs: Sequence[int], root: int, dual: bool, remedy: str) -> dict[int, int]:
    """Coefficients by the bit mask of their `inputs`: of availability in availabilities or, if `dual`, the reverse."""
    work = 0

    def choose(select: dict[int, int], high: dict[int, int], low: dict[int, int]) -> dict[int, int]:
        nonlocal work
        high, low = (low, high) if dual else (high, low)
        gain = {mask: c for mask in high.keys() | low.keys() if (c := high.get(mask, 0) - low.get(mask, 0))}
        work += len(select) * len(gain)
        if work > _MOST_PRODUCTS or len(select) * len(gain) + len(low) > MOST_TERMS:
            raise TooLargeError(
                f"multiplied out, the formula has more than {MOST_TERMS:,} terms or takes too many steps", remedy
            )
        return low | {a | b: x * y for a, x in select.items() for b, y in gain.items()}

    values = {int(dual): {}, int(not dual): {0: 1}} | {register: {1 << i: 1} for i, register in enumerate(inputs)}
    return _fold(nodes, values, root, choose)


def is_small(nodes: int, inputs: int) -> bool:
    """Whether a circuit of this size can be multiplied out in one variable."""
    return inputs <= HIGHEST_DEGREE and nodes * inputs <= _MOST_COEFFICIENTS


def univariate(nodes: Sequence[Node], inputs: Sequence[int], root: int, dual: bool) -> list[int]:
    """The same when all inputs are one variable: the coefficients, from the constant up."""

    def choose(select: list[int], high: list[int], low: list[int]) -> list[int]:
        high, low = (low, high) if dual else (high, low)
        gain = np.zeros(max(len(high), len(low)), object)
        gain[: len(high)] = high
        gain[: len(low)] -= np.array(low, object)
        result = np.append(0, gain) if select == [0, 1] else np.convolve(np.array(select, object), gain)
        result[: len(low)] += np.array(low, object)
        return list(result)

    return _fold(nodes, {int(dual): [0], int(not dual): [1]} | {register: [0, 1] for register in inputs}, root, choose)


def state_counts(powers: Sequence[int]) -> list[int]:
    """The same polynomial of degree n as a sum of counts[k] p^k (1 - p)^(n - k). No count is negative."""
    counts = np.zeros(0, object)
    for coefficient in powers:
        counts = np.append(counts, 0) + np.append(0, counts) if len(counts) else np.zeros(1, object)
        counts[-1] += int(coefficient)
    if max(counts) > 10**150:
        raise TooLargeError("the polynomial's terms would leave the range of a double", "Leave out --uniform.")
    return [int(count) for count in counts]
