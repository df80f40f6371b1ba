"""Sampling a PyMC model with nutpie.

`nutpie.compile_pymc_model` builds C callbacks that Numba cannot cache, at a cost of seconds on
every run. The function here is cached on disk, and in memory for models of the same structure.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from pymc.initial_point import make_initial_point_fn
from pytensor.graph import graph_replace, rewrite_graph

from bayes_resight.models.graphs import batched

type Floats = NDArray[np.float64]

_TUNE = 500
_TARGET_ACCEPTANCE = (0.95, 0.995)  # The second, slower one is tried if steps diverge.
_compiled: dict[Hashable, Callable[..., Any]] = {}


def sample(
    model: pm.Model,
    structure: Hashable | None,
    start: dict[str, float],
    rng: np.random.Generator,
    draws: int,
    chains: int,
) -> xr.DataTree:
    """Sample a model whose free variables are scalars.

    Models with the same `structure` must differ only in the values of their `pm.Data`.
    """
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    function = _compiled.get(structure) or _compile(model)
    if structure is not None:
        _compiled[structure] = function
    data = [np.asarray(variable.get_value()) for variable in model.data_vars]
    first = make_initial_point_fn(model=model, overrides=start)(0)
    centre = np.array([first[value.name] for value in model.value_vars], dtype=float)

    def logp_and_gradient(point: Floats) -> tuple[float, Floats]:
        logp, gradient = function(point, *data)
        return float(logp), gradient

    def starting_point(seed: int) -> Floats:
        return np.asarray(np.random.default_rng(seed).uniform(centre - 1, centre + 1))

    target = from_pyfunc(
        len(centre),
        lambda: logp_and_gradient,
        lambda *seeds: lambda point: {"point": point},
        [np.dtype(float)],
        [centre.shape],
        ["point"],
        make_initial_point_fn=starting_point,
    )
    for acceptance in _TARGET_ACCEPTANCE:
        idata: xr.DataTree = nutpie.sample(
            target,
            draws=draws,
            tune=_TUNE,
            chains=chains,
            cores=1,  # The callback holds the interpreter's lock, so more threads only contend.
            seed=int(rng.integers(2**32)),
            target_accept=acceptance,
            adaptation="low_rank",
            save_warmup=False,
            progress_bar=False,
        )
        if not idata["sample_stats"]["diverging"].any():
            break
    idata["posterior"] = _constrained(model, idata["posterior"].dataset["point"])
    return idata


def _compile(model: pm.Model) -> Callable[..., Any]:
    """The log-density and its gradient, from the unconstrained point and each `pm.Data`."""
    point = pt.dvector("point")
    data = [variable.type() for variable in model.data_vars]
    replacements = {value: point[index] for index, value in enumerate(model.value_vars)}
    replacements |= dict(zip(model.data_vars, data, strict=True))
    logp = graph_replace(model.logp(), replacements, strict=False)
    logp = rewrite_graph(logp, include=("canonicalize", "stabilize"))
    compiled = pm.compile(
        [point, *data], [logp, pt.grad(logp, point)], mode="NUMBA", on_unused_input="ignore"
    )
    function: Callable[..., Any] = compiled.vm.jit_fn
    return function


def _constrained(model: pm.Model, points: xr.DataArray) -> xr.Dataset:
    columns = np.moveaxis(points.to_numpy(), -1, 0)
    natural = pt.stack(model.replace_rvs_by_values(model.free_RVs))
    values = batched(natural, model.value_vars)(*columns)
    variables = {
        rv.name: (("chain", "draw"), values[..., index]) for index, rv in enumerate(model.free_RVs)
    }
    return xr.Dataset(variables, coords={"chain": points["chain"], "draw": points["draw"]})
