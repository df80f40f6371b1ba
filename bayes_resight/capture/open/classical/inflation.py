"""The factor c-hat, by which a user can inflate the variances of a fit by maximum likelihood."""

import math
from numbers import Real
from typing import Any, Literal

from bayes_resight.capture.data.histories import counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.open.checks import overdispersion
from bayes_resight.core.errors import DataError
from bayes_resight.core.options import Option


def _c_hat_of(given: Any) -> float | Literal["auto"]:
    """The checked value of the option, which the flag gives as text."""
    if isinstance(given, str):
        if given.strip().lower() == "auto":
            return "auto"
        try:
            given = float(given)
        except ValueError:
            raise DataError(f"--c-hat takes a number or 'auto', not {given!r}.") from None
    return _checked_factor(given)


def _checked_factor(c_hat: object) -> float:
    if isinstance(c_hat, bool) or not isinstance(c_hat, Real) or not 1 <= float(c_hat) < math.inf:
        raise DataError(f"c-hat must be 'auto' or a number of at least 1, not {c_hat!r}.")
    return float(c_hat)


C_HAT: Option[float | Literal["auto"] | None] = Option(
    "c_hat",
    str,
    None,
    "For cjs and popan: inflate variances by this, or by 'auto'.",
    convert=_c_hat_of,
    metavar="C",
)


def inflation_asked(data: CaptureData, c_hat: object) -> tuple[float, list[str]]:
    """The factor by which the user asked to inflate variances, and any warning about it."""
    if c_hat is None:
        return 1.0, []
    if c_hat == "auto":
        estimate = overdispersion(data)
        if estimate is None:
            return 1.0, [f"{_why_no_c_hat(data)} to estimate c-hat, so nothing is inflated."]
        return max(estimate, 1.0), []
    return _checked_factor(c_hat), []


def _why_no_c_hat(data: CaptureData) -> str:
    if counts_of(data).m_array is None:
        return "the table has no m-array from which"
    return "the data are too sparse"


def c_hat_for_qaic(data: CaptureData) -> float:
    """QAIC is shown even if nothing is inflated, with the c-hat of the tests of fit."""
    estimate = overdispersion(data)
    if estimate is None or estimate < 1:
        return 1
    return estimate
