"""Exact laws of the total sightings of u animals, for every plausible u at once.

With G the generating function of one animal's count, each quantity is the coefficient of
z^total in G(z)^u K(z), for a short polynomial K. The recursion of Fattorini et al. (eq. 6)
takes u × total steps. Here the coefficient is read off by Fourier inversion: only the
frequencies that survive the u-th power matter, and the powers form one matrix product.
Probabilities are right to about 1e-13 of the largest.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import UnsuitableDataError

type Complexes = NDArray[np.complex128]

TOTAL_IMPOSSIBLE = (
    "no set of animals seen as often as the marks were can add up to exactly the unmarked "
    "sightings, so there is no estimate."
)

_TAIL = 36.0  # Mass below exp(-_TAIL) is lost in rounding anyway.
_LOG_OF_NEGLIGIBLE_TERM = -_TAIL - 5  # Smaller still, because many terms are summed.
_NOISE = 1e-13
_TINY = 1e-300

MAX_ANIMAL_VALUES = 20_000_000
_MAX_PERIOD = 8_000_000
_MAX_POWERS = 100_000_000
_POWERS_AT_ONCE = 1_000_000


class TooLargeError(UnsuitableDataError):
    """The distribution would take too much time or memory."""

    def __str__(self) -> str:
        return (
            "these counts are too large or too uneven for this method to compute in seconds. "
            "bowden has no such limit"
        )


@dataclass(frozen=True)
class AnimalLaw:
    """`weights[i]` belongs to `first + i` animals."""

    first: int
    weights: Floats

    @property
    def is_impossible(self) -> bool:
        """Whether no number of animals has any weight."""
        return not self.weights.any()

    @cached_property
    def mode(self) -> int:
        """The heaviest number of animals; the largest, if several tie."""
        _, largest = self.span(1.0)
        return largest

    def span(self, fraction_of_peak: float) -> tuple[int, int]:
        """The least and greatest numbers with at least that fraction of the peak's weight."""
        inside = self.weights >= self.weights.max() * fraction_of_peak * (1 - _NOISE)
        last = len(inside) - 1 - int(inside[::-1].argmax())
        return self.first + int(inside.argmax()), self.first + last

    def cumulative(self) -> Floats:
        """The share of the weight up to each number of animals."""
        running = np.cumsum(self.weights)
        return np.asarray(running / running[-1])


def likelihood_of_total(pmf: Floats, total: int) -> AnimalLaw:
    """P(u animals are seen exactly `total` times), as a function of u."""
    return _coefficients(pmf, np.ones(1), total)


def first_to_exceed(pmf: Floats, total: int) -> AnimalLaw:
    """P(the running total first exceeds `total` at animal u)."""
    if total < 0:
        return AnimalLaw(0, np.ones(1))
    before_the_last = _coefficients(pmf, _survival(pmf), total)
    return AnimalLaw(before_the_last.first + 1, before_the_last.weights)


def first_to_equal(pmf: Floats, total: int) -> AnimalLaw:
    """P(the running total first equals `total` at animal u). It may never, so the sum is ≤ 1."""
    if total == 0:
        return AnimalLaw(0, np.ones(1))
    last_is_seen = np.concatenate([[0.0], pmf[1:]])
    before_the_last = _coefficients(pmf, last_is_seen, total)
    return AnimalLaw(before_the_last.first + 1, before_the_last.weights)


def _survival(pmf: Floats) -> Floats:
    """P(count > j) for j = 0, 1, …"""
    return np.cumsum(pmf[:0:-1])[::-1]


def _coefficients(pmf: Floats, kernel: Floats, total: int) -> AnimalLaw:
    """The coefficient of z^total in G(z)^u K(z) for each u, where `kernel` holds those of K."""
    window = _window(pmf, total)
    if window.size > MAX_ANIMAL_VALUES or window.period > _MAX_PERIOD:
        raise TooLargeError
    period = fft.next_fast_len(window.period, real=True)
    log_transform = _log_transform(pmf, period)
    harmonics = np.flatnonzero(window.first * log_transform.real > _LOG_OF_NEGLIGIBLE_TERM)

    # Each harmonic stands for its conjugate too, except for the two that are real.
    weights = fft.rfft(kernel, period)[harmonics] * (2 / period)
    weights *= np.exp(2j * np.pi * (harmonics * total % period) / period)
    weights[(harmonics == 0) | (2 * harmonics == period)] /= 2

    values = _sums_of_powers(log_transform[harmonics], weights, window)
    # Rounding error grows with the terms summed and with the phase that they turn through.
    values[values < _NOISE * np.abs(weights).sum() * (1 + total / 100)] = 0.0
    return AnimalLaw(window.first, values)


class _Window(NamedTuple):
    """`size` values of u from `first` hold the mass, and totals `period` apart do not overlap."""

    first: int
    size: int
    period: int


def _window(pmf: Floats, total: int) -> _Window:
    """By Bernstein's inequality, a total of u counts strays by at most spread × √u + a margin."""
    counts = np.arange(len(pmf))
    mean = float(pmf @ counts)
    spread = math.sqrt(2 * _TAIL * float(pmf @ (counts - mean) ** 2))
    margin_above = (len(pmf) - 1) * (1 + 2 * _TAIL / 3)
    margin_below = mean * 2 * _TAIL / 3

    def animals_reaching(target: float, *, sign: int) -> float:
        """Solve u × mean + sign × spread × √u = target."""
        root = math.sqrt(spread**2 + 4 * mean * max(target, 0))
        return ((root - sign * spread) / (2 * mean)) ** 2

    first = math.floor(animals_reaching(total - margin_above, sign=+1))
    last = math.ceil(animals_reaching(total + margin_below, sign=-1)) + 1
    range_of_totals = 2 * spread * math.sqrt(last) + margin_above + margin_below + 2 * mean
    return _Window(first=first, size=last - first + 1, period=math.ceil(range_of_totals) + 2)


def _log_transform(pmf: Floats, period: int) -> Complexes:
    """log G on the unit circle, through G − 1, which keeps its precision near z = 1."""
    angle = 2 * np.pi * np.arange(period // 2 + 1) / period
    excess = np.expm1(-1j * angle) * fft.rfft(_survival(pmf), period)
    real, imaginary = excess.real, excess.imag
    near_one = np.abs(excess) < 0.5
    log_modulus = np.log(np.maximum(np.abs(1 + excess), _TINY))
    log_modulus[near_one] = 0.5 * np.log1p((real * (2 + real) + imaginary**2)[near_one])
    return np.asarray(np.minimum(log_modulus, 0) + 1j * np.arctan2(imaginary, 1 + real))


def _sums_of_powers(log_transform: Complexes, weights: Complexes, window: _Window) -> Floats:
    """The real part of Σ weight × G^u over the harmonics, for each u in the window.

    In a square table u = first + row × side + column, so G^u is a row's part times a column's.
    """
    side = math.isqrt(window.size - 1) + 1
    if 2 * side * len(weights) > _MAX_POWERS:
        raise TooLargeError
    steps = np.arange(side)[:, None]
    table = np.zeros((side, side))
    batch_size = max(_POWERS_AT_ONCE // side, 1)
    for start in range(0, len(weights), batch_size):
        batch = slice(start, start + batch_size)
        rows = np.exp((window.first + side * steps) * log_transform[batch]) * weights[batch]
        columns = np.exp(steps * log_transform[batch])
        table += np.hstack([rows.real, -rows.imag]) @ np.hstack([columns.real, columns.imag]).T
    return table.ravel()[: window.size]
