"""Running totals of how a method did. Their size does not grow with the replicates."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from statistics import fmean
from typing import Any, NamedTuple

_BINS_PER_E = 500  # Lengths are counted in bins 0.2% wide, which gives their quantiles.
_SHORTEST = 1e-6


class Outcome(NamedTuple):
    """One estimate beside its truth. None is a value that the method did not give."""

    truth: float
    estimate: float | None
    se: float | None
    lower: float | None
    upper: float | None


@dataclass
class Tally:
    """`sums` has the count, sum and sum of squares of each quantity's mean in a replicate.

    Estimates within a replicate are not independent, so Monte Carlo errors rest on these means.
    """

    counts: Counter[str] = field(default_factory=Counter)
    sums: dict[str, list[Any]] = field(default_factory=dict)
    lengths: Counter[int] = field(default_factory=Counter)

    def add(self, samplings: Sequence[Sequence[Outcome]], facts: Mapping[str, float]) -> None:
        """One replicate: the outcomes of each period, for each sampling of its population."""
        values: defaultdict[str, list[float]] = defaultdict(list)
        self.counts["replicates"] += 1
        for outcomes in samplings:
            given = [outcome for outcome in outcomes if outcome.estimate is not None]
            self.counts["fits"] += 1
            self.counts["failed"] += not given
            self.counts["unbounded"] += any(outcome.upper is None for outcome in given)
            self.counts["periods_without_n"] += len(outcomes) - len(given) if given else 0
            for truth, estimate, se, lower, upper in given:
                assert estimate is not None
                values["estimate"].append(estimate)
                values["error"].append(estimate - truth)
                values["relative_error"].append((estimate - truth) / truth)
                values["squared_error"].append(((estimate - truth) / truth) ** 2)
                values["covered"].append(
                    lower is not None and lower <= truth and (upper is None or truth <= upper)
                )
                if se is not None:
                    values["se"].append(se)
                    values["stated_variance"].append(se**2)
                if lower is not None and upper is not None:
                    length = (upper - lower) / truth
                    values["length"].append(length)
                    self.lengths[round(_BINS_PER_E * math.log(max(length, _SHORTEST)))] += 1
        for period in zip(*samplings, strict=False) if len(samplings) > 1 else ():
            if (
                len(estimates := [each.estimate for each in period if each.estimate is not None])
                > 1
            ):
                mean = fmean(estimates)
                values["true_variance"].append(
                    sum((x - mean) ** 2 for x in estimates) / (len(estimates) - 1)
                )
        for name, value in (
            {name: fmean(each) for name, each in values.items()} | dict(facts)
        ).items():
            totals = self.sums.setdefault(name, [0, 0.0, 0.0])
            totals[:] = totals[0] + 1, totals[1] + value, totals[2] + value**2

    def merge(self, saved: Mapping[str, Any]) -> None:
        """Add a finished batch. Fractions are exact, so the order of batches cannot matter."""
        self.counts.update(saved["counts"])
        self.lengths.update({int(place): count for place, count in saved["lengths"].items()})
        for name, batch in saved["sums"].items():
            totals = self.sums.get(name, [0, 0, 0])
            self.sums[name] = [
                total + Fraction(more) for total, more in zip(totals, batch, strict=True)
            ]

    def saved(self) -> dict[str, Any]:
        return {"counts": dict(self.counts), "sums": self.sums, "lengths": dict(self.lengths)}

    def mean(self, name: str) -> float:
        count, total, _ = self.sums.get(name, (0, 0, 0))
        return float(total / count) if count else math.nan

    def sd(self, name: str) -> float:
        count, total, squares = self.sums.get(name, (0, 0, 0))
        return (
            math.sqrt(max((squares - total**2 / count) / (count - 1), 0)) if count > 1 else math.nan
        )

    def error(self, name: str) -> float:
        """The Monte Carlo standard error of a mean."""
        return self.sd(name) / math.sqrt(self.sums.get(name, [1])[0])

    def length_quantile(self, share: float, unbounded: int = 0) -> float:
        """Of the relative lengths, with `unbounded` more that are infinite."""
        wanted = share * (self.lengths.total() + unbounded)
        for place in sorted(self.lengths):
            if (wanted := wanted - self.lengths[place]) <= 0:
                return math.exp(place / _BINS_PER_E)
        return math.inf
