"""Which method's estimate to report, and what to know before relying on it."""

from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Passage, Style
from bayes_resight.core.text.layout import limits, percent, point_estimate
from bayes_resight.core.text.quantities import quantity_named
from bayes_resight.report.headline import extremes, headline, where_and_when
from bayes_resight.report.joined_warnings import warnings_of
from bayes_resight.report.sections.plain_words import if_sites_assumed, which_way
from bayes_resight.workflow.outcome import Outcome


def answer_in_brief(outcome: Outcome) -> list[Block]:
    """The estimate to report, which way it is going, and the reason for its method."""
    best, reason = outcome.best, Paragraph(outcome.recommended.reason)
    if best is None:
        return [Passage([Paragraph("No estimate can be recommended."), reason], Style.ANSWER)]
    answer = [
        Paragraph(f"Report {outcome.name_of(best)}: {_what_to_report(best)}.", is_strong=True),
        *_beside_abundance(best),
        Paragraph(if_sites_assumed(best)),
        Paragraph(which_way(best)),
    ]
    why = Paragraph(outcome.recommended.reason, lead="Why this method:")
    return [Passage(answer, Style.ANSWER), why]


def choice_of_method(outcome: Outcome) -> list[Block]:
    """The method behind the first box, and the reason for it."""
    best = outcome.best
    lead = (
        f"The recommended method is {outcome.name_of(best)}."
        if best
        else "No method is recommended."
    )
    return [Paragraph(outcome.recommended.reason, lead=lead)]


def cautions(outcome: Outcome) -> list[Block]:
    """The warnings that bear on the answer."""
    warnings = warnings_of(outcome).on_the_answer
    if not warnings:
        return []
    heading = "Before you rely on it:" if outcome.best else "Warnings:"
    return [Passage([Paragraph(heading), Bullets(warnings)], Style.CAUTION)]


def other_warnings(outcome: Outcome) -> list[Block]:
    """Those that `cautions` leaves out."""
    warnings = warnings_of(outcome).on_other_methods
    if not warnings:
        return []
    return [Passage([Paragraph("Warnings from the other methods:"), Bullets(warnings)])]


def _what_to_report(best: Result) -> str:
    row = headline(best)
    if row is None:
        least, most = (
            f"{point_estimate(each)}{where_and_when(each, best)} ({_interval(each)})"
            for each in extremes(best)
        )
        return f"N = {least}" if least == most else f"N runs from {least} to {most}"
    return f"{row.parameter} = {point_estimate(row)}{_when(row, best)}, {_interval(row)}"


def _beside_abundance(best: Result) -> list[Block]:
    """The other numbers of animals that sightings give, at the time of the answer."""
    answer = headline(best)
    if answer is None or isinstance(best.data, CaptureData):
        return []
    return [
        Paragraph(f"{row.parameter}, {quantity.meaning}: {point_estimate(row)}, {_interval(row)}.")
        for row in best.estimates
        if (quantity := quantity_named(row.parameter)).comes_with_n
        and (row.period, row.group) == (answer.period, None)
    ]


def _when(row: Estimate, best: Result) -> str:
    """It says why a later period is passed over."""
    timeline = best.data.timeline
    if timeline is None or timeline.sites or row.period in (None, timeline.labels[-1]):
        return where_and_when(row, best)
    if row is [each for each in best.rows("N") if each.estimate is not None][-1]:
        return f" in the latest period that has one ({row.period})"
    return f" in the latest period whose N has an upper limit ({row.period})"


def _interval(row: Estimate) -> str:
    return f"{percent(row.level)} interval {limits(row)}"
