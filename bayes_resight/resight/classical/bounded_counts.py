"""The method of bounded counts (Robson & Whitlock 1964), as Routledge (1982) states it."""

from collections.abc import Iterable

from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, warn
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate, check_level


def bounded_counts(counts: Iterable[int], *, level: float = DEFAULT_LEVEL) -> Estimate:
    """N from repeated counts of unmarked animals: the highest, plus its lead over the next."""
    check_level(level)
    ordered = sorted(whole_number(count, "a count") for count in counts)
    if len(ordered) < 2:
        raise DataError("The method of bounded counts needs at least two counts.")
    highest, lead = ordered[-1], ordered[-1] - ordered[-2]
    warn([
        "bounded-counts: it assumes that no animal is counted twice in a survey, and that a survey "
        "can come close to seeing every animal. Where surveys see half of them, N and its upper "
        "limit can be far too low."
        + " The two highest counts are equal, so there is no upper limit." * (lead == 0)
    ])  # fmt: skip
    upper = highest + lead * level / (1 - level) if lead else None
    return Estimate(
        method="bounded-counts", estimate=highest + lead, lower=highest, upper=upper, level=level,
        interval="order statistics",
    )  # fmt: skip
