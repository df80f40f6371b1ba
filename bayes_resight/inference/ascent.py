"""The search for the top of a log-likelihood: a quasi-Newton approach, then Newton's steps."""

from dataclasses import dataclass, replace

import numpy as np

from bayes_resight.core.arrays import Floats
from bayes_resight.inference.surface import Coordinates, Surface

# The approach.
_APPROACH_OPTIONS = {"maxcor": 30, "maxiter": 500, "ftol": 1e-12, "gtol": 1e-4}
_PULL_ON_A_PREDICTOR = 1e-2  # The precision of a normal penalty, which is as weak as an SD of 10.
_MOST_PULL = 1e-4
_THIN_UP_TO_CELLS = 5_000
_MORE_STARTS = 4
_SPREAD_OF_STARTS = 1.5  # The root mean square of their predictors.
_SAME_HEIGHT = 1e-3

# Newton's steps. Their lengths are the most that they change any predictor.
_MOST_STEPS = 60
_NEGLIGIBLE_STEP = 1e-6
_LONG_STEP = 0.3
_LONGEST_STEP = 3
_MOST_HALVINGS = 24
_MOST_DOUBLINGS = 2
_NEGLIGIBLE_GAIN = 1e-6
_ROUNDING_OF_HEIGHT = 1e-14
_SLACK_IF_STALLED = 100  # A search that cannot move may ignore this many times a flat curvature.


@dataclass(frozen=True, eq=False)
class Summit:
    """Where a search ended. `curvatures` rise, and belong to the columns of `directions`."""

    point: Floats
    height: float
    curvatures: Floats
    directions: Floats
    converged: bool


def climb(surface: Surface, start: Floats | None) -> Summit:
    """Search from the coefficients `start`, or else from the centre and a few points around it."""
    point = _approach(surface, start)
    for _ in range(_MOST_STEPS):
        summit, higher = _newton_step(surface, point)
        if higher is None:
            break
        point = higher
    if summit.converged and not _is_confirmed(surface, summit):
        return replace(summit, converged=False)
    return summit


def _is_confirmed(surface: Surface, summit: Summit) -> bool:
    return all(
        surface.confirms(summit.point, direction, curvature)
        for direction, curvature in zip(summit.directions.T, summit.curvatures, strict=True)
        if curvature >= surface.flat_below
    )


def _approach(surface: Surface, start: Floats | None) -> Floats:
    """A slight pull toward the centre keeps the first steps off the flat ground far out."""
    from scipy import optimize

    if surface.coordinates.size == 0:
        return np.zeros(0)
    pull = min(_MOST_PULL, _PULL_ON_A_PREDICTOR * surface.unit_step**-2)

    def cost(point: Floats) -> tuple[float, Floats]:
        # A trial step can land so far out that the slope overflows. The height then turns it back.
        with np.errstate(all="ignore"):
            height, slope = surface.height_and_slope(point)
        slope = np.nan_to_num(slope, posinf=0, neginf=0)
        return pull * float(point @ point) / 2 - height, pull * point - slope

    searches = [
        optimize.minimize(cost, first, jac=True, method="L-BFGS-B", options=_APPROACH_OPTIONS)
        for first in _starting_points(surface.coordinates, start)
    ]
    costs = np.nan_to_num([search.fun for search in searches], nan=1e300, posinf=1e300)
    first_of_the_best = int(np.argmax(costs <= costs.min() + _SAME_HEIGHT))
    return np.asarray(searches[first_of_the_best].x)


def _starting_points(coordinates: Coordinates, start: Floats | None) -> list[Floats]:
    if start is not None:
        return [coordinates.point_at(start)]
    points: list[Floats] = [np.zeros(coordinates.size)]
    if coordinates.design.shape[0] <= _THIN_UP_TO_CELLS:
        # Thin data can have several maxima. These starts are the same in every run.
        for direction in np.random.default_rng(0).normal(size=(_MORE_STARTS, coordinates.size)):
            predictors = coordinates.change_in_predictors(direction)
            points.append(_SPREAD_OF_STARTS * direction / np.sqrt(np.mean(predictors**2)))
    return points


def _newton_step(surface: Surface, point: Floats) -> tuple[Summit, Floats | None]:
    """The ground at this point, and a higher point if the search can go on."""
    height, slope = surface.height_and_slope(point)
    information = surface.information(point)
    curvatures, directions = np.linalg.eigh(np.nan_to_num(information, posinf=0, neginf=0))

    def summit(*, converged: bool) -> Summit:
        return Summit(point, height, curvatures, directions, converged)

    if not (np.isfinite(height) and np.isfinite(information).all()):
        return summit(converged=False), None

    # Dividing by the size of each curvature makes the step go uphill where the ground is convex.
    is_curved = np.abs(curvatures) >= surface.flat_below
    curved = directions[:, is_curved]
    step = curved @ (slope @ curved / np.abs(curvatures[is_curved]))
    if surface.coordinates.reach(step) < _NEGLIGIBLE_STEP:
        if (curvatures > -surface.flat_below).all():
            return summit(converged=True), None
        step = directions[:, 0]  # Off a saddle, which symmetry can lead to.

    higher = _line_search(surface, point, height, step)
    if higher is None:
        is_concave = (curvatures > -_SLACK_IF_STALLED * surface.flat_below).all()
        return summit(converged=bool(is_concave and slope @ step < _NEGLIGIBLE_GAIN)), None
    return summit(converged=False), higher


def _line_search(surface: Surface, point: Floats, height: float, step: Floats) -> Floats | None:
    """A higher point in the direction of the step, if there is one."""
    length = surface.coordinates.reach(step)
    step = step * min(1, _LONGEST_STEP / length)
    reached = surface.height(point + step)
    if reached > height - _ROUNDING_OF_HEIGHT * abs(height):
        if length > _LONG_STEP:
            step = _doubled_while_it_helps(surface, point, reached, step)
        return point + step
    for _ in range(_MOST_HALVINGS):
        step = step / 2
        if surface.height(point + step) > height:
            return point + step
    return None


def _doubled_while_it_helps(
    surface: Surface, point: Floats, reached: float, step: Floats
) -> Floats:
    """Toward a boundary, Newton's steps only crawl."""
    for _ in range(_MOST_DOUBLINGS):
        further = surface.height(point + 2 * step)
        if further <= reached:
            break
        reached, step = further, 2 * step
    return step
