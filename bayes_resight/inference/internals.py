"""Every use of a private part of PyTensor or nutpie. Each only saves time.

If a later version lacks the part, the function here gives a slower public route, or says that its
caller must take one.
"""

import sys
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib.machinery import PathFinder
from importlib.util import find_spec, module_from_spec
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Floats

_NUTPIE_CORE = "nutpie._lib"
_MILLISECONDS_BETWEEN_REPORTS = 100


def without_wrapper(function: Any) -> Callable[..., Any] | None:
    """The Numba code inside a PyTensor function, for other Numba code to call, or None."""
    try:
        outer: Callable[..., Any] = function.vm.jit_fn
        # The outer function only passes its arguments on, and would be optimised all over again.
        inner: Callable[..., Any] = function.vm.jit_fn.py_func.__globals__.get(
            "jitable_func", outer
        )
    except AttributeError:
        return None
    return inner


def c_function(
    source: str, name: str, signature: Any, names: Mapping[str, Any], key: str | None
) -> Any:
    """The function `name` of some Python source as a C function, which needs no interpreter.

    With a `key` it is kept in PyTensor's cache on disk. Whatever is found there under that key is
    taken as it is, and the `names` that the source uses are then not looked up.
    """
    import numba

    scope = {"__name__": __name__, **names}
    try:
        from pytensor import config
        from pytensor.link.numba.cache import compile_numba_function_src

        function = compile_numba_function_src(source, name, scope, cache_key=key)
        is_kept = key is not None and bool(config.numba__cache)
    except (ImportError, AttributeError):
        exec(source, scope)
        function, is_kept = scope[name], False
    return numba.cfunc(signature, cache=is_kept, error_model="numpy")(function)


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


class UnavailableError(Exception):
    """This version of nutpie lacks a part, so the caller must take the public route."""


class Chains:
    """nutpie's chains of a C density. They run in their own threads as soon as they are made.

    The public `nutpie.compile_pymc_model` builds callbacks that Numba cannot cache, at a cost of
    seconds in every run.
    """

    def __init__(
        self,
        density: Any,
        starting_point: Callable[[int], Floats],
        *,
        seed: int,
        cores: int,
        report: Callable[[list[Any]], None],
        settings: Mapping[str, Any],
    ) -> None:
        """`density` is a `CompiledDensity`, and `settings` have the names of nutpie's own."""
        size = density.size
        try:
            from arro3.core import list_flatten  # nutpie hands over its tables in this form.

            core, self._flatten = _nutpie_core(), list_flatten
            chosen = core.PyNutsSettings.LowRank(seed)
            chosen.update(dict(settings))
            lengths: dict[str, int] = {}  # Of the dimensions, which the next call adds.
            stored = core.PyVariable.new_variables(["point"], ["float64"], [(size,)], lengths, {})
            model = core.PyMcModel(
                core.LogpFunc(density.address, density.data_address, density),
                core.ExpandFunc(size, size, density.copier.address, density.data_address, density),
                stored,
                size,
                lengths,
                {},
                starting_point,
                None,
            )
            self._sampler = core.PySampler.from_pymc(
                chosen,
                cores,
                model,
                core.ProgressType.none(),
                report,
                _MILLISECONDS_BETWEEN_REPORTS,
                core.PyStorage.arrow(),
            )
        except (ImportError, AttributeError, TypeError) as lack:
            raise UnavailableError from lack

    def wait(self, is_wanted: Callable[[], bool], meanwhile: Callable[[], object]) -> bool:
        """True when they have finished. They are stopped as soon as they are no longer wanted."""
        has_finished = False
        try:
            meanwhile()
            while not has_finished and is_wanted():
                with suppress(TimeoutError):
                    self._sampler.wait(_MILLISECONDS_BETWEEN_REPORTS / 1000)
                    has_finished = True
        finally:
            if not has_finished:
                with suppress(ValueError):  # An error of their own has stopped them already.
                    self._sampler.abort()
        return has_finished

    def results(self, statistics: tuple[str, ...]) -> dict[str, NDArray[Any]]:
        """The `point` and the statistics of each chain and draw, after the tuning."""
        try:
            draws, records = self._sampler.take_results().get_arrow_trace()
            is_kept = ~records[0].column("tuning").to_numpy()
            points = [self._flatten(each.column("point")).to_numpy() for each in draws]
            results = {"point": np.reshape(points, (len(draws), len(is_kept), -1))}
            for name in statistics:
                results[name] = np.array([each.column(name).to_numpy() for each in records])
        except (AttributeError, LookupError, TypeError) as lack:
            raise UnavailableError from lack
        return {name: values[:, is_kept] for name, values in results.items()}


def _nutpie_core() -> Any:
    """Its compiled part alone. The package around it imports ArviZ's plots, which take a second."""
    if _NUTPIE_CORE not in sys.modules:
        package = find_spec("nutpie")
        folders = package and package.submodule_search_locations
        spec = PathFinder.find_spec(_NUTPIE_CORE, folders) if folders else None
        if spec is None or spec.loader is None:
            raise ImportError(_NUTPIE_CORE)
        core = module_from_spec(spec)
        spec.loader.exec_module(core)
        sys.modules[_NUTPIE_CORE] = core
    return sys.modules[_NUTPIE_CORE]
