"""Model Mt: a capture probability for each occasion."""

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.classical.full_likelihood import (
    CaptureRate,
    profile_findings,
    recapture_variance,
)
from bayes_resight.capture.closed.counts import ClosedCounts
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method


def _second_for_two_occasions(data: CaptureData) -> int:
    """Two samples support no richer model, so only Chapman's less biased form of it comes first.

    With more, it follows the Bayesian model, which lets animals differ.
    """
    return 2 if data.occasions == 2 else 20


MT = Method(
    name="mt",
    need=needs.closed_counts,
    allows=(Concern.TIME,),
    preference=_second_for_two_occasions,
    reason="Its interval follows the likelihood.",
    description="model Mt ({})",
    reference=references.OTIS_1978,
)


@estimator(MT)
def mt(data: CaptureData, *, level: float = DEFAULT_LEVEL) -> Findings:
    """Estimate a closed population with a capture probability for each occasion.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population, as histories or as a summary table.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with a profile-likelihood interval, and p on each occasion. `rank` compares it with `m0`
        and `mb`. Without recaptures there is only a lower limit.

    Notes
    -----
    With S animals caught in all, and nⱼ on occasion j, the likelihood of model Mt (Otis et al.
    1978) is maximised over each pⱼ and a continuous N::

        L = C(N, S) Π pⱼ^nⱼ (1 − pⱼ)^(N − nⱼ)

    The population is closed, marks are kept and read, and on each occasion all animals are equally
    likely to be caught. If they are not, N is too low. An animal lost on capture counts until its
    loss.

    References
    ----------
    Otis, Burnham, White & Anderson (1978). Statistical inference from capture data on closed
    animal populations. Wildlife Monographs 62.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.mt(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    128.3 (120.0 to 140.0)
    >>> [round(row.estimate, 2) for row in fit.rows("p")]
    [0.22, 0.3, 0.33, 0.3, 0.31, 0.36]
    """
    counts = ClosedCounts.of(data)
    rates = [
        CaptureRate(
            parameter="p", period=label, captures=caught, trials_per_animal=1, extra_trials=-removed
        )
        for label, caught, removed in zip(counts.labels, counts.caught, counts.removed, strict=True)
    ]
    return profile_findings(
        counts,
        rates,
        level,
        variance_over_abundance=recapture_variance,
        why_unbounded=None if counts.recaught.any() else NO_RECAPTURE,
    )
