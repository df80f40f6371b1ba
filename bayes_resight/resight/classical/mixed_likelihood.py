"""What Program MARK's two mark-resight likelihoods share (McClintock et al. 2009a, b).

Each animal adds a normal effect, with the SD `sigma`, to an intercept. The unmarked total is taken
as normal. The sign of `sigma` does not matter, so 0 is an ordinary point and not a boundary.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy import special

from bayes_resight.core.arrays import Floats
from bayes_resight.core.estimate import Estimate
from bayes_resight.resight.data.sightings import Sightings

_WIDEST_EFFECT = 9  # In SDs.
_LEAST_NODES = 81
_MOST_NODES = 20_001
_NODES_PER_ROOT_COUNT = 60

# As the variance vanishes the likelihood grows without end, and rounding makes false peaks in it.
_LEAST_VARIANCE_TO_MEAN = 1e-9


class Moments(NamedTuple):
    """Of one unmarked animal's count, and of all sightings of animals that were marked later."""

    mean: float
    variance: float
    mean_before_marking: float = 0.0
    variance_before_marking: float = 0.0


class AnimalEffects:
    """The standard normal distribution as equally spaced `nodes` with `weights`.

    This trapezoid rule is exact to rounding once its step resolves the sharpest integrand, whose
    width falls with the square root of the highest count.
    """

    def __init__(self, highest_count: int) -> None:
        wanted = _LEAST_NODES + int(_NODES_PER_ROOT_COUNT * math.sqrt(highest_count))
        self.nodes = np.linspace(-_WIDEST_EFFECT, _WIDEST_EFFECT, min(wanted, _MOST_NODES))
        self._log_weights = special.log_softmax(-(self.nodes**2) / 2)
        self.weights: Floats = np.exp(self._log_weights)

    def log_mean(self, log_values: Floats) -> Floats:
        """The log of each row's mean over animals, from its logs at the nodes."""
        log_terms = log_values + self._log_weights
        largest = log_terms.max(axis=1)
        return np.asarray(largest + np.log(np.exp(log_terms - largest[:, None]).sum(axis=1)))


class MixedLikelihood(ABC):
    """The likelihood of one period. There is one intercept, or one for each survey."""

    intercept_name: str  # What MARK calls the `median_animal`.
    guessed_intercepts: Floats
    interval_floor: int  # The interval of N is symmetric in the log of N less this.
    shows_heterogeneity = True  # Whether the data can tell anything of sigma.
    variance_can_vanish = False  # Whether that of the unmarked total can, at finite parameters.

    def __init__(self, data: Sightings) -> None:
        self.data = data
        counts = data.counts or ()
        self._effects = AnimalEffects(max(counts, default=0))
        self._counts, self._marks_with_count = np.unique(counts, return_counts=True)

    def log_likelihood(self, intercepts: Floats, sigma: float, expected: float) -> float:
        """Of all sightings, if the unmarked animals are expected to make so many.

        That stands in for their number, which would form a long, thin ridge with the intercepts.
        The likelihood is −inf where it is undefined.
        """
        of_marks = self.of_marks(intercepts, sigma)
        if self.data.unmarked_sightings == 0:
            return of_marks
        moments = self.unmarked_moments(intercepts, sigma)
        unmarked = np.divide(expected, moments.mean)
        mean = expected + moments.mean_before_marking
        variance = unmarked * moments.variance + moments.variance_before_marking
        if not variance > _LEAST_VARIANCE_TO_MEAN * mean:
            return -math.inf
        misfit = np.square(self.data.unmarked_sightings - mean) / variance
        return of_marks - float(misfit + math.log(2 * math.pi * variance)) / 2

    def marks(self, intercepts: Floats, sigma: float) -> float:
        """The number of marked animals."""
        return self.data.least_marks

    def with_coherent_variance(self) -> "MixedLikelihood":
        """The same likelihood, less any term that lets the variance vanish."""
        return self

    @abstractmethod
    def of_marks(self, intercepts: Floats, sigma: float) -> float:
        """The log-likelihood of the marked animals."""

    @abstractmethod
    def unmarked_moments(self, intercepts: Floats, sigma: float) -> Moments:
        """What makes up the mean and variance of the unmarked total."""

    @staticmethod
    @abstractmethod
    def median_animal(intercept: float, se: float, level: float) -> Estimate:
        """An intercept as MARK reports it: the rate or chance of an animal whose effect is 0."""
