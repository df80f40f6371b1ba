"""The settings with which the likelihood kernels are compiled."""

from collections.abc import Callable
from typing import Any, cast

from numba import njit


def compiled[F: Callable[..., Any]](function: F) -> F:
    """Arithmetic keeps its order, and a division by zero gives infinity instead of a branch."""
    options = {"cache": True, "error_model": "numpy", "nogil": True}
    return cast(F, njit(fastmath={"contract"}, **options)(function))


def compiled_sums[F: Callable[..., Any]](function: F) -> F:
    """Terms may be added in any order, so that a sum can be vectorised."""
    options = {"cache": True, "error_model": "numpy"}
    return cast(F, njit(fastmath={"contract", "reassoc", "nsz"}, **options)(function))


def inlined[F: Callable[..., Any]](function: F) -> F:
    return cast(F, njit(inline="always", fastmath={"contract"})(function))
