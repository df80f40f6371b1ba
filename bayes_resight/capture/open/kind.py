"""An open population as a kind of survey."""

from collections.abc import Sequence

from bayes_resight.capture import needs
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.kind import CaptureKind
from bayes_resight.capture.open import advice, classical
from bayes_resight.capture.open.checks import cjs_fit_tests
from bayes_resight.capture.open.models.methods import MODELS
from bayes_resight.capture.reading.options import HISTORY_OPTIONS
from bayes_resight.core.checks import Check
from bayes_resight.core.estimator import methods_in
from bayes_resight.core.options import Option, Settings
from bayes_resight.core.recommendation import Candidate, Recommendation
from bayes_resight.tables.options import PRIMARIES

TEST_BY: Option[str | None] = Option(
    "test_by", str, None, "Test the fit within groups, such as sex.", metavar="NAME"
)


class Open(CaptureKind):
    name = "open"
    summary = "Estimate abundance and survival over time, where animals are born, die and move."
    methods = (*methods_in(classical), *MODELS)
    own_options = (TEST_BY,)
    reading_options = tuple(each for each in HISTORY_OPTIONS if each is not PRIMARIES)
    assumptions = (
        "Unmarked animals are as easy to catch as marked ones with the same covariates. If "
        "they are not, survival may be right and N wrong.",
        "Death and leaving for good cannot be told apart, so survival is apparent survival.",
        "No mark was lost, misread or overlooked.",
        "Each occasion was short beside the time between occasions.",
    )

    def fit_tests(self, data: CaptureData, settings: Settings) -> Sequence[Check]:
        if needs.m_array(data):
            return ()
        return cjs_fit_tests(data, by=settings[TEST_BY])

    def recommend(
        self, data: CaptureData, candidates: Sequence[Candidate], tests: Sequence[Check]
    ) -> Recommendation:
        return advice.recommend(candidates, tests)
