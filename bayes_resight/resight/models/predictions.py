"""Data simulated from a model of sightings at each posterior draw."""

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.inference.graphs import PYTHON, quiet


def replicated(model: pm.Model, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """The posterior predictive group. The draws must have each of the model's unknowns."""
    unknowns = [variable.name for variable in model.free_RVs]
    with quiet():
        idata = pm.sample_posterior_predictive(
            draws[unknowns],
            model,
            freeze_vars=unknowns,
            random_seed=rng,
            progressbar=False,
            compile_kwargs={"mode": PYTHON},
        )
    simulated: xr.Dataset = idata["posterior_predictive"].to_dataset()
    return simulated
