"""The answer for the person who decides: no method, flag or formula is named here."""

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result
from bayes_resight.core.text.document import Block, Paragraph, Passage, Style
from bayes_resight.core.text.layout import percent, rounded_down, rounded_up
from bayes_resight.core.wording import counted
from bayes_resight.report.direction import Course, Movement, course, times_of
from bayes_resight.report.headline import bounded, extremes, headline, period_called, where_and_when
from bayes_resight.report.joined_warnings import warnings_of
from bayes_resight.report.main_caveat import main_caveat, why_no_estimate
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.workflow.outcome import Outcome

_ROUGH = 2  # An upper limit of this many times the estimate.
_IF_EFFORT_WAS_EVEN = (
    "This holds only if animals were as easy to catch throughout: a change in effort would look "
    "the same."
)


def first_box(outcome: Outcome) -> list[Block]:
    """How many, how sure, which way it is going, and what matters most."""
    best = outcome.best
    if best is None:
        paragraphs = [
            Paragraph("These data do not give an estimate that can be defended.", is_strong=True),
            Paragraph(why_no_estimate(outcome), lead="Why not:"),
            Paragraph(_known_alive(outcome), lead="What is known:"),
        ]
    else:
        paragraphs = [
            Paragraph(_how_many(best), is_strong=True),
            Paragraph(_how_sure(outcome, best), lead="How sure:"),
            Paragraph(which_way(best) or _why_no_direction(best), lead="Which way:"),
            Paragraph(main_caveat(outcome, best), lead="What matters most:"),
            Paragraph(if_sites_assumed(best)),
        ]
    return [Passage(paragraphs, Style.ANSWER)]


def _how_many(best: Result) -> str:
    if row := headline(best):
        return f"There were about {_animals(row, best)}."
    least, most = extremes(best)
    if least is most:
        return f"There were about {_animals(least, best)}."
    return f"The estimates run from {_animals(least, best)} to {_animals(most, best)}."


def _whole_numbers(row: Estimate) -> tuple[int, int, int]:
    """The lower limit, the estimate and the upper limit of a bounded row."""
    lower, upper = rounded_down(max(row.lower or 0, 0)), rounded_up(row.upper or 0)
    return int(lower), round(row.estimate or 0), int(upper)


def _animals(row: Estimate, result: Result) -> str:
    lower, estimate, upper = _whole_numbers(row)
    interval = f"{percent(row.level)} interval {lower:,} to {upper:,}"
    return f"{counted(estimate, 'animal')}{where_and_when(row, result)} ({interval})"


def _how_sure(outcome: Outcome, best: Result) -> str:
    sentences = [
        "If the assumptions hold, such a range is meant to contain the true number "
        f"{100 * best.level:g} times in 100."
    ]
    if row := headline(best):
        sentences += _how_wide(row, best)
    if warnings := len(warnings_of(outcome).on_the_answer):
        sentences.append(f"Read the {'warning' if warnings == 1 else 'warnings'} below this box.")
    return " ".join(sentences)


def _how_wide(row: Estimate, best: Result) -> list[str]:
    lower, estimate, upper = _whole_numbers(row)
    sentences = []
    if upper >= _ROUGH * estimate > 0:
        sentences.append(
            f"The estimate is rough: there could be {rounded_up(upper / estimate, 0.1):,.1f} times "
            "as many animals."
        )
    elif lower < upper and estimate:
        fewer, more = _share(1 - lower / estimate), _share(upper / estimate - 1)
        sentences.append(f"There could be {fewer} fewer animals than the estimate, or {more} more.")
    if best.traits.omits_absent:
        sentences.append("Animals that were away from the area at the time are not counted.")
    elif row.parameter == "N":
        known_alive = best.data.least_abundance(row.period)
        if lower < known_alive:
            sentences.append(f"But at least {known_alive:,} are known to have been alive.")
    return sentences


def _known_alive(outcome: Outcome) -> str:
    """In the latest period, if N belongs to periods that have an order."""
    data, timeline = outcome.data, outcome.data.timeline
    period, where = None, ""
    if timeline is not None and all(result.runs_over_time for result in outcome.results):
        period = timeline.labels[-1]
        if not timeline.in_time:
            period = max(timeline.labels, key=data.least_abundance)
        where = f" at {period}" if timeline.sites else f" in {period_called(period)}"
    least = data.least_abundance(period)
    return f"The records show at least {counted(least, 'animal')}{where}." if least else ""


def which_way(best: Result) -> str:
    """A rise or a fall is named only if the interval of the change leaves out no change."""
    found = course(best)
    if found is None:
        return ""
    subject = "the total" if bounded(best, "N_total") else "the number"
    overall, span = found.overall, _span(found.overall, best)
    sentences = [_verdict(found, subject)]
    if overall.sign:
        sentences.append(f"From {span}, {subject} {_clear_change(overall)}.")
    elif found.trend.sign:
        way = "up" if found.trend.sign > 0 else "down"
        sentences.append(
            f"From {span} the trend is {way}, though those two estimates alone fit "
            f"{_unclear_change(overall)}."
        )
    else:
        sentences.append(f"From {span} they fit {_unclear_change(overall)}.")
    sentences += _lately(found)
    named_changes = (found.trend, overall, found.last_step)
    if best.traits.has_constant_capture and any(each and each.sign for each in named_changes):
        sentences.append(_IF_EFFORT_WAS_EVEN)
    return " ".join(sentences)


def _verdict(found: Course, subject: str) -> str:
    sign = found.trend.sign
    if found.reversal or sign * found.overall.sign < 0:
        return "Up and down."
    if sign:
        return "Rising." if sign > 0 else "Falling."
    if found.overall.sign:
        return "No clear trend."
    return f"The data cannot tell whether {subject} is rising or falling."


def _lately(found: Course) -> list[str]:
    """Any reversal, or else the last step."""
    if (turn := found.reversal) and turn != found.overall:
        extreme = "high" if turn.sign < 0 else "low"
        return [f"Since its {extreme} in {period_called(turn.first)}, it {_clear_change(turn)}."]
    if (step := found.last_step) is None:
        return []
    opening = f"In the last step, from {step.first} to {step.last},"
    if step.sign:
        return [f"{opening} it {_clear_change(step)}."]
    return [f"{opening} the data cannot tell a rise from a fall."] if found.trend.sign else []


def _span(movement: Movement, best: Result) -> str:
    first = (
        f"season {movement.first}" if bounded(best, "N_total") else period_called(movement.first)
    )
    return f"{first} to {movement.last}"


def _clear_change(movement: Movement) -> str:
    """'fell by about 20% (between 5% and 33%)'."""
    least, most = sorted(abs(limit - 1) for limit in (movement.lower, movement.upper))
    between = f"between {rounded_down(100 * least):,.0f}% and {_share(most)}"
    verb = "rose" if movement.sign > 0 else "fell"
    return f"{verb} by about {abs(movement.factor - 1):,.0%} ({between})"


def _unclear_change(movement: Movement) -> str:
    fall, rise = _share(1 - movement.lower), _share(movement.upper - 1)
    return f"anything from a fall of {fall} to a rise of {rise}"


def _share(value: float) -> str:
    """The far end of a range as a percentage, rounded outward."""
    return f"{max(rounded_up(100 * value), 0):z,.0f}%"


def _why_no_direction(best: Result) -> str:
    timeline = best.data.timeline
    if not best.runs_over_time or (timeline and timeline.sites and not timeline.sites.have_seasons):
        return "The estimate is for one time, so it cannot show a rise or a fall."
    if not times_of(timeline):
        return "The periods have no known order in time, so they cannot show a rise or a fall."
    if timeline and timeline.sites:
        return "The data cannot tell, as too few seasons have a clear estimate for every site."
    return "The data cannot tell, as too few periods have an estimate with clear limits."


def if_sites_assumed(best: Result) -> str:
    """A reader says when it takes periods for sites, but `SightingPeriods` does so by default."""
    if not isinstance(best.data, SightingPeriods) or not bounded(best, "N_total"):
        return ""
    if best.data.grid.periods[0].site:
        return ""
    return (
        "The total takes the periods to be separate populations, as they are not in time. If they "
        "are one population at different times, ignore it."
    )
