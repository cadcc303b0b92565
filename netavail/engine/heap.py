"""A binary heap for kernels: `keys` and `items` are arrays side by side, and the caller keeps the size."""

from typing import Any

from numpy.typing import NDArray

from netavail.arrays import Ints
from netavail.engine.jit import helper


@helper
def push(keys: NDArray[Any], items: Ints, size: int, key: float, item: int) -> int:
    """Returns the new size."""
    place = size
    while place and keys[(place - 1) >> 1] > key:
        parent = (place - 1) >> 1
        keys[place], items[place] = keys[parent], items[parent]
        place = parent
    keys[place], items[place] = key, item
    return size + 1


@helper
def pop(keys: NDArray[Any], items: Ints, size: int) -> int:
    """Remove the least, which is at place 0. Returns the new size."""
    size -= 1
    key, item, place, child = keys[size], items[size], 0, 1
    while child < size:
        if child + 1 < size and keys[child + 1] < keys[child]:
            child += 1
        if keys[child] >= key:
            break
        keys[place], items[place] = keys[child], items[child]
        place, child = child, 2 * child + 1
    keys[place], items[place] = key, item
    return size
