"""The change in abundance between two periods, from a posterior."""

from dataclasses import replace

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError, UnsuitableDataError, require_choice
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.result import Result


def draws_by_period(result: ResultRecord) -> dict[str, Floats]:
    """The draws of N in each period where the result gives an estimate.

    A model also has draws where the data do not bound N, but those reflect its prior alone.
    """
    if result.idata is None or "N" not in result.idata["posterior"]:
        return {}
    draws = result.idata["posterior"]["N"]
    return {
        row.period: draws.loc[:, :, row.period].to_numpy()
        for row in result.rows("N")
        if row.period is not None and row.upper is not None
    }


def change(result: Result, earlier: object, later: object) -> tuple[Estimate, Estimate]:
    """The change in abundance between two periods.

    Parameters
    ----------
    result : Result
        A posterior with N in several periods: of sightings, of an open population or of a robust
        design.
    earlier, later : str or int
        The labels of two periods for which it has an estimate.

    Returns
    -------
    change : Estimate
        The later N over the earlier, with its median and equal-tailed interval.
    decline : Estimate
        The posterior probability that N fell.

    Notes
    -----
    The ratio is formed in each draw, so it carries what the periods share (Gelman et al.
    2013). It assumes all that the model does. A change in effort that the model does not
    have shows up as a change in N.

    References
    ----------
    Gelman, A. et al. (2013). Bayesian Data Analysis, 3rd edition. CRC Press.

    Examples
    --------
    >>> import bayes_resight as br
    >>> years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    >>> bison = br.SightingPeriods(years, in_time=True)
    >>> def fit(year):
    ...     return br.models.BinomialSighting(year).fit(predictive=False, random_seed=1)
    >>> ratio, decline = br.change(br.each_period(fit, bison), 1976, 1977)
    >>> round(ratio.estimate, 1)
    1.2
    """
    draws, timeline = draws_by_period(result), result.data.timeline
    if not draws or timeline is None:
        raise UnsuitableDataError(f"{result.method} has no posterior of N in several periods.")
    first, second = str(earlier), str(later)
    if first == second:
        raise DataError("A change is between two different periods.")
    for label in (first, second):
        require_choice("period with a posterior of N:", label, draws)
    timeline.require_in_order((first, second))
    if not draws[first].all():
        raise UnsuitableDataError(f"N may be 0 in period {first}, so no ratio can be formed.")

    ratio = draws[second] / draws[first]
    lower, median, upper = np.quantile(ratio, 0.5 + result.level / 2 * np.array([-1, 0, 1]))
    labels = Estimate(
        method=result.method,
        model=result.model,
        period=second,
        group=f"from {first}",
        level=result.level,
    )
    factor = replace(
        labels,
        parameter="change",
        estimate=median,
        lower=lower,
        upper=upper,
        interval="equal-tailed",
    )
    return factor, replace(labels, parameter="decline", estimate=(ratio < 1).mean())
