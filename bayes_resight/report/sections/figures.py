"""The figures, in the order of `report.drawings`."""

from bayes_resight.core.text.document import Block
from bayes_resight.report.written import WrittenOutcome


def leading_figure(outcome: WrittenOutcome) -> list[Block]:
    """The estimates and their intervals."""
    return list(outcome.pictures[:1])


def further_figures(outcome: WrittenOutcome) -> list[Block]:
    """The posteriors and likelihoods behind them."""
    return list(outcome.pictures[1:])
