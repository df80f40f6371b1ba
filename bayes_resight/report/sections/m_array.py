"""When released animals were next caught."""

from bayes_resight.core.checks import MArray
from bayes_resight.core.text.document import Block, Paragraph, Table
from bayes_resight.core.text.layout import WIDTH
from bayes_resight.workflow.outcome import Outcome

_SPACE_BETWEEN_COLUMNS = 2


def if_it_fits(outcome: Outcome) -> list[Block]:
    """The table, or where to find one that is too wide for the terminal."""
    return [_m_array_table(test) for test in outcome.fit_tests if isinstance(test, MArray)]


def _m_array_table(array: MArray) -> Block:
    occasions = list(array.table[0]["next_caught"])
    headings = ["released on", "number", *occasions, "never"]
    rows = []
    for release in array.table:
        recaptures = [str(release["next_caught"].get(occasion, "")) for occasion in occasions]
        released, never = str(release["released"]), str(release["never"])
        rows.append([release["occasion"], released, *recaptures, never])
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    if sum(widths) + _SPACE_BETWEEN_COLUMNS * len(widths) > WIDTH:
        return Paragraph(
            "The m-array is too wide to print. It is among the checks in --format json."
        )
    return Table(headings, rows, caption="The m-array: when released animals were next caught")
