"""Chao's lower bound for a population whose animals differ in capture."""

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.classical.frequencies import frequency_findings
from bayes_resight.capture.closed.counts import capture_frequencies, has_more_samples
from bayes_resight.capture.data.histories import Histories
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method

CHAO = Method(
    name="chao",
    need=needs.closed_histories,
    is_main=has_more_samples,
    allows=(Concern.HETEROGENEITY,),
    preference=70,
    reason="It is a lower bound, whatever the differences between animals.",
    description="the estimator of {}",
    reference=references.CHAO_1987,
)


@estimator(CHAO)
def chao(data: Histories, *, level: float = DEFAULT_LEVEL) -> Findings:
    """Estimate a lower bound for a closed population whose animals differ in capture.

    Parameters
    ----------
    data : Histories
        The capture histories of one closed population.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N, with an interval that is log-normal in the animals missed. Without recaptures there is
        no estimate.

    Notes
    -----
    Of S animals, f₁ were caught once and f₂ twice (Chao 1987)::

        N = S + f₁² / (2 f₂)

    If f₂ is 0, the bias-corrected form S + f₁ (f₁ − 1) / 2 is used. The population is closed, and
    marks are kept and read. Animals may differ in any way, but each keeps its own probability of
    capture throughout. Animals lost before the last survey are left out, and added to N.

    References
    ----------
    Chao (1987). Estimating the population size for capture-recapture data with unequal
    catchability. Biometrics 43:783–791.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.chao(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    139.3 (126.1 to 167.1)
    """
    frequencies = capture_frequencies(data)
    if not frequencies[1:].any():
        return Findings.no_estimate(NO_RECAPTURE)
    once, twice = frequencies[:2]
    warnings = []
    if twice > 0:
        ratio = once / twice
        abundance = frequencies.sum() + once * ratio / 2
        variance = twice * (ratio**4 / 4 + ratio**3 + ratio**2 / 2)
    else:
        missed = once * (once - 1) / 2
        abundance = frequencies.sum() + missed
        variance = missed + once * (2 * once - 1) ** 2 / 4 - once**4 / (4 * abundance)
        warnings.append("no animal was caught exactly twice, so the bias-corrected form is used.")
    return frequency_findings(
        data, frequencies, level, abundance=abundance, variance=variance, warnings=warnings
    )
