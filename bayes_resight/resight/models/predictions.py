"""The groups of `idata` that hold the data, their replicates and their pointwise likelihood."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.backends.arviz import find_observations
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph import vectorize_graph

from bayes_resight.inference.graphs import PYTHON, Tensor, batched, labelled, quiet
from bayes_resight.inference.posterior import DRAW_DIMS


def observed_data(model: pm.Model) -> xr.Dataset:
    observed = find_observations(model)
    return xr.Dataset({name: labelled(model, name, value, ()) for name, value in observed.items()})


def add_predictive(
    idata: xr.DataTree, model: pm.Model, generative: pm.Model, rng: np.random.Generator
) -> None:
    """`generative` simulates the data. It differs from `model` where an unknown is summed out."""
    draws = idata["posterior"].to_dataset()
    idata["log_likelihood"] = _log_likelihood(model, draws)
    unknowns = [variable.name for variable in generative.free_RVs]
    with quiet():
        replicated = pm.sample_posterior_predictive(
            draws[unknowns],
            generative,
            freeze_vars=unknowns,
            random_seed=rng,
            progressbar=False,
            compile_kwargs={"mode": PYTHON},
        )
    idata["posterior_predictive"] = replicated["posterior_predictive"].dataset


def _log_likelihood(model: pm.Model, draws: xr.Dataset) -> xr.Dataset:
    plain = remove_value_transforms(model)
    unknowns, observed = plain.value_vars, plain.observed_RVs
    values = [draws[unknown.name].to_numpy() for unknown in unknowns]
    longest = max((len(labels) for labels in model.coords.values()), default=1)
    pointwise = {}
    for variable, logp in zip(observed, plain.logp(observed, sum=False), strict=True):
        if all(unknown.ndim == 0 for unknown in unknowns):
            terms = batched(logp, unknowns)(*values, terms=longest)
        else:
            terms = _of_all_draws(logp, unknowns)(*values)
        pointwise[variable.name] = labelled(model, variable.name, terms, DRAW_DIMS)
    return xr.Dataset(pointwise, coords={dim: draws[dim] for dim in DRAW_DIMS})


def _of_all_draws(output: Tensor, unknowns: Sequence[Tensor]) -> Any:
    """`output` as a function of unknowns that have chain and draw as their first axes."""
    arguments = [
        pt.tensor(dtype=unknown.dtype, shape=(None, None, *unknown.type.shape))
        for unknown in unknowns
    ]
    vectorised = vectorize_graph(output, dict(zip(unknowns, arguments, strict=True)))
    return pytensor.function(arguments, vectorised, mode=PYTHON, on_unused_input="ignore")
