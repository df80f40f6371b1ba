"""The diagnostics of the samplers."""

from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.result import Result
from bayes_resight.core.text.document import Block, Paragraph, Passage, Style, Table
from bayes_resight.core.text.layout import number
from bayes_resight.inference.runs import MAX_RHAT, MIN_ESS
from bayes_resight.workflow.outcome import Outcome

VERDICTS = {True: "passed", False: "FAILED", None: "-"}
_DIAGNOSTICS = {
    Concern.MIXING: "R-hat",
    Concern.PRECISION: "effective draws",
    Concern.DIVERGENCE: "divergences",
}
_RULE_FOR_SAMPLERS = (
    f"A fit passes with R-hat at most {MAX_RHAT}, at least {MIN_ESS} effective draws and no "
    "divergences."
)


def diagnostics(outcome: Outcome) -> list[Block]:
    """The diagnostics of every model that was sampled."""
    rows = []
    for result in outcome.results:
        figures = {check.concern: _diagnostic(check) for check in sampler_checks(result)}
        if figures:
            cells = [figures.get(concern, "-") for concern in _DIAGNOSTICS]
            rows.append([outcome.name_of(result), *cells, VERDICTS[result.sampled_well]])
    if not rows:
        return [Paragraph("No method here needs a sampler.")]
    table = Table(["model", *_DIAGNOSTICS.values(), "verdict"], rows)
    return [table, Passage([Paragraph(_RULE_FOR_SAMPLERS)], Style.SMALL)]


def sampler_checks(result: Result) -> list[Check]:
    return [check for check in result.checks if check.is_of_sampler]


def _diagnostic(check: Check) -> str:
    if check.statistic is None:
        return "-"
    decimals = 3 if check.concern is Concern.MIXING else 0
    return f"{check.statistic:,.{decimals}f}"


def sampler_figures(result: Result) -> str:
    return ", ".join(
        f"{check.name} {_diagnostic(check)}"
        for check in sampler_checks(result)
        if check.statistic is not None
    )


def sampler_line(result: Result) -> str:
    verdict = VERDICTS[result.sampled_well]
    line = f"{result.method} sampler {verdict} ({sampler_figures(result)})."
    errors = result.traits.monte_carlo_error
    if errors:
        lower, upper = number(errors["lower"]), number(errors["upper"])
        line += f" The limits of N have Monte Carlo errors of {lower} and {upper}."
    return line
