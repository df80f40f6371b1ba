"""What the terminal, a notebook and the page say about an analysis, and in what order."""

from bayes_resight.core.text.document import Block, Paragraph, Part, under
from bayes_resight.report.sections import (
    answer,
    checks,
    data,
    estimates,
    figures,
    m_array,
    methods,
    plain_words,
    samplers,
    sensitivity,
)
from bayes_resight.report.written import WrittenOutcome
from bayes_resight.workflow.outcome import Outcome


def _pointer_to_details(outcome: Outcome) -> list[Block]:
    return [Paragraph("For all estimates and checks, add --details (in Python, .details()).")]


TERMINAL: list[Part[Outcome]] = [
    answer.answer_in_brief,
    data.summary,
    estimates.abundance_in_brief,
    estimates.changes_in_brief,
    estimates.rankings_in_brief,
    sensitivity.variants_in_brief,
    under("Checks", checks.checks_in_brief),
    _pointer_to_details,
]

DETAILS: list[Part[Outcome]] = [
    answer.answer_in_brief,
    data.summary,
    data.counts_by_period,
    estimates.abundance,
    estimates.changes,
    estimates.rankings,
    estimates.other_quantities_compactly,
    sensitivity.variants_compactly,
    m_array.if_it_fits,
    under("Checks", checks.checks_compactly),
]

NOTEBOOK: list[Part[Outcome]] = [
    plain_words.first_box,
    answer.cautions,
    answer.choice_of_method,
    data.summary,
    estimates.abundance,
    estimates.changes,
    estimates.rankings,
    answer.other_warnings,
    under("Checks", checks.checks_in_brief),
]

PAGE: list[Part[WrittenOutcome]] = [
    plain_words.first_box,
    answer.cautions,
    under(
        "Estimates and intervals",
        figures.leading_figure,
        answer.choice_of_method,
        estimates.abundance,
        estimates.variants_shown,
        estimates.changes,
        estimates.rankings,
        figures.further_figures,
        answer.other_warnings,
    ),
    under("The data as read", data.summary, data.tables),
    under("Checks of fit", checks.tests_of_fit),
    under("Sampler diagnostics", samplers.diagnostics),
    under("Sensitivity to the prior", sensitivity.priors, sensitivity.variants),
    under("Assumptions that no test can check", methods.assumptions),
    under("Methods", methods.description, methods.references),
    under("Other quantities", estimates.other_quantities),
    under("To repeat this analysis", methods.provenance),
]
