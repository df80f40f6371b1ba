"""How far a posterior of N moves when its prior is tilted."""

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result

_TILTS = {"prior ÷ N": -1, "as fitted": 0, "prior × N": 1}
_LEAST_EFFECTIVE_SHARE = 0.1


def tilted(result: Result) -> list[Estimate]:
    """The draws of each N, reweighted. A tilt that rests on a few extreme draws gives no values.

    Where the prior is 1 / N, the two tilts are the priors 1 / N² and flat.
    """
    if result.idata is None or "N" not in result.idata["posterior"]:
        return []
    abundance, rows = result.idata["posterior"]["N"], []
    for row in result.rows("N"):
        if row.upper is not None:
            draws = (
                abundance if abundance.ndim == 2 else abundance.sel({abundance.dims[2]: row.period})
            )
            ordered = np.sort(draws.to_numpy().ravel())
            rows += [_reweighted(row, ordered, name, power) for name, power in _TILTS.items()]
    return rows


def _reweighted(row: Estimate, draws: Floats, name: str, power: int) -> Estimate:
    weights = np.maximum(draws, 1.0) ** power
    weights /= weights.sum()
    values = [None] * 3
    if 1 / (weights @ weights) >= _LEAST_EFFECTIVE_SHARE * len(draws):
        shares = 0.5 + row.level / 2 * np.arange(-1, 2)
        values = draws[
            np.searchsorted(np.cumsum(weights), shares).clip(max=len(draws) - 1)
        ].tolist()
    return Estimate(
        method=row.method, model=name, period=row.period, level=row.level, lower=values[0],
        estimate=values[1], upper=values[2],
    )  # fmt: skip
