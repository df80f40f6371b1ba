"""The one thing that a reader must know of an estimate, or of why there is none, in plain words."""

from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.recommendation import Candidate
from bayes_resight.core.result import Result
from bayes_resight.core.wording import counted, named
from bayes_resight.report.headline import bounded, headline
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import KINDS

_MAY_LIE_OUTSIDE = "so the true number could lie outside the range"
# What a failed check found and what follows from it, the gravest first.
_FINDINGS: dict[Concern | None, tuple[str, str]] = {
    Concern.CLOSURE: (
        "animals may have arrived or left during the survey",
        "The estimate assumes that none did, so it may be too high for any one time.",
    ),
    Concern.COMPANY: (
        "marked animals travel together",
        "The estimate assumes that they do not, so it is less sure than its range suggests.",
    ),
    # These four say more than the sum of the tests, which points to heterogeneity.
    Concern.TRANSIENCE: (
        "newly marked animals came back less often than the others",
        "Some may have been passing through, or have died soon after marking. Unless that was "
        "allowed for, the estimate is likely to be too high for the animals that live there.",
    ),
    Concern.TRAP_SHYNESS: (
        "animals that had just been caught were harder to catch the next time",
        "They may avoid the traps. Unless that was allowed for, the estimate may be too high.",
    ),
    Concern.TRAP_HAPPINESS: (
        "animals that had just been caught were easier to catch the next time",
        "They may like the traps, or others may be hard to catch or away for a time. Unless that "
        "was allowed for, the estimate may be too low.",
    ),
    Concern.AGEING: (
        "newly marked animals came back more often than the others",
        "Older animals may survive less well. Unless that was allowed for, the estimate may be "
        "too low.",
    ),
    Concern.HETEROGENEITY: (
        "animals differ more than the estimate assumes",
        "The true number could lie outside the range, and is more likely above it than below.",
    ),
    Concern.BEHAVIOUR: (
        "being caught once changes the chance of being caught again",
        f"The estimate assumes that it does not, {_MAY_LIE_OUTSIDE}.",
    ),
    Concern.SURVEYS: (
        "the surveys disagree more than chance explains",
        f"The estimate does not allow for that, {_MAY_LIE_OUTSIDE}.",
    ),
    Concern.PREDICTION: (
        "the data are not as the estimate assumes",
        "The true number could lie outside the range.",
    ),
    None: (
        "the data have an unexpected pattern",
        f"The estimate may not allow for it, {_MAY_LIE_OUTSIDE}. The checks below say what it is.",
    ),
    Concern.TIME: (
        "animals were easier to catch on some occasions than on others",
        "The estimate does not allow for that, though it seldom matters much.",
    ),
}
_SENSITIVE = (
    "The estimate depends strongly on assumptions that these data cannot settle, such as how much "
    "the animals differ. Other reasonable choices give quite different numbers."
)


def main_caveat(outcome: Outcome, best: Result) -> str:
    """What the data cannot bound, else a failed check, else what the estimate rests on most.

    A gap before the latest period does not touch the number, so a failed check comes before it.
    """
    lacking, answer = _unbounded_periods(best), headline(best)
    gap = _about_unbounded(lacking, best)
    timeline = best.data.timeline
    if lacking and timeline is not None and timeline.in_time and answer is not None:
        is_past = timeline.labels.index(lacking[-1]) < timeline.labels.index(str(answer.period))
        if is_past:
            return _failed_check(outcome, best) or gap
    return (
        gap
        or _lacking_evidence(best)
        or _failed_check(outcome, best)
        or (_SENSITIVE if best.traits.is_sensitive else outcome.recommended.assumption)
    )


def why_no_estimate(outcome: Outcome) -> str:
    """For an outcome that recommends nothing."""
    if not any(result.has_intervals for result in outcome.results):
        return (
            "No upper limit could be set on the number of animals. The usual cause is that too few "
            "marked animals were seen or caught again."
        )
    if not all(result.sampled_well for result in outcome.results):
        return (
            "A calculation failed its own checks of accuracy, and simpler ones would assume too "
            "much. It may succeed if it is run for longer. Do not rely on the figures below."
        )
    return (
        "None of the calculations that were made gives a range that can be trusted for these data. "
        "Do not rely on the figures below."
    )


def _unbounded_periods(best: Result) -> list[str]:
    """A method of captures has no row for a period that it never covers, such as the first."""
    expected = [row.period for row in best.rows("N") if row.period is not None]
    if isinstance(best.data, SightingPeriods):
        expected = list(best.data.periods)
    covered = {row.period for row in bounded(best)}
    return [period for period in expected if period not in covered]


def _about_unbounded(lacking: list[str], best: Result) -> str:
    if not lacking:
        return ""
    if best.data.timeline and best.data.timeline.sites:
        return (
            f"The data set no upper limit on the number at {named('site', lacking)}. No total can "
            "include that number, and it must not be read as zero."
        )
    return (
        f"The data set no upper limit on the number in {named('period', lacking)}, so the answer "
        f"says nothing about {'that period' if len(lacking) == 1 else 'those periods'}."
    )


def _lacking_evidence(best: Result) -> str:
    data = best.data
    if not isinstance(data, Sightings):
        return ""
    if not (data.marks_known or data.repeat_sightings):
        return (
            "No marked animal was seen twice, so the sightings alone set no upper limit. The "
            "estimate rests on assumptions about how many of the marks were still present."
        )
    if data.unmarked_sightings == 0:
        return "The estimate rests on no unmarked animal having been seen. Check that this is so."
    return ""


def _failed_check(outcome: Outcome, best: Result) -> str:
    """The gravest failure that the recommended method does not allow for."""
    allows = Candidate(KINDS[outcome.kind].methods_by_name[best.method], best).allows
    failed = [check for check in (*outcome.fit_tests, *best.checks) if check.failed]
    for concern, (finding, consequence) in _FINDINGS.items():
        found = [check for check in failed if check.concern is concern]
        if found and concern not in allows:
            return f"A check found that {finding}{_how_often(found, best)}. {consequence}"
    return ""


def _how_often(failed: list[Check], best: Result) -> str:
    """Among many periods a few fail by chance, so the reader is told of how many."""
    periods = {check.period for check in failed if check.period is not None}
    if not periods or best.data.timeline is None:
        return ""
    timeline = best.data.timeline
    whole = counted(len(timeline.labels), "survey" if timeline.sites else "period")
    return f", in {len(periods):,} of the {whole}"
