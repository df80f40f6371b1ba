"""The change in abundance between two periods, and its trend over more, from a posterior."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError, UnsuitableDataError, require_choice
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.result import Result
from bayes_resight.core.sites import Season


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


def draws_of_totals(result: ResultRecord) -> dict[Season, Floats]:
    """The draws of the sum of N over sites, in each season in which all of them have one."""
    timeline = result.data.timeline
    if timeline is None or timeline.sites is None:
        return {}
    draws = draws_by_period(result)
    return {
        season: np.sum([draws[label] for label in periods], axis=0)
        for season, periods in timeline.sites.whole_seasons(draws).items()
    }


def change(result: Result, earlier: object, later: object) -> tuple[Estimate, Estimate]:
    """The change in abundance between two periods.

    Parameters
    ----------
    result : Result
        A posterior with N in several periods: of sightings, of an open population or of a robust
        design.
    earlier, later : str or int
        The labels of two periods for which it has an estimate. Where sites have seasons, two
        seasons give the change in their total.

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
    of_total = ""
    if first not in timeline.labels and first in (totals := draws_of_totals(result)):
        draws, of_total = {str(season): each for season, each in totals.items()}, "total "
    for label in (first, second):
        require_choice("period with a posterior of N:", label, draws)
    timeline.require_in_order((first, second))
    if not draws[first].all():
        raise UnsuitableDataError(f"N may be 0 in period {first}, so no ratio can be formed.")

    ratio = draws[second] / draws[first]
    labelled = partial(
        replace,
        method=result.method,
        model=result.model,
        period=second,
        group=f"{of_total}from {first}",
        level=result.level,
    )
    return (
        labelled(_factor(ratio, result.level), parameter="change"),
        labelled(Estimate(estimate=(ratio < 1).mean()), parameter="decline"),
    )


def trend(times: Sequence[float] | Floats, draws: Sequence[Floats], level: float) -> Estimate:
    """The factor by which N changes in a unit of time, from its `draws` at each of the `times`.

    In each draw its log is the least-squares slope of log N. So it describes these seasons, and
    is no forecast: it leaves out how N might scatter about the line in others.
    """
    slopes = np.tensordot(slope_weights(times), np.log(draws), axes=1)
    return _factor(np.exp(slopes), level).labelled("trend")


def slope_weights(times: Sequence[float] | Floats) -> Floats:
    """The weights by which values at these times sum to their least-squares slope."""
    centred = np.array(times) - np.mean(times)
    return np.asarray(centred / (centred @ centred))


def _factor(draws: Floats, level: float) -> Estimate:
    lower, median, upper = np.quantile(draws, 0.5 + level / 2 * np.array([-1, 0, 1]))
    return Estimate(estimate=median, lower=lower, upper=upper, level=level, interval="equal-tailed")
