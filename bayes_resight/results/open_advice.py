"""Which estimate of an open population to report, and why."""

from collections.abc import Sequence

from bayes_resight.observations.needs import Data
from bayes_resight.results.recommendation import (
    Recommendation,
    has_intervals,
    none_usable,
    sampled_well,
)
from bayes_resight.results.result import AVERAGE, PREDICTIVE_CHECK, Check, Result

_CLEAR_MISFIT = 0.01
_REASONS = {
    AVERAGE: "It weighs the models by their support, and its interval includes their disagreement.",
    "bayes-cjs": "Its interval carries the uncertainty in p and in who was caught, and never goes "
    "below the number caught.",
    "cjs": "Its interval includes the covariances between animals, and never goes below the number "
    "caught.",
    "jolly-seber": "It lets survival and capture differ on every occasion.",
}


def recommend(data: Data, results: Sequence[Result], tests: Sequence[Check]) -> Recommendation:
    """`results` has the best model of each method before its others."""
    usable: dict[str, Result] = {}
    for result in reversed(results):
        usable[AVERAGE if result.model == AVERAGE else result.method] = result
    usable = {
        key: found for key, found in usable.items() if has_intervals(found) and sampled_well(found)
    }
    if AVERAGE in usable and any(row.upper is None for row in usable[AVERAGE].estimates):
        del usable[AVERAGE]
    if any(result.details.get("variance") == "published" for result in results):
        usable = {key: result for key, result in usable.items() if result.method != "cjs"}
    is_inflated = any(r.maximum and r.maximum.inflated and r.maximum.c_hat != 1 for r in results)
    order = [AVERAGE, "cjs", *_REASONS] if is_inflated else list(_REASONS)
    choice = next((key for key in order if key in usable), None)
    if choice is None:
        return none_usable(results)

    sentences = []
    checks = usable["bayes-cjs"].checks if "bayes-cjs" in usable else ()
    misfit = next((check for check in checks if check.name == PREDICTIVE_CHECK), None)
    animals_differ = any(test.name == "overall" and test.passed is False for test in tests)
    if misfit and not misfit.passed:
        is_clear = (misfit.p_value or 0) < _CLEAR_MISFIT
        if is_clear and "jolly-seber" in usable and not (animals_differ or is_inflated):
            choice = "jolly-seber"
        sentences.append(
            f"The model {usable['bayes-cjs'].model} does not reproduce the m-array"
            f"{'' if is_clear else ' well'}: try others with --phi and --p."
        )
    result = usable[choice]
    if (result.model or "").endswith("p(~1)"):
        sentences.append(
            "It takes p as the same on every occasion, so its N follows the catch. If effort or "
            "conditions varied, compare --p ~1 --p ~time."
        )
    if is_inflated:
        sentences.append("Only the variances of cjs are inflated by your c-hat.")
    if animals_differ:
        sentences.append(
            "The tests of fit show that animals differ in survival or capture. Unless the model's "
            "covariates explain that, N is biased and its interval too narrow."
        )
    else:
        sentences.append("If some animals are harder to catch than the model allows, N is too low.")
    return Recommendation(result.method, " ".join([_REASONS[choice], *sentences]), result.model)
