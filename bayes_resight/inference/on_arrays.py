"""A built model's log-density as a function of whole arrays of its few, scalar unknowns.

It serves exact sums and importance sampling, and has nothing to compile.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

import pymc as pm
import pytensor.tensor as pt
from pymc.logprob import conditional_logp
from pytensor.compile import ViewOp
from pytensor.graph import clone_replace, rewrite_graph
from pytensor.graph.rewriting.basic import in2out, node_rewriter

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.densities import offered_totals
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.graphs import BatchedGraph, Tensor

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
        return [BatchedGraph(_tidied(output), list(values.values()), data) for output in outputs]

    definition = [*wanted, *unknowns, *observations, *observations.values(), *model.potentials]
    graphs, data = _graphs.lookup(definition, [], derive)
    return [partial(graph, data=data, terms=terms) for graph in graphs]


def _log_density(
    model: pm.Model, values: Mapping[Tensor, Tensor], observations: Mapping[Tensor, Tensor]
) -> Tensor:
    """Without Jacobians, and with any quicker totals that the observed variables offer."""
    given = {**values, **observations}
    terms = conditional_logp(given)
    log_prior = [terms.pop(value) for value in values.values()]
    terms |= {observations[each]: total for each, total in offered_totals(model).items()}
    evidence = clone_replace([*terms.values(), *model.potentials], given, rebuild_strict=False)
    # Far out in the tail, the square of a whole number would overflow in silence.
    as_floats = {value: value.astype(float) for value in values.values()}
    evidence = clone_replace(evidence, as_floats, rebuild_strict=False)
    return sum(pt.sum(term) for term in (*log_prior, *evidence))


def _tidied(output: Tensor) -> Tensor:
    """With repeated parts merged, and without the views of `pm.Deterministic`, which would loop."""
    without_views = in2out(node_rewriter([ViewOp])(lambda graph, node: node.inputs))
    return rewrite_graph(output, include=("merge",), custom_rewrite=without_views, clone=True)
