"""The jackknife of Burnham & Overton, for a population whose animals differ in capture."""

import math
from fractions import Fraction
from functools import cache

import numpy as np
from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import NO_RECAPTURE
from bayes_resight.capture.closed.classical.frequencies import frequency_findings
from bayes_resight.capture.closed.counts import capture_frequencies, has_more_samples
from bayes_resight.capture.data.histories import Histories
from bayes_resight.core import references
from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Concern
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import Option

_HIGHEST_ORDER = 5
_TEST_SIZE = 0.05
_CRITICAL_VALUE = 3.84  # Of chi-square on 1 df at that size, rounded as secr rounds it.
_TINY = 1e-12
_SURE_NONCENTRALITY = 1e4  # A test is then certain to reject.

INTERPOLATE = Option(
    "interpolate", bool, True, "Whether the jackknife interpolates between orders."
)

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
    interpolate: bool = INTERPOLATE.default,
    order: int | None = None,
) -> Findings:
    """Estimate a closed population whose animals differ in capture, by the jackknife.

    Parameters
    ----------
    data : Histories
        The capture histories of one closed population.
    level : float
        The level of the interval.
    interpolate : bool
        Whether the estimate lies between the chosen order and the one before, where the test's
        statistic crosses 3.84. Its SE then allows for the choice of order, as in secr.
    order : int, optional
        An order from 1 to 5, and at most the number of surveys. By default it is the first that
        the next does not improve on, by a chi-square test at 5%.

    Returns
    -------
    Result
        N, with an interval that is log-normal in the animals missed. `details` has the chosen
        `order`, and the estimates of all `orders`. Without recaptures there is no estimate.

    Notes
    -----
    With fᵢ animals caught i times, each order has its own coefficients aᵢ (Burnham & Overton
    1978)::

        N = Σ aᵢ fᵢ,    var N = Σ aᵢ² fᵢ − N

    For S animals on t occasions, order 1 is S + f₁ (t − 1) / t. Higher orders have less bias and
    more variance. The population is closed, and marks are kept and read. Animals may differ in any
    way, but each keeps its own probability of capture throughout. Animals lost before the last
    survey are left out, and added to N.

    References
    ----------
    Burnham & Overton (1978). Estimation of the size of a closed population when capture
    probabilities vary among animals. Biometrika 65:625–633.

    Examples
    --------
    >>> import bayes_resight as br
    >>> mice = br.datasets.load("mice-simulated")
    >>> fit = br.classical.jackknife(mice)
    >>> print(f"{fit.estimate:.1f} ({fit.lower:.1f} to {fit.upper:.1f})")
    150.6 (135.5 to 176.4)
    """
    frequencies = capture_frequencies(data)
    orders = _Orders(frequencies)
    if order is not None and order not in range(1, orders.highest + 1):
        raise DataError(f"The jackknife's order must be from 1 to {orders.highest}, not {order}.")
    if not frequencies[1:].any():
        return Findings.no_estimate(NO_RECAPTURE)

    chosen = orders.first_adequate() if order is None else order
    is_interpolated = interpolate and order is None
    if is_interpolated:
        abundance, variance = orders.interpolated(chosen), orders.variance_over_choices()
    else:
        abundance, variance = orders.abundance[chosen], orders.variance[chosen]
    warnings = []
    if order is None and abundance < frequencies.sum():
        warnings.append(f"order {chosen} gives fewer animals than were caught, so order 1 is used.")
        chosen, abundance, variance = 1, orders.abundance[1], orders.variance[1]

    findings = frequency_findings(
        data, frequencies, level, abundance=abundance, variance=variance, warnings=warnings
    )
    findings.details |= {"order": chosen, "interpolated": is_interpolated, "orders": orders.table()}
    return findings


class _Orders:
    """The estimates of all orders. Each array starts at order 0, which is the number caught."""

    def __init__(self, frequencies: Floats) -> None:
        coefficients = _coefficients(occasions=len(frequencies))
        self.highest = len(coefficients) - 1
        self.abundance = coefficients @ frequencies
        self.variance = np.maximum(coefficients**2 @ frequencies - self.abundance, 0)
        self.chi_square = _tests_against_next_order(coefficients, frequencies)

    def first_adequate(self) -> int:
        """The lowest order, from 1, that the next does not improve on."""
        is_adequate = self.chi_square[1:] < _CRITICAL_VALUE
        return 1 + int(is_adequate.argmax())

    def interpolated(self, order: int) -> float:
        """N between an order and the one before, where the statistic crosses its critical value."""
        abundance = float(self.abundance[order])
        before, here = self.chi_square[order - 1], self.chi_square[order]
        if before <= _CRITICAL_VALUE:
            return abundance
        step_back = (_CRITICAL_VALUE - here) / (before - here)
        return float(abundance + step_back * (self.abundance[order - 1] - abundance))

    def variance_over_choices(self) -> float:
        """The variance within and between orders, each weighted by its chance of being chosen."""
        noncentrality = np.clip(self.chi_square[1:] - 1, _TINY, _SURE_NONCENTRALITY)
        stops_here = special.chndtr(special.chdtri(1, _TEST_SIZE), 1, noncentrality)
        stops_here[-1] = 1
        gets_here = np.cumprod(np.append(1, 1 - stops_here[:-1]))
        chances = stops_here * gets_here
        departures = self.abundance[1:] - chances @ self.abundance[1:]
        return float(chances @ (self.variance[1:] + departures**2))

    def table(self) -> list[dict[str, float]]:
        return [
            {
                "order": order,
                "N": float(self.abundance[order]),
                "se": math.sqrt(self.variance[order]),
                "chi_square": float(self.chi_square[order]),
            }
            for order in range(1, self.highest + 1)
        ]


def _tests_against_next_order(coefficients: Floats, frequencies: Floats) -> Floats:
    """The chi-square of each order against the next, which is 0 for the highest."""
    caught, once = frequencies.sum(), frequencies[0]
    if caught == 0:  # Every animal was lost early.
        return np.zeros(len(coefficients))
    steps = np.diff(coefficients, axis=0)
    gains = steps @ frequencies
    variances = caught / max(caught - 1, 1) * (steps**2 @ frequencies - gains**2 / caught)
    statistics = gains**2 / np.maximum(variances, _TINY)
    # The number caught is tested against order 1 as Program CAPTURE and secr do.
    first_order = caught + gains[0]
    statistics[0] = first_order * once / max(first_order - once, _TINY)
    return np.append(statistics, 0)


@cache
def _coefficients(occasions: int) -> Floats:
    """A row for each order from 0, with the weight in it of the animals caught 1, 2, … times."""
    rows = []
    for order in range(min(_HIGHEST_ORDER, occasions) + 1):
        rows.append([_coefficient(order, times, occasions) for times in range(1, occasions + 1)])
    return np.array(rows)


def _coefficient(order: int, times_caught: int, occasions: int) -> float:
    """The terms alternate in sign and nearly cancel, so they are summed as exact fractions."""
    total = Fraction(0)
    for deleted in range(order + 1):
        # Deleting occasions takes an animal off the record only if they hold all its captures.
        vanishes = Fraction(math.comb(deleted, times_caught), math.comb(occasions, times_caught))
        weight = (-1) ** deleted * math.comb(order, deleted) * (occasions - deleted) ** order
        total += weight * (1 - vanishes)
    return float(total / math.factorial(order))
