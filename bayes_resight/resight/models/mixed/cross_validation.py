"""Leave-one-out cross-validation of a mixed model, for ranking its formulas.

A point is a mark's count, a survey's sightings or a survey's marked share. A period's totals are
not points, since its free N fits them exactly. With a formula for N they say how well that fits, so
a whole period then takes the place of its marks.
"""

import math

import numpy as np
import pymc as pm
import xarray as xr
from scipy import special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.criteria import LeaveOneOut
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.inference.densities import terms_at
from bayes_resight.inference.leave_one_out import of_kinds, require_draws

_OF_SURVEYS = ("survey_sightings", "marked_seen")
_MOST_DRAWS = 1_000
# About a draw of a period's scaled residual, which the data may hold loosely or very firmly.
_STEPS = 0.15 * np.sinh(np.linspace(-4.2, 4.2, 21))


def leave_one_out(
    built: pm.Model, draws: xr.Dataset, residual: str | None, period_of_marks: Ints
) -> LeaveOneOut:
    """`residual` names the departures of N from its formula, if it has one."""
    count = draws.sizes["chain"] * draws.sizes["draw"]
    require_draws(count)
    draws = draws[[each.name for each in built.free_RVs]].thin(draw=math.ceil(count / _MOST_DRAWS))
    wanted = _OF_SURVEYS if residual else ("sightings", *_OF_SURVEYS)
    parts = {}
    if observed := [built[name] for name in wanted if name in built.named_vars]:
        parts = {name: each.to_numpy() for name, each in terms_at(built, observed, draws).items()}
    if residual:
        parts["periods"] = _of_periods(built, draws, residual, period_of_marks)
    if not parts:
        raise UnsuitableDataError("LOO leaves out marks or surveys, and these data list neither.")

    points = np.concatenate(list(parts.values()), axis=-1)
    _, firsts, alike = np.unique(points[0, :3], axis=1, return_index=True, return_inverse=True)
    family, kinds = " and ".join(map(str, parts)), alike.ravel()
    return of_kinds(family, points[..., firsts], kinds, np.ones(len(kinds), np.int64))


def _of_periods(built: pm.Model, draws: xr.Dataset, residual: str, period_of_marks: Ints) -> Floats:
    """The log-density of all that belongs to each period, with its residual integrated out."""
    periods = list(built.coords["period"])
    own = [
        each for each in built.free_RVs if built.named_vars_to_dims.get(each.name) == ("period",)
    ]
    own += [built[residual], *(each for each in built.observed_RVs if each.name not in _OF_SURVEYS)]
    moved = xr.concat(
        [draws.assign({residual: draws[residual] + step}) for step in _STEPS], "chain"
    )
    moved = moved.assign_coords(chain=np.arange(moved.sizes["chain"]))
    total = np.zeros((moved.sizes["chain"], moved.sizes["draw"], len(periods)))
    for name, terms in terms_at(built, own, moved).items():
        labels = terms[terms.dims[-1]].to_numpy().tolist()
        places = period_of_marks if name == "sightings" else list(map(periods.index, labels))
        total += (
            np.nan_to_num(terms.to_numpy(), nan=-1e100, neginf=-1e100)
            @ np.eye(len(periods))[places]
        )
    by_step = total.reshape(len(_STEPS), draws.sizes["chain"], *total.shape[1:])
    return np.asarray(
        special.logsumexp(by_step, axis=0, b=np.gradient(_STEPS)[:, None, None, None])
    )
