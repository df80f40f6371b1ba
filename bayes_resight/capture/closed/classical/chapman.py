"""Chapman's nearly unbiased form of Petersen's estimator."""

from bayes_resight.capture import needs
from bayes_resight.capture.closed.classical.two_samples import SPLIT, TwoSamples
from bayes_resight.capture.closed.counts import has_two_samples
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core import references
from bayes_resight.core.checks import Concern
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method


def _first_for_two_occasions(data: CaptureData) -> int:
    """Two samples support no richer model. With more, pooling them discards recaptures."""
    return 1 if data.occasions == 2 else 80


CHAPMAN = Method(
    name="chapman",
    need=needs.two_samples,
    options=(SPLIT,),
    is_main=has_two_samples,
    allows=(Concern.TIME,),
    preference=_first_for_two_occasions,
    reason="It is nearly unbiased, and its limits are exact.",
    description="Chapman's estimator ({})",
    reference=references.SEBER_1982,
)


@estimator(CHAPMAN)
def chapman(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = SPLIT.default
) -> Findings:
    """Estimate a closed population from two samples, by Chapman's nearly unbiased ratio.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of one closed population. A summary table must have two occasions.
    level : float
        The level of the interval.
    split : int, optional
        The occasions to pool as the first sample. The rest are the second. By default it is half.

    Returns
    -------
    Result
        N, with exact hypergeometric limits. Without recaptures there is only a lower limit.

    Notes
    -----
    With M marks at large, and m of them among the n animals of the second sample (Seber 1982)::

        N = (M + 1)(n + 1) / (m + 1) − 1
        var N = (M + 1)(n + 1)(M − m)(n − m) / [(m + 1)² (m + 2)]

    The population is closed, marks are kept and read, and marked and unmarked animals are equally
    likely to be in the second sample. Animals lost in the first sample are left out of M, and
    added to N.

    References
    ----------
    Seber (1982). The Estimation of Animal Abundance and Related Parameters, 2nd edition.

    Examples
    --------
    Of 100 animals marked, 20 are among the 60 caught next.

    >>> import bayes_resight as br
    >>> data = br.Histories.from_arrays([[1, 1], [1, 0], [0, 1]], freq=[20, 80, 40])
    >>> fit = br.classical.chapman(data)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    292.4 (223.0 to 446.0)
    """
    samples = TwoSamples.of(data, split)
    return samples.findings(_abundance_and_variance, samples.hypergeometric_limits(level))


def _abundance_and_variance(marks: int, caught: int, recaught: int) -> tuple[float, float]:
    ratio = (marks + 1) * (caught + 1) / (recaught + 1)
    variance = ratio * (marks - recaught) * (caught - recaught) / ((recaught + 1) * (recaught + 2))
    return ratio - 1, variance
