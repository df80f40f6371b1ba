"""Models M0, Mt and Mb of Otis et al. (1978), by their full likelihood with N continuous."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import likelihood_cutoff
from bayes_resight.inference.log_gamma import log_choose

_FAR = math.log(
    1e18
)  # In log(1 + animals missed). The likelihood has long since reached its limit.


@dataclass(frozen=True, eq=False)
class Profile:
    """The log-likelihood of N, with each capture probability at its maximum.

    Each probability has its `successes`, in `per_animal * N + offsets` trials.
    """

    animals: float
    successes: Floats
    per_animal: Floats
    offsets: Floats

    def trials(self, size: float) -> Floats:
        return self.per_animal * size + self.offsets

    def chances(self, size: float) -> Floats:
        return self.successes / np.maximum(self.trials(size), 1e-300)

    def at(self, log_missed: float) -> float:
        size = self.animals + math.expm1(log_missed)
        chances, failures = self.chances(size), self.trials(size) - self.successes
        terms = special.xlogy(self.successes, chances) + special.xlog1py(failures, -chances)
        return float(log_choose(size, self.animals) + terms.sum())

    def maximum(self) -> float:
        from scipy import optimize

        grid = np.linspace(0, _FAR, 84)
        best = int(np.argmax([self.at(point) for point in grid]))
        around = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
        found = optimize.minimize_scalar(
            lambda x: -self.at(x), bounds=around, options={"xatol": 1e-10}
        )
        return max((0.0, float(found.x)), key=self.at)

    def limits(self, peak: float, level: float) -> tuple[float, float]:
        from scipy import optimize

        floor = self.at(peak) + math.log(likelihood_cutoff(level))
        ends = [
            end
            if self.at(end) >= floor
            else optimize.brentq(lambda x: self.at(x) - floor, end, peak)
            for end in (0.0, _FAR)
        ]
        lower, upper = (self.animals + math.expm1(end) for end in ends)
        return lower, upper if ends[1] < _FAR else math.inf

    def curve(self, peak: float) -> Curve:
        upper = min(self.limits(peak, 0.9999)[1] - self.animals, 30 * math.exp(peak))
        points = np.linspace(0, math.log1p(upper), 400)
        heights = np.exp([self.at(point) - self.at(peak) for point in points])
        return Curve("profile likelihood", self.animals + np.expm1(points), heights)


M0 = Method(
    name="m0",
    need=needs.closed_counts,
    is_main=has_more_samples,
    preference=40,
    reason="Its interval follows the likelihood.",
    description="model M0 ({})",
    reference=references.OTIS_1978,
)


@estimator(M0)
def m0(data: CaptureData, *, level: float = DEFAULT_LEVEL) -> Findings:
    """One capture probability for every animal and occasion, with a profile interval."""
    counts = ClosedCounts.of(data)
    size = len(counts.caught)
    totals = (
        np.array([total], float) for total in (counts.caught.sum(), size, -counts.removed.sum())
    )
    profile = Profile(counts.animals, *totals)
    if not counts.at_large.any():  # Every animal caught was removed, as Mb supposes.
        return _findings(
            counts,
            profile,
            level,
            [("p", None)],
            lambda p: _removal(p[0], size),
            _no_decline(counts),
        )
    return _findings(counts, profile, level, [("p", None)], lambda p: _darroch(np.repeat(p, size)))


MT = Method(
    name="mt",
    need=needs.closed_counts,
    allows=(Concern.TIME,),
    preference=lambda data: 2 if data.occasions == 2 else 20,
    reason="Its interval follows the likelihood.",
    description="model Mt ({})",
    reference=references.OTIS_1978,
)


@estimator(MT)
def mt(data: CaptureData, *, level: float = DEFAULT_LEVEL) -> Findings:
    """A capture probability for each occasion. The interval is by profile likelihood."""
    counts = ClosedCounts.of(data)
    profile = Profile(counts.animals, counts.caught, np.ones_like(counts.caught), -counts.removed)
    reason = None if counts.recaught.any() else cautions.NO_RECAPTURE
    return _findings(
        counts, profile, level, [("p", label) for label in counts.labels], _darroch, reason
    )


MB = Method(
    name="mb",
    need=needs.closed_counts,
    is_main=has_more_samples,
    allows=(Concern.BEHAVIOUR,),
    preference=30,
    reason="Its interval follows the likelihood.",
    description="model Mb ({})",
    reference=references.OTIS_1978,
)


@estimator(MB)
def mb(data: CaptureData, *, level: float = DEFAULT_LEVEL) -> Findings:
    """A probability p of first capture and another, c, of recapture. N rests on first captures."""
    counts = ClosedCounts.of(data)
    size, at_large = len(counts.caught), counts.at_large.sum()
    columns = [
        (counts.animals, size, -at_large - counts.removed.sum()),
        (counts.recaught.sum(), 0, at_large),
    ]
    names = [("p", None), ("c", None)][: 1 + bool(at_large)]
    profile = Profile(counts.animals, *np.array(columns[: len(names)], float).T)
    return _findings(
        counts, profile, level, names, lambda p: _removal(p[0], size), _no_decline(counts)
    )


def _no_decline(counts: ClosedCounts) -> str | None:
    """The failure criterion of the removal estimator."""
    size = len(counts.caught)
    declines = (size - 1 - 2 * np.arange(size)) @ (counts.caught - counts.recaught) > 0
    return None if declines else cautions.NO_DECLINE


def _darroch(chances: Floats) -> float:
    """The asymptotic variance of N, over N, where capture does not depend on the past."""
    odds = chances / (1 - chances)
    return float(1 / (np.expm1(np.log1p(odds).sum()) - odds.sum()))


def _removal(chance: float, occasions: int) -> float:
    missed = (1 - chance) ** occasions
    return (
        missed
        * (1 - missed)
        / ((1 - missed) ** 2 - (occasions * chance) ** 2 * missed / (1 - chance))
    )


def _findings(
    counts: ClosedCounts,
    profile: Profile,
    level: float,
    names: Sequence[tuple[str, str | None]],
    variance_ratio: Callable[[Floats], float],
    unbounded: str | None = None,
) -> Findings:
    peak = profile.maximum()
    lower, upper = profile.limits(peak, level)
    maximum = MaximumLikelihood(
        -2 * profile.at(peak), len(names) + 1, int(counts.animals), "full likelihood"
    )
    if reason := cautions.NO_RECAPTURE if counts.never_recaught else unbounded:
        return Findings([Estimate(lower=lower, interval="profile")], [reason], maximum=maximum)
    size = counts.animals + math.expm1(peak)
    chances = profile.chances(size)
    with np.errstate(all="ignore"):
        se = np.sqrt(size * variance_ratio(chances))
    rows = [Estimate(estimate=size, se=se, lower=lower, upper=upper, interval="profile")]
    rows += [Estimate(estimate=p).labelled(*name) for name, p in zip(names, chances, strict=True)]
    findings = Findings(rows, maximum=maximum, curve=profile.curve(peak))
    if math.isinf(upper):
        findings.warnings.append(
            "the likelihood stays high however large N is, so its interval is unbounded."
        )
    if rows[0].se is None:
        findings.warnings.append("a capture probability is estimated as 1, so there is no SE.")
    return findings
