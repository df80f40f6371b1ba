"""The Petersen estimate from two samples, and the forms of Chapman and Bailey."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import special

from bayes_resight.classical.capture_counts import ClosedCounts
from bayes_resight.classical.estimator import estimator
from bayes_resight.classical.intervals import first_true
from bayes_resight.errors import DataError
from bayes_resight.observations import needs
from bayes_resight.observations.counting import whole_number
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.results.cautions import NO_RECAPTURE
from bayes_resight.results.result import DEFAULT_LEVEL, Estimate, Findings

_FEW_RECAPTURES = 7


class _Samples(NamedTuple):
    marks: int
    caught: int
    marked: int
    removed: int


@estimator("petersen", needs.two_samples)
def petersen(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Findings:
    """N = M n / m, with exact hypergeometric limits.

    More than two occasions are pooled into the first `split` (by default half) and the rest.
    """

    def formula(marks: int, n: int, m: int) -> tuple[float, float]:
        return marks * n / m, marks**2 * n * (n - m) / m**3

    return _findings(data, level, split, formula, with_replacement=False)


@estimator("chapman", needs.two_samples)
def chapman(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Findings:
    """N = (M + 1)(n + 1) / (m + 1) − 1, which is nearly unbiased. Otherwise as `petersen`."""

    def formula(marks: int, n: int, m: int) -> tuple[float, float]:
        size = (marks + 1) * (n + 1) / (m + 1)
        return size - 1, size * (marks - m) * (n - m) / ((m + 1) * (m + 2))

    return _findings(data, level, split, formula, with_replacement=False)


def bailey_formula(marks: int, n: int, m: int) -> tuple[float, float]:
    """Bailey's N and its variance."""
    return marks * (n + 1) / (m + 1), marks**2 * (n + 1) * (n - m) / ((m + 1) ** 2 * (m + 2))


def bailey_of_captures(data: CaptureData, level: float, split: int | None) -> Findings:
    return _findings(data, level, split, bailey_formula, with_replacement=True)


def _findings(
    data: CaptureData,
    level: float,
    split: int | None,
    formula: Callable[[int, int, int], tuple[float, float]],
    *,
    with_replacement: bool,
) -> Findings:
    (marks, n, m, removed), warnings = _samples(data, split)
    tail = (1 - level) / 2
    lower, upper = (_binomial_limits if with_replacement else _hypergeometric_limits)(
        marks, n, m, tail
    )
    interval = "exact binomial" if with_replacement else "exact"
    lower = max(lower + removed, data.animals)
    if m == 0:
        return Findings([Estimate(lower=lower, interval=interval)], [*warnings, NO_RECAPTURE])
    size, variance = formula(marks, n, m)
    if m < _FEW_RECAPTURES:
        warnings.append(f"with fewer than {_FEW_RECAPTURES} recaptures, the estimate is biased.")
    row = Estimate(
        estimate=size + removed, se=math.sqrt(variance), lower=lower,
        upper=max(upper + removed, lower), interval=interval,
    )  # fmt: skip
    return Findings([row], warnings, details={"marks": marks, "caught": n, "recaught": m})


def _samples(data: CaptureData, split: int | None) -> tuple[_Samples, list[str]]:
    counts = ClosedCounts.of(data)
    if len(counts.labels) == 2 and split is None:
        second = counts.at_large, counts.caught, counts.recaught, counts.removed
        return _Samples(*(int(column[1]) for column in second)), []
    if split is None:
        split = data.labels.index(counts.labels[len(counts.labels) // 2])
    if not (isinstance(data, Histories) and 0 < whole_number(split, "split") < data.occasions):
        raise DataError(f"--split takes histories, and a number from 1 to {data.occasions - 1}.")
    early, late = data.first < split, data.last >= split
    removed = data.lost & ~late
    samples = (
        int(data.freq[rows].sum()) for rows in (early & ~removed, late, early & late, removed)
    )
    note = f"the samples are the occasions up to {data.labels[int(split) - 1]}, and the rest."
    return _Samples(*samples), [note]


def _hypergeometric_limits(marks: int, n: int, m: int, tail: float) -> tuple[float, float]:
    """The N under which m recaptures are in neither tail."""
    from scipy.stats import hypergeom

    least = max(marks + n - m, 1)
    lower = first_true(lambda size: hypergeom.cdf(m, size, marks, n) > tail, least)
    if m == 0:
        return lower, math.inf
    return lower, first_true(lambda size: hypergeom.sf(m - 1, size, marks, n) <= tail, least) - 1


def _binomial_limits(marks: int, n: int, m: int, tail: float) -> tuple[float, float]:
    highest = special.betaincinv(m + 1, n - m, 1 - tail) if m < n else 1.0
    return marks / highest, marks / special.betaincinv(m, n - m + 1, tail) if m else math.inf
