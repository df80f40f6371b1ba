"""The settings with which the likelihood kernels are compiled.

Numba's cache notices a change only in a function's own file. After editing a function that another
file calls, delete this folder's __pycache__.
"""

from collections.abc import Callable
from typing import Any, cast

from numba import njit


def compiled[F: Callable[..., Any]](function: F) -> F:
    """Arithmetic keeps its order, and a division by zero gives infinity instead of a branch."""
    return _cached_if_possible(function, error_model="numpy", nogil=True, fastmath={"contract"})


def compiled_sums[F: Callable[..., Any]](function: F) -> F:
    """Terms may be added in any order, so that a sum can be vectorised."""
    fastmath = {"contract", "reassoc", "nsz"}
    return _cached_if_possible(function, error_model="numpy", fastmath=fastmath)


def inlined[F: Callable[..., Any]](function: F) -> F:
    """The body is copied into each caller, and is compiled with the caller's settings."""
    return cast(F, njit(inline="always", fastmath={"contract"})(function))


def _cached_if_possible[F: Callable[..., Any]](function: F, **settings: Any) -> F:
    try:
        return cast(F, njit(cache=True, **settings)(function))
    except RuntimeError:  # Numba can write neither beside the package nor in the user's home.
        return cast(F, njit(**settings)(function))
