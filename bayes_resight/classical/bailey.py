"""Bailey's binomial form of the Petersen estimate."""

import math

from bayes_resight.classical.estimator import estimator
from bayes_resight.classical.intervals import (
    no_unmarked,
    normal_quantile,
    symmetric,
    without_interval,
)
from bayes_resight.classical.two_samples import bailey_formula, bailey_of_captures
from bayes_resight.observations import needs
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.cautions import NO_MARK_SEEN
from bayes_resight.results.result import DEFAULT_LEVEL, Findings

_FEW_MARKED_SIGHTINGS = 7


@estimator("bailey", needs.marks_and_a_sample)
def bailey(
    data: Sightings | CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Findings:
    """N = M (n + 1) / (m + 1), with a Wald interval (Minta & Mangel 1989, eqs 3 to 5).

    With no marked sighting there is no estimate, and the lower limit is the exact binomial one.
    For captures, both limits are exact binomial ones, and `split` is as in `petersen`.
    """
    if not isinstance(data, Sightings):
        return bailey_of_captures(data, level, split)
    marks, total, marked = data.least_marks, data.total_sightings, data.marked_sightings
    if total == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    if marked == 0:
        highest_marked_share = -math.expm1(math.log((1 - level) / 2) / total)
        return Findings.no_estimate(NO_MARK_SEEN, marks / highest_marked_share, "exact binomial")
    abundance, variance = bailey_formula(marks, total, marked)
    if reason := no_unmarked(data):
        return without_interval(abundance, reason)
    findings = Findings([symmetric(abundance, math.sqrt(variance), normal_quantile(level), "Wald")])
    if marked < _FEW_MARKED_SIGHTINGS:
        findings.warnings.append(
            f"with fewer than {_FEW_MARKED_SIGHTINGS} marked sightings, the estimate and its "
            "upper limit tend to be too low."
        )
    return findings
