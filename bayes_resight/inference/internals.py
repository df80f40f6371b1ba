"""Every use of a private part of PyTensor or nutpie. Each only saves time.

If a later version lacks the part, the function here gives a slower public route, or says that its
caller must take one.
"""

from collections.abc import Callable
from threading import Lock
from typing import Any

import numpy as np

from bayes_resight.core.arrays import Floats

type Density = Callable[[Floats], tuple[float, Floats]]
"""From a point on the sampler's scale, the log-density and its gradient."""


def without_wrapper(function: Any) -> Callable[..., Any]:
    """The Numba code inside a PyTensor function. Several threads can run it at once."""
    try:
        inner: Callable[..., Any] = function.vm.jit_fn
        function.vm.jit_fn.targetoptions["nogil"] = True  # It compiles at the first call.
    except AttributeError:
        return _one_at_a_time(function)
    return inner


def _one_at_a_time(function: Any) -> Callable[..., Any]:
    """A PyTensor function keeps its arguments in itself, so threads must take turns."""
    lock = Lock()

    def call(*arguments: Any) -> Any:
        with lock:
            return function(*arguments)

    return call


def nutpie_target(density: Density, size: int, starting_point: Callable[[int], Floats]) -> Any:
    """A density as nutpie samples it, or None. Its draws are the one variable `point`.

    The public `nutpie.compile_pymc_model` builds callbacks that Numba cannot cache, at a cost of
    seconds in every run.
    """
    try:
        from nutpie.compiled_pyfunc import from_pyfunc

        return from_pyfunc(
            ndim=size,
            make_logp_fn=lambda: density,
            make_expand_fn=lambda *seeds: lambda point: {"point": point},
            expanded_dtypes=[np.dtype(float)],
            expanded_shapes=[(size,)],
            expanded_names=["point"],
            make_initial_point_fn=starting_point,
        )
    except (ImportError, TypeError):
        return None


def compile_with_numba(
    op_class: type, implement: Callable[[Any], tuple[Callable[..., Any], str | None]]
) -> None:
    """Give an Op its Numba code. `implement` returns a function and its key in the cache on disk.

    Failing that, PyTensor compiles the Op's inner graph, or calls its `perform` from Python.
    """
    try:
        from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
    except ImportError:
        return

    def dispatch(op: Any, *node: Any, **options: Any) -> tuple[Any, str | None]:
        function, key = implement(op)
        return numba_njit(function), key

    register_funcify_and_cache_key(op_class)(dispatch)
