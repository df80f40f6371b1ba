"""Pearson tests of the assumption that all animals are equally easy to see."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.data import require
from bayes_resight.resight import needs
from bayes_resight.resight.checks.chi_square import (
    LEAST_EXPECTED,
    frequency_test,
    untestable,
    verdict,
)
from bayes_resight.resight.classical.sighting_distributions import (
    binomial_pmf,
    poisson_pmf,
    random_pmf,
    variance_to_mean,
)
from bayes_resight.resight.data.sightings import Sightings

_MAX_MEAN_COUNT = 1_000_000
_LEAST_SIGHTINGS_FOR_DISPERSION = 5


def equal_sightability_test(data: Sightings, *, pooling: Sequence[int] | None = None) -> Check:
    """Minta & Mangel's test of the marks' counts, zeros included, against chance.

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks, all of them read.
    pooling : sequence of int, optional
        The least count of each class, such as (0, 3, 5, 8). By default, neighbours are joined from
        the left until each class expects one animal.

    Returns
    -------
    Check
        It fails at p < 0.05. Its `table` has the marks observed and expected in each class.

    Notes
    -----
    The statistic is Σ (observed − expected)² / expected, on two degrees of freedom fewer than
    there are classes. If animals are alike and independent, a mark's count is binomial with the
    chance 1 / M in each marked sighting, or Poisson from 70 of them. When each survey counts an
    animal at most once, it is binomial over the surveys.

    References
    ----------
    Minta & Mangel (1989), Ecology 70:1738–1751.

    Examples
    --------
    >>> import bayes_resight as br
    >>> check = br.classical.equal_sightability_test(br.datasets.load("bison-1977"))
    >>> check.passed, round(check.statistic, 2), check.df
    (False, 16.57, 7)
    """
    name = "equal-sightability"
    require(needs.known_identities, data, name)
    marks, total, surveys = data.least_marks, data.marked_sightings, data.once_per_survey
    if total == 0 or total > marks * _MAX_MEAN_COUNT:
        return untestable(name)
    pmf = binomial_pmf(surveys, total / (marks * surveys)) if surveys else random_pmf(total, marks)
    return frequency_test(
        name, np.array(data.counts), pmf, fitted_mean=total / marks, least_count=0, pooling=pooling
    )


def dispersion_test(data: Sightings) -> Check:
    """Test whether the variance of the marks' counts is more than chance gives.

    It needs no pooling, so it keeps the tails, where differences between animals show.

    Parameters
    ----------
    data : Sightings
        Each mark's count, with a known number of marks, all of them read.

    Returns
    -------
    Check
        It fails at p < 0.05.

    Notes
    -----
    The statistic is Σ (x − x̄)² / v over the M marks, on M − 1 degrees of freedom. If animals are
    alike and independent, as in Minta & Mangel's random distribution, the variance v is x̄. With
    at most one sighting in each of T surveys it is x̄ (1 − x̄ / T).

    References
    ----------
    Minta & Mangel (1989), Ecology 70:1738–1751, for the distribution that is tested.

    Examples
    --------
    >>> import bayes_resight as br
    >>> check = br.classical.dispersion_test(br.datasets.load("badgers"))
    >>> check.passed, round(check.statistic, 1), check.df
    (False, 33.9, 14)
    """
    name = "dispersion"
    require(needs.known_identities, data, name)
    counts = np.array(data.counts)
    df = len(counts) - 1
    by_chance = counts.mean() * variance_to_mean(counts.mean(), data.once_per_survey)
    if df == 0 or by_chance == 0 or data.marked_sightings < _LEAST_SIGHTINGS_FOR_DISPERSION:
        return untestable(name)
    ratio = float(counts.var(ddof=1) / by_chance)
    finding = f"The marks' counts have {ratio:.1f} times the variance expected by chance"
    return verdict(
        name,
        statistic=ratio * df,
        df=df,
        concern=Concern.HETEROGENEITY,
        if_passed=f"{finding}, which does not show that animals differ.",
        if_failed=f"{finding}: some animals are easier to see than others. Methods that assume "
        "equal sightability give intervals that are too narrow.",
    )


def truncated_poisson_test(data: Sightings, *, pooling: Sequence[int] | None = None) -> Check:
    """The test of Arnason et al. of the counts of the marks that were seen, against chance.

    Parameters
    ----------
    data : Sightings
        The count of each mark that was seen, all of them read. The number of marks may be unknown.
    pooling : sequence of int, optional
        As in `equal_sightability_test`.

    Returns
    -------
    Check
        It fails at p < 0.05. Its `table` has the marks observed and expected in each class.

    Notes
    -----
    If animals are alike and independent, the counts are Poisson, and m′ P(i) / (1 − P(0)) of the
    m′ marks seen are expected i times (the paper's Appendix). When each survey counts an animal at
    most once, they are binomial over the surveys. The statistic is Pearson's, on two degrees of
    freedom fewer than there are classes.

    References
    ----------
    Arnason, Schwarz & Gerrard (1991), Journal of Wildlife Management 55:716–730.

    Examples
    --------
    >>> import bayes_resight as br
    >>> check = br.classical.truncated_poisson_test(br.datasets.load("arnason-hypothetical"))
    >>> check.passed, round(check.statistic, 3), check.df
    (True, 1.056, 2)
    """
    name = "zero-truncated-binomial" if data.once_per_survey else "zero-truncated-poisson"
    require(needs.identities, data, name)
    counts = np.array([count for count in data.counts or () if count > 0])
    surveys = data.once_per_survey
    highest_mean = surveys or _MAX_MEAN_COUNT
    if counts.size == 0 or not 1 < counts.mean() < highest_mean:
        return untestable(name)
    mean = _untruncated_mean(float(counts.mean()), surveys)
    pmf = binomial_pmf(surveys, mean / surveys) if surveys else poisson_pmf(mean)
    return frequency_test(name, counts, pmf, fitted_mean=mean, least_count=1, pooling=pooling)


def survey_consistency_test(data: Sightings) -> Check:
    """Test whether the share of marks varies among surveys more than sampling explains.

    Parameters
    ----------
    data : Sightings
        The totals of each survey, with a known number of marks.

    Returns
    -------
    Check
        It fails at p < 0.05. Its `table` has the marks observed and expected in each survey.

    Notes
    -----
    If the population is closed and animals are seen independently, a survey that sees n animals
    expects n M / N marks, where N is Petersen's estimate from all surveys. Their number is
    hypergeometric, as in eq. 1 of Fattorini et al., or binomial if an animal can be counted twice.
    The statistic is Σ (observed − expected)² / variance, on one degree of freedom fewer than there
    are surveys.

    References
    ----------
    Fattorini, Marcheselli, Monaco & Pisani, Estimating population size by means of mark-resighting
    counts, for the model that is tested.

    Examples
    --------
    >>> import bayes_resight as br
    >>> data = br.Sightings.from_surveys(25, [8, 11, 6, 9], [32, 41, 31, 36])
    >>> check = br.classical.survey_consistency_test(data)
    >>> check.passed, round(check.p_value, 2)
    (True, 0.91)
    """
    name = "survey-consistency"
    require(needs.survey_totals, data, name)
    if data.marked_sightings == 0 or data.unmarked_sightings == 0:
        return untestable(name)
    labels, marks, marked_seen, seen = data.survey_columns()
    abundance = data.ratio_estimate()
    expected = seen * marks / abundance
    variance = expected * (1 - marks / abundance)
    if data.once_per_survey:
        variance *= (abundance - seen) / (abundance - 1)
    can_vary = variance > 0
    df = int(np.count_nonzero(can_vary)) - 1
    if df < 1 or expected[can_vary].mean() < LEAST_EXPECTED:
        return untestable(name)
    table = [
        {"occasion": label, "observed": int(observed), "expected": float(value)}
        for label, observed, value in zip(labels, marked_seen, expected, strict=True)
    ]
    return verdict(
        name,
        statistic=float(np.sum((marked_seen - expected)[can_vary] ** 2 / variance[can_vary])),
        df=df,
        table=table,
        concern=Concern.SURVEYS,
        if_passed="The surveys agree on the share of animals that are marked. Totals cannot show "
        "whether some animals are easier to see than others.",
        if_failed="The surveys disagree on the share of animals that are marked: marks may travel "
        "together, or the population may not be closed. An interval that ignores this is too "
        "narrow.",
    )


def _untruncated_mean(mean_if_seen: float, surveys: int | None) -> float:
    """The mean count of all marks, from that of the marks that were seen."""

    def excess(mean: float) -> float:
        log_never_seen = surveys * math.log1p(-mean / surveys) if surveys else -mean
        chance_seen = -math.expm1(log_never_seen)
        return mean / chance_seen - mean_if_seen

    return float(optimize.brentq(excess, 1e-12, mean_if_seen, xtol=1e-13))
