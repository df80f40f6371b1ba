"""How much N owes to the priors, and to other assumptions."""

from collections.abc import Sequence

from bayes_resight.core.result import Result
from bayes_resight.core.text import sensitivity
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Table
from bayes_resight.core.text.layout import comma_separated, with_limits
from bayes_resight.report.prior_sensitivity import TILTS, tilted
from bayes_resight.workflow.outcome import Outcome

_HOW_TO_READ_THE_TILTS = (
    "The draws are reweighted to a prior that favours small N, and to one that favours large N. "
    "Where the columns agree, the prior of N matters little. “Unstable” means that it matters a "
    "great deal."
)


def priors(outcome: Outcome) -> list[Block]:
    """N under tilted priors, and then each prior in words."""
    in_words = [
        f"{result.method}, {name} prior: {text}"
        for result in outcome.best_models
        for name, text in result.priors.items()
    ]
    if not in_words:
        return [Paragraph("No result here uses a prior.")]
    tilts = _tilts(outcome.best_models)
    if not tilts.rows:
        return [Bullets(in_words)]
    return [Paragraph(_HOW_TO_READ_THE_TILTS), tilts, Bullets(in_words)]


def _tilts(results: Sequence[Result]) -> Table:
    lines = []
    for result in results:
        if result.idata is None or "N" not in result.idata["posterior"]:
            continue
        for row in result.rows("N"):
            if row.upper is not None:
                cells = [
                    "unstable" if tilt.estimate is None else with_limits(tilt)
                    for tilt in tilted(result, row)
                ]
                lines.append([comma_separated(row.method, row.period), *cells])
    return Table(["model", *TILTS], lines)


def variants(outcome: Outcome) -> list[Block]:
    """N by the variants of each method, with every interval."""
    return [sensitivity.in_full(outcome.sensitivity)]


def variants_in_brief(outcome: Outcome) -> list[Block]:
    """A line for each variant."""
    return [sensitivity.in_brief(outcome.sensitivity)]
