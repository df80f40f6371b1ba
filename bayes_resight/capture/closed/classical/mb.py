"""Model Mb: a first capture changes the chance of the next."""

from bayes_resight.capture import needs
from bayes_resight.capture.closed.classical.full_likelihood import (
    CaptureRate,
    profile_findings,
    removal_variance,
    why_removal_fails,
)
from bayes_resight.capture.closed.counts import ClosedCounts, has_more_samples
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method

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
    """Estimate a closed population whose animals become trap happy or trap shy.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population, as histories or as a summary table.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with a profile-likelihood interval, the probability p of a first capture, and that of a
        recapture, c. `rank` compares it with `m0` and `mt`. If first captures do not decline, there
        is only a lower limit.

    Notes
    -----
    With S animals caught on t occasions, m recaptures in all, and M the sum over occasions of the
    marks at large, the likelihood of model Mb (Otis et al. 1978) is maximised over p, c and a
    continuous N::

        L = C(N, S) p^S (1 − p)^(t N − M − S) c^m (1 − c)^(M − m)

    So N rests on the decline in first captures alone. The population is closed, marks are kept and
    read, and p is the same for all animals and occasions. A trend in effort or weather biases N.

    References
    ----------
    Otis, Burnham, White & Anderson (1978). Statistical inference from capture data on closed
    animal populations. Wildlife Monographs 62.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.mb(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    143.1 (124.2 to 193.9)
    >>> round(fit["p"].estimate, 2), round(fit["c"].estimate, 2)
    (0.23, 0.32)
    """
    counts = ClosedCounts.of(data)
    recapture_trials = counts.at_large.sum()
    first_capture = CaptureRate(
        parameter="p",
        captures=counts.animals,
        trials_per_animal=counts.occasions,
        extra_trials=-recapture_trials - counts.removed.sum(),
    )
    recapture = CaptureRate(
        parameter="c",
        captures=counts.recaught.sum(),
        trials_per_animal=0,
        extra_trials=recapture_trials,
    )
    return profile_findings(
        counts,
        [first_capture] if counts.is_removal_study else [first_capture, recapture],
        level,
        variance_over_abundance=lambda p: removal_variance(p[0], counts.occasions),
        why_unbounded=why_removal_fails(counts),
    )
