"""A PyMC model's log-density: in total for a sampler, and term by term at given draws."""

from collections.abc import Callable, Iterable, Sequence

import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.graph.traversal import ancestors

from bayes_resight.inference.graphs import Tensor, at_draws, labelled, value_of
from bayes_resight.inference.posterior import DRAW_DIMS

type Total = Callable[..., Tensor | None]
"""From a variable's observed value and its parameters, its whole log-probability, or None."""


def offer_total(variable: Tensor, total: Total) -> None:
    """Give a `pm.CustomDist` a quicker way to the sum of its terms, which `log_density` takes."""
    type(variable.owner.op).total_logp = staticmethod(total)  # Each has a class of its own.


def observed_terms(model: pm.Model) -> list[Tensor]:
    """The whole log-probability of each observed variable, in terms of the model's own variables.

    It is the total that the variable's Op offers, if there is one.
    """
    terms = []
    for variable in model.observed_RVs:
        op, value, total = variable.owner.op, model.rvs_to_values[variable], None
        if hasattr(op, "total_logp"):
            total = op.total_logp(value, *op.dist_params(variable.owner))
        terms.append(pm.logp(variable, value, warn_rvs=False).sum() if total is None else total)
    return terms


def log_density(model: pm.Model, observed: Sequence[Tensor] | None = None) -> Tensor:
    """The value of `model.logp()`, found sooner. `observed` is from `observed_terms`."""
    # PyMC would derive the term of every variable that it is told of, wanted or not.
    needed = set(ancestors(model.free_RVs))
    values = {each: value for each, value in model.rvs_to_values.items() if each in needed}
    priors = transformed_conditional_logp(
        model.free_RVs,
        rvs_to_values=values,
        rvs_to_transforms={each: model.rvs_to_transforms[each] for each in values},
    )
    observed = observed_terms(model) if observed is None else observed
    evidence = model.replace_rvs_by_values([*observed, *model.potentials])
    return pt.add(0.0, *(term.sum() for term in (*priors, *evidence)))


def definition_of_density(model: pm.Model, observed: Sequence[Tensor]) -> list[Tensor]:
    """All that `log_density` is derived from. A cache can look this up without deriving it."""
    from_own_scales = []
    for variable in model.free_RVs:
        value, transform = model.rvs_to_values[variable], model.rvs_to_transforms[variable]
        from_own_scales.append(
            transform.backward(value, *variable.owner.inputs) if transform else value
        )
    return [*model.free_RVs, *from_own_scales, *observed, *model.potentials]


def terms_at(model: pm.Model, variables: Iterable[Tensor], draws: xr.Dataset) -> xr.Dataset:
    """The log-probability of each free or observed variable, given the rest, at each draw."""
    observed = {variable: model.rvs_to_values[variable] for variable in model.observed_RVs}
    terms = {
        variable.name: pm.logp(variable, observed.get(variable, variable), warn_rvs=False)
        for variable in variables
    }
    drawn = {
        variable: draws[variable.name].to_numpy()
        for variable in (*model.free_RVs, *model.deterministics)
        if variable.name in draws
    }
    longest = max((value_of(value).size for value in observed.values()), default=1)
    values = at_draws(list(terms.values()), drawn, fixed=observed, terms=max(longest, 1))
    return xr.Dataset(
        {
            name: labelled(model, name, each, DRAW_DIMS)
            for name, each in zip(terms, values, strict=True)
        },
        coords={dim: draws[dim] for dim in DRAW_DIMS},
    )


def observed_data(model: pm.Model) -> xr.Dataset:
    """What the model observes, as ArviZ's group of that name."""
    observed = {}
    for variable in model.observed_RVs:
        value = model.rvs_to_values[variable]
        observed[variable.name] = labelled(model, variable.name, value_of(value), ())
    return xr.Dataset(observed)
