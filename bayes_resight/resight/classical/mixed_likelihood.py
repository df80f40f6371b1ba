"""The likelihoods of Program MARK's mark-resight models (McClintock et al. 2009), for one period.

Animals have a normal effect with the SD `sigma`, and the unmarked total is taken as normal. The
sign of `sigma` does not matter, so 0 is an ordinary point and not a boundary.
"""

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from bayes_resight.core.arrays import Floats
from bayes_resight.resight.data.sightings import Sightings


class MixedLikelihood(ABC):
    """`levels` are the intercepts: one, or one for each survey. `start` is a guess of them."""

    start: Floats
    shows_differences = True

    def __init__(self, data: Sightings) -> None:
        self.data = data
        # The trapezoid rule is exact to rounding once its step resolves the sharpest integrand.
        sharpness = math.sqrt(max(data.counts or (0,))) if data.counts else 0
        self._effects = np.linspace(-9, 9, min(int(60 * sharpness) + 81, 20_001))
        self._log_weights = special.log_softmax(-(self._effects**2) / 2)

    @abstractmethod
    def of_marks(self, levels: Floats, sigma: float) -> float:
        """The log-likelihood of the marked animals."""

    @abstractmethod
    def moments(self, levels: Floats, sigma: float, unmarked: float) -> tuple[float, float]:
        """The mean and variance of the sightings of so many unmarked animals."""

    def marks(self, levels: Floats, sigma: float) -> float:
        return self.data.least_marks

    def __call__(self, levels: Floats, sigma: float, unmarked: float) -> float:
        if not self.data.unmarked_sightings:
            return self.of_marks(levels, sigma)
        mean, variance = self.moments(levels, sigma, unmarked)
        misfit = (self.data.unmarked_sightings - mean) ** 2 / variance
        return self.of_marks(levels, sigma) - float(misfit + np.log(2 * np.pi * variance)) / 2

    def _integrated(self, log_terms: Floats) -> Floats:
        return np.asarray(np.logaddexp.reduce(log_terms + self._log_weights, axis=-1))


class PoissonLogNormal(MixedLikelihood):
    """With `as_in_book`, counts are truncated inside the integral, and p* ignores heterogeneity."""

    def __init__(self, data: Sightings, as_in_book: bool, surveys: int = 1) -> None:
        """The intercept is the log rate in one of `surveys`."""
        super().__init__(data)
        self._offset = math.log(surveys)
        self._as_in_book = as_in_book
        self._counts, self._repeats = np.unique(data.counts or (), return_counts=True)
        self.start = np.log([(sum(data.counts or ()) + 0.1) / (data.least_marks + 0.1) / surveys])

    def _chance_seen(self, levels: Floats, sigma: float) -> float:
        if self._as_in_book:
            return float(-np.expm1(-np.exp(levels[0] + self._offset + sigma**2 / 2)))
        return float(
            -np.expm1(-np.exp(levels[0] + self._offset + sigma * self._effects))
            @ np.exp(self._log_weights)
        )

    def marks(self, levels: Floats, sigma: float) -> float:
        seen = 1 if self.data.marks_known else max(self._chance_seen(levels, sigma), 1e-300)
        return self.data.least_marks / seen

    def of_marks(self, levels: Floats, sigma: float) -> float:
        logs, counts = levels[0] + self._offset + sigma * self._effects, self._counts[:, None]
        terms = counts * logs - np.exp(logs) - special.gammaln(counts + 1)
        if not self.data.marks_known:
            seen = (
                -np.expm1(-np.exp(logs)) if self._as_in_book else self._chance_seen(levels, sigma)
            )
            terms -= np.log(seen)
        return float(self._integrated(terms) @ self._repeats)

    def moments(self, levels: Floats, sigma: float, unmarked: float) -> tuple[float, float]:
        rate = np.exp(levels[0] + self._offset + sigma**2 / 2)
        mean = rate + self.data.unidentified_sightings / max(self.marks(levels, sigma), 1)
        return unmarked * mean, unmarked * (mean + rate**2 * np.expm1(sigma**2))


class LogitNormal(MixedLikelihood):
    """Batch marks have no histories, so their animals are alike, and their number may change."""

    def __init__(self, data: Sightings, survey_effects: bool) -> None:
        super().__init__(data)
        surveys, columns = data.once_per_survey or 1, data.survey_columns()
        if data.counts is None:
            self._marks, self._seen = columns.marks, columns.marked_seen
        elif survey_effects and data.encounters:
            self._marks = np.full(surveys, data.least_marks)
            self._seen = np.bincount(data.encounters.surveys, minlength=surveys)
        else:
            self._marks = np.full(surveys, data.least_marks)
            self._seen = np.full(surveys, sum(data.counts) / surveys)
        self._counts, self._repeats = np.unique(data.counts or (), return_counts=True)
        self.shows_differences = data.counts is not None and surveys > 1
        shares = (self._seen + 0.1) / (self._marks + 0.2)
        self.start = special.logit(shares if survey_effects else shares.mean(keepdims=True))

    def of_marks(self, levels: Floats, sigma: float) -> float:
        """Given its effect, an animal's history depends on the surveys only through the totals."""
        levels = np.broadcast_to(levels, self._seen.shape)
        if self.data.counts is None:
            return float(levels @ self._seen - np.logaddexp(0, levels) @ self._marks)
        effects = sigma * self._effects
        terms = self._counts[:, None] * effects - np.logaddexp(0, levels[:, None] + effects).sum(
            axis=0
        )
        return float(levels @ self._seen + self._integrated(terms) @ self._repeats)

    def moments(self, levels: Floats, sigma: float, unmarked: float) -> tuple[float, float]:
        levels, weights = np.broadcast_to(levels, self._seen.shape), np.exp(self._log_weights)
        chances = special.expit(levels[:, None] + sigma * self._effects)
        means = chances @ weights
        between = (chances.sum(axis=0) ** 2 - (chances**2).sum(axis=0)) @ weights
        between -= means.sum() ** 2 - means @ means
        unread = self.data.unidentified_sightings / self._marks.sum()
        seen = np.minimum(means + unread, 1 - 1e-9)
        animals = unmarked + self.data.least_marks - self._marks
        variance = float(animals @ (seen * (1 - seen)) + unmarked * between)
        # MARK's SEs show that it lowers the covariances by about this much. With many unread marks
        # that would leave no variance, so it is limited.
        lowered = unmarked * unread * (len(means) - 1) * means.sum()
        return float(animals @ seen), variance - min(lowered, variance / 4)
