"""What the estimators of Petersen, Chapman and Bailey share: the samples, and exact limits."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from scipy import special

from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.counts import ClosedCounts
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.options import Option
from bayes_resight.inference.intervals import first_true

SPLIT: Option[int | None] = Option(
    "split", int, None, "For two-sample methods: the occasions in the first.", metavar="J"
)

_FEW_RECAPTURES = 7

type Formula = Callable[[int, int, int], tuple[float, float]]
"""N and its variance, from the marks, the second sample and the recaptures in it."""


class Limits(NamedTuple):
    """The limits of the animals present at the second sample, and the kind of interval."""

    lower: float
    upper: float
    interval: str


@dataclass(frozen=True, kw_only=True)
class TwoSamples:
    """A sample that marks animals, and a later one that finds their share."""

    marks: int  # M, released from the first sample.
    caught: int  # n, in the second sample.
    recaught: int  # m, those of n that had a mark.
    removed: int  # Lost on capture in the first sample.
    animals: int  # The distinct animals in both samples.
    last_of_first: str | None = None  # Where occasions were pooled, the one that ends the first.

    @classmethod
    def of(cls, data: CaptureData, split: int | None) -> "TwoSamples":
        """The two surveys as they are, or else the first `split` occasions against the rest."""
        counts = ClosedCounts.of(data)
        if split is not None:
            return cls._pooled(data, split)
        if counts.occasions > 2:
            middle_survey = counts.labels[counts.occasions // 2]
            return cls._pooled(data, data.labels.index(middle_survey))
        return cls(
            marks=int(counts.at_large[1]),
            caught=int(counts.caught[1]),
            recaught=int(counts.recaught[1]),
            removed=int(counts.removed[1]),
            animals=data.animals,
        )

    @classmethod
    def _pooled(cls, data: CaptureData, split: int) -> "TwoSamples":
        if not (isinstance(data, Histories) and 0 < whole_number(split, "split") < data.occasions):
            raise DataError(
                f"--split takes histories, and a number from 1 to {data.occasions - 1}."
            )
        in_first = data.first < split
        in_second = data.last >= split
        removed = data.lost & ~in_second
        return cls(
            marks=int(data.freq[in_first & ~removed].sum()),
            caught=int(data.freq[in_second].sum()),
            recaught=int(data.freq[in_first & in_second].sum()),
            removed=int(data.freq[removed].sum()),
            animals=data.animals,
            last_of_first=data.labels[int(split) - 1],
        )

    def hypergeometric_limits(self, level: float) -> Limits:
        """The N under which the recaptures lie in neither tail, if no animal is counted twice."""
        from scipy.stats import hypergeom

        tail = (1 - level) / 2

        def is_large_enough(abundance: int) -> bool:
            as_few = hypergeom.cdf(self.recaught, abundance, self.marks, self.caught)
            return bool(as_few > tail)

        def is_too_large(abundance: int) -> bool:
            as_many = hypergeom.sf(self.recaught - 1, abundance, self.marks, self.caught)
            return bool(as_many <= tail)

        least = max(self.marks + self.caught - self.recaught, 1)
        lower = first_true(is_large_enough, least)
        upper = first_true(is_too_large, least) - 1 if self.recaught else math.inf
        return Limits(lower, upper, "exact")

    def binomial_limits(self, level: float) -> Limits:
        """The marks over the exact limits of their share, for sampling with replacement."""
        tail = (1 - level) / 2
        unmarked = self.caught - self.recaught
        lower, upper = float(self.marks), math.inf
        if unmarked:
            lower = self.marks / special.betaincinv(self.recaught + 1, unmarked, 1 - tail)
        if self.recaught:
            upper = self.marks / special.betaincinv(self.recaught, unmarked + 1, tail)
        return Limits(lower, upper, "exact binomial")

    def findings(self, formula: Formula, limits: Limits) -> Findings:
        """N at the start of the study, so the animals removed are added back."""
        warnings = []
        if self.last_of_first is not None:
            warnings.append(
                f"the samples are the occasions up to {self.last_of_first}, and the rest."
            )
        lower = max(limits.lower + self.removed, self.animals)
        if self.recaught == 0:
            warnings.append(NO_RECAPTURE)
            return Findings([Estimate(lower=lower, interval=limits.interval)], warnings)
        if self.recaught < _FEW_RECAPTURES:
            warnings.append(
                f"with fewer than {_FEW_RECAPTURES} recaptures, the estimate is biased."
            )
        abundance, variance = formula(self.marks, self.caught, self.recaught)
        row = Estimate(
            estimate=abundance + self.removed,
            se=math.sqrt(variance),
            lower=lower,
            upper=max(limits.upper + self.removed, lower),
            interval=limits.interval,
        )
        details = {"marks": self.marks, "caught": self.caught, "recaught": self.recaught}
        return Findings([row], warnings, details=details)
