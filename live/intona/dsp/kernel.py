"""How every inner loop is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {
    # Enough freedom to vectorise sums, while NaN and infinity keep their meaning.
    "fastmath": {"reassoc", "contract", "arcp", "nsz", "afn"},
    "error_model": "numpy",
    "nogil": True,
    "no_cfunc_wrapper": True,
}
_IN_PLACE = _OPTIONS | {"_nrt": False}  # no counting of the references to each array and slice


def kernel(function: Function) -> Function:
    """Compile on first call, keep the result on disk, and run without the GIL."""
    return _cached(function, _OPTIONS)


def in_place_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns an array. It compiles and runs sooner."""
    return _cached(function, _IN_PLACE)


def _cached(function: Function, options: dict[str, Any]) -> Function:
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # neither the install folder nor the user's cache folder can be written
        return cast(Function, numba.njit(**options)(function))


def subroutine(function: Function) -> Function:
    """Part of the kernels that call it, and in place. From Python it runs uncompiled."""
    return cast(Function, register_jitable(**_IN_PLACE)(function))
