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
    elif distribution == "unequal":
        counts = _spread_unevenly(counts)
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


def variance_to_mean(mean: float, once_per_survey: int | None) -> float:
    """That ratio for counts of animals that are alike: Poisson, or binomial over the surveys."""
    if once_per_survey is None:
        return 1.0
    return 1 - mean / once_per_survey


def _negligible_from(mean: float) -> int:
    """A count so far out, by nine SDs and more, that the Poisson tail is lost in rounding."""
    return math.ceil(mean + 9 * math.sqrt(mean) + 25)


def _normalised(log_weights: Floats) -> Floats:
    return np.asarray(special.softmax(log_weights))


def _spread_evenly(total: int, marks: int) -> Ints:
    share, left_over = divmod(total, marks)
    counts = np.full(marks, share, dtype=np.int64)
    counts[:left_over] += 1
    return counts


def _spread_unevenly(counts: Ints) -> Ints:
    """Up to half of the marks take the observed maximum, and the others share what is left."""
    marks, total = len(counts), int(counts.sum())
    least, most = int(counts.min()), int(counts.max())
    if least == most:
        return counts
    at_maximum = min(marks // 2, (total - marks * least) // (most - least))
    others = _spread_evenly(total - at_maximum * most, marks - at_maximum)
    return np.concatenate([np.full(at_maximum, most), others])
