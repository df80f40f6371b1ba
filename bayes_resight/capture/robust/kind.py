"""The robust design as a kind of survey."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayes_resight.capture import needs
from bayes_resight.capture.closed.checks import closure_within_periods
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.kind import CaptureKind
from bayes_resight.capture.open.checks import tests_without_remedies
from bayes_resight.capture.open.classical.jolly_seber import jolly_seber
from bayes_resight.capture.reading.options import HISTORY_OPTIONS
from bayes_resight.capture.robust import advice, classical
from bayes_resight.capture.robust.models.methods import MODELS
from bayes_resight.core.checks import Check
from bayes_resight.core.data import Data, require
from bayes_resight.core.estimator import method_of, methods_in
from bayes_resight.core.options import Settings
from bayes_resight.core.recommendation import Candidate, Recommendation

_POOLED_JOLLY_SEBER = replace(
    method_of(jolly_seber), reason="If some animals are harder to catch than others, it is too low."
)


class Robust(CaptureKind):
    name = "robust"
    summary = "Estimate abundance, survival and recruitment from short closed periods, far apart."
    data_help = "Capture histories over all occasions, or a bundled name."
    methods = (_POOLED_JOLLY_SEBER, *methods_in(classical), *MODELS)
    reading_options = HISTORY_OPTIONS
    assumptions = (
        "Every animal present could be caught, and those that are hard to catch resemble "
        "those that were caught.",
        "Death and leaving for good cannot be told apart, nor birth and arrival.",
        "No mark was lost, misread or overlooked.",
    )

    def read(self, source: Any, reading: Mapping[str, Any]) -> CaptureData:
        return super().read(source, {"primaries": "auto", **reading})

    def require(self, data: Data) -> None:
        require(needs.primaries, data, self.name)

    def fit_tests(self, data: CaptureData, settings: Settings) -> Sequence[Check]:
        assert isinstance(data, Histories)
        # The usual remedies use the time since marking, which the robust model does not have.
        return closure_within_periods(data), *tests_without_remedies(data.pooled())

    def recommend(
        self, data: CaptureData, candidates: Sequence[Candidate], tests: Sequence[Check]
    ) -> Recommendation:
        return advice.recommend(candidates, tests)
