"""What to report, and what to know before relying on it."""

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.result import Result
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Passage, Style
from bayes_resight.core.text.layout import limits, percent, point_estimate
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.workflow.outcome import Outcome


def answer(outcome: Outcome) -> list[Block]:
    """The recommended estimate in a sentence for any reader, and the reason for its method."""
    best, reason = outcome.best, outcome.recommended.reason
    if best is None:
        headline = "These data do not give an estimate that can be defended."
    else:
        headline = _how_many(best)
        reason = f"The method is {best.title}. {reason}"
    return [Passage([Paragraph(headline, is_strong=True), Paragraph(reason)], Style.ANSWER)]


def answer_in_brief(outcome: Outcome) -> list[Block]:
    """Which of the printed estimates to report, and why."""
    headline = _what_to_report(outcome.best)
    return [Passage([Paragraph(headline), Paragraph(outcome.recommended.reason)], Style.ANSWER)]


def cautions(outcome: Outcome) -> list[Block]:
    """The warnings that bear on the answer."""
    warnings = _bearing_on_the_answer(outcome)
    if not warnings:
        return []
    return [Passage([Paragraph("Before you rely on it:"), Bullets(warnings)], Style.CAUTION)]


def other_warnings(outcome: Outcome) -> list[Block]:
    """Those that `cautions` leaves out."""
    given_before = _bearing_on_the_answer(outcome)
    warnings = [text for text in outcome.warnings if text not in given_before]
    if not warnings:
        return []
    return [Passage([Paragraph("Warnings from the other methods:"), Bullets(warnings)])]


def _bearing_on_the_answer(outcome: Outcome) -> list[str]:
    """Those of the data and the recommended result. Without such a result, all of them."""
    best = outcome.best
    warnings = outcome.warnings if best is None else best.warnings
    return list(dict.fromkeys([*outcome.data.notes, *warnings]))


def _how_many(best: Result) -> str:
    rows = _bounded_abundances(best)
    if isinstance(best.data, SightingPeriods) and not best.data.in_time:
        least = min(rows, key=lambda row: row.estimate or 0)
        most = max(rows, key=lambda row: row.estimate or 0)
        return f"The estimates run from {_animals(least)} to {_animals(most)}."
    return f"There were about {_animals(rows[-1])}."


def _animals(row: Estimate) -> str:
    when = "" if row.period is None else f" in period {row.period}"
    interval = f"{percent(row.level)} interval {row.lower:,.0f} to {row.upper:,.0f}"
    return f"{row.estimate:,.0f} animals{when} ({interval})"


def _what_to_report(best: Result | None) -> str:
    if best is None:
        return "No estimate can be recommended."
    if isinstance(best.data, SightingPeriods):
        return f"Report {best.title}, as in the tables above."
    row = _bounded_abundances(best)[-1]
    when = "" if row.period is None else f" in the latest period that has one ({row.period})"
    if row.period != [each for each in best.rows("N") if each.estimate is not None][-1].period:
        when = f" in the latest period whose N has an upper limit ({row.period})"
    interval = f"{percent(row.level)} interval {limits(row)}"
    return f"Report {best.title}: N = {point_estimate(row)}{when}, {interval}."


def _bounded_abundances(result: Result) -> list[Estimate]:
    return [row for row in result.rows("N") if row.upper is not None]
