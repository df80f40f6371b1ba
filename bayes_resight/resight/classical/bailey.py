"""Bailey's binomial form of the Petersen estimate."""

import math

from bayes_resight.core import references
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import wald
from bayes_resight.inference.ratio import bailey_formula
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.classical.limits import no_unmarked, without_interval
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import for_one_period

BAILEY = Method(
    name="bailey",
    need=needs.constant_marks,
    is_main=for_one_period,
    preference=120,
    reason="It is the best supported of the methods that ran.",
    description="Bailey's ratio estimator ({})",
    reference=references.BAILEY_1951,
)

_FEW_MARKED_SIGHTINGS = 7


@estimator(BAILEY)
def bailey_of_sightings(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """N = M (n + 1) / (m + 1), with a Wald interval (Minta & Mangel 1989, eqs 3 to 5).

    Users call it through `bayes_resight.classical.bailey`, which serves captures too.
    """
    marks, total, marked = data.least_marks, data.total_sightings, data.marked_sightings
    if total == 0:
        return Findings.no_estimate(NO_MARK_SEEN)
    if marked == 0:
        # The share at which seeing no mark is as unlikely as one tail of the interval.
        highest_marked_share = -math.expm1(math.log((1 - level) / 2) / total)
        return Findings.no_estimate(
            NO_MARK_SEEN, lower=marks / highest_marked_share, interval="exact binomial"
        )
    abundance, variance = bailey_formula(marks, total, marked)
    if reason := no_unmarked(data):
        return without_interval(abundance, reason)
    findings = Findings([wald(abundance, math.sqrt(variance), level)])
    if marked < _FEW_MARKED_SIGHTINGS:
        findings.warnings.append(
            f"with fewer than {_FEW_MARKED_SIGHTINGS} marked sightings, the estimate and its "
            "upper limit tend to be too low."
        )
    return findings
