"""Priors that are, or depend on, variables of the user's own model."""

from typing import Any

import numpy as np
import pymc as pm
from scipy import special

from bayes_resight.core.errors import DataError
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.parameters import Parameter, Support
from bayes_resight.inference.priors import Priors

# A family, the scale on which it is normal, and an SD there that says nothing.
_STAND_INS: dict[Support, tuple[Any, Any, float]] = {
    Support.REAL: (pm.Normal, np.asarray, float(CEILING)),
    Support.POSITIVE: (pm.LogNormal, np.log, 30.0),
    Support.PROBABILITY: (pm.LogitNormal, special.logit, 30.0),
}
_NEGLIGIBLE = 1e-6


def among(priors: Priors) -> Priors:
    """Those that read a variable of any model."""
    return {name: prior for name, prior in priors.items() if prior_tools.random_in(prior)[0]}


def require_none(priors: Priors, method: str) -> None:
    """For a model that stands alone."""
    for name, prior in priors.items():
        if variables := prior_tools.outer_variables(prior):
            raise _out_of_reach(name, variables[0], method)


def require_within(model: pm.Model, priors: Priors, method: str) -> None:
    """For a nested model, which can read only the variables of those that it is nested in."""
    for name, prior in priors.items():
        for variable in prior_tools.random_in(prior)[0]:
            if not prior_tools.holds(model, variable):
                raise _out_of_reach(name, variable, method)


def _out_of_reach(name: str, variable: Tensor, method: str) -> DataError:
    return DataError(
        f"{method}: the prior of {name} uses {variable.name}, a variable of another model. Inside "
        "that model's with block, call build(name=...). Then sample it, and give the draws to "
        "summarise."
    )


def stand_in(parameter: Parameter, prior: Tensor) -> Tensor:
    """A fixed prior that says no more than this one.

    It is normal on the scale of the support, and as wide as the longer tail of the draws.
    """
    if prior_tools.is_fixed(prior):
        return prior_tools.copied(prior)
    if parameter.support is Support.SHARES:
        return pm.Dirichlet.dist(np.ones(parameter.length or 1))
    family, scale, vague_sd = _STAND_INS.get(parameter.support, _STAND_INS[Support.POSITIVE])
    draws = prior_tools.marginal_draws(prior)
    if draws is None:
        return family.dist(0, vague_sd)
    with np.errstate(all="ignore"):
        scaled = np.nan_to_num(scale(draws.astype(float))).clip(-vague_sd, vague_sd)
    lowest, median, highest = np.quantile(scaled, [0.01, 0.5, 0.99])
    longer_tail = max(median - lowest, highest - median, _NEGLIGIBLE)
    return family.dist(median, longer_tail / special.ndtri(0.99))
