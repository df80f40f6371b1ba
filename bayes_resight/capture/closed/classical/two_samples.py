"""The Petersen estimate from two samples, and the forms of Chapman and Bailey."""

import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.counts import ClosedCounts, has_two_samples
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import first_true
from bayes_resight.inference.ratio import bailey_formula

_FEW_RECAPTURES = 7


class _Samples(NamedTuple):
    marks: int
    caught: int
    marked: int
    removed: int


SPLIT: Option[int | None] = Option(
    "split", int, None, "For two-sample methods: the occasions in the first.", metavar="J"
)

PETERSEN = Method(
    name="petersen",
    need=needs.two_samples,
    options=(SPLIT,),
    is_main=has_two_samples,
    allows=(Concern.TIME,),
    preference=120,
    reason="Its limits are exact.",
    description="Petersen's estimator ({})",
    reference=references.SEBER_1982,
)


@estimator(PETERSEN)
def petersen(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Findings:
    """N = M n / m, with exact hypergeometric limits.

    More than two occasions are pooled into the first `split` (by default half) and the rest.
    """

    def formula(marks: int, n: int, m: int) -> tuple[float, float]:
        return marks * n / m, marks**2 * n * (n - m) / m**3

    return _findings(data, level, split, formula, with_replacement=False)


CHAPMAN = Method(
    name="chapman",
    need=needs.two_samples,
    options=(SPLIT,),
    is_main=has_two_samples,
    allows=(Concern.TIME,),
    preference=lambda data: 1 if data.occasions == 2 else 80,
    reason="It is nearly unbiased, and its limits are exact.",
    description="Chapman's estimator ({})",
    reference=references.SEBER_1982,
)


@estimator(CHAPMAN)
def chapman(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Findings:
    """N = (M + 1)(n + 1) / (m + 1) − 1, which is nearly unbiased. Otherwise as `petersen`."""

    def formula(marks: int, n: int, m: int) -> tuple[float, float]:
        size = (marks + 1) * (n + 1) / (m + 1)
        return size - 1, size * (marks - m) * (n - m) / ((m + 1) * (m + 2))

    return _findings(data, level, split, formula, with_replacement=False)


BAILEY = Method(
    name="bailey",
    need=needs.two_samples,
    options=(SPLIT,),
    is_main=has_two_samples,
    allows=(Concern.TIME,),
    preference=110,
    reason="Its limits are exact for sampling with replacement.",
    description="Bailey's ratio estimator ({})",
    reference=references.BAILEY_1951,
)


@estimator(BAILEY)
def bailey_of_captures(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Findings:
    """N = M (n + 1) / (m + 1), with exact binomial limits. Otherwise as `petersen`."""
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
