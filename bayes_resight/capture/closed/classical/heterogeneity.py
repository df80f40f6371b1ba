"""Estimators for animals that differ in capture: the jackknife, and Chao's lower bound."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.counts import capture_frequencies, has_more_samples
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.options import INTERPOLATE
from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import log_normal

_CRITICAL = 3.84
_HIGHEST_ORDER = 5


JACKKNIFE = Method(
    name="jackknife",
    need=needs.closed_histories,
    options=(INTERPOLATE,),
    is_main=has_more_samples,
    allows=(Concern.HETEROGENEITY,),
    preference=60,
    reason="It assumes no form for the differences between animals.",
    description="the jackknife ({})",
    reference=references.BURNHAM_1978,
)


@estimator(JACKKNIFE)
def jackknife(
    data: Histories,
    *,
    level: float = DEFAULT_LEVEL,
    interpolate: bool = True,
    order: int | None = None,
) -> Findings:
    """The jackknife of Burnham & Overton, at the first order that the next does not improve on.

    With `interpolate`, the estimate lies between that order and the one before, where the test's
    statistic crosses 3.84, and its SE allows for the choice. `order` fixes one from 1 to 5.
    """
    frequencies = capture_frequencies(data)
    coefficients = jackknife_coefficients(len(frequencies))
    if order is not None and order not in range(1, len(coefficients)):
        raise DataError(
            f"The jackknife's order must be from 1 to {len(coefficients) - 1}, not {order}."
        )
    if not frequencies[1:].any():
        return Findings.no_estimate(NO_RECAPTURE)
    sizes = coefficients @ frequencies
    variances = np.maximum(coefficients**2 @ frequencies - sizes, 0)
    statistics = _against_next_order(coefficients, frequencies)
    chosen = order or 1 + int(np.argmax(statistics[1:] < _CRITICAL))
    size, variance, warnings = sizes[chosen], variances[chosen], []
    if interpolate and order is None:
        if (before := statistics[chosen - 1]) > _CRITICAL:
            back = (_CRITICAL - statistics[chosen]) / (before - statistics[chosen])
            size += back * (sizes[chosen - 1] - size)
        chances = _chances_of_orders(statistics[1:])
        variance = chances @ (variances[1:] + (sizes[1:] - chances @ sizes[1:]) ** 2)
    if size < sizes[0] and order is None:
        warnings.append(f"order {chosen} gives fewer animals than were caught, so order 1 is used.")
        chosen, size, variance = 1, sizes[1], variances[1]
    findings = _findings(data, frequencies, size, variance, level, warnings)
    orders = [
        {
            "order": k,
            "N": float(sizes[k]),
            "se": math.sqrt(variances[k]),
            "chi_square": float(statistics[k]),
        }
        for k in range(1, len(sizes))
    ]
    findings.details |= {
        "order": chosen,
        "interpolated": interpolate and order is None,
        "orders": orders,
    }
    return findings


@cache
def jackknife_coefficients(occasions: int) -> Floats:
    """Row k holds the weight of each capture frequency in the estimate of order k, from 0."""

    def weight(order: int, times: int) -> float:
        # An animal stays on record when d occasions are deleted, unless they hold all its captures.
        terms = (
            (-1) ** d * math.comb(order, d) * (occasions - d) ** order
            * (1 - Fraction(math.comb(d, times), math.comb(occasions, times)))
            for d in range(order + 1)
        )  # fmt: skip
        return float(sum(terms) / math.factorial(order))

    orders = range(min(_HIGHEST_ORDER, occasions) + 1)
    return np.array([[weight(k, times) for times in range(1, occasions + 1)] for k in orders])


def _against_next_order(coefficients: Floats, frequencies: Floats) -> Floats:
    """The chi-square of each order against the next, which is 0 for the last."""
    steps, caught = np.diff(coefficients, axis=0), frequencies.sum()
    gains = steps @ frequencies
    variances = caught / max(caught - 1, 1) * (steps**2 @ frequencies - gains**2 / caught)
    statistics = gains**2 / np.maximum(variances, 1e-12)
    # The number caught is tested against order 1 as Program CAPTURE and secr do.
    first = caught + gains[0]
    statistics[0] = first * frequencies[0] / max(first - frequencies[0], 1e-12)
    return np.append(statistics, 0)


def _chances_of_orders(statistics: Floats) -> Floats:
    stops = special.chndtr(special.chdtri(1, 0.05), 1, np.clip(statistics - 1, 1e-12, 1e4))
    stops[-1] = 1
    return np.asarray(stops * np.cumprod(np.append(1, 1 - stops[:-1])))


CHAO = Method(
    name="chao",
    need=needs.closed_histories,
    is_main=has_more_samples,
    allows=(Concern.HETEROGENEITY,),
    preference=70,
    reason="It is a lower bound, whatever the differences between animals.",
    description="the estimator of {}",
    reference=references.CHAO_1987,
)


@estimator(CHAO)
def chao(data: Histories, *, level: float = DEFAULT_LEVEL) -> Findings:
    """S + f1² / (2 f2), a lower bound where animals differ. With no f2, S + f1 (f1 − 1) / 2."""
    frequencies = capture_frequencies(data)
    if not frequencies[1:].any():
        return Findings.no_estimate(NO_RECAPTURE)
    once, twice = frequencies[:2]
    warnings = []
    if twice:
        ratio = once / twice
        size = frequencies.sum() + once * ratio / 2
        variance = twice * (ratio**4 / 4 + ratio**3 + ratio**2 / 2)
    else:
        size = frequencies.sum() + once * (once - 1) / 2
        variance = once * (once - 1) / 2 + once * (2 * once - 1) ** 2 / 4 - once**4 / (4 * size)
        warnings.append("no animal was caught exactly twice, so the bias-corrected form is used.")
    return _findings(data, frequencies, size, variance, level, warnings)


def _findings(
    data: Histories,
    frequencies: Floats,
    size: float,
    variance: float,
    level: float,
    warnings: list[str],
) -> Findings:
    if lost := data.animals - int(frequencies.sum()):
        warnings.append(
            f"the {lost:,} lost on capture are left out of the estimate, then added to it."
        )
    row = log_normal(size + lost, math.sqrt(max(variance, 0)), data.animals, level)
    if row.upper is None:
        warnings.append("too few animals were caught just once to give an SE or an upper limit.")
    if frequencies[1:].sum() < 5:
        warnings.append("fewer than 5 animals were caught again, so do not rely on the interval.")
    return Findings([row], warnings, details={"frequencies": frequencies.astype(int).tolist()})
