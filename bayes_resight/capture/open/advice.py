"""Which estimate of an open population to report, and why."""

from collections.abc import Sequence

from bayes_resight.capture.advice import cost_of_safety, main_assumption
from bayes_resight.capture.cautions import SENSITIVE
from bayes_resight.capture.open.classical.cjs import CJS
from bayes_resight.capture.open.classical.jolly_seber import JOLLY_SEBER
from bayes_resight.capture.open.models.methods import BAYES_CJS, BAYES_POPAN
from bayes_resight.core.checks import Check, Concern, concerns_raised
from bayes_resight.core.recommendation import (
    NONE_DEFENSIBLE,
    Candidate,
    Recommendation,
    by_preference,
)
from bayes_resight.core.result import Result
from bayes_resight.core.text.layout import limits, number

_CLEAR_MISFIT = 0.01
_CONSTANT_CAPTURE = (
    "It takes p as the same on every occasion, so a good catch reads as more animals. If effort or "
    "conditions varied, use a Bayesian method with --year-effects p."
)
_TOO_LOW_IF_THEY_DIFFER = "If some animals are harder to catch than the model allows, N is too low."
_WHAT_IS_INFLATED = "Only the variances of cjs and popan are inflated by your c-hat."
_WHY_THE_AVERAGE = (
    "It weighs the models by their support, and its interval includes their disagreement."
)


def recommend(candidates: Sequence[Candidate], tests: Sequence[Check]) -> Recommendation:
    """The model with shrunken effects, if it could run. A c-hat is no substitute for them."""
    usable = _usable(candidates)
    if not usable:
        return Recommendation(None, NONE_DEFENSIBLE)
    is_inflated = any(_is_inflated(each.result) for each in candidates)
    animals_differ = Concern.HETEROGENEITY in concerns_raised(tests)
    if usable[0].is_by(BAYES_POPAN):
        remarks = _about_the_safe_model(usable[0], animals_differ)
        if is_inflated:
            remarks.append(_WHAT_IS_INFLATED)
        remarks += cost_of_safety(usable[0], candidates, CJS)
        return usable[0].recommended(remarks, main_assumption(usable[0]))
    return _among_narrower(usable, is_inflated, animals_differ)


def _about_the_safe_model(best: Candidate, animals_differ: bool) -> list[str]:
    sentences = [
        f"The number ever present, N_super, is {number(total.estimate)} ({limits(total)})."
        for total in best.result.rows("N_super")
    ]
    sentences += _about_occasions(best)
    if Concern.HETEROGENEITY in best.allows:
        sentences.append(
            "It lets animals differ, but cannot count those that are hardly ever caught."
        )
    else:
        sentences.append(_TOO_LOW_IF_THEY_DIFFER)
    if animals_differ:
        sentences.append(
            "The tests of fit fail. If the cause is not one that its model has, such as a lasting "
            "response to capture (see 2.CT), N is biased."
        )
    if Concern.PREDICTION in concerns_raised(best.result.checks):
        sentences.append("It does not reproduce the captures well: try others with --phi and --p.")
    if best.result.traits.is_sensitive:
        sentences.append(SENSITIVE)
    return sentences


def _about_occasions(best: Candidate) -> list[str]:
    if best.result.traits.has_constant_capture:
        return [_CONSTANT_CAPTURE]
    return ["It lets capture vary between occasions."] if _has_uneven_years(best) else []


def _has_uneven_years(candidate: Candidate) -> bool:
    """By its own model. Jolly–Seber always has, and says so."""
    return Concern.TIME in candidate.result.traits.allows


def _among_narrower(
    usable: Sequence[Candidate], is_inflated: bool, animals_differ: bool
) -> Recommendation:
    """First a fit with year effects on p, then an average, then a fit that c-hat inflates."""

    def merits(each: Candidate) -> tuple[bool, ...]:
        return _has_uneven_years(each), each.result.traits.is_average, _is_inflated(each.result)

    best = max(usable, key=merits)
    sentences = []
    for result, misfit in _misfits(usable):
        is_clear = (misfit.p_value or 0) < _CLEAR_MISFIT
        if is_clear and not (animals_differ or is_inflated):
            best = next((each for each in usable if each.is_by(JOLLY_SEBER)), best)
        how = "the m-array" if is_clear else "the m-array well"
        sentences.append(
            f"The model {result.model} does not reproduce {how}: try others with --phi and --p."
        )
    sentences += _about_occasions(best)
    if is_inflated:
        sentences.append(_WHAT_IS_INFLATED)
    if animals_differ:
        sentences.append(
            "The tests of fit show that animals differ in survival or capture. Unless the model's "
            "covariates explain that, N is biased and its interval too narrow."
        )
    else:
        sentences.append(_TOO_LOW_IF_THEY_DIFFER)
    reason = _WHY_THE_AVERAGE if best.result.traits.is_average else None
    return best.recommended(sentences, main_assumption(best), reason)


def _usable(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Each method's best model and its average, if their intervals can be trusted."""
    too_narrow = {
        each.method.name for each in candidates if each.result.traits.understates_variance
    }
    firsts: dict[tuple[str, bool], Candidate] = {}
    for candidate in by_preference(candidates):
        firsts.setdefault((candidate.method.name, candidate.result.traits.is_average), candidate)
    return [
        candidate
        for candidate in firsts.values()
        if candidate.method.name not in too_narrow and _has_limits(candidate.result)
    ]


def _has_limits(result: Result) -> bool:
    if result.traits.is_average and any(row.upper is None for row in result.estimates):
        return False
    return result.has_intervals


def _is_inflated(result: Result) -> bool:
    return bool(result.maximum and result.maximum.inflated and result.maximum.c_hat != 1)


def _misfits(candidates: Sequence[Candidate]) -> list[tuple[Result, Check]]:
    """The failed checks of the m-array. Those of a failed sampler mean nothing."""
    return [
        (each.result, check)
        for each in candidates
        if each.is_by(BAYES_CJS)
        for check in each.result.checks
        if check.concern is Concern.PREDICTION and check.failed and each.result.sampled_well
    ]
