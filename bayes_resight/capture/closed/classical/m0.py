"""Model M0: one capture probability for every animal and occasion."""

import numpy as np

from bayes_resight.capture import needs
from bayes_resight.capture.closed.classical.full_likelihood import (
    CaptureRate,
    profile_findings,
    recapture_variance,
    removal_variance,
    why_removal_fails,
)
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method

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
    """Estimate a closed population with one capture probability for all animals and occasions.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population, as histories or as a summary table.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with a profile-likelihood interval, and p. `rank` compares it with `mt` and `mb`. Where
        the data do not bound N, there is only a lower limit.

    Notes
    -----
    With S animals caught n times in all on t occasions, the likelihood of model M0 (Otis et al.
    1978) is maximised over p and a continuous N::

        L = C(N, S) p^n (1 − p)^(t N − n)

    The population is closed, and marks are kept and read. If some animals are easier to catch than
    others, N is too low. An animal lost on capture counts until its loss, so a removal study can be
    fitted too.

    References
    ----------
    Otis, Burnham, White & Anderson (1978). Statistical inference from capture data on closed
    animal populations. Wildlife Monographs 62.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.m0(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    128.6 (120.2 to 140.4)
    >>> round(fit["p"].estimate, 2)
    0.3
    """
    counts = ClosedCounts.of(data)
    occasions = counts.occasions
    capture = CaptureRate(
        parameter="p",
        captures=counts.caught.sum(),
        trials_per_animal=occasions,
        extra_trials=-counts.removed.sum(),
    )
    if counts.is_removal_study:  # With first captures alone, M0 is the same model as Mb.
        return profile_findings(
            counts,
            [capture],
            level,
            variance_over_abundance=lambda p: removal_variance(p[0], occasions),
            why_unbounded=why_removal_fails(counts),
        )
    return profile_findings(
        counts,
        [capture],
        level,
        variance_over_abundance=lambda p: recapture_variance(np.repeat(p, occasions)),
    )
