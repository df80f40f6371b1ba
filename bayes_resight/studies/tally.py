"""Running totals of how a method did. Their size does not grow with the replicates."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import fmean
from typing import Any, NamedTuple

from bayes_resight.core.estimate import Estimate

# Lengths are counted in bins that are 0.2% wide, which gives their quantiles.
_BINS_PER_LOG_UNIT = 500
_SHORTEST = 1e-6


class Attempt(NamedTuple):
    """One method's fit to one data set.

    It has a true N and an estimate for each period that is scored. An estimate that the method
    did not give is blank.
    """

    truths: Sequence[int] = ()
    estimates: Sequence[Estimate] = ()
    sampled_well: bool = True


class Sums(NamedTuple):
    """All that a mean and a standard deviation need."""

    values: float | Fraction = 0  # How many there are.
    total: float | Fraction = 0
    squares: float | Fraction = 0


@dataclass
class Tally:
    """`sums` is of each quantity's mean in a replicate. `lengths` counts intervals, in bins.

    Estimates within a replicate are not independent, so Monte Carlo errors rest on these means.
    """

    counts: Counter[str] = field(default_factory=Counter)
    sums: dict[str, Sums] = field(default_factory=dict)
    lengths: Counter[int] = field(default_factory=Counter)

    def add(self, attempts: Sequence[Attempt], facts: Mapping[str, float]) -> None:
        """Add one replicate: an attempt for each sampling of its population."""
        self._count(attempts)
        measures: defaultdict[str, list[float]] = defaultdict(list)
        for attempt in attempts:
            for truth, row in zip(attempt.truths, attempt.estimates, strict=True):
                for name, value in _measures(truth, row).items():
                    measures[name].append(value)
        if variances := _variances_between_samplings(attempts):
            measures["true_variance"] = variances
        for length in measures.get("length", ()):
            self.lengths[round(_BINS_PER_LOG_UNIT * math.log(max(length, _SHORTEST)))] += 1

        means = {name: fmean(values) for name, values in measures.items()}
        for name, value in {**means, **facts}.items():
            values, total, squares = self.sums.get(name, Sums(0, 0.0, 0.0))
            self.sums[name] = Sums(values + 1, total + value, squares + value**2)

    def _count(self, attempts: Sequence[Attempt]) -> None:
        self.counts.update(unconverged=0, replicates=1, fits=len(attempts))
        self.counts.update(failed=0, unbounded=0, periods_without_n=0)  # Zeros are saved too.
        for attempt in attempts:
            if not attempt.sampled_well:
                self.counts["unconverged"] += 1
            given = [row for row in attempt.estimates if row.estimate is not None]
            if not given:
                self.counts["failed"] += 1
                continue
            self.counts["periods_without_n"] += len(attempt.estimates) - len(given)
            if any(row.upper is None for row in given):
                self.counts["unbounded"] += 1

    def saved(self) -> dict[str, Any]:
        """The tally of a batch, as it is kept in JSON."""
        return {"counts": dict(self.counts), "sums": self.sums, "lengths": dict(self.lengths)}

    def merge(self, saved: Mapping[str, Any]) -> None:
        """Add a finished batch. Fractions are exact, so the order of batches cannot matter."""
        self.counts.update(saved["counts"])
        for length_bin, count in saved["lengths"].items():
            self.lengths[int(length_bin)] += count
        for name, batch in saved["sums"].items():
            pairs = zip(self.sums.get(name, Sums()), batch, strict=True)
            self.sums[name] = Sums(*(so_far + Fraction(more) for so_far, more in pairs))

    def mean(self, name: str) -> float:
        """Over the replicates that have the quantity. It is NaN if none has."""
        values, total, _ = self.sums.get(name, Sums())
        return float(total / values) if values else math.nan

    def sd(self, name: str) -> float:
        """The standard deviation between replicates."""
        values, total, squares = self.sums.get(name, Sums())
        if values < 2:
            return math.nan
        return math.sqrt(max((squares - total**2 / values) / (values - 1), 0))

    def error(self, name: str) -> float:
        """The Monte Carlo standard error of a mean."""
        if name not in self.sums:
            return math.nan
        return self.sd(name) / math.sqrt(self.sums[name].values)

    def length_quantile(self, share: float, unbounded: int = 0) -> float:
        """Of the relative lengths, with `unbounded` more that are infinite."""
        wanted = share * (self.lengths.total() + unbounded)
        passed = 0
        for length_bin in sorted(self.lengths):
            passed += self.lengths[length_bin]
            if passed >= wanted:
                return math.exp(length_bin / _BINS_PER_LOG_UNIT)
        return math.inf


def _measures(truth: int, row: Estimate) -> dict[str, float]:
    """How well one estimate did. Only what the method gave is measured."""
    if row.estimate is None:
        return {}
    error = row.estimate - truth
    measures = {
        "estimate": row.estimate,
        "error": error,
        "relative_error": error / truth,
        "squared_error": (error / truth) ** 2,
        "covered": 1.0 if _covers(row, truth) else 0.0,
    }
    if row.se is not None:
        measures["se"] = row.se
        measures["stated_variance"] = row.se**2
    if row.lower is not None and row.upper is not None:
        measures["length"] = (row.upper - row.lower) / truth
    return measures


def _covers(row: Estimate, truth: int) -> bool:
    """An interval may be open above. An estimate with no interval at all is a miss."""
    if row.lower is None or truth < row.lower:
        return False
    return row.upper is None or truth <= row.upper


def _variances_between_samplings(attempts: Sequence[Attempt]) -> list[float]:
    """For each period, the variance of its estimates over the samplings of one population."""
    variances = []
    for rows in zip(*(attempt.estimates for attempt in attempts), strict=True):
        estimates = [row.estimate for row in rows if row.estimate is not None]
        if len(estimates) > 1:
            mean = fmean(estimates)
            squares = sum((estimate - mean) ** 2 for estimate in estimates)
            variances.append(squares / (len(estimates) - 1))
    return variances
