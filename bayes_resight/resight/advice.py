"""Which mark-resight estimate to report, and why. docs/validation.md has the evidence."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from bayes_resight.core.checks import Check, Concern, concerns_raised
from bayes_resight.core.data import Data
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.methods import Method
from bayes_resight.core.recommendation import (
    NONE_DEFENSIBLE,
    Candidate,
    Recommendation,
    by_preference,
)
from bayes_resight.core.wording import named
from bayes_resight.resight.classical.immigration_hypergeometric import IMMIGRATION_HYPERGEOMETRIC
from bayes_resight.resight.classical.immigration_logit_normal import IMMIGRATION_LOGIT_NORMAL
from bayes_resight.resight.classical.open_area import has_superpopulation
from bayes_resight.resight.classical.rivest import RIVEST, some_found_by_radio
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.methods import BAYES_CLUSTERED

_ASSUMES_EQUAL = "It assumes equal sightability; if animals differ, it is too narrow."
_MARKS_ARE_TYPICAL = (
    "The estimate assumes that marked animals are as easy to see as the rest. If they are easier "
    "to see, the true number is higher; if harder, it is lower."
)
_MARKS_ARE_COUNTED = (
    "The number of marked animals present was not known, so it is inferred from how often the same "
    "ones were seen. If many were there but hardly ever seen, the true number is higher."
)
_ALL_ARE_ALIKE = (
    "The estimate assumes that all animals are equally easy to see. If they are not, it is less "
    "sure than its range suggests."
)


class _Design(NamedTuple):
    """A way of surveying that only its own `methods` allow for. The others would mislead."""

    applies: Callable[[Sightings | SightingPeriods], bool]
    methods: tuple[Method, ...]
    remark: str
    otherwise: str
    assumption: str


_DESIGNS = (
    _Design(
        some_found_by_radio,
        (RIVEST,),
        "The groups are taken to have been found by radio, and the other methods are then too low. "
        "If they were found by sight, and all happened to hold a mark, use bayes-clustered.",
        "Every group seen held a mark, as when groups are found by radio. Only rivest allows for "
        "that, and it gave no estimate.",
        "The estimate assumes that the groups were found by radio, and that collared animals mix "
        "at random with the rest. If they keep together, the true number is higher.",
    ),
    _Design(
        has_superpopulation,
        (IMMIGRATION_LOGIT_NORMAL, IMMIGRATION_HYPERGEOMETRIC),
        "N_super is all the animals that use the area.",
        "The marks moved in and out of the area. Only immigration-logit-normal and "
        "immigration-hypergeometric allow for that, and neither gave an estimate.",
        "Animals moved in and out of the area, so this is the average number inside it. It assumes "
        "that marked animals come and go, and are seen, just as the rest are.",
    ),
)


def needs_own_methods(data: Sightings | SightingPeriods) -> bool:
    return any(design.applies(data) for design in _DESIGNS)


def recommend(
    data: Sightings | SightingPeriods, candidates: Sequence[Candidate], tests: Sequence[Check]
) -> Recommendation:
    """Among the methods that suit the way in which the animals were found."""
    design = next((each for each in _DESIGNS if each.applies(data)), None)
    if design is not None:
        candidates = [each for each in candidates if any(map(each.is_by, design.methods))]
    # An average over formulas comes before the best of them.
    candidates = sorted(candidates, key=lambda each: not each.result.traits.is_average)
    formulas = [each for each in candidates if each.result.traits.has_formula]
    if formulas and Concern.COMPANY not in concerns_raised(tests):
        # Unless marks travel together, the user's own model comes before that of clusters.
        candidates = [each for each in candidates if not each.is_by(BAYES_CLUSTERED)]
    if isinstance(data, Sightings):
        advice = _for_one_period(data, candidates, tests)
    else:
        advice = _for_periods(data, candidates, tests)
    if formulas and advice.method == BAYES_CLUSTERED.name:
        return replace(
            advice, reason=f"{advice.reason} It takes no formula, so yours is not in it."
        )
    if design is None:
        return advice
    if advice.method is None:
        return replace(advice, reason=design.otherwise)
    return replace(advice, reason=f"{advice.reason} {design.remark}", assumption=design.assumption)


def _for_one_period(
    data: Sightings, candidates: Sequence[Candidate], tests: Sequence[Check]
) -> Recommendation:
    """The most preferred method that has a full interval."""
    usable = [each for each in by_preference(candidates) if _is_sound(each.result["N"], data)]
    if not usable:
        return Recommendation(None, _why_none(data, candidates))
    best, raised = _first_sampled_well(usable), concerns_raised(tests)

    sentences = _about_differences(best, Concern.HETEROGENEITY in raised)
    if Concern.COMPANY in raised:
        sentences.append(_about_company(best, candidates))
    if Concern.SURVEYS in raised and Concern.SURVEYS not in best.allows:
        sentences.append("The surveys disagree more than it allows, so the truth may lie outside.")
    elif Concern.SURVEYS in raised:
        sentences.append("The surveys disagree about the marked share, and it allows for that.")
    if (best.result.lower or 0) < (least := data.least_abundance()):
        sentences.append(f"Its lower limit is impossible: N is at least {least:,}.")
    if data.unmarked_sightings == 0:
        sentences.append("It rests on no unmarked animal having been seen: check that this is so.")
    sentences += _passed_over(best, candidates)
    if not (data.marks_known or data.repeat_sightings):
        sentences.append("No mark was seen twice, so it rests on the prior and the marks released.")
    return best.recommended([*sentences, *_caveats(candidates)], _assumption(best, [data]))


def _for_periods(
    data: SightingPeriods, candidates: Sequence[Candidate], tests: Sequence[Check]
) -> Recommendation:
    """The most preferred among the methods that have an interval in the most periods."""

    def covered(candidate: Candidate) -> list[str | None]:
        return [row.period for row in candidate.result.rows("N") if _is_sound(row, data)]

    usable = [each for each in by_preference(candidates) if covered(each)]
    if not usable:
        return Recommendation(None, NONE_DEFENSIBLE)
    best = _first_sampled_well(sorted(usable, key=lambda each: -len(covered(each))))

    sentences = _passed_over(best, candidates)
    if lacking := [label for label in data.periods if label not in covered(best)]:
        sentences.append(f"It has no estimate that can be defended for {named('period', lacking)}.")
    if Concern.HETEROGENEITY not in best.allows:
        sentences.append(_ASSUMES_EQUAL)
    if together := [
        test.period for test in tests if test.failed and test.concern is Concern.COMPANY
    ]:
        sentences.append(f"In {named('period', together)}: {_about_company(best, candidates)}")
    return best.recommended(sentences, _assumption(best, data.periods.values()))


def _assumption(best: Candidate, periods: Iterable[Sightings]) -> str:
    if not all(period.marks_known for period in periods):
        return _MARKS_ARE_COUNTED
    return _MARKS_ARE_TYPICAL if Concern.HETEROGENEITY in best.allows else _ALL_ARE_ALIKE


def _first_sampled_well(usable: Sequence[Candidate]) -> Candidate:
    """If the first one's sampler failed, only a method that allows for as much may stand in."""
    first = usable[0]
    stand_ins = (
        each for each in usable if each.result.sampled_well and each.allows >= first.allows
    )
    return next(stand_ins, first)


def _is_sound(row: Estimate, data: Data) -> bool:
    if row.estimate is None or row.lower is None or row.upper is None:
        return False
    return max(row.lower, data.least_abundance(row.period)) <= row.estimate <= row.upper


def _about_differences(best: Candidate, animals_differ: bool) -> list[str]:
    if Concern.HETEROGENEITY in best.allows:
        if animals_differ:
            return ["That matters here: the marks were seen more unevenly than by chance."]
        return []
    if animals_differ:
        return [
            "It assumes equal sightability, which these data reject, so its interval is too "
            "narrow.",
            "Prefer bayes-mixed.",
        ]
    return [_ASSUMES_EQUAL]


def _about_company(best: Candidate, candidates: Sequence[Candidate]) -> str:
    if Concern.COMPANY in best.allows:
        return "Marks were seen together, so an interval that ignores that is too narrow."
    advice = "Marks were seen together, so this interval and the others are too narrow."
    if any(Concern.COMPANY in each.allows for each in candidates):
        return advice
    return f"{advice} Use bayes-clustered, which needs the log's cluster column and known marks."


def _passed_over(best: Candidate, candidates: Sequence[Candidate]) -> list[str]:
    """Name the sampled models that ran, and that only their own troubles keep from first place."""
    ordered = by_preference(candidates)
    return [
        f"{each.method.name} would be preferred, but see its warnings."
        for each in ordered[: ordered.index(best)]
        if each.method.samples
    ]


def _caveats(candidates: Sequence[Candidate]) -> list[str]:
    return list(dict.fromkeys(each.method.caveat for each in candidates if each.method.caveat))


def _why_none(data: Sightings, candidates: Sequence[Candidate]) -> str:
    at_least = f"N is at least {data.known_alive:,}, the animals known to be alive."
    if data.marked_sightings == 0:
        return f"No marked animal was seen, so the data put no upper bound on N. {at_least}"
    if not (data.marks_known or data.repeat_sightings):
        return f"No mark was seen twice, so the sightings put no upper bound on N. {at_least}"
    if not by_preference(candidates):
        return " ".join([*_caveats(candidates), "Run the default methods."])
    return f"No method that ran gave an interval that can be defended; see the warnings. {at_least}"
