"""A log-likelihood and its derivatives, in coordinates that do not depend on a covariate's scale.

A model has coefficients, and a design that turns them into predictors: the logits, logs or other
links of its rates. A `point` measures the coefficients from their centre, along axes that are
uncorrelated in the design and equally long.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from bayes_resight.core.arrays import Floats

type Objective = Callable[[Floats], tuple[float, Floats]]
"""The log-likelihood at some coefficients, and its gradient."""

_ALIASED_BELOW = 1e-12  # An eigenvalue of the design's correlations.
_FLAT_BELOW = 1e-7  # The mean information of a cell, which for a logit is at most 0.25.

# How far each kind of finite difference moves the predictors.
_STEP_OF_GRADIENTS = 1e-4
STEP_FOR_SLOPE = 1e-5
_STEP_FOR_CURVATURE = 1e-3
_CURVATURE_LOST_IN_ROUNDING = 1e-4  # In a second difference of that last size.

# A curvature is measured again over this many SEs, and must come out the same to within a share.
_SES_TO_CONFIRM = 0.1
_CONFIRMED_WITHIN = 0.1


@dataclass(frozen=True)
class WithoutGradient:
    """An objective that gives only the log-likelihood. It may be −inf or NaN where undefined."""

    log_likelihood: Callable[[Floats], float]


class Coordinates:
    """The map between points and coefficients.

    The columns of `basis` are the axes. Those of `aliased` are the directions that change no
    predictor, for coefficients in units of `scales`.
    """

    def __init__(self, design: sparse.csr_array, gram: Floats, centre: Floats) -> None:
        self.design = design
        self.centre = centre
        column_lengths = np.sqrt(np.diag(gram))
        self.scales = 1 / np.where(column_lengths > 0, column_lengths, 1)
        spreads, axes = np.linalg.eigh(gram * np.outer(self.scales, self.scales))
        matters = spreads > _ALIASED_BELOW
        self.aliased = axes[:, ~matters]
        self.basis = self.scales[:, None] * axes[:, matters] / np.sqrt(spreads[matters])
        self.size: int = self.basis.shape[1]
        self._inverse = self.basis.T @ gram
        self._reaches = np.array([np.abs(design @ axis).max(initial=0) for axis in self.basis.T])

    def coefficients_at(self, point: Floats) -> Floats:
        return self.centre + self.basis @ point

    def point_at(self, coefficients: Floats) -> Floats:
        return self._inverse @ (coefficients - self.centre)

    def change_in_predictors(self, step: Floats) -> Floats:
        return np.asarray(self.design @ (self.basis @ step))

    def reach(self, step: Floats) -> float:
        """The most that a step changes any predictor."""
        return float(np.abs(self.change_in_predictors(step)).max(initial=0))

    def steps_reaching(self, change: float) -> Floats:
        """For each axis, the step along it whose reach is `change`."""
        return np.asarray(change / self._reaches)


class Surface(ABC):
    """The height of a log-likelihood at each point, with its slope and curvature.

    A curvature under `flat_below` counts as none. `unit_step` is the shortest step along an axis
    that changes some predictor by 1.
    """

    flat_below: float

    def __init__(self, coordinates: Coordinates, difference: float) -> None:
        self.coordinates = coordinates
        self._steps = coordinates.steps_reaching(difference)
        self.unit_step = (self._steps / difference).min(initial=math.inf)

    def height(self, point: Floats) -> float:
        return self.log_likelihood(self.coordinates.coefficients_at(point))

    @abstractmethod
    def log_likelihood(self, coefficients: Floats) -> float: ...

    @abstractmethod
    def height_and_slope(self, point: Floats) -> tuple[float, Floats]: ...

    @abstractmethod
    def information(self, point: Floats) -> Floats:
        """Minus the Hessian."""

    def confirms(self, point: Floats, direction: Floats, curvature: float) -> bool:
        """Whether a curvature that `information` gave can be believed."""
        return True


class AnalyticSurface(Surface):
    """The objective gives the slope, and central differences of that give the curvature."""

    flat_below = _FLAT_BELOW

    def __init__(self, objective: Objective, coordinates: Coordinates) -> None:
        super().__init__(coordinates, _STEP_OF_GRADIENTS)
        self._objective = objective

    def log_likelihood(self, coefficients: Floats) -> float:
        return self._objective(coefficients)[0]

    def height_and_slope(self, point: Floats) -> tuple[float, Floats]:
        height, gradient = self._objective(self.coordinates.coefficients_at(point))
        return height, gradient @ self.coordinates.basis

    def information(self, point: Floats) -> Floats:
        information = np.empty((len(point), len(point)))
        for axis, step in enumerate(np.diag(self._steps)):
            _, before = self.height_and_slope(point - step)
            _, after = self.height_and_slope(point + step)
            information[axis] = (before - after) / (2 * step[axis])
        return (information + information.T) / 2


class NumericalSurface(Surface):
    """Differences of the height give both derivatives. They cannot detect so slight a curvature."""

    def __init__(self, objective: WithoutGradient, coordinates: Coordinates) -> None:
        super().__init__(coordinates, _STEP_FOR_CURVATURE)
        self.flat_below = max(_FLAT_BELOW, _CURVATURE_LOST_IN_ROUNDING / self.unit_step**2)
        self._objective = objective
        self._steps_for_slope = coordinates.steps_reaching(STEP_FOR_SLOPE)

    def log_likelihood(self, coefficients: Floats) -> float:
        with np.errstate(all="ignore"):
            value = float(self._objective.log_likelihood(coefficients))
        return value if math.isfinite(value) else -math.inf

    def height_and_slope(self, point: Floats) -> tuple[float, Floats]:
        return self.height(point), gradient_of(self.height, point, self._steps_for_slope)

    def information(self, point: Floats) -> Floats:
        information = np.empty((len(point), len(point)))
        steps, height = np.diag(self._steps), self.height(point)
        # The diagonal uses the same four corners, two of which are the point itself. Then the
        # errors cancel along a narrow ridge, such as that between a rate and N.
        for row, across in enumerate(steps):
            for column, along in enumerate(steps[: row + 1]):
                together = self.height(point + across + along) + self.height(point - across - along)
                if row == column:
                    apart = 2 * height
                else:
                    apart = self.height(point + across - along) + self.height(
                        point - across + along
                    )
                curvature = (apart - together) / (4 * across[row] * along[column])
                information[row, column] = information[column, row] = curvature
        return information

    def confirms(self, point: Floats, direction: Floats, curvature: float) -> bool:
        """A rising ridge that is narrower than the differences looks to them like a sharp peak."""
        length = min(
            _STEP_FOR_CURVATURE / self.coordinates.reach(direction),
            _SES_TO_CONFIRM / math.sqrt(curvature),
        )
        step = length * direction
        drop = 2 * self.height(point) - self.height(point + step) - self.height(point - step)
        return math.isclose(drop / length**2, curvature, rel_tol=_CONFIRMED_WITHIN)


def gradient_of(function: Callable[[Floats], float], point: Floats, steps: Floats) -> Floats:
    """By central differences, with one step for each axis."""
    changes = [function(point + step) - function(point - step) for step in np.diag(steps)]
    return np.asarray(changes / (2 * steps))
