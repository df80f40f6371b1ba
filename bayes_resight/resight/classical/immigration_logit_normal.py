"""Program MARK's logit-normal estimator for an area that animals enter and leave."""

from functools import partial
from itertools import compress

from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.wording import listed
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical import open_area
from bayes_resight.resight.classical.approximations import (
    FEW_SIGHTINGS,
)
from bayes_resight.resight.classical.fitted_rows import (
    FittedRows,
    above,
    chance,
    optimum_from,
    spread,
)
from bayes_resight.resight.classical.immigration_likelihood import (
    AreaHistories,
    ImmigrationLikelihood,
)
from bayes_resight.resight.classical.mixed_fit import HETEROGENEITY, NO_HETEROGENEITY
from bayes_resight.resight.classical.open_area import CONSTANT_INSIDE, Abundances, AreaSurveys
from bayes_resight.resight.data.sightings import Sightings

IMMIGRATION_LOGIT_NORMAL = Method(
    name="immigration-logit-normal",
    need=open_area.superpopulation_marks,
    options=(HETEROGENEITY, CONSTANT_INSIDE),
    is_main=open_area.has_superpopulation,
    allows=(Concern.CLOSURE, Concern.HETEROGENEITY),
    preference=6,
    reason="It allows for animals that enter and leave, and N is the mean number inside.",
    description="the immigration-emigration logit-normal model ({})",
    reference=references.MARK_BOOK,
)

_STARTING_SIGMA = 0.7

_NO_MAXIMUM = (
    "the likelihood has no clear maximum. Try --no-heterogeneity, or immigration-hypergeometric."
)
_TAKEN_AS_ALIKE = (
    "the marks were not told apart in several surveys, so animals are taken to be alike. If they "
    "differ, the intervals are too narrow."
)
_MADE_UP = (
    "the histories are sorted in every survey, as if made up to give the right totals, so animals "
    "are taken to be alike. If the histories are real, give --heterogeneity."
)


@estimator(IMMIGRATION_LOGIT_NORMAL)
def immigration_logit_normal(
    data: Sightings,
    *,
    level: float = DEFAULT_LEVEL,
    heterogeneity: bool | None = HETEROGENEITY.default,
    constant_inside: bool = CONSTANT_INSIDE.default,
) -> Findings:
    """The mean number of animals inside an area that they enter and leave, where they may differ.

    Parameters
    ----------
    data : Sightings
        One session, with the marks that use the area and the marks inside it for each survey.
    level : float
        The level of the intervals.
    heterogeneity : bool, optional
        False holds sigma at 0. By default it is estimated if marks were told apart in several
        surveys, and True insists on that.
    constant_inside : bool
        Take the number inside to be the same in every survey.

    Returns
    -------
    Result
        The mean `N` inside, the superpopulation `N_super` and `sigma`. `N` and the median animal's
        chance `p` in each survey have a group such as "survey 1". The intervals of abundance are
        log-normal above the animals known to be there.

    Notes
    -----
    In survey i, each of the T_i marks is inside with the chance N_i / N_super. An animal inside is
    seen with the chance p_i = expit(b_i + sigma z), where z is standard normal. The count of the
    N_i − M_i unmarked animals is taken as normal, with the moments of a binomial. That has no
    maximum if a survey saw every mark inside, or no unmarked animal, and there is then no estimate.

    The superpopulation is closed, the marks are a random sample of it, and animals are seen
    independently.

    The SE that the MARK book prints for the superpopulation is that of N_super − N. This one is
    that of N_super, which is about twice as large in the book's examples.

    Where marks went unread, p is the chance of being seen and read. Each such survey has a further
    chance that a mark was seen and not read, which also applies to the unmarked animals.

    References
    ----------
    McClintock, Mark-resight models, chapter 19 of the Program MARK book.

    Examples
    --------
    >>> import bayes_resight as br
    >>> from pathlib import Path
    >>> _ = Path("area.inp").write_text('''
    ... 111 4;  011 1;  1.0 3;  00. 4;  .00 3;  101 2;  0.. 1;  11. 2;
    ... Marked Superpopulation Group=1;  20 20 20;
    ... Unmarked Seen Group=1;  70 55 62;
    ... Marked Unidentified Group=1;  0 0 0;
    ... ''')
    >>> data = br.read_sightings("area.inp", primaries=[3])
    >>> result = br.classical.immigration_logit_normal(data)
    >>> round(result.estimate), round(result["N_super"].estimate)
    (134, 173)
    """
    surveys, histories = AreaSurveys.of(data), AreaHistories.of(data)
    if heterogeneity and histories is None:
        raise UnsuitableDataError(NO_HETEROGENEITY)
    if reason := _why_no_maximum(surveys):
        return Findings.no_estimate(reason)
    rows = FittedRows()
    if heterogeneity is None:
        heterogeneity = histories is not None and not histories.look_made_up
        if not heterogeneity:
            rows.warnings.append(_TAKEN_AS_ALIKE if histories is None else _MADE_UP)
    if min(surveys.marked_seen.sum(), surveys.unmarked_seen.min()) < FEW_SIGHTINGS:
        rows.warnings.append(
            f"its normal approximations are poor with under {FEW_SIGHTINGS} marked sightings, or "
            "as few unmarked ones in a survey. Compare immigration-hypergeometric."
        )

    abundances = Abundances(surveys, is_constant=constant_inside)
    likelihood = ImmigrationLikelihood(
        abundances, histories or AreaHistories.of_totals(surveys), has_sigma=heterogeneity
    )
    optimum = optimum_from(likelihood, likelihood.guess(_STARTING_SIGMA))
    mean_inside = optimum.derived(partial(abundances.at, abundances.mean_inside))
    superpopulation = optimum.derived(partial(abundances.at, abundances.superpopulation))
    if not (optimum.converged and mean_inside.is_estimable and superpopulation.is_estimable):
        return Findings.no_estimate(_NO_MAXIMUM)

    rows.maximum = MaximumLikelihood(-2 * optimum.log_likelihood, optimum.n_parameters)
    rows.add("N", above(mean_inside, abundances.least_inside.mean()))
    rows.add("N_super", above(superpopulation, abundances.least_superpopulation))
    if likelihood.has_sigma:
        rows.add("sigma", spread(optimum, likelihood.place_of_sigma))
    abundances.add_each_survey(rows, optimum)
    for place, label in enumerate(surveys.labels, start=likelihood.place_of_p):
        rows.add("p", chance(optimum, place), group=label)
    return rows.findings(level)


def _why_no_maximum(surveys: AreaSurveys) -> str | None:
    """The variance of an unmarked count must not be able to vanish."""
    if not surveys.marked_seen.any():
        return NO_MARK_SEEN
    causes = {
        "missed no mark that was inside": surveys.marked_seen == surveys.marks_inside,
        "saw no unmarked animal": surveys.unmarked_seen == 0,
    }
    for cause, holds in causes.items():
        if holds.any():
            return (
                f"{listed(compress(surveys.labels, holds))} {cause}, which leaves this likelihood "
                "without a maximum. Use immigration-hypergeometric."
            )
    return None
