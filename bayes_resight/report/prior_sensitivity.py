"""How far a posterior of N moves when its prior is tilted."""

from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result

# The power of N by which the prior is multiplied. From 1 / N, the tilts give 1 / N² and flat.
TILTS = {"prior ÷ N": -1, "as fitted": 0, "prior × N": 1}
_LEAST_EFFECTIVE_SHARE = 0.1


def tilted(result: Result, row: Estimate) -> list[Estimate]:
    """One of a posterior's rows of N under each of the `TILTS`, by reweighting its draws.

    A tilt that rests on a few extreme draws gives no values.
    """
    assert result.idata is not None
    abundance = result.idata["posterior"]["N"]
    if row.period is not None:
        abundance = abundance.loc[:, :, row.period]
    draws = np.sort(abundance.to_numpy().ravel())
    blank = Estimate(method=row.method, period=row.period, level=row.level)
    return [_reweighted(blank, draws, power) for power in TILTS.values()]


def _reweighted(blank: Estimate, sorted_draws: Floats, power: int) -> Estimate:
    weights = np.maximum(sorted_draws, 1.0) ** power
    weights /= weights.sum()
    effective_draws = 1 / (weights @ weights)
    if effective_draws < _LEAST_EFFECTIVE_SHARE * len(sorted_draws):
        return blank
    shares = [0.5 - blank.level / 2, 0.5, 0.5 + blank.level / 2]
    places = np.searchsorted(np.cumsum(weights), shares).clip(max=len(sorted_draws) - 1)
    lower, median, upper = sorted_draws[places].tolist()
    return replace(blank, estimate=median, lower=lower, upper=upper)
