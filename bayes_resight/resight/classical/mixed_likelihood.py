"""What Program MARK's two mark-resight likelihoods share (McClintock et al. 2009).

Each animal adds a normal effect, with the SD `sigma`, to its `predictors`. Those have a row for
each profile of marks and a column for each kind of survey. The sign of `sigma` does not matter, so
0 is an ordinary point and not a boundary.

The unmarked total is taken as normal. Its split between surveys is not used: where animals bunch,
it would make the effects of surveys look far more certain than they are.
"""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.core.estimate import Estimate
from bayes_resight.resight.classical.mixed_marks import MarkClasses, sightings_by_cell
from bayes_resight.resight.likelihood.animal_effects import AnimalEffects
from bayes_resight.resight.likelihood.design import PeriodCells
from bayes_resight.resight.likelihood.period_tables import PeriodTable

# As the variance vanishes the likelihood grows without end, and rounding makes false peaks in it.
_LEAST_VARIANCE_TO_MEAN = 1e-9


class Moments(NamedTuple):
    """Of an unmarked animal's count, and of all sightings of marked ones while they had no mark.

    `variance_of_mix` is that of `mean`, if the marks' covariates are a sample of the animals'.
    """

    mean: float
    variance: float
    mean_without_marks: float
    variance_without_marks: float
    variance_of_mix: float


class MixedLikelihood(ABC):
    """The likelihood of one period.

    Unmarked sightings have several sources: an animal of each profile in every survey, and then
    one of each class that lacked its mark in some surveys, in those.
    """

    family: str  # Only fits of one family describe the same data.
    intercept_name: str  # What MARK calls the `median_animal`.
    interval_floor: int  # The interval of N is symmetric in the log of N less this.
    observations: int  # The sample size in AICc.
    shows_heterogeneity = True  # Whether the data can tell anything of sigma.
    variance_can_vanish = False  # Whether that of the unmarked total can, at finite parameters.

    def __init__(self, table: PeriodTable, cells: PeriodCells) -> None:
        self.table, self.data, self.cells = table, table.data, cells
        self._effects = AnimalEffects.for_counts(int(table.counts.max(initial=0)))
        self._classes = classes = MarkClasses.of(table, cells)
        self._sightings = sightings_by_cell(table, cells)

        self._profiles, kinds = cells.cells.shape
        to_kinds = np.eye(kinds)[cells.kind_of_surveys]
        self._watched = (classes.present * table.size) @ to_kinds  # Surveys by class and kind.
        self._is_partial = ~classes.present.all(axis=1)
        self._profile_of_sources = np.append(
            np.arange(self._profiles), classes.profile[self._is_partial]
        )
        is_unmarked = [
            np.ones((self._profiles, len(table.size))),
            ~classes.present[self._is_partial],
        ]
        self._surveys_of_sources = np.vstack(is_unmarked) * table.size
        self._kinds_of_sources = self._surveys_of_sources @ to_kinds

    @property
    def marks_read(self) -> int:
        """The sightings of marks, less those that could not be told apart when others were."""
        return self.data.marked_sightings - self.table.unread_sightings

    @property
    def bounds_marks(self) -> bool:
        """Whether their number is known, or some mark was seen twice."""
        return self.data.marks_known or bool((self.table.counts > 1).any())

    def of_unmarked(self, predictors: Floats, sigma: float, expected: float) -> float:
        """The log-likelihood of their total, if animals never marked should make so many of it.

        That stands in for their number, which would form a long, thin ridge with the predictors.
        The likelihood is −inf where it is undefined.
        """
        moments = self.unmarked_moments(predictors, sigma)
        unmarked = np.divide(expected, moments.mean)
        mean = expected + moments.mean_without_marks
        variance = unmarked * moments.variance + moments.variance_without_marks
        if not variance > _LEAST_VARIANCE_TO_MEAN * mean:
            return -math.inf
        misfit = np.square(self.data.unmarked_sightings - mean) / variance
        return -float(misfit + math.log(2 * math.pi * variance)) / 2

    def unmarked_moments(self, predictors: Floats, sigma: float) -> Moments:
        """Unmarked animals have the profiles of the marked ones, in the same shares."""
        animals, profiles = self._animals(predictors, sigma), self._profiles
        means, variances = self._of_sources(predictors, sigma, animals)
        mix = self._mix(animals)
        mean = _dot(mix, means[:profiles])
        squares = np.square(means[:profiles] - mean)
        shares, classes = animals / animals.sum(), self._classes
        return Moments(
            mean=mean,
            variance=_dot(mix, variances[:profiles] + squares),
            mean_without_marks=_dot(animals[self._is_partial], means[profiles:]),
            variance_without_marks=_dot(animals[self._is_partial], variances[profiles:]),
            variance_of_mix=_dot(shares**2 / classes.marks, squares[classes.profile]),
        )

    def marks(self, predictors: Floats, sigma: float) -> float:
        """The number of animals that had a mark in some survey."""
        return float(self._animals(predictors, sigma).sum())

    def with_coherent_variance(self) -> "MixedLikelihood":
        """The same likelihood, less any term that lets the variance vanish."""
        return self

    def _animals(self, predictors: Floats, sigma: float) -> Floats:
        """The marked animals of each class, with any that are not known because never seen."""
        return self._classes.marks

    def _mix(self, animals: Floats) -> Floats:
        """The share of the marked animals that have each profile."""
        if self._profiles == 1:
            return np.ones(1)
        return np.bincount(self._classes.profile, animals, self._profiles) / animals.sum()

    def _of_tallies(self, log_never_seen: Floats, sigma: float) -> float:
        """The part of the marks' log-likelihood that is an average over animals' effects.

        `log_never_seen` is by class and effect. The rest is the sum of the sightings' predictors.
        """
        classes = self._classes
        of_effects = np.outer(classes.count_of_tally, sigma * self._effects.nodes)
        of_each = self._effects.log_mean(of_effects + log_never_seen[classes.class_of_tally])
        return float(of_each @ classes.marks_in_tally)

    @abstractmethod
    def of_marks(self, predictors: Floats, sigma: float) -> float:
        """The log-likelihood of the marked animals."""

    @abstractmethod
    def _of_sources(
        self, predictors: Floats, sigma: float, animals: Floats
    ) -> tuple[Floats, Floats]:
        """The mean and the variance of the count of each source of unmarked sightings."""

    @abstractmethod
    def guessed_predictors(self) -> Floats:
        """Where a search starts, for each kind of survey."""

    @staticmethod
    @abstractmethod
    def median_animal(intercept: float, se: float, level: float) -> Estimate:
        """An intercept as MARK reports it: the rate or chance of an animal whose effect is 0."""


def _dot(weights: Floats, values: Floats) -> np.float64:
    """Unlike Python's, NumPy's numbers can be divided by 0, as a search may try."""
    return np.float64(weights @ values)
