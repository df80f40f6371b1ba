"""The report as HTML."""

from bayes_resight.core.text import html
from bayes_resight.core.text.document import assemble
from bayes_resight.core.text.names import file_name
from bayes_resight.report.contents import NOTEBOOK, PAGE
from bayes_resight.report.written import WrittenOutcome
from bayes_resight.workflow.outcome import Outcome


def page(outcome: WrittenOutcome) -> str:
    """One page that needs no other file."""
    return html.page(f"Abundance: {file_name(outcome.data.name)}", assemble(PAGE, outcome))


def as_html(outcome: Outcome) -> str:
    """What an analysis looks like in Jupyter: a fragment without figures."""
    return html.fragment(assemble(NOTEBOOK, outcome))
