"""How far a posterior of N moves when each prior is raised to a power (Kallioinen et al. 2024)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import PRIOR_TITLE
from bayes_resight.core.result import Result
from bayes_resight.inference import array_statistics

if TYPE_CHECKING:
    import xarray as xr

# These are ArviZ's own: for its plots, for its measure, and for its verdict.
WEAKER, STRONGER = 0.8, 1.25
_NEAR_ONE = (0.99, 1.01)
THRESHOLD = 0.05

_LEAST_EFFECTIVE_SHARE = 0.1
_FEWEST_DRAWS = 100
_FLAT = 1e-9

type Weights = dict[float, Floats]
"""For each power of a prior, the weight of each draw."""


class Sensitivity(NamedTuple):
    """One row of N under one prior. A flat prior, which no power changes, has no `measure`."""

    prior: str
    measure: float | None
    weaker: Estimate
    as_fitted: Estimate
    stronger: Estimate


def sensitivities(result: Result) -> list[Sensitivity]:
    """For each prior of a posterior, the estimate of N that is most sensitive to it."""
    rows = [row for row in result.rows("N") if row.upper is not None]
    idata = result._full_idata if rows else None
    if idata is None or "log_prior" not in idata:
        return []
    abundance = idata["posterior"].to_dataset()["N"]
    if abundance.sizes["chain"] * abundance.sizes["draw"] < _FEWEST_DRAWS:
        return []
    found = []
    for log_prior in idata["log_prior"].to_dataset().values():
        if PRIOR_TITLE in log_prior.attrs:
            each = _of_rows(rows, abundance, log_prior)
            found.append(max(each, key=lambda sensitivity: sensitivity.measure or 0))
    return found


def _of_rows(
    rows: Sequence[Estimate], abundance: "xr.DataArray", log_prior: "xr.DataArray"
) -> Iterator[Sensitivity]:
    """Where each period has a prior of its own, only that of the row's period is scaled."""
    by_period = "period" in log_prior.dims
    of_whole = None if by_period else _weights(log_prior)
    for row in rows:
        draws = abundance if row.period is None else abundance.loc[:, :, row.period]
        weights = _weights(log_prior.sel(period=row.period)) if by_period else of_whole
        yield _of_row(log_prior.attrs[PRIOR_TITLE], row, draws.to_numpy().astype(float), weights)


def _weights(log_prior: "xr.DataArray") -> Weights | None:
    """None for a flat prior."""
    terms = log_prior.to_numpy().reshape(*log_prior.shape[:2], -1).sum(axis=-1)
    if np.ptp(terms) < _FLAT:
        return None
    with np.errstate(all="ignore"):
        return {
            power: np.exp(array_statistics.load().power_scale_lw(terms, power, axis=(0, 1)))
            for power in (WEAKER, *_NEAR_ONE, STRONGER)
        }


def _of_row(title: str, row: Estimate, draws: Floats, weights: Weights | None) -> Sensitivity:
    as_fitted = _reweighted(row, draws, np.ones(draws.shape))
    if weights is None or np.ptp(draws) == 0:
        return Sensitivity(title, None if np.ptp(draws) else 0.0, *[as_fitted] * 3)
    with np.errstate(all="ignore"):
        near_one = [weights[power] for power in _NEAR_ONE]
        measure = array_statistics.load().power_scale_sense(draws, *near_one, *_NEAR_ONE, 0, 1)
        weaker, stronger = (_reweighted(row, draws, weights[each]) for each in (WEAKER, STRONGER))
    return Sensitivity(title, float(measure), weaker, as_fitted, stronger)


def _reweighted(row: Estimate, draws: Floats, weights: Floats) -> Estimate:
    """The median and equal-tailed limits. Weights that rest on a few draws give no values."""
    blank = Estimate(method=row.method, period=row.period, level=row.level)
    effective_draws = weights.sum() ** 2 / (weights**2).sum()
    if not effective_draws >= _LEAST_EFFECTIVE_SHARE * draws.size:
        return blank
    shares = [0.5 - row.level / 2, 0.5, 0.5 + row.level / 2]
    values = np.quantile(draws, shares, weights=weights, method="inverted_cdf")
    if isinstance(row.estimate, int):
        values = values.astype(int)
    lower, median, upper = values.tolist()
    return replace(blank, estimate=median, lower=lower, upper=upper)
