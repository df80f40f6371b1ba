"""Which mark-resight estimate to report, and why. docs/validation.md has the evidence."""

from collections.abc import Sequence

from bayes_resight.observations.needs import Data
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.results.recommendation import Recommendation, none_usable, sampled_well
from bayes_resight.results.result import Check, Estimate, Result
from bayes_resight.wording import named

_ALLOWS_DIFFERENCES = {
    "bayes-clustered": "It takes the cluster as the unit that is seen, so it allows marks to "
    "travel together, and clusters to differ in sightability.",
    "bayes-periods": "It allows animals to differ in sightability, and lets the periods share what "
    "they show of it.",
    "bayes-heterogeneous": "It allows animals to differ in sightability, carries the uncertainty "
    "in how much they differ, and never goes below the animals known to be alive.",
    "bowden": "It allows animals to differ in sightability, and was the most reliable classical "
    "method in the simulations of Fattorini et al.",
    "bowden-log": "It allows animals to differ in sightability.",
    "poisson-lognormal": "It allows animals to differ in sightability.",
    "logit-normal": "It allows animals to differ in sightability, if their marks do.",
    "pseudo-ml": "It allows animals to differ in sightability.",
}
_ASSUMES_EQUAL = {
    "bayes-hypergeometric": "It uses the totals of each survey, and its posterior is exact.",
    "joint-hypergeometric": "It uses the totals of each survey.",
    "bayes-binomial": "Its posterior is exact and never goes below the animals known to be alive.",
    "bailey": "It is the best supported of the methods that ran.",
    "bayes-occupancy": "It carries the uncertainty in the number of marks, and its posterior is "
    "exact.",
    "arnason": "It estimates the number of marks along with N.",
}
_PREFERENCE = _ALLOWS_DIFFERENCES | _ASSUMES_EQUAL


def recommend(data: Sightings, results: Sequence[Result], tests: Sequence[Check]) -> Recommendation:
    """The most preferred method that has a full interval and passed its own checks."""
    usable = {result.method: result for result in results if _is_usable(result)}
    method = next((name for name in _PREFERENCE if name in usable), None)
    if method is None:
        return Recommendation(None, _why_none(data, results))

    sentences = [_PREFERENCE[method]]
    failed = {
        test.name for test in tests if test.passed is False and not test.details.get("too_even")
    }
    animals_differ = bool(failed - {"survey-consistency", "togetherness"})
    if method in _ALLOWS_DIFFERENCES:
        if animals_differ:
            sentences.append("That matters here: the marks were seen more unevenly than by chance.")
    elif animals_differ:
        sentences.append(
            "It assumes equal sightability, which these data reject, so its interval is too narrow."
        )
        sentences.append("Prefer bayes-heterogeneous.")
    else:
        sentences.append("It assumes equal sightability; if animals differ, it is too narrow.")
    if "togetherness" in failed:
        sentences.append(_about_company(method, results))
    if "survey-consistency" in failed and method != "bayes-clustered":
        sentences.append("The surveys disagree more than it allows, so the truth may lie outside.")
    if (usable[method].lower or 0) < data.known_alive:
        sentences.append(f"Its lower limit is impossible: N is at least {data.known_alive:,}.")
    if data.unmarked_sightings == 0:
        sentences.append("It rests on no unmarked animal having been seen: check that this is so.")
    ran = [result.method for result in results]
    sentences += _passed_over(method, ran)
    if not (data.marks_known or data.repeat_sightings):
        sentences.append("No mark was seen twice, so it rests on the prior and the marks released.")
    if any(name.startswith("minta-mangel") for name in ran):
        sentences.append("The Minta–Mangel interval is known to be too narrow.")
    return Recommendation(method, " ".join(sentences))


def recommend_for_periods(
    data: SightingPeriods, results: Sequence[Result], tests: Sequence[Check]
) -> Recommendation:
    """The most preferred among the methods that have an interval in the most periods."""
    usable = {
        result.method: result
        for result in results
        if result.method in _PREFERENCE and sampled_well(result)
    }
    covered = {
        name: [row.period for row in usable[name].rows("N") if _is_sound(row, data)]
        for name in _PREFERENCE
        if name in usable
    }
    if not any(covered.values()):
        return none_usable(results)
    method = max(covered, key=lambda name: len(covered[name]))
    sentences = [_PREFERENCE[method], *_passed_over(method, [r.method for r in results])]
    if lacking := [label for label in data.periods if label not in covered[method]]:
        sentences.append(f"It has no estimate that can be defended for {named('period', lacking)}.")
    if method in _ASSUMES_EQUAL:
        sentences.append("It assumes equal sightability; if animals differ, it is too narrow.")
    if together := [t.period for t in tests if t.name == "togetherness" and t.passed is False]:
        sentences.append(f"In {named('period', together)}: {_about_company(method, results)}")
    return Recommendation(method, " ".join(sentences), usable[method].model)


def _about_company(method: str, results: Sequence[Result]) -> str:
    if method == "bayes-clustered":
        return "Marks were seen together, so the other methods' intervals are too narrow."
    advice = "Marks were seen together, so this interval and the others are too narrow."
    if any(result.method == "bayes-clustered" for result in results):
        return advice
    return f"{advice} Use bayes-clustered, which needs the log's cluster column and known marks."


def _passed_over(method: str, ran: Sequence[str]) -> list[str]:
    better = list(_PREFERENCE)[: list(_PREFERENCE).index(method)]
    return [
        f"{name} would be preferred, but see its warnings." for name in better[:3] if name in ran
    ]


def _is_usable(result: Result) -> bool:
    return _is_sound(result["N"], result.data) and all(check.passed for check in result.checks)


def _is_sound(row: Estimate, data: Data) -> bool:
    if row.estimate is None or row.lower is None or row.upper is None:
        return False
    return max(row.lower, data.least_abundance(row.period)) <= row.estimate <= row.upper


def _why_none(data: Sightings, results: Sequence[Result]) -> str:
    at_least = f"N is at least {data.known_alive:,}, the animals known to be alive."
    if data.marked_sightings == 0:
        return f"No marked animal was seen, so the data put no upper bound on N. {at_least}"
    if not (data.marks_known or data.repeat_sightings):
        return f"No mark was seen twice, so the sightings put no upper bound on N. {at_least}"
    if all(result.method.startswith("minta-mangel") for result in results):
        return "The Minta–Mangel interval is known to be too narrow. Run the default methods."
    return f"No method that ran gave an interval that can be defended; see the warnings. {at_least}"
