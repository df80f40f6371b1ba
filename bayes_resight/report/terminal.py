"""The report as plain text."""

from bayes_resight.core.text import plain
from bayes_resight.core.text.document import assemble
from bayes_resight.report.contents import DETAILS, TERMINAL
from bayes_resight.workflow.outcome import Outcome


def describe(outcome: Outcome, *, details: bool = False) -> str:
    """What the command prints, and what an analysis looks like in Python."""
    return plain.render(assemble(DETAILS if details else TERMINAL, outcome))
