"""The settings with which the likelihood kernels are compiled.

Numba's cache notices a change only in a function's own file. After editing a function that another
file calls, delete this folder's __pycache__.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import njit


def compiled[F: Callable[..., Any]](function: F) -> F:
    """Arithmetic keeps its order, and a division by zero gives infinity instead of a branch."""
    decorate = njit(cache=True, error_model="numpy", nogil=True, fastmath={"contract"})
    return cast(F, decorate(function))


def compiled_sums[F: Callable[..., Any]](function: F) -> F:
    """Terms may be added in any order, so that a sum can be vectorised."""
    decorate = njit(cache=True, error_model="numpy", fastmath={"contract", "reassoc", "nsz"})
    return cast(F, decorate(function))


def inlined[F: Callable[..., Any]](function: F) -> F:
    """The body is copied into each caller, and is compiled with the caller's settings."""
    return cast(F, njit(inline="always", fastmath={"contract"})(function))
