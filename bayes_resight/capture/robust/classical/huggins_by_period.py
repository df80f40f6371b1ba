"""Huggins' model in each primary period, from a formula that is written for the robust design.

The terms of the robust design become covariates of each period's captures. There `session` and
`Session` are constant, so ~session is ~1, and both ~session + c and ~session * c are ~c.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from bayes_resight.capture.closed.classical.huggins import huggins_without_coefficients
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.robust.classical.period_fits import PeriodFits, fit_each_period
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.variables import BuiltIns
from bayes_resight.tables.covariates import Covariate

# A closed population has no session, and would name `time` by labels such as 2.1, not from 1.
_ROBUST_TERMS = ("session", "Session", "time")

_NOTHING_IS_SHARED = (
    "each period is fitted alone, so every term of p is estimated apart in each period, as if it "
    "were crossed with session. bayes-robust can share a term between periods."
)


def huggins_by_period(data: Histories, p: str, level: float) -> tuple[PeriodFits, list[str]]:
    """The fits, and a warning if the formula has another meaning in the robust design.

    A formula that is wrong for the robust design raises `DataError`. One that is right there, but
    cannot be fitted to single periods, raises `UnsuitableDataError`.
    """
    built_ins = _capture_terms(data)
    formula = Formula.parse("p", p, data.covariates, built_ins)
    terms = {name: built_ins[name]() for name in formula.uses(*_ROBUST_TERMS)}
    with_terms = replace(data, covariates={**data.covariates, **terms})
    estimate = partial(huggins_without_coefficients, p=p, level=level)
    try:
        fits = fit_each_period(with_terms, "huggins", estimate)
    except DataError as failure:
        CaptureDesign(data, p)  # Raises its own error if the fault is not that of single periods.
        raise UnsuitableDataError(
            f"it fits each period alone, and cannot do so with {formula}. {failure}"
        ) from None

    has_term_of_periods = bool(formula.uses("session", "Session"))
    is_just_session = list(formula.variables) == ["session"]
    if has_term_of_periods and not is_just_session:
        return fits, [_NOTHING_IS_SHARED]
    return fits, []


def _capture_terms(data: Histories) -> BuiltIns:
    """The built-in terms of p in a robust design, with their values on all its occasions."""
    period = np.repeat(np.arange(len(data.primaries)), data.primaries)
    place = np.concatenate([np.arange(size, dtype=float) for size in data.primaries])
    place_labels = tuple(str(number + 1) for number in range(max(data.primaries)))

    def caught_before() -> Covariate:
        by_period = np.split(data.captures, np.cumsum(data.primaries)[:-1], axis=1)
        return Covariate(np.hstack([part.cumsum(axis=1) > part for part in by_period]))

    return {
        "session": lambda: Covariate(period[None].astype(float), data.periods),
        "Session": lambda: Covariate(data.timeline.times[period][None]),
        "time": lambda: Covariate(place[None], place_labels),
        "Time": lambda: Covariate(place[None]),
        "c": caught_before,
    }
