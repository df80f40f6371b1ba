"""The Schnabel and Schumacher–Eschmeyer estimates, which need only each sample's totals."""

import math

from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.options import ADJUSTED
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method

SCHNABEL = Method(
    name="schnabel",
    need=needs.closed_counts,
    options=(ADJUSTED,),
    is_main=has_more_samples,
    allows=(Concern.TIME,),
    preference=90,
    reason="It needs only each sample's totals.",
    description="Schnabel's estimator ({})",
    reference=references.SEBER_1982,
)


@estimator(SCHNABEL)
def schnabel(data: CaptureData, *, level: float = DEFAULT_LEVEL, adjusted: bool = True) -> Findings:
    """N = Σ n M / (Σ m + 1), with Poisson limits on Σ m. Without `adjusted` the 1 is left out."""
    counts, one = ClosedCounts.of(data), float(adjusted)
    exposure, recaptures = float(counts.caught @ counts.at_large), float(counts.recaught.sum())
    most = special.gammaincinv(recaptures + 1, (1 + level) / 2)
    lower = max(exposure / (most + one), data.animals)
    if not recaptures:
        return Findings.no_estimate(NO_RECAPTURE, lower, "Poisson")
    size = exposure / (recaptures + one)
    upper = exposure / (special.gammaincinv(recaptures, (1 - level) / 2) + one)
    se = size / math.sqrt(recaptures + one)
    row = Estimate(estimate=size, se=se, lower=min(lower, size), upper=upper, interval="Poisson")
    findings = Findings([row], _about_losses(counts))
    if adjusted and recaptures < 7:
        findings.warnings.append("with fewer than 7 recaptures, the upper limit is too low.")
    return findings


SCHUMACHER_ESCHMEYER = Method(
    name="schumacher-eschmeyer",
    need=needs.three_samples,
    allows=(Concern.TIME,),
    preference=100,
    reason="It needs only each sample's totals.",
    description="the Schumacher–Eschmeyer estimator ({})",
    reference=references.SEBER_1982,
)


@estimator(SCHUMACHER_ESCHMEYER)
def schumacher_eschmeyer(data: CaptureData, *, level: float = DEFAULT_LEVEL) -> Findings:
    """1/N is the slope of m/n on M through the origin, with a t interval on the samples less 2."""
    counts = ClosedCounts.of(data)
    if not counts.recaught.any():
        return Findings.no_estimate(NO_RECAPTURE)
    n, m, marks = (
        column[counts.caught > 0] for column in (counts.caught, counts.recaught, counts.at_large)
    )
    spread = float(n @ marks**2)
    slope, df = float(m @ marks) / spread, len(n) - 2
    se = math.sqrt(float(n @ (m / n - slope * marks) ** 2) / df / spread)
    margin = special.stdtrit(df, (1 + level) / 2) * se
    findings = Findings([Estimate(estimate=1 / slope)], _about_losses(counts))
    if se < 1e-12 * slope:
        findings.warnings.append("the samples lie exactly on a line, so there is no interval.")
        return findings
    if margin >= slope:
        findings.warnings.append("the samples disagree too much to put an upper limit on N.")
    findings.estimates = [
        Estimate(
            estimate=1 / slope,
            se=se / slope**2,
            lower=min(max(1 / (slope + margin), data.animals), 1 / slope),
            upper=1 / (slope - margin) if margin < slope else None,
            interval="t on 1/N",
        )
    ]
    return findings


def _about_losses(counts: ClosedCounts) -> list[str]:
    if not counts.removed.any():
        return []
    return [
        f"it makes no allowance for the {counts.removed[-1]:,.0f} removed before the last sample."
    ]
