"""The observed law of sightings per animal, and Minta & Mangel's (1989) three alternatives."""

import math
from typing import Literal, get_args

import numpy as np
from scipy import special

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import require_choice
from bayes_resight.inference.log_gamma import log_choose
from bayes_resight.resight.classical.random_sums import TooLargeError

Distribution = Literal["observed", "equal", "random", "unequal"]

_POISSON_FROM_SIGHTINGS = 70
_MAX_COUNT = 300_000


def sighting_pmf(counts: Ints, distribution: Distribution) -> Floats:
    """P(an animal is seen 0, 1, … times). Every alternative keeps the observed mean."""
    require_choice("distribution", distribution, get_args(Distribution))
    if counts.max() > _MAX_COUNT:
        raise TooLargeError
    marks, total = len(counts), int(counts.sum())
    if distribution == "random":
        return random_pmf(total, marks)
    if distribution == "equal":
        counts = _spread_evenly(total, marks)
    elif distribution == "unequal" and counts.max() > counts.min():
        # Up to half of the marks sit at the observed maximum; the others share what is left.
        least, most = int(counts.min()), int(counts.max())
        at_most = min(marks // 2, (total - marks * least) // (most - least))
        rest = _spread_evenly(total - at_most * most, marks - at_most)
        counts = np.concatenate([np.full(at_most, most), rest])
    return np.bincount(counts) / marks


def random_pmf(total: int, marks: int) -> Floats:
    """Sightings that fall on the marks at random: binomial, or Poisson from 70 sightings."""
    if total < _POISSON_FROM_SIGHTINGS:
        return binomial_pmf(total, 1 / marks)
    return poisson_pmf(total / marks)


def binomial_pmf(trials: int, probability: float) -> Floats:
    counts = np.arange(min(trials, _negligible_from(trials * probability)) + 1)
    log_powers = special.xlogy(counts, probability) + special.xlog1py(trials - counts, -probability)
    return _normalised(log_choose(trials, counts) + log_powers)


def poisson_pmf(mean: float) -> Floats:
    counts = np.arange(_negligible_from(mean) + 1)
    return _normalised(special.xlogy(counts, mean) - special.gammaln(counts + 1))


def _negligible_from(mean: float) -> int:
    return math.ceil(mean + 9 * math.sqrt(mean) + 25)


def _normalised(log_weights: Floats) -> Floats:
    return np.asarray(special.softmax(log_weights))


def _spread_evenly(total: int, marks: int) -> Ints:
    share, left_over = divmod(total, marks)
    return share + (np.arange(marks) < left_over).astype(np.int64)
