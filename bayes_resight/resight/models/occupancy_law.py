"""The number of different marks among sightings that fall on the marks at random."""

import math

import numpy as np
from scipy import optimize, special


def log_partitions(sightings: int, distinct: int) -> float:
    """log of the Stirling number of the second kind, S(sightings, distinct).

    For any rate r, S(m, k) = m!/k! × (e^r − 1)^k / r^m × P(k zero-truncated Poissons sum to m).
    The rate that centres the sum on m lets a short Fourier inversion give that probability.
    """
    if distinct == sightings:
        return 0.0
    if not 0 < distinct < sightings:
        return -math.inf
    if distinct == 1:
        return 0.0
    mean = sightings / distinct
    rate = optimize.brentq(lambda rate: rate + mean * math.expm1(-rate), 1e-12, mean + 1)
    probability = _chance_of_total(sightings, distinct, rate)
    return float(
        special.gammaln(sightings + 1)
        - special.gammaln(distinct + 1)
        + distinct * (rate + math.log(-math.expm1(-rate)))
        - sightings * math.log(rate)
        + math.log(probability)
    )


def _chance_of_total(total: int, terms: int, rate: float) -> float:
    """P(so many zero-truncated Poisson numbers add up to `total`), which is near their mean."""
    period = 2 * math.ceil(10 * math.sqrt(total) + 50) + 1  # Over ten SDs on each side.
    angles = 2 * np.pi * np.arange(period) / period
    rotated = rate * np.exp(1j * angles)
    # The characteristic function of one term, in whichever form cannot overflow or cancel.
    if rate < 30:
        of_one = np.expm1(rotated) / math.expm1(rate)
    else:
        of_one = (np.exp(rotated - rate) - math.exp(-rate)) / -math.expm1(-rate)
    return float(np.mean(of_one**terms * np.exp(-1j * angles * (total % period))).real)


def draw_distinct(rng: np.random.Generator, sightings: int, marks: int) -> int:
    """Draw it from the geometric waits between one new mark and the next."""
    already_seen = np.arange(min(sightings, marks))
    arrivals = np.cumsum(rng.geometric(1 - already_seen / marks))
    return int(np.searchsorted(arrivals, sightings, side="right"))
