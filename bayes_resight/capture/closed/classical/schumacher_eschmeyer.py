"""The Schumacher–Eschmeyer estimator, a regression of each sample's share of marks."""

import math

from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.classical.sample_totals import ignored_losses
from bayes_resight.capture.closed.counts import ClosedCounts
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method

_ROUNDING_ERROR = 1e-12  # Relative to the slope.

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
    """Estimate a closed population from how the share of marks grows over a series of samples.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population, as histories or as a summary table.
        At least three occasions must have captures.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N, with limits from a t interval for 1/N. Without recaptures there is no estimate.

    Notes
    -----
    With M marks at large before a sample, and m of them among its n animals, 1/N is the slope of
    m/n on M through the origin, with the weights n (Seber 1982)::

        N = Σ n M² / Σ m M

    The interval comes from the scatter about that line, with two degrees of freedom fewer than
    there are samples. The population is closed, marks are kept and read, and on each occasion all
    animals are equally likely to be caught. There is no allowance for losses on capture.

    References
    ----------
    Seber (1982). The Estimation of Animal Abundance and Related Parameters, 2nd edition.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.schumacher_eschmeyer(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    129.9 (120.3 to 141.3)
    """
    counts = ClosedCounts.of(data)
    if not counts.recaught.any():
        return Findings.no_estimate(NO_RECAPTURE)
    slope, slope_se, df = _regression(counts)
    abundance = 1 / slope
    warnings = ignored_losses(counts)
    if slope_se < _ROUNDING_ERROR * slope:
        warnings.append("the samples lie exactly on a line, so there is no interval.")
        return Findings([Estimate(estimate=abundance)], warnings)

    margin = special.stdtrit(df, (1 + level) / 2) * slope_se
    lower = max(1 / (slope + margin), data.animals)
    if margin < slope:
        upper = 1 / (slope - margin)
    else:
        upper = None
        warnings.append("the samples disagree too much to put an upper limit on N.")
    row = Estimate(
        estimate=abundance,
        se=slope_se / slope**2,
        lower=min(lower, abundance),
        upper=upper,
        interval="t on 1/N",
    )
    return Findings([row], warnings)


def _regression(counts: ClosedCounts) -> tuple[float, float, int]:
    """The slope of the marked share on the marks at large, its SE and the degrees of freedom."""
    has_captures = counts.caught > 0
    caught = counts.caught[has_captures]
    recaught = counts.recaught[has_captures]
    marks = counts.at_large[has_captures]

    sum_of_squares = float(caught @ marks**2)
    slope = float(recaught @ marks) / sum_of_squares
    residuals = recaught / caught - slope * marks
    df = len(caught) - 2  # The first sample has no marks, and the slope takes another.
    return slope, math.sqrt(float(caught @ residuals**2) / df / sum_of_squares), df
