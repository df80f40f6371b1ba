"""A built model's log-density as a function of whole arrays of its few, scalar unknowns.

It serves exact sums and importance sampling, and has nothing to compile.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob import conditional_logp
from pytensor.graph import clone_replace

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.densities import observed_terms
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.graphs import BatchedGraph, Tensor, tidied

_graphs: GraphCache[list[BatchedGraph]] = GraphCache()


def functions_of(
    model: pm.Model, names: Sequence[str], terms: int, derived: Sequence[str] = ()
) -> list[Callable[..., Floats]]:
    """The log-density, and then each `derived` variable, as functions of the named unknowns.

    Deriving them takes longer than the rest of a fit, so they are remembered under the model's
    graph. `terms` is as for `BatchedGraph`.
    """
    wanted = [model[name] for name in derived]
    unknowns = [model[name] for name in names]
    observations = {variable: model.rvs_to_values[variable] for variable in model.observed_RVs}

    def derive(data: list[Tensor]) -> list[BatchedGraph]:
        values = {variable: variable.type() for variable in unknowns}
        outputs = [_log_density(model, values, observations), *clone_replace(wanted, values)]
        return [BatchedGraph(tidied(output), list(values.values()), data) for output in outputs]

    definition = [*wanted, *unknowns, *observations, *observations.values(), *model.potentials]
    graphs, data = _graphs.lookup(definition, [], derive)
    return [partial(graph, data=data, terms=terms) for graph in graphs]


def _log_density(
    model: pm.Model, values: Mapping[Tensor, Tensor], observations: Mapping[Tensor, Tensor]
) -> Tensor:
    """Without Jacobians, and with any quicker totals that the observed variables offer."""
    given = {**values, **observations}
    log_prior = conditional_logp(values).values()
    evidence = [*observed_terms(model), *model.potentials]
    evidence = clone_replace(evidence, given, rebuild_strict=False)
    # Far out in the tail, the square of a whole number would overflow in silence.
    as_floats = {value: value.astype(float) for value in values.values()}
    evidence = clone_replace(evidence, as_floats, rebuild_strict=False)
    return sum(pt.sum(term) for term in (*log_prior, *evidence))
