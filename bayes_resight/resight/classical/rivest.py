"""The estimator for groups found by radio (Rivest, Couturier & Crépeau 1998)."""

import math
from collections.abc import Sequence

from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.data import Data
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.wording import counted
from bayes_resight.inference.intervals import log_normal
from bayes_resight.resight import needs
from bayes_resight.resight.classical.collar_spread import collar_spread_test
from bayes_resight.resight.classical.radio_search import RadioSearch, collars_by_group
from bayes_resight.resight.data.periods import SightingPeriods, periods_of
from bayes_resight.resight.data.sightings import Sightings

_FEW_SHARING = 5  # Collars beyond the first of each group.

_NO_SHARED_GROUP = "no group held two collars, so the data put no upper bound on N."
_ONE_GROUP = "a single group does not show how groups differ, so the data do not bound N."
_NO_VARIANCE = "the variance is negative, as it can be with few groups, so the data do not bound N."


def found_by_radio(data: Sightings) -> bool:
    """Whether every group that was seen held a mark, and some held unmarked animals too.

    The marks then led to the groups, so their share of the animals seen overstates their share of
    the population.
    """
    _, collars, sizes = collars_by_group(data)
    return bool(collars.all() and (sizes > collars).any())


def _groups_with_collars(data: Data) -> str | None:
    if lacking := needs.known_marks(data):
        return lacking
    assert isinstance(data, Sightings)
    _, collars, sizes = collars_by_group(data)
    if not (data.surveys and (sizes > collars).any()):
        return "needs the size of each group that was found, as in a table group,collars,group_size"
    if data.grid.periods[0].unidentified_sightings:
        return "needs the group of every collar that was found, and some marks were not read"
    if lacking := needs.distinct_surveys(data):
        return lacking
    if without := int((collars == 0).sum()):
        return (
            "needs groups that were found through their collars, but "
            f"{counted(without, 'group')} had none. Leave out any that were met by chance"
        )
    return None


def some_found_by_radio(data: Sightings | SightingPeriods) -> bool:
    return any(map(found_by_radio, periods_of(data).values()))


RIVEST = Method(
    name="rivest",
    need=_groups_with_collars,
    is_main=some_found_by_radio,
    allows=(Concern.COMPANY, Concern.HETEROGENEITY),
    preference=5,
    reason="Every group seen held a mark, and it allows for the groups that had none.",
    description="the estimator for groups found by radio ({})",
    reference=references.RIVEST_1998,
)


@estimator(RIVEST)
def rivest(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The size of a herd whose groups were found through their radio collars, and counted.

    Parameters
    ----------
    data : Sightings
        The collars and the size of each group found, and the number of active collars.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with a log-normal interval, and a check of how the collars are spread. If no group held
        two collars, or only one group was found, there is only a lower limit.

    Notes
    -----
    This is the paper's homogeneity model. Of n active collars, the share r was found. A group of
    g animals has a collar with the chance q = 1 − (1 − g / N)ⁿ, and N solves N = Σ g / (r q).

    The lower limit is log-normal in N, and at least the animals counted. The upper limit is
    log-normal in the animals that were not counted, and leaves room for one group without a collar.

    Collars are a random sample of the herd, each group is counted in full, and a group with one
    collar is as likely to be found as a group with many.

    Several surveys are taken as searches for the same herd. Their equations are added, each with
    the weight r. Groups may persist from one search to the next, so the SE is the one that holds
    if the searches' errors are perfectly correlated.

    References
    ----------
    Rivest, Couturier & Crépeau (1998), Biometrics 54:865–876.

    Examples
    --------
    >>> import bayes_resight as br
    >>> import pandas as pd
    >>> groups = {"a": (5, 900), "b": (3, 420), "c": (4, 610), "d": (1, 150), "e": (1, 60)}
    >>> log = [(1, f"{g}{i}", g, size) for g, (n, size) in groups.items() for i in range(n)]
    >>> frame = pd.DataFrame(log, columns=["occasion", "id", "cluster", "cluster_size"])
    >>> result = br.classical.rivest(br.read_sightings(frame, marked=16))
    >>> round(result.estimate), round(result.se)
    (2784, 358)
    """
    searches = RadioSearch.all_in(data)
    counted_animals = data.known_alive
    sharing = sum(int(search.collars.sum()) - len(search.sizes) for search in searches)
    if sharing == 0:
        return _unbounded(_NO_SHARED_GROUP, counted_animals)
    if all(len(search.sizes) == 1 for search in searches):
        return _unbounded(_ONE_GROUP, counted_animals)
    abundance = _abundance(searches, counted_animals)
    se = _standard_error(searches, abundance)
    if se is None:
        return _unbounded(_NO_VARIANCE, counted_animals)

    check = collar_spread_test(max(searches, key=lambda search: search.collars.sum()))
    row = _interval(abundance, se, counted_animals, data.least_marks, level)
    findings = Findings([row], checks=(check,))
    if sharing < _FEW_SHARING:
        findings.warnings.append(
            f"only {counted(sharing, 'collar')} joined another in a group, so N is poorly known."
        )
    if len(searches) > 1:
        findings.warnings.append(
            f"the {len(searches)} surveys are taken as searches for one herd. Its groups may have "
            "persisted, so the interval is as wide as that of one search."
        )
    return findings


def _unbounded(reason: str, counted_animals: int) -> Findings:
    return Findings.no_estimate(reason, lower=counted_animals, interval="number counted")


def _abundance(searches: Sequence[RadioSearch], counted_animals: int) -> float:
    """The root of the searches' equations. There is one if some group holds two collars."""
    from scipy import optimize

    def excess(abundance: float) -> float:
        return sum(
            search.share_found * (search.represented(abundance).sum() - abundance)
            for search in searches
        )

    if excess(counted_animals) <= 0:
        return counted_animals
    too_many = 2.0 * counted_animals
    while excess(too_many) > 0:
        too_many *= 2
    return float(optimize.brentq(excess, counted_animals, too_many))


def _standard_error(searches: Sequence[RadioSearch], abundance: float) -> float | None:
    variances = [search.variance(abundance) for search in searches]
    slope = sum(search.share_found * search.slope(abundance) for search in searches)
    if min(variances) < 0 or slope <= 0:
        return None
    spreads = zip(searches, map(math.sqrt, variances), strict=True)
    return sum(search.share_found * spread for search, spread in spreads) / slope


def _interval(
    abundance: float, se: float, counted_animals: int, collars: int, level: float
) -> Estimate:
    """The log-normal interval above the animals counted, widened where it is known to fail.

    Its lower limit would exclude a herd that was counted in full, so that is symmetric in log N.
    And the SE vanishes if every group has many collars, though one without any may exist.
    """
    lower = max(log_normal(abundance, se, 0, level).lower or 0, counted_animals)
    upper = log_normal(abundance, se, counted_animals, level).upper or abundance
    # Any larger part of the herd would hardly have escaped every collar.
    share_with_collars = ((1 - level) / 2) ** (1 / collars)
    upper = max(upper, counted_animals / share_with_collars)
    return Estimate(estimate=abundance, se=se, lower=lower, upper=upper, interval="log-normal")
