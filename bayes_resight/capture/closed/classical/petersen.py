"""Petersen's estimator, from the share of marks in a second sample."""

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

PETERSEN = Method(
    name="petersen",
    need=needs.two_samples,
    options=(SPLIT,),
    is_main=has_two_samples,
    allows=(Concern.TIME,),
    preference=120,
    reason="Its limits are exact.",
    description="Petersen's estimator ({})",
    reference=references.SEBER_1982,
)


@estimator(PETERSEN)
def petersen(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = SPLIT.default
) -> Findings:
    """Estimate a closed population from two samples, by Petersen's ratio.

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

        N = M n / m,    var N = M² n (n − m) / m³

    The population is closed, marks are kept and read, and marked and unmarked animals are equally
    likely to be in the second sample. With few recaptures N is too high, and `chapman` is better.
    Animals lost in the first sample are left out of M, and added to N.

    References
    ----------
    Seber (1982). The Estimation of Animal Abundance and Related Parameters, 2nd edition.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.petersen(mice, split=3)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    134.3 (122.0 to 154.0)
    """
    samples = TwoSamples.of(data, split)
    return samples.findings(_abundance_and_variance, samples.hypergeometric_limits(level))


def _abundance_and_variance(marks: int, caught: int, recaught: int) -> tuple[float, float]:
    abundance = marks * caught / recaught
    variance = marks**2 * caught * (caught - recaught) / recaught**3
    return abundance, variance
