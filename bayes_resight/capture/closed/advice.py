"""Which estimate of a closed population to report, and why."""

from collections.abc import Collection, Sequence

from bayes_resight.capture.advice import cost_of_safety, main_assumption
from bayes_resight.capture.cautions import SENSITIVE
from bayes_resight.capture.closed.classical.huggins import HUGGINS
from bayes_resight.capture.closed.classical.m0 import M0
from bayes_resight.capture.closed.models.methods import BAYES_MTBH
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.checks import Check, Concern, concerns_raised
from bayes_resight.core.recommendation import (
    NONE_DEFENSIBLE,
    Candidate,
    Recommendation,
    by_preference,
)
from bayes_resight.core.wording import listed

# The subscripts of the models of Otis et al. (1978).
_SUBSCRIPTS = {Concern.TIME: "t", Concern.BEHAVIOUR: "b", Concern.HETEROGENEITY: "h"}


def recommend(
    data: CaptureData, candidates: Sequence[Candidate], tests: Sequence[Check]
) -> Recommendation:
    """The most preferred method among those that allow for the most of what the tests found."""
    usable = _usable(data, candidates)
    if not usable:
        floor = f"N is at least {data.least_abundance():,}, the animals caught."
        return Recommendation(None, f"{NONE_DEFENSIBLE} {floor}")

    raised = concerns_raised(tests)
    effects: list[Concern] = []
    sentences = []
    if data.occasions == 2:
        sentences.append("Two samples cannot show whether animals differ, or respond to capture.")
    elif any(test.passed is not None for test in tests):
        effects = [effect for effect in _SUBSCRIPTS if effect in raised]
        sentences.append(_model_found(effects))

    best = _best_for(effects, usable)
    sentences += _caveats(best, effects)
    if best.is_by(BAYES_MTBH):
        sentences += cost_of_safety(best, candidates, M0)
    if Concern.CLOSURE in raised:
        sentences.append(
            "The population may not be closed; if it is not, N is too high for any one time."
        )
    return best.recommended(sentences, main_assumption(best))


def _usable(data: CaptureData, candidates: Sequence[Candidate]) -> list[Candidate]:
    """Each method's best model that has a possible N and both limits, by preference."""
    # Where M0 has no upper limit, Huggins' log-normal interval would hide that N is unbounded.
    is_unbounded = any(each.is_by(M0) and each.result.upper is None for each in candidates)
    best_of_method: dict[str, Candidate] = {}
    for candidate in by_preference(candidates):
        result = candidate.result
        if result.traits.is_average or not result.has_intervals:
            continue
        if is_unbounded and candidate.is_by(HUGGINS):
            continue
        if result.estimate is not None and result.estimate >= data.least_abundance():
            best_of_method.setdefault(candidate.method.name, candidate)
    return list(best_of_method.values())


def _best_for(effects: Collection[Concern], candidates: Sequence[Candidate]) -> Candidate:
    """Narrow the candidates by each effect found, the worst first, as long as some are left.

    Variation over time barely biases N, so it does not displace a more preferred method.
    """
    for effect in (Concern.HETEROGENEITY, Concern.BEHAVIOUR):
        allowing = [candidate for candidate in candidates if effect in candidate.allows]
        if effect in effects and allowing:
            candidates = allowing
    return candidates[0]


def _caveats(best: Candidate, effects: Sequence[Concern]) -> list[str]:
    """What the recommended estimate leaves out."""
    sentences = []
    ignored = [effect for effect in effects if effect not in best.allows]
    if ignored:
        sentences.append(
            f"This estimate does not allow for {listed(ignored)}. By default bayes-mtbh does."
        )
    if Concern.HETEROGENEITY in best.allows:
        sentences.append(
            "It lets animals differ, which the tests often miss, but no method can count those "
            "that are almost never caught."
        )
    else:
        sentences.append("If some animals are harder to catch than others, it is too low.")
    if best.result.traits.is_sensitive:
        sentences.append(SENSITIVE)
    return sentences


def _model_found(effects: Sequence[Concern]) -> str:
    if not effects:
        return "The tests point to model M0."
    subscripts = "".join(_SUBSCRIPTS[effect] for effect in effects)
    return f"The tests point to model M{subscripts} ({listed(effects)})."
