"""Sampling a PyMC model with nutpie.

`nutpie.compile_pymc_model` builds C callbacks that Numba cannot cache, at a cost of seconds on
every run. The function here is cached on disk, and in memory for models with the same graph.
"""

import os
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_fn
from pytensor.graph import graph_replace, rewrite_graph, vectorize_graph

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.graphs import PYTHON, Tensor, labelled
from bayes_resight.inference.posterior import DRAW_DIMS
from bayes_resight.inference.runs import Run

type Density = Callable[[Floats], tuple[float, Floats]]

_TUNING_STEPS = 500
_WORTH_A_THREAD = 4e-5  # Seconds an evaluation. Quicker ones only contend for the interpreter.
_compiled: GraphCache[Callable[..., Any]] = GraphCache()


@dataclass(frozen=True)
class Tuning:
    """Each later and slower target in `acceptances` is tried if steps diverge.

    Chains begin within `jitter` of the starting point, on the sampler's unconstrained scale.
    """

    acceptances: tuple[float, ...]
    jitter: float


def sample(
    model: pm.Model, start: Mapping[str, Any], tuning: Tuning, run: Run, rng: np.random.Generator
) -> xr.DataTree:
    """Every draw of a run, before thinning. The free variables must be scalars or vectors."""
    import nutpie

    initial = make_initial_point_fn(model=model, overrides=dict(start))(0)
    parts = [np.ravel(initial[value.name]) for value in model.value_vars]
    centre = np.concatenate(parts, dtype=float)
    bounds = np.cumsum([0, *map(len, parts)])
    density = compile_density(model, bounds)
    target = _as_target(density, centre, tuning.jitter)
    cores = _threads(partial(density, centre), run.chains)
    for acceptance in tuning.acceptances:
        idata: xr.DataTree = nutpie.sample(
            target,
            draws=run.length,
            tune=_TUNING_STEPS,
            chains=run.chains,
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


def compile_density(model: pm.Model, bounds: Ints) -> Density:
    """The log-density and its gradient at a point, which `bounds` divides among the variables."""
    logp = model.logp()
    function, data = _compiled.lookup([logp], model.value_vars, partial(_compile, model, logp))

    def logp_and_gradient(point: Floats) -> tuple[float, Floats]:
        value, gradient = function(point, bounds, *data)
        return float(value), gradient

    return logp_and_gradient


def _compile(model: pm.Model, logp: Tensor, data: list[Tensor]) -> Callable[..., Any]:
    point, bounds = pt.dvector("point"), pt.lvector("bounds")
    arguments = [variable.type() for variable in data]
    replacements = _values_in(point, model, bounds) | dict(zip(data, arguments, strict=True))
    logp = graph_replace(logp, replacements, strict=False)
    logp = rewrite_graph(logp, include=("canonicalize", "stabilize"))
    compiled = pm.compile(
        [point, bounds, *arguments],
        [logp, pt.grad(logp, point)],
        mode="NUMBA",
        on_unused_input="ignore",
    )
    compiled.vm.jit_fn.targetoptions["nogil"] = True  # It compiles at the first call.
    function: Callable[..., Any] = compiled.vm.jit_fn
    return function


def _values_in(point: Tensor, model: pm.Model, bounds: Any) -> dict[Tensor, Tensor]:
    """The part of one flat vector that stands for each free variable."""
    if all(value.ndim == 0 for value in model.value_vars):
        return {value: point[number] for number, value in enumerate(model.value_vars)}
    parts = {}
    for number, value in enumerate(model.value_vars):
        if value.ndim == 0:
            parts[value] = point[bounds[number]]
        else:
            parts[value] = point[bounds[number] : bounds[number + 1]]
    return parts


def _as_target(density: Density, centre: Floats, jitter: float) -> Any:
    """The density as nutpie takes it. The one variable that it records is the flat point."""
    from nutpie.compiled_pyfunc import from_pyfunc

    def starting_point(seed: int) -> Floats:
        return np.asarray(np.random.default_rng(seed).uniform(centre - jitter, centre + jitter))

    def record(point: Floats) -> dict[str, Floats]:
        return {"point": point}

    return from_pyfunc(
        ndim=len(centre),
        make_logp_fn=lambda: density,
        make_expand_fn=lambda *seeds: record,
        expanded_dtypes=[np.dtype(float)],
        expanded_shapes=[centre.shape],
        expanded_names=["point"],
        make_initial_point_fn=starting_point,
    )


def _threads(evaluate: Callable[[], object], chains: int) -> int:
    """Each chain has its own random stream, so the draws do not depend on this choice."""
    seconds = []
    for _ in range(4):
        before = time.perf_counter()
        evaluate()
        seconds.append(time.perf_counter() - before)
    if min(seconds) <= _WORTH_A_THREAD:
        return 1
    return min(chains, os.cpu_count() or 1)


def _constrained(model: pm.Model, points: xr.DataArray, bounds: Ints) -> xr.Dataset:
    """The free and deterministic variables at each draw."""
    variables = [*model.free_RVs, *model.deterministics]
    point, all_points = pt.dvector(), pt.dmatrix()
    outputs = model.replace_rvs_by_values(variables)
    outputs = graph_replace(outputs, _values_in(point, model, bounds.tolist()), strict=False)
    outputs = vectorize_graph(outputs, {point: all_points})
    evaluate = pytensor.function([all_points], outputs, mode=PYTHON)

    chains, draws, size = points.shape
    evaluated = evaluate(points.to_numpy().reshape(-1, size))
    posterior = {}
    for variable, values in zip(variables, evaluated, strict=True):
        by_chain = values.reshape(chains, draws, *values.shape[1:])
        posterior[variable.name] = labelled(model, variable.name, by_chain, DRAW_DIMS)
    return xr.Dataset(posterior, coords={"chain": points["chain"], "draw": points["draw"]})
