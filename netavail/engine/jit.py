"""Kernels that run as plain Python on small inputs and through Numba on large ones.

Importing Numba takes longer than a small model does, and a first compilation takes seconds. So a kernel is
interpreted until it has been asked for more work than that is worth. Both ways give the same bits.

Kernels allocate nothing: callers pass the buffers. That lets them be compiled without reference counting, which
would otherwise dominate the inner loops.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable
from typing import Any, ClassVar, Generic, ParamSpec, TypeVar

import numpy as np

P = ParamSpec("P")
R = TypeVar("R")

_PATIENCE = 30_000  # microseconds that a kernel may be interpreted in one process
_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_unregistered: list[Callable[..., Any]] = []
_lock = threading.Lock()


def helper(function: Callable[P, R]) -> Callable[P, R]:
    """Mark a function that kernels call."""
    _unregistered.append(function)
    return function


def lanes(count: int) -> Iterable[Any]:
    """The columns of a block of draws: one NumPy slice when interpreted, a vectorisable loop when compiled."""
    return (slice(0, count),)


_unregistered.append(lanes)


def _compile(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    import numba
    from numba.extending import overload, register_jitable

    while _unregistered:
        pending = _unregistered.pop()
        if pending is lanes:
            overload(lanes, inline="always")(lambda count: lambda count: range(count))
        else:
            register_jitable(forceinline=True, **_OPTIONS)(pending)
    try:
        return numba.njit(cache=True, nogil=True, **options)(function)
    except RuntimeError:  # Nowhere to write the cache: compile in each process.
        return numba.njit(nogil=True, **options)(function)


class Kernel(Generic[P, R]):
    """Decorator. `kernel.sized(microseconds)` is the function to call, given what interpreting it would cost."""

    options: ClassVar[dict[str, Any]] = _OPTIONS

    def __init__(self, function: Callable[P, R]) -> None:
        self.function = function
        self._compiled: Callable[P, R] | None = None
        self._spent = 0.0

    @property
    def is_compiled(self) -> bool:
        return self._compiled is not None

    def sized(self, microseconds: float) -> Callable[P, R]:
        if self._compiled is not None:
            return self._compiled
        self._spent += microseconds
        if self._spent <= _PATIENCE:
            return self._interpreted
        with _lock:
            if self._compiled is None:
                self._compiled = _compile(self.function, self.options)
        return self.sized(microseconds)

    def _interpreted(self, *args: P.args, **kwargs: P.kwargs) -> R:
        with np.errstate(over="ignore"):  # Hashes wrap around on purpose.
            return self.function(*args, **kwargs)


class ManagedKernel(Kernel[P, R]):
    """A kernel that keeps reference counting, so that it may allocate and take a random generator."""

    options: ClassVar[dict[str, Any]] = {"error_model": "numpy"}
