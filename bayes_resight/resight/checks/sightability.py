"""Pearson tests of the assumption that all animals are equally easy to see."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import optimize, special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern
from bayes_resight.core.counting import whole_number
from bayes_resight.core.data import require
from bayes_resight.core.errors import DataError
from bayes_resight.resight import needs
from bayes_resight.resight.classical.sighting_distributions import (
    binomial_pmf,
    poisson_pmf,
    random_pmf,
)
from bayes_resight.resight.data.sightings import Sightings

_LEAST_EXPECTED = 1.0
_MAX_MEAN_COUNT = 1_000_000


def equal_sightability_test(data: Sightings, *, pooling: Sequence[int] | None = None) -> Check:
    """Minta & Mangel's (1989) test of the marks' counts, zeros included, against chance.

    The reference is their binomial or Poisson, or a binomial over the surveys when each counts
    an animal at most once. `pooling` gives the least count of each class, such as (0, 3, 5, 8);
    by default neighbours are joined from the left until each class expects one animal.
    """
    name = "equal-sightability"
    require(needs.known_identities, data, name)
    marks, total = data.least_marks, data.marked_sightings
    if total == 0 or total > marks * _MAX_MEAN_COUNT:
        return _untestable(name)
    if data.once_per_survey:
        pmf = binomial_pmf(data.once_per_survey, total / (marks * data.once_per_survey))
    else:
        pmf = random_pmf(total, marks)
    return _frequency_test(name, np.array(data.counts), pmf, 0, pooling, {"mean": total / marks})


def dispersion_test(data: Sightings) -> Check:
    """Is the variance of the marks' counts more than chance gives?

    It needs no pooling, so it keeps the tails, where differences between animals show.
    """
    name = "dispersion"
    require(needs.known_identities, data, name)
    counts = np.array(data.counts)
    chance_variance = counts.mean() * (1 - counts.mean() / (data.once_per_survey or math.inf))
    if len(counts) == 1 or chance_variance == 0 or data.marked_sightings < 5:
        return _untestable(name)
    ratio = float(counts.var(ddof=1) / chance_variance)
    finding = f"The marks' counts have {ratio:.1f} times the variance expected by chance"
    return _verdict(
        name,
        ratio * (len(counts) - 1),
        len(counts) - 1,
        [],
        passed=f"{finding}, which does not show that animals differ.",
        failed=f"{finding}: some animals are easier to see than others. Methods that assume "
        "equal sightability give intervals that are too narrow.",
    )


def truncated_poisson_test(data: Sightings, *, pooling: Sequence[int] | None = None) -> Check:
    """The test of Arnason et al. (1991, Appendix), on the marks that were seen.

    The reference is a zero-truncated Poisson, or a zero-truncated binomial when each survey
    counts an animal at most once. For `pooling`, see `equal_sightability_test`.
    """
    name = "zero-truncated-binomial" if data.once_per_survey else "zero-truncated-poisson"
    require(needs.identities, data, name)
    counts = np.array([count for count in data.counts or () if count])
    surveys = data.once_per_survey
    if counts.size == 0 or not 1 < counts.mean() < (surveys or _MAX_MEAN_COUNT):
        return _untestable(name)

    def chance_seen(mean: float) -> float:
        return -math.expm1(surveys * math.log1p(-mean / surveys) if surveys else -mean)

    mean = _untruncated_mean(float(counts.mean()), chance_seen)
    pmf = binomial_pmf(surveys, mean / surveys) if surveys else poisson_pmf(mean)
    return _frequency_test(name, counts, pmf, 1, pooling, {"mean": mean})


def survey_consistency_test(data: Sightings) -> Check:
    """Does the share of marks vary among surveys more than sampling explains?"""
    name = "survey-consistency"
    require(needs.survey_totals, data, name)
    labels, marks, marked_seen, seen = data.survey_columns()
    if data.marked_sightings == 0 or data.unmarked_sightings == 0:
        return _untestable(name)
    abundance = data.ratio_estimate()
    expected = seen * marks / abundance
    variance = expected * (1 - marks / abundance)
    if data.once_per_survey:
        variance *= (abundance - seen) / (abundance - 1)
    used = variance > 0
    df = int(used.sum()) - 1
    if df < 1 or expected[used].mean() < _LEAST_EXPECTED:
        return _untestable(name)
    table = [
        {"occasion": label, "observed": int(observed), "expected": float(value)}
        for label, observed, value in zip(labels, marked_seen, expected, strict=True)
    ]
    return _verdict(
        name,
        float(np.sum((marked_seen - expected)[used] ** 2 / variance[used])),
        df,
        table,
        concern=Concern.SURVEYS,
        passed="The surveys agree on the share of animals that are marked. Totals cannot show "
        "whether some animals are easier to see than others.",
        failed="The surveys disagree on the share of animals that are marked: marks may travel "
        "together, or the population may not be closed. Every interval is likely too narrow.",
    )


def _untruncated_mean(mean_if_seen: float, chance_seen: Callable[[float], float]) -> float:
    def excess(mean: float) -> float:
        return mean / chance_seen(mean) - mean_if_seen

    return float(optimize.brentq(excess, 1e-12, mean_if_seen, xtol=1e-13))


def _frequency_test(
    name: str,
    counts: Ints,
    pmf: Floats,
    least: int,
    pooling: Sequence[int] | None,
    details: dict[str, float],
) -> Check:
    per_count = np.concatenate([np.zeros(least), len(counts) * pmf[least:] / pmf[least:].sum()])
    starts = _default_classes(per_count, least) if pooling is None else _classes(pooling, least)
    table: list[dict[str, Any]] = []
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        inside = (counts >= start) & (counts < (stop or math.inf))
        label = f"{start}+" if stop is None else f"{start}-{stop - 1}"
        table.append(
            {
                "sightings": str(start) if stop == start + 1 else label,
                "observed": int(inside.sum()),
                "expected": float(per_count[start:stop].sum()),
            }
        )
        if table[-1]["expected"] < 1e-12:
            raise DataError(f"--pooling: no animal is expected in the class {label}.")
    statistic = sum((row["observed"] - row["expected"]) ** 2 / row["expected"] for row in table)
    values = np.arange(len(per_count))
    chance_variance = np.average((values - counts.mean()) ** 2, weights=per_count)
    too_even = bool(counts.var() < chance_variance)
    check = _verdict(
        name,
        statistic,
        max(len(table) - 2, 0),
        table,
        passed="The sighting frequencies do not reject equal sightability. With few marks this "
        "test often misses real differences.",
        failed="The marks were seen more evenly than by chance, as when each survey counts an "
        "animal at most once (--surveys). Intervals may be wider than they need be."
        if too_even
        else "The sighting frequencies reject equal sightability, so methods that assume it "
        "cannot be trusted here.",
    )
    return replace(
        check, details=details | {"too_even": too_even}, concern=None if too_even else check.concern
    )


def _default_classes(expected: Floats, least: int) -> list[int]:
    starts, gathered, left = [least], 0.0, float(expected.sum())
    for count, value in enumerate(expected.tolist()):
        gathered, left = gathered + value, left - value
        if gathered >= _LEAST_EXPECTED and left >= _LEAST_EXPECTED:
            starts.append(count + 1)
            gathered = 0.0
    return starts


def _classes(pooling: Sequence[int], least: int) -> list[int]:
    starts = [whole_number(start, "a class in --pooling") for start in pooling]
    if not starts or any(earlier >= later for earlier, later in pairwise(starts)):
        raise DataError("--pooling gives the least count of each class, rising, such as 1,3,5.")
    return [least, *(start for start in starts if start > least)]


def _verdict(
    name: str,
    statistic: float,
    df: int,
    table: list[dict[str, Any]],
    *,
    passed: str,
    failed: str,
    concern: Concern = Concern.HETEROGENEITY,
) -> Check:
    if df == 0:
        return replace(_untestable(name), statistic=statistic, df=0, table=tuple(table))
    p_value = float(special.chdtrc(df, statistic))
    fits = p_value >= SIGNIFICANCE
    return Check(
        name,
        passed if fits else failed,
        fits,
        statistic,
        df,
        p_value,
        tuple(table),
        concern=concern,
    )


def _untestable(name: str) -> Check:
    return Check(name, "These data do not allow the test, so its assumption is unchecked.")
