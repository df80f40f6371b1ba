"""A closed population as a kind of survey."""

from collections.abc import Sequence

from bayes_resight.capture.closed import advice, classical
from bayes_resight.capture.closed.checks import closed_fit_tests
from bayes_resight.capture.closed.models.methods import MODELS
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.kind import CaptureKind
from bayes_resight.capture.reading.options import HISTORY_OPTIONS, INTERVALS
from bayes_resight.core.checks import Check
from bayes_resight.core.estimator import methods_in
from bayes_resight.core.options import Settings
from bayes_resight.core.recommendation import Candidate, Recommendation
from bayes_resight.tables.options import PRIMARIES


class Closed(CaptureKind):
    name = "closed"
    summary = "Estimate abundance from repeated captures, where no animal enters or leaves."
    methods = (*methods_in(classical), *MODELS)
    reading_options = tuple(each for each in HISTORY_OPTIONS if each not in (INTERVALS, PRIMARIES))
    assumptions = (
        "Every animal could be caught. Those that never come near a trap are not in N.",
        "Animals that are hard to catch resemble those that were caught. Other shapes of "
        "heterogeneity can fit equally well and give another N.",
        "No mark was lost, misread or overlooked. Each one that was makes N too high.",
        "N is that of the area from which the traps draw animals, which may be larger than "
        "the grid.",
    )

    def fit_tests(self, data: CaptureData, settings: Settings) -> Sequence[Check]:
        return closed_fit_tests(data)

    def recommend(
        self, data: CaptureData, candidates: Sequence[Candidate], tests: Sequence[Check]
    ) -> Recommendation:
        return advice.recommend(data, candidates, tests)
