"""The number of different marks among sightings that fall on the marks at random."""

import math

import numpy as np
from scipy import optimize, special


def log_partitions(sightings: int, distinct: int) -> float:
    """log of the Stirling number of the second kind, S(sightings, distinct).

    For any rate r, S(m, k) = m!/k! × (e^r − 1)^k / r^m × P(k zero-truncated Poissons sum to m).
    The rate that centres the sum on m lets a short Fourier inversion give that probability.
    """
    if distinct == sightings or distinct == 1 <= sightings:
        return 0.0
    if not 0 < distinct < sightings:
        return -math.inf
    mean = sightings / distinct
    rate = optimize.brentq(lambda r: r + mean * math.expm1(-r), 1e-12, mean + 1)
    period = 2 * math.ceil(10 * math.sqrt(sightings) + 50) + 1
    angles = 2 * np.pi * np.arange(period) / period
    rotated = rate * np.exp(1j * angles)
    if rate < 30:
        one_mark = np.expm1(rotated) / math.expm1(rate)
    else:
        one_mark = (np.exp(rotated - rate) - math.exp(-rate)) / -math.expm1(-rate)
    probability = np.mean(one_mark**distinct * np.exp(-1j * angles * (sightings % period))).real
    return float(
        special.gammaln(sightings + 1)
        - special.gammaln(distinct + 1)
        + distinct * (rate + math.log(-math.expm1(-rate)))
        - sightings * math.log(rate)
        + math.log(probability)
    )


def draw_distinct(rng: np.random.Generator, sightings: int, marks: int) -> int:
    """Draw it from the geometric waits between one new mark and the next."""
    already_seen = np.arange(min(sightings, marks))
    arrivals = np.cumsum(rng.geometric(1 - already_seen / marks))
    return int(np.searchsorted(arrivals, sightings, side="right"))
