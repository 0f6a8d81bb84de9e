"""The numba options that every kernel shares."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from sweep.numba_cache import keep_on_disk

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Makes a function compile on its first call, and keeps the machine code on disk."""
    return _compile(function)


def inline(function: Function) -> Function:
    """Makes a small step of a kernel compile into its callers."""
    return _compile(function, inline="always")


def _compile(function: Function, **options: Any) -> Function:
    # No fastmath: it lets the sum's order, and so a run's numbers, depend on the processor.
    njit = numba.njit(nogil=True, error_model="numpy", **options)
    compiled = njit(function)
    if not keep_on_disk(compiled):
        compiled = njit(function)  # afresh, with no cache at all
    return cast(Function, compiled)
