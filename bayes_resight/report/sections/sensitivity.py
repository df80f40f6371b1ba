"""How much N owes to the priors, and to other assumptions."""

from collections.abc import Sequence

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.references import POWER_SCALING
from bayes_resight.core.result import Result
from bayes_resight.core.text import sensitivity
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Table
from bayes_resight.core.text.layout import comma_separated, with_limits
from bayes_resight.report.prior_sensitivity import STRONGER, THRESHOLD, WEAKER, sensitivities
from bayes_resight.workflow.outcome import Outcome

_HOW_TO_READ = (
    f"Each prior in turn is made weaker and stronger, by raising it to the power {WEAKER} or "
    f"{STRONGER} and reweighting the draws ({POWER_SCALING.cited}). A star marks a sensitivity of "
    f"{THRESHOLD} or more: that prior has a say in N, so check that it suits your animals. With "
    "several periods, the most sensitive is shown. “Unstable” means that too few draws carry the "
    "weight. No power changes a flat prior, so its limits are not tested."
)
_HEADINGS = ["model", "prior of", "sensitivity", "N: weaker", "as drawn", "stronger"]


def priors(outcome: Outcome) -> list[Block]:
    """N under each prior made weaker and stronger, and then each prior in words."""
    in_words = [
        f"{result.method}, {name} prior: {text}"
        for result in outcome.best_models
        for name, text in result.priors.items()
    ]
    if not in_words:
        return [Paragraph("No result here uses a prior.")]
    table = _power_scaling(outcome.best_models)
    if not table.rows:
        return [Bullets(in_words)]
    return [Paragraph(_HOW_TO_READ), table, Bullets(in_words)]


def _power_scaling(results: Sequence[Result]) -> Table:
    lines = []
    for result in results:
        for prior, measure, *rows in sensitivities(result):
            model = comma_separated(result.method, rows[0].period and f"period {rows[0].period}")
            lines.append([model, prior, _verdict(measure), *map(_cell, rows)])
    return Table(_HEADINGS, lines, text_columns=(0, 1, 2))


def _verdict(measure: float | None) -> str:
    if measure is None:
        return "flat"
    return f"{measure:.3f}*" if measure >= THRESHOLD else f"{measure:.3f}"


def _cell(row: Estimate) -> str:
    return "unstable" if row.estimate is None else with_limits(row)


def variants(outcome: Outcome) -> list[Block]:
    """N by the variants of each method, with every interval."""
    return [sensitivity.in_full(outcome.sensitivity)]


def variants_compactly(outcome: Outcome) -> list[Block]:
    """A line for each variant."""
    return [sensitivity.in_brief(outcome.sensitivity)]


def variants_in_brief(outcome: Outcome) -> list[Block]:
    """Those that the user asked for, and those of a recommended N that depends on them."""
    unasked = {
        row
        for result in outcome.results
        if not (result is outcome.best and result.traits.is_sensitive)
        for row in result.sensitivity
    }
    return [sensitivity.in_brief([row for row in outcome.sensitivity if row not in unasked])]
