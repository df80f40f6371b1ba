"""What the terminal, a notebook and the page say about an analysis, and in what order."""

from bayes_resight.core.text.document import Part, under
from bayes_resight.report.sections import (
    answer,
    checks,
    data,
    estimates,
    figures,
    methods,
    sensitivity,
)
from bayes_resight.report.written import WrittenOutcome
from bayes_resight.workflow.outcome import Outcome

TERMINAL: list[Part[Outcome]] = [
    data.summary,
    data.tables_in_brief,
    estimates.abundance,
    estimates.changes,
    estimates.rankings,
    estimates.other_quantities_in_brief,
    sensitivity.variants_in_brief,
    checks.m_array,
    under("Checks", checks.checks_in_brief),
    answer.answer_in_brief,
]

NOTEBOOK: list[Part[Outcome]] = [
    answer.answer,
    answer.cautions,
    data.summary,
    estimates.abundance,
    estimates.changes,
    estimates.rankings,
    answer.other_warnings,
    under("Checks", checks.checks_in_brief),
]

PAGE: list[Part[WrittenOutcome]] = [
    answer.answer,
    answer.cautions,
    under(
        "Estimates and intervals",
        figures.leading_figure,
        estimates.abundance,
        estimates.variants_shown,
        estimates.changes,
        estimates.rankings,
        figures.further_figures,
        answer.other_warnings,
    ),
    under("The data as read", data.summary, data.tables),
    under("Checks of fit", checks.tests_of_fit),
    under("Sampler diagnostics", checks.samplers),
    under("Sensitivity to the prior", sensitivity.priors, sensitivity.variants),
    under("Assumptions that no test can check", methods.assumptions),
    under("Methods", methods.description, methods.references),
    under("Other quantities", estimates.other_quantities),
    under("To repeat this analysis", methods.provenance),
]
