"""Which estimate of a robust design to report, and why."""

from collections.abc import Sequence

from bayes_resight.capture.advice import cost_of_safety, main_assumption
from bayes_resight.capture.cautions import SENSITIVE
from bayes_resight.capture.open.models.methods import BAYES_POPAN
from bayes_resight.capture.robust.classical.kendall import KENDALL
from bayes_resight.core.checks import Check, Concern, concerns_raised
from bayes_resight.core.recommendation import (
    NONE_DEFENSIBLE,
    Candidate,
    Recommendation,
    by_preference,
)


def recommend(candidates: Sequence[Candidate], tests: Sequence[Check]) -> Recommendation:
    """The most preferred method that has an interval."""
    best = next((each for each in by_preference(candidates) if each.result.has_intervals), None)
    if best is None:
        return Recommendation(None, NONE_DEFENSIBLE)
    sentences = []
    if Concern.PREDICTION in concerns_raised(best.result.checks):
        sentences.append(
            "Its model does not reproduce the captures well: try others with --p or --emigration."
        )
    if best.result.traits.is_sensitive:
        sentences.append(SENSITIVE)
    if Concern.CLOSURE in concerns_raised(tests):
        sentences.append("The population may not be closed within every period.")
    if best.is_by(BAYES_POPAN):
        sentences += cost_of_safety(best, candidates, KENDALL)
    return best.recommended(sentences, main_assumption(best))
