"""Which estimate of a closed population, or of a robust design, to report, and why."""

from collections.abc import Sequence

from bayes_resight.observations.needs import Data
from bayes_resight.results.recommendation import (
    Recommendation,
    has_intervals,
    none_usable,
    sampled_well,
)
from bayes_resight.results.result import AVERAGE, PREDICTIVE_CHECK, Check, Result
from bayes_resight.wording import listed

_EFFECTS = {"time": "t", "behaviour": "b", "heterogeneity": "h"}
_TERMS = {"time": "time", "behaviour": "c"}
_ALLOWS = {
    "m0": (),
    "mt": ("time",),
    "mb": ("behaviour",),
    "jackknife": ("heterogeneity",),
    "chao": ("heterogeneity",),
    **dict.fromkeys(
        ("chapman", "bailey", "petersen", "schnabel", "schumacher-eschmeyer"), ("time",)
    ),
}
_REASONS = {
    "bayes-closed": "Its interval never goes below the animals caught.",
    "mt": "Its interval follows the likelihood.",
    "mb": "Its interval follows the likelihood.",
    "m0": "Its interval follows the likelihood.",
    "huggins": "Its interval never goes below the animals caught.",
    "jackknife": "It assumes no form for the differences between animals.",
    "chao": "It is a lower bound, whatever the differences between animals.",
    "chapman": "It is nearly unbiased, and its limits are exact.",
    "schnabel": "It needs only each sample's totals.",
    "schumacher-eschmeyer": "It needs only each sample's totals.",
    "bailey": "Its limits are exact for sampling with replacement.",
    "petersen": "Its limits are exact.",
}


def recommend(data: Data, results: Sequence[Result], tests: Sequence[Check]) -> Recommendation:
    """The most preferred method among those that allow for the most of what the tests found."""
    failed = {t.name for t in tests if t.passed is False and not t.details.get("too_even")}
    two_samples = data.summary()["occasions"] == 2
    found = [] if two_samples else [effect for effect in _EFFECTS if effect in failed]
    usable: dict[str, Result] = {}
    for result in results:
        is_sound = result.model != AVERAGE and has_intervals(result) and sampled_well(result)
        if is_sound and (result.estimate or 0) >= data.least_abundance():
            usable.setdefault(result.method, result)
    if any(result.method == "m0" and result.upper is None for result in results):
        usable.pop("huggins", None)  # Its log-normal interval would hide that N is unbounded.
    order = ["chapman", "mt", *_REASONS] if two_samples else list(_REASONS)
    candidates = [usable[method] for method in order if method in usable]
    if not candidates:
        return none_usable(
            results, f"N is at least {data.least_abundance():,}, the animals caught."
        )
    # Variation over time barely biases N, so it alone does not displace a model of heterogeneity.
    best = max(
        candidates,
        key=lambda r: [e in _allowed(r) or e not in found for e in ("heterogeneity", "behaviour")],
    )
    sentences = [_REASONS[best.method]]
    if two_samples:
        sentences.append("Two samples cannot show whether animals differ, or respond to capture.")
    elif any(test.passed is not None for test in tests):
        name = "M" + ("".join(_EFFECTS[effect] for effect in found) or "0")
        sentences.append(
            f"The tests point to model {name}"
            + f" ({listed(found)})." * bool(found)
            + "." * (not found)
        )
    if missing := [effect for effect in found if effect not in _allowed(best)]:
        terms = " + ".join(_TERMS[effect] for effect in found if effect in _TERMS)
        remedy = f"compare bayes-closed with --p '~{terms}'" if terms else "use bayes-closed"
        sentences.append(f"This estimate does not allow for {listed(missing)}: {remedy}.")
    if "heterogeneity" in _allowed(best):
        sentences.append(
            "It lets animals differ, which the tests often miss, but no method can count those "
            "that are almost never caught."
        )
    else:
        sentences.append("If some animals are harder to catch than others, it is too low.")
    if best.details.get("sensitive"):
        sentences.append(
            "It depends strongly on its assumptions, so report its sensitivity with it."
        )
    if "closure" in failed:
        sentences.append(
            "The population may not be closed; if it is not, N is too high for any one time."
        )
    return Recommendation(best.method, " ".join(sentences), best.model)


def _allowed(result: Result) -> Sequence[str]:
    allowed: Sequence[str] = _ALLOWS.get(result.method, result.details.get("allows", ()))
    return allowed


def recommend_robust(
    data: Data, results: Sequence[Result], tests: Sequence[Check]
) -> Recommendation:
    reasons = {
        "bayes-robust": "It uses the captures within and between periods together, and its N is "
        "never below the animals known to be alive.",
        "pollock": "Its N comes from within each period, so it is less biased by unequal capture "
        "than that of Jolly–Seber.",
        "jolly-seber": "If some animals are harder to catch than others, it is too low.",
    }
    usable = [
        r
        for method in reasons
        for r in results
        if r.method == method and has_intervals(r) and sampled_well(r)
    ]
    if not usable:
        return none_usable(results)
    best = usable[0]
    sentences = [reasons[best.method]]
    if any(check.name == PREDICTIVE_CHECK and not check.passed for check in best.checks):
        sentences.append(
            "Its model does not reproduce the captures well: try others with --p or --emigration."
        )
    if best.details.get("sensitive"):
        sentences.append(
            "It depends strongly on its assumptions, so report its sensitivity with it."
        )
    if any(test.name == "closure" and test.passed is False for test in tests):
        sentences.append("The population may not be closed within every period.")
    return Recommendation(best.method, " ".join(sentences), best.model)
