"""The method of bounded counts (Robson & Whitlock 1964), as Routledge (1982) states it."""

from collections.abc import Iterable

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate, check_level

_ASSUMPTIONS = (
    "bounded-counts: it assumes that no animal is counted twice in a survey, and that a survey can "
    "come close to seeing every animal. Where surveys see half of them, N and its upper limit can "
    "be far too low."
)


def bounded_counts(counts: Iterable[int], *, level: float = DEFAULT_LEVEL) -> Estimate:
    """N from repeated counts of unmarked animals: the highest, plus its lead over the next.

    Parameters
    ----------
    counts : iterable of int
        The animals seen in each of two or more surveys.
    level : float
        The level of the interval.

    Returns
    -------
    Estimate
        The lower limit is the highest count, and the upper one adds the lead times
        level / (1 − level). If the two highest counts are equal there is no upper limit.

    Notes
    -----
    The population is closed, and no animal is counted twice in a survey. The estimate is unbiased,
    and the interval exact, if counts are uniform from 0 to N. Where no survey comes close to
    seeing every animal, both can be far too low.

    References
    ----------
    Robson & Whitlock (1964), as stated by Routledge (1982), The method of bounded counts: when
    does it work?

    Examples
    --------
    >>> import bayes_resight as br
    >>> row = br.classical.bounded_counts([31, 40, 38, 27])
    >>> row.estimate, row.lower, round(row.upper)
    (42, 40, 78)
    """
    check_level(level)
    ordered = sorted(whole_number(count, "a count") for count in counts)
    if len(ordered) < 2:
        raise DataError("The method of bounded counts needs at least two counts.")
    highest = ordered[-1]
    lead = highest - ordered[-2]
    if lead == 0:
        warn([f"{_ASSUMPTIONS} The two highest counts are equal, so there is no upper limit."])
        upper = None
    else:
        warn([_ASSUMPTIONS])
        upper = highest + lead * level / (1 - level)
    return Estimate(
        method="bounded-counts",
        estimate=highest + lead,
        lower=highest,
        upper=upper,
        level=level,
        interval="order statistics",
    )
