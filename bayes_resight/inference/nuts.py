"""Sampling a PyMC model with nutpie.

`nutpie.compile_pymc_model` builds C callbacks that Numba cannot cache, at a cost of seconds on
every run. The function here is cached on disk, and in memory for models of the same structure.
"""

import os
import time
from collections.abc import Callable, Hashable, Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pytensor.compile import SharedVariable
from pytensor.graph import graph_replace, rewrite_graph, vectorize_graph
from pytensor.graph.traversal import graph_inputs

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference.graphs import PYTHON, Tensor, labelled

_TUNE = 500
_WORTH_A_THREAD = 4e-5  # Seconds an evaluation. Quicker ones only contend for the interpreter.
_MOST_KEPT = 64
_compiled: dict[Hashable, Callable[..., Any]] = {}


def sample(
    model: pm.Model,
    structure: Hashable | None,
    start: Mapping[str, Any],
    rng: np.random.Generator,
    draws: int,
    chains: int,
    acceptances: tuple[float, ...] = (0.95, 0.995),
    jitter: float = 1.0,
) -> xr.DataTree:
    """Sample a model whose free variables are scalars or vectors.

    Models with the same `structure` must differ only in the values of their shared variables. Each
    later and slower target in `acceptances` is tried if steps diverge.
    """
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    first = make_initial_point_fn(model=model, overrides=dict(start))(0)
    parts = [np.ravel(first[value.name]) for value in model.value_vars]
    centre = np.concatenate(parts, dtype=float)
    bounds = np.cumsum([0, *map(len, parts)])
    logp_and_gradient = compile_density(model, structure, bounds)

    def starting_point(seed: int) -> Floats:
        return np.asarray(np.random.default_rng(seed).uniform(centre - jitter, centre + jitter))

    target = from_pyfunc(
        len(centre),
        lambda: logp_and_gradient,
        lambda *seeds: lambda point: {"point": point},
        [np.dtype(float)],
        [centre.shape],
        ["point"],
        make_initial_point_fn=starting_point,
    )
    cores = _threads(lambda: logp_and_gradient(centre), chains)
    for acceptance in acceptances:
        idata: xr.DataTree = nutpie.sample(
            target,
            draws=draws,
            tune=_TUNE,
            chains=chains,
            cores=cores,
            seed=int(rng.integers(2**32)),
            target_accept=acceptance,
            adaptation="low_rank",
            save_warmup=False,
            progress_bar=False,
        )
        if not idata["sample_stats"]["diverging"].any():
            break
    idata["posterior"] = _constrained(model, idata["posterior"].dataset["point"], bounds)
    return idata


def compile_density(
    model: pm.Model, structure: Hashable | None, bounds: Ints
) -> Callable[[Floats], tuple[float, Floats]]:
    """The log-density and its gradient at a point, which `bounds` divides among the variables."""
    logp = model.logp()
    shared = [variable for variable in graph_inputs([logp]) if isinstance(variable, SharedVariable)]
    function = _compiled.get(structure) or _compile(model, logp, shared)
    if structure is not None:
        if len(_compiled) >= _MOST_KEPT:
            _compiled.clear()
        _compiled[structure] = function
    data = [np.asarray(variable.get_value(borrow=True)) for variable in shared]

    def logp_and_gradient(point: Floats) -> tuple[float, Floats]:
        logp, gradient = function(point, bounds, *data)
        return float(logp), gradient

    return logp_and_gradient


def _compile(model: pm.Model, logp: Tensor, shared: list[Tensor]) -> Callable[..., Any]:
    point, bounds = pt.dvector("point"), pt.lvector("bounds")
    data = [variable.type() for variable in shared]
    replacements = _pieces(model, point, bounds) | dict(zip(shared, data, strict=True))
    logp = graph_replace(logp, replacements, strict=False)
    logp = rewrite_graph(logp, include=("canonicalize", "stabilize"))
    compiled = pm.compile(
        [point, bounds, *data], [logp, pt.grad(logp, point)], mode="NUMBA", on_unused_input="ignore"
    )
    compiled.vm.jit_fn.targetoptions["nogil"] = True  # It compiles at the first call.
    function: Callable[..., Any] = compiled.vm.jit_fn
    return function


def _pieces(model: pm.Model, point: Tensor, bounds: Any) -> dict[Tensor, Tensor]:
    if not any(value.ndim for value in model.value_vars):
        return {value: point[place] for place, value in enumerate(model.value_vars)}
    return {
        value: point[bounds[place] : bounds[place + 1]] if value.ndim else point[bounds[place]]
        for place, value in enumerate(model.value_vars)
    }


def _threads(evaluate: Callable[[], object], chains: int) -> int:
    """Each chain has its own random stream, so the draws do not depend on this choice."""
    seconds = []
    for _ in range(4):
        before = time.perf_counter()
        evaluate()
        seconds.append(time.perf_counter() - before)
    return min(chains, os.cpu_count() or 1) if min(seconds) > _WORTH_A_THREAD else 1


def _constrained(model: pm.Model, points: xr.DataArray, bounds: Ints) -> xr.Dataset:
    """The free and deterministic variables at each draw."""
    wanted = [*model.free_RVs, *model.deterministics]
    point, every = pt.dvector(), pt.dmatrix()
    outputs = model.replace_rvs_by_values(wanted)
    outputs = graph_replace(outputs, _pieces(model, point, bounds.tolist()), strict=False)
    evaluate = pytensor.function([every], vectorize_graph(outputs, {point: every}), mode=PYTHON)
    chains, draws, size = points.shape
    values = evaluate(points.to_numpy().reshape(-1, size))
    variables = {
        variable.name: labelled(
            model, variable.name, value.reshape(chains, draws, *value.shape[1:]), ("chain", "draw")
        )
        for variable, value in zip(wanted, values, strict=True)
    }
    return xr.Dataset(variables, coords={"chain": points["chain"], "draw": points["draw"]})
