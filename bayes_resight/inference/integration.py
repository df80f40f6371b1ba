"""The posterior of a built model with a few real unknowns, by integration in place of sampling.

There is nothing to compile, and no Monte Carlo error.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.core.arrays import Floats
from bayes_resight.inference import lattice
from bayes_resight.inference.densities import definition_of_density, log_density, observed_terms
from bayes_resight.inference.flat_points import FlatPoints
from bayes_resight.inference.graph_cache import GraphCache, data_in
from bayes_resight.inference.graphs import BatchedGraph, Tensor, labelled_draws, tidied

_MOST_NODES = 120_000  # NUTS would take about as long.


class _Functions(NamedTuple):
    """Of the unknowns, on the sampler's unconstrained scale."""

    log_density: BatchedGraph
    variables: list[BatchedGraph]


_derived: GraphCache[_Functions | None] = GraphCache()


def even_points(model: pm.Model, count: int) -> xr.Dataset | None:
    """The model's variables at points that are spread evenly through its posterior, as one chain.

    The first free variable is at its exact quantiles. None means that the model must be sampled.
    """
    unknowns = model.value_vars
    if len(unknowns) > lattice.MOST_UNKNOWNS or model.discrete_value_vars:
        return None
    if any(unknown.ndim for unknown in unknowns):
        return None
    variables, observed = [*model.free_RVs, *model.deterministics], observed_terms(model)
    definition = [*definition_of_density(model, observed), *model.deterministics]
    functions, data = _derived.lookup(definition, unknowns, partial(_derive, model, observed))
    if functions is None:
        return None
    start = FlatPoints(model).start
    terms = functions.log_density.longest_vector(*start, data=data)

    def log_density_at(points: Floats) -> Floats:
        return np.asarray(functions.log_density(*points, data=data, terms=terms))

    try:
        points = lattice.integrate(log_density_at, start, _MOST_NODES).points(count)
    except lattice.UnresolvedError:
        return None
    values = [
        function(*points, data=data, terms=function.longest_vector(*start, data=data))[None]
        for function in functions.variables
    ]
    return labelled_draws(model, variables, values)


def _derive(model: pm.Model, observed: list[Tensor], data: list[Tensor]) -> _Functions | None:
    variables = model.replace_rvs_by_values([*model.free_RVs, *model.deterministics])
    outputs = [log_density(model, observed), *variables]
    if not set(data_in(outputs)) <= set(data):  # A later model would not bring its own.
        return None
    density, *others = (BatchedGraph(tidied(each), model.value_vars, data) for each in outputs)
    return _Functions(density, others)
