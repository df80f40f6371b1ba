"""Bailey's form of Petersen's estimator, for a second sample taken with replacement."""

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
from bayes_resight.inference.ratio import bailey_formula

BAILEY = Method(
    name="bailey",
    need=needs.two_samples,
    options=(SPLIT,),
    is_main=has_two_samples,
    allows=(Concern.TIME,),
    preference=110,
    reason="Its limits are exact for sampling with replacement.",
    description="Bailey's ratio estimator ({})",
    reference=references.BAILEY_1951,
)


@estimator(BAILEY)
def bailey_of_captures(
    data: CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = SPLIT.default
) -> Findings:
    """N = M (n + 1) / (m + 1), with exact binomial limits: `classical.bailey` for captures."""
    samples = TwoSamples.of(data, split)
    return samples.findings(bailey_formula, samples.binomial_limits(level))
