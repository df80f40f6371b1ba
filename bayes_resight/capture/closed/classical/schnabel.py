"""Schnabel's estimator, which pools the share of marks over a series of samples."""

import math

from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.classical.sample_totals import ignored_losses
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.options import ADJUSTED
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method

_FEW_RECAPTURES = 7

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
def schnabel(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, adjusted: bool = ADJUSTED.default
) -> Findings:
    """Estimate a closed population from the totals of a series of samples, as Schnabel did.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population, as histories or as a summary table.
    level : float
        The level of the interval.
    adjusted : bool
        Whether to add 1 to the recaptures, which removes most of the bias.

    Returns
    -------
    Result
        N, with limits from the Poisson law of the recaptures. Without recaptures there is only a
        lower limit.

    Notes
    -----
    With M marks at large before a sample, and m of them among its n animals (Seber 1982)::

        N = Σ n M / (Σ m + 1)

    The population is closed, marks are kept and read, and on each occasion all animals are equally
    likely to be caught. The Poisson law suits samples that are a small part of the population.
    There is no allowance for losses on capture.

    References
    ----------
    Seber (1982). The Estimation of Animal Abundance and Related Parameters, 2nd edition.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.schnabel(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    127.6 (114.0 to 153.8)
    """
    counts = ClosedCounts.of(data)
    adjustment = 1 if adjusted else 0
    exposure = float(counts.caught @ counts.at_large)  # The expected recaptures are this over N.
    recaptures = float(counts.recaught.sum())

    most_expected = special.gammaincinv(recaptures + 1, (1 + level) / 2)
    lower = max(exposure / (most_expected + adjustment), data.animals)
    if recaptures == 0:
        return Findings.no_estimate(NO_RECAPTURE, lower=lower, interval="Poisson")
    fewest_expected = special.gammaincinv(recaptures, (1 - level) / 2)
    abundance = exposure / (recaptures + adjustment)
    row = Estimate(
        estimate=abundance,
        se=abundance / math.sqrt(recaptures + adjustment),
        lower=min(lower, abundance),
        upper=exposure / (fewest_expected + adjustment),
        interval="Poisson",
    )
    warnings = ignored_losses(counts)
    if adjusted and recaptures < _FEW_RECAPTURES:
        warnings.append(
            f"with fewer than {_FEW_RECAPTURES} recaptures, the upper limit is too low."
        )
    return Findings([row], warnings)
