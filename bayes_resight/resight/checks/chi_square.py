"""Pearson's χ² for the frequencies of the marks' counts, and the verdict of any χ² test."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.chi_square import chi_square_check, class_starts
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError

type Table = Sequence[dict[str, Any]]

LEAST_EXPECTED = 1.0  # In a class, for χ² to be trusted.
_NONE_EXPECTED = 1e-12

_FREQUENCIES_FIT = (
    "The sighting frequencies do not reject equal sightability. With few marks this test often "
    "misses real differences."
)
_TOO_EVEN = (
    "The marks were seen more evenly than by chance, as when each survey counts an animal at most "
    "once (--surveys). Intervals may be wider than they need be."
)
_TOO_UNEVEN = (
    "The sighting frequencies reject equal sightability, so methods that assume it cannot be "
    "trusted here."
)


def verdict(
    name: str,
    *,
    statistic: float,
    df: int,
    table: Table = (),
    concern: Concern | None,
    if_passed: str,
    if_failed: str,
) -> Check:
    """The check of a χ² statistic, with one of two messages."""
    if df == 0:
        return replace(untestable(name), statistic=statistic, df=0, table=tuple(table))
    return chi_square_check(
        name,
        statistic,
        df,
        if_passed=if_passed,
        if_failed=if_failed,
        table=tuple(table),
        concern=concern,
    )


def untestable(name: str) -> Check:
    return Check(name, "These data do not allow the test, so its assumption is unchecked.")


def frequency_test(
    name: str,
    counts: Ints,
    pmf: Floats,
    *,
    fitted_mean: float,
    least_count: int,
    pooling: Sequence[int] | None,
) -> Check:
    """Compare the counts with a law of one fitted parameter, truncated below `least_count`."""
    expected = np.zeros(len(pmf))
    expected[least_count:] = len(counts) * pmf[least_count:] / pmf[least_count:].sum()
    if pooling is None:
        starts = class_starts(expected, LEAST_EXPECTED, first=least_count)
    else:
        starts = _chosen_classes(pooling, least_count)
    stops = [*starts[1:], None]
    table = [_class(counts, expected, *bounds) for bounds in zip(starts, stops, strict=True)]

    squared_deviations = (np.arange(len(expected)) - counts.mean()) ** 2
    too_even = bool(counts.var() < np.average(squared_deviations, weights=expected))
    check = verdict(
        name,
        statistic=sum((row["observed"] - row["expected"]) ** 2 / row["expected"] for row in table),
        df=max(len(table) - 2, 0),  # The total and the mean each take one.
        table=table,
        concern=None if too_even else Concern.HETEROGENEITY,
        if_passed=_FREQUENCIES_FIT,
        if_failed=_TOO_EVEN if too_even else _TOO_UNEVEN,
    )
    return replace(check, details={"mean": fitted_mean, "too_even": too_even})


def _class(counts: Ints, expected: Floats, start: int, stop: int | None) -> dict[str, Any]:
    """The table's row for the counts from `start` to just below `stop`. The last has no stop."""
    if stop is None:
        label = f"{start}+"
    elif stop == start + 1:
        label = str(start)
    else:
        label = f"{start}-{stop - 1}"
    expected_inside = float(expected[start:stop].sum())
    if expected_inside < _NONE_EXPECTED:
        raise DataError(f"--pooling: no animal is expected in the class {label}.")
    is_inside = (counts >= start) & (counts < (math.inf if stop is None else stop))
    observed = int(np.count_nonzero(is_inside))
    return {"sightings": label, "observed": observed, "expected": expected_inside}


def _chosen_classes(pooling: Sequence[int], least_count: int) -> list[int]:
    starts = [whole_number(start, "a class in --pooling") for start in pooling]
    if not starts or any(earlier >= later for earlier, later in pairwise(starts)):
        raise DataError("--pooling gives the least count of each class, rising, such as 1,3,5.")
    return [least_count, *(start for start in starts if start > least_count)]
