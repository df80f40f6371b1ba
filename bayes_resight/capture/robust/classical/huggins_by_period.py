"""Huggins' model in each primary period, from a formula that is written for the robust design.

The terms of the robust design become covariates of each period's captures. There `session` and
`Session` are constant, so ~session is ~1, and both ~session + c and ~session * c are ~c.
"""

from dataclasses import replace
from functools import partial

from bayes_resight.capture.closed.classical.huggins import huggins_without_coefficients
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.likelihood.terms import CAUGHT_BEFORE, P, capture_terms
from bayes_resight.capture.robust.classical.period_fits import PeriodFits, fit_each_period
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.variables import BuiltIns

_NOTHING_IS_SHARED = (
    "each period is fitted alone, so every term of p is estimated apart in each period, as if it "
    "were crossed with session. bayes-robust can share a term between periods."
)


def huggins_by_period(data: Histories, p: str, level: float) -> tuple[PeriodFits, list[str]]:
    """The fits, and a warning if the formula has another meaning in the robust design.

    A formula that is wrong for the robust design raises `DataError`. One that is right there, but
    cannot be fitted to single periods, raises `UnsuitableDataError`.
    """
    built_ins = capture_terms(data)
    formula = P.parse(p, data.covariates, built_ins)
    with_terms = _with_terms_as_covariates(data, formula, built_ins)
    estimate = partial(huggins_without_coefficients, p=p, level=level)
    try:
        fits = fit_each_period(with_terms, "huggins", estimate)
    except DataError as failure:
        CaptureDesign(data, p)  # Raises its own error if the fault is not that of single periods.
        raise UnsuitableDataError(
            f"it fits each period alone, which this formula does not allow. {failure}"
        ) from None

    has_term_of_periods = bool(formula.uses("session", "Session"))
    is_just_session = list(formula.variables) == formula.keys_of("session")
    if has_term_of_periods and not is_just_session:
        return fits, [_NOTHING_IS_SHARED]
    return fits, []


def _with_terms_as_covariates(data: Histories, formula: Formula, built_ins: BuiltIns) -> Histories:
    """Give the formula's names the values that they have in the whole study.

    A single period has no `session`. It would label `time` as 2.1, 2.2 and so on, and take mass2
    for its own second occasion. Only `c` is left to the closed model, which sets it in each cell.
    """
    covariates = dict(data.covariates)
    for variable in formula.variables.values():
        if not variable.is_built_in:
            covariates.setdefault(variable.name, variable.covariate)
        elif variable.name != CAUGHT_BEFORE:
            covariates[variable.name] = built_ins[variable.name]()
    return replace(data, covariates=covariates)
