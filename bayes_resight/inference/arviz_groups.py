"""The groups of `idata` beyond the posterior, and how large they may grow."""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from bayes_resight.core.record import PRIOR_TITLE
from bayes_resight.inference.posterior import DRAW_DIMS, Posterior

_FEWEST_DRAWS = 400  # In all the chains. Pareto smoothing needs about this many.
_NEVER_MORE_VALUES = 50_000_000
_TIE_BREAK = 1e-11


class Budget(NamedTuple):
    """The most `values` in the pointwise log-likelihood, and draws of `replicated` data."""

    values: int
    replicated: float
    precision: type = np.float64  # Of the log-likelihood.

    def thinning(self, draws: xr.Dataset, points: int) -> int | None:
        """One draw in how many to keep, or None if so many `points` are too large even then."""
        count = draws.sizes["chain"] * draws.sizes["draw"]
        if min(count, _FEWEST_DRAWS) * points > _NEVER_MORE_VALUES:
            return None
        return min(math.ceil(count * max(points, 1) / self.values), max(count // _FEWEST_DRAWS, 1))

    def to_replicate(self, draws: xr.Dataset) -> xr.Dataset:
        """The draws from which to simulate data."""
        count = draws.sizes["chain"] * draws.sizes["draw"]
        return draws.thin(draw=max(math.ceil(count / self.replicated), 1))


FOR_PYTHON = Budget(values=_NEVER_MORE_VALUES, replicated=math.inf)
FOR_FILES = Budget(values=4_000_000, replicated=1_000, precision=np.float32)


class GroupMakers(NamedTuple):
    """How a model makes each group from some draws, and about how many `points` it observes."""

    points: int
    log_likelihood: Callable[[xr.Dataset], xr.Dataset | None]
    log_prior: Callable[[xr.Dataset], xr.Dataset]
    replicated: Callable[[xr.Dataset], xr.Dataset]

    def add_groups(
        self, posterior: Posterior, budget: Budget, rng: np.random.Generator
    ) -> xr.DataTree:
        """A copy of its `idata` that has them all, and as many draws as the budget allows."""
        thinning = budget.thinning(posterior.draws, self.points)
        idata = _thinned(posterior.idata, thinning or 1)
        draws = idata["posterior"].to_dataset()
        if thinning is not None:
            terms = self.log_likelihood(draws)
            if terms and not posterior.exact:  # Exact draws repeat, and need digits to part them.
                terms = terms.astype(budget.precision)
            _add(idata, "log_likelihood", terms, rng)
        _add(idata, "log_prior", self.log_prior(draws), rng)
        idata["posterior_predictive"] = self.replicated(budget.to_replicate(draws))
        return idata


def with_titles(log_priors: xr.Dataset, titles: Mapping[str, str | None]) -> xr.Dataset:
    """Each marked with its name in the report: its own unless `titles` has another, or None."""
    for name in map(str, log_priors):
        if title := titles.get(name, name):
            log_priors[name].attrs[PRIOR_TITLE] = title
    return log_priors


def _thinned(idata: xr.DataTree, thinning: int) -> xr.DataTree:
    """A copy with one draw in `thinning` in every group, as ArviZ needs the same draws in each."""
    groups = {}
    for name, node in idata.children.items():
        dataset = node.to_dataset()
        groups[name] = dataset.thin(draw=thinning) if "draw" in dataset.dims else dataset
    return xr.DataTree.from_dict({"/": xr.Dataset(attrs=idata.attrs), **groups})


def _add(
    idata: xr.DataTree, group: str, terms: xr.Dataset | None, rng: np.random.Generator
) -> None:
    """Add log-probabilities. Any that the group has of a user's additions to the model stay."""
    if not terms:
        return
    earlier = idata[group].to_dataset() if group in idata else xr.Dataset()
    theirs = {name: each for name, each in earlier.items() if name not in terms}
    idata[group] = _without_ties(terms, rng).assign(theirs)


def _without_ties(terms: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
    """Log-probabilities that differ in their last digits, where draws of a whole number repeat.

    ArviZ's Pareto smoothing refuses a tail whose values are all equal.
    """
    noise = -_TIE_BREAK * rng.random((terms.sizes["chain"], terms.sizes["draw"]))
    for values in terms.values():  # In place, since they may be large.
        values += xr.DataArray(noise, dims=DRAW_DIMS)
    return terms
