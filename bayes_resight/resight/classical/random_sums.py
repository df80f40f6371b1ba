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

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import UnsuitableDataError

_TAIL = 36.0  # Mass below exp(-_TAIL) is lost in rounding anyway.
_NOISE = 1e-13
MAX_ANIMAL_VALUES = 20_000_000
_MAX_PERIOD = 8_000_000
_MAX_POWERS = 100_000_000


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

    @cached_property
    def mode(self) -> int:
        """The heaviest number of animals; the largest, if several tie."""
        return self.span(1.0)[1]

    def span(self, fraction_of_peak: float) -> tuple[int, int]:
        """The least and greatest numbers with at least that fraction of the peak's weight."""
        inside = self.weights >= self.weights.max() * fraction_of_peak * (1 - _NOISE)
        last = len(inside) - 1 - int(inside[::-1].argmax())
        return self.first + int(inside.argmax()), self.first + last


def likelihood_of_total(pmf: Floats, total: int) -> AnimalLaw:
    """P(u animals are seen exactly `total` times), as a function of u."""
    return _coefficients(pmf, np.ones(1), total, shift=0)


def first_to_exceed(pmf: Floats, total: int) -> AnimalLaw:
    """P(the running total first exceeds `total` at animal u)."""
    if total < 0:
        return AnimalLaw(0, np.ones(1))
    return _coefficients(pmf, _survival(pmf), total, shift=1)


def first_to_equal(pmf: Floats, total: int) -> AnimalLaw:
    """P(the running total first equals `total` at animal u). It may never, so the sum is ≤ 1."""
    if total == 0:
        return AnimalLaw(0, np.ones(1))
    return _coefficients(pmf, np.concatenate([[0.0], pmf[1:]]), total, shift=1)


def _survival(pmf: Floats) -> Floats:
    """P(count > j) for j = 0, 1, …"""
    return np.cumsum(pmf[:0:-1])[::-1]


def _coefficients(pmf: Floats, kernel: Floats, total: int, shift: int) -> AnimalLaw:
    first, last, period = _window(pmf, total)
    size = last - first + 1
    if size > MAX_ANIMAL_VALUES or period > _MAX_PERIOD:
        raise TooLargeError
    period = fft.next_fast_len(period, real=True)
    harmonics = np.arange(period // 2 + 1)
    log_transform = _log_transform(pmf, period)
    kept = first * log_transform.real > -_TAIL - 5
    harmonics, log_transform = harmonics[kept], log_transform[kept]

    weights = fft.rfft(kernel, period)[kept] * (2 / period)
    weights *= np.exp(2j * np.pi * (harmonics * total % period) / period)
    weights[(harmonics == 0) | (2 * harmonics == period)] /= 2

    # u = first + row × side + column, so G^u factors into a row part and a column part.
    side = math.isqrt(size - 1) + 1
    if 2 * side * len(harmonics) > _MAX_POWERS:
        raise TooLargeError
    steps = np.arange(side)[:, None]
    table = np.zeros((side, side))
    block = max(1_000_000 // side, 1)
    for start in range(0, len(harmonics), block):
        part = slice(start, start + block)
        rows = np.exp((first + side * steps) * log_transform[part]) * weights[part]
        columns = np.exp(steps * log_transform[part])
        table += np.hstack([rows.real, -rows.imag]) @ np.hstack([columns.real, columns.imag]).T
    values = table.ravel()[:size]
    # Rounding error grows with the terms summed and with the phase that they turn through.
    values[values < _NOISE * np.abs(weights).sum() * (1 + total / 100)] = 0.0
    return AnimalLaw(first + shift, values)


def _log_transform(pmf: Floats, period: int) -> NDArray[np.complex128]:
    """log G on the unit circle, through G − 1, which keeps its precision near z = 1."""
    angle = 2 * np.pi * np.arange(period // 2 + 1) / period
    excess = np.expm1(-1j * angle) * fft.rfft(_survival(pmf), period)
    real, imaginary = excess.real, excess.imag
    near_one = np.abs(excess) < 0.5
    log_modulus = np.log(np.maximum(np.abs(1 + excess), 1e-300))
    log_modulus[near_one] = 0.5 * np.log1p((real * (2 + real) + imaginary**2)[near_one])
    return np.asarray(np.minimum(log_modulus, 0) + 1j * np.arctan2(imaginary, 1 + real))


def _window(pmf: Floats, total: int) -> tuple[int, int, int]:
    """The range of u that matters and a period free of aliasing, by Bernstein's inequality."""
    counts = np.arange(len(pmf))
    mean = float(pmf @ counts)
    spread = math.sqrt(2 * _TAIL * float(pmf @ (counts - mean) ** 2))
    above, below = (len(pmf) - 1) * (1 + 2 * _TAIL / 3), mean * 2 * _TAIL / 3

    def animals_reaching(target: float, sign: int) -> float:
        """Solve u × mean + sign × spread × √u = target."""
        root = math.sqrt(spread**2 + 4 * mean * max(target, 0))
        return ((root - sign * spread) / (2 * mean)) ** 2

    first = math.floor(animals_reaching(total - above, +1))
    last = math.ceil(animals_reaching(total + below, -1)) + 1
    reach = 2 * spread * math.sqrt(last) + above + below + 2 * mean
    return first, last, math.ceil(reach) + 2
