"""A smooth density of a few real unknowns, integrated over an even lattice.

The lattice is sheared to the curvature at the mode, and spreads from there for as long as the
density lasts, so it follows a long tail or a bent ridge. For a smooth density such a sum converges
faster than any power of the spacing. It cannot cross a deep valley to a second peak, and takes a
step for a gentle bend, so the caller must know that there is neither.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
from scipy.interpolate import CubicSpline

from bayes_resight.core.arrays import Floats, Ints

type LogDensity = Callable[[Floats], Floats]
"""It takes a row for each unknown, and a column for each point."""

MOST_UNKNOWNS = 4  # Each more takes about eight times the nodes, and a key has room for no more.

_FIRST_SPACING = 1.0  # In SDs at the mode, given the unknowns that come later.
_DEPTH = 13.0  # The lattice ends where the log-density is this far below its highest.
_FIRST_RADIUS = 5.0  # In SDs.
_REACHES = ((1, 0.0), (2, 4.0))  # In nodes, for a log-density that is this far above the end.
_TOLERANCE = 1e-3  # For the share of the mass that a spacing may misplace.
_MOST_LATTICES = 3
_STEEPEST = 30.0  # The greatest change in the log-density from one node to the next that counts.
_GREATEST_BEND = 3.0  # The second difference up to which a cell's slope is the plain one.
_CELLS_IN_A_LAYER = 64
_BITS = 14  # For each axis, in a node's key.

_MOST_STEPS = 60
_PROBE = 0.02  # The step of numerical derivatives, in SDs.
_LONGEST_STEP = 3.0
_STEP_SIZES = 2.0 ** np.arange(1, -10, -1)


class UnresolvedError(Exception):
    """The density has no clear mode, or needs more nodes than were allowed."""


@dataclass(frozen=True, eq=False)
class Lattice:
    """Node i is at `centre + axes @ nodes[:, i]`. They are sorted by the first unknown.

    `axes` is lower triangular, so the first unknown depends on the first axis alone.
    """

    centre: Floats
    axes: Floats
    nodes: Ints
    log_densities: Floats  # With a highest of 0.

    def points(self, count: int) -> Floats:
        """So many points, spread through the density far more evenly than random draws.

        Those of the first unknown are its quantiles at evenly spaced probabilities.
        """
        probabilities = (np.arange(count) + 0.5) / count
        slopes, bends = self._slopes_and_bends
        masses = np.exp(self.log_densities + _log_cell_factors(slopes, bends).sum(axis=0))
        chosen = np.searchsorted(masses.cumsum(), probabilities * masses.sum())
        places = self.nodes[:, chosen] + _within(
            _even_shares(count, len(slopes)), slopes[:, chosen]
        )
        places[0, np.argsort(places[0])] = self._first_axis_at(probabilities)
        return np.asarray(self.centre[:, None] + self.axes @ places)

    def _first_axis_at(self, probabilities: Floats) -> Floats:
        """Its marginal density is a spline through the logs of the layers' sums."""
        layers, layer_of_nodes = np.unique(self.nodes[0], return_inverse=True)
        sums = np.bincount(layer_of_nodes, np.exp(self.log_densities))
        layers, sums = (each[sums > math.exp(-_STEEPEST)] for each in (layers, sums))
        edges = np.linspace(layers[0], layers[-1], _CELLS_IN_A_LAYER * len(layers))
        masses = np.exp(CubicSpline(layers, np.log(sums))((edges[1:] + edges[:-1]) / 2))
        totals = np.append(0, masses.cumsum())
        return np.asarray(np.interp(probabilities * totals[-1], totals, edges))

    @cached_property
    def _slopes_and_bends(self) -> tuple[Floats, Floats]:
        """The first and second differences of the log-density, along each axis at each node."""
        keys = _keys(self.nodes)

        def beside(direction: int) -> Floats:
            wanted = keys + direction * _strides(len(self.nodes))[:, None]
            places = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
            return np.where(keys[places] == wanted, self.log_densities[places], -np.inf)

        return _differences(beside(-1), self.log_densities, beside(1))

    def finer_by(self) -> Floats:
        """For each axis, the factor by which its spacing is too wide, or 1.

        A normal density whose log has the second difference −c is summed with a relative error of
        about 2 exp(−2π² / c). That is averaged over the nodes, each with its own c.
        """
        weights, (_, bends) = np.exp(self.log_densities), self._slopes_and_bends
        sharpness, factors = np.abs(bends).clip(min=1e-9), np.ones(len(self.nodes))
        while True:
            errors = 2 * np.exp(-2 * math.pi**2 * factors[:, None] ** 2 / sharpness)
            too_wide = errors @ weights > _TOLERANCE * weights.sum()
            if not too_wide.any():
                return factors
            factors[too_wide] *= 1.3


def integrate(log_density: LogDensity, start: Floats, most_nodes: int) -> Lattice:
    """The first lattice that is fine enough."""

    def finite_or_nothing(points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            values = log_density(points)
        return np.where(np.isfinite(values), values, -np.inf)

    centre, root = _mode(finite_or_nothing, start)
    spacing = np.full(len(start), _FIRST_SPACING)
    for _ in range(_MOST_LATTICES):
        lattice = _spread(finite_or_nothing, centre, root, spacing, most_nodes)
        factors = lattice.finer_by()
        if (factors == 1).all():
            return lattice
        spacing = spacing / factors
    raise UnresolvedError


def _mode(log_density: LogDensity, point: Floats) -> tuple[Floats, Floats]:
    """By Newton's method: the mode, and the Cholesky factor of the covariance there."""
    root = np.eye(len(point)) / 10
    for _ in range(_MOST_STEPS):
        value, gradient, hessian = _derivatives(log_density, point, root)
        curvatures, directions = np.linalg.eigh(-hessian)
        rescaling = directions / np.sqrt(np.abs(curvatures).clip(min=1e-2))
        root, gradient = root @ rescaling, gradient @ rescaling
        if gradient @ gradient < 1e-2 and (curvatures > 0.25).all():
            return point, np.linalg.cholesky(root @ root.T)
        step = root @ gradient
        step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
        tried = point[:, None] + step[:, None] * _STEP_SIZES
        values = log_density(tried)
        if values.max() > value:
            point = tried[:, values.argmax()]
    raise UnresolvedError


def _derivatives(
    log_density: LogDensity, point: Floats, root: Floats
) -> tuple[float, Floats, Floats]:
    """The value, the gradient and the Hessian, along the columns of `root`."""
    size = len(point)
    pairs, unit = list(combinations(range(size), 2)), np.eye(size)
    moves = np.array([*unit, *(unit[one] + unit[other] for one, other in pairs)]).T
    moves = np.column_stack([np.zeros(size), moves, -moves])
    values = log_density(point[:, None] + _PROBE * root @ moves)
    if not np.isfinite(values).all():
        raise UnresolvedError
    forward, back = np.split(values[1:] - values[0], 2)
    bends = (forward + back) / _PROBE**2
    hessian = np.diag(bends[:size])
    for (one, other), bend in zip(pairs, bends[size:], strict=True):
        hessian[one, other] = hessian[other, one] = (bend - bends[one] - bends[other]) / 2
    return values[0], (forward - back)[:size] / (2 * _PROBE), hessian


def _spread(
    log_density: LogDensity, centre: Floats, root: Floats, spacing: Floats, most_nodes: int
) -> Lattice:
    """From a ball about the centre, add the neighbours of every node that still has density."""
    size, axes = len(centre), root * spacing
    reaches = (_FIRST_RADIUS / spacing).astype(int)
    if np.prod(2.0 * reaches + 1) > 10 * most_nodes:
        raise UnresolvedError
    box = np.indices(2 * reaches + 1).reshape(size, -1) - reaches[:, None]
    new = _keys(box[:, np.linalg.norm(box * spacing[:, None], axis=0) <= _FIRST_RADIUS])
    neighbours = np.append(_strides(size), -_strides(size))
    keys, values = np.empty(0, np.int64), np.empty(0)
    known: set[int] = set()
    while len(new):
        nodes = _nodes(new, size)
        if len(keys) + len(new) > most_nodes or np.abs(nodes).max() > 2 ** (_BITS - 2):
            raise UnresolvedError
        of_new = log_density(centre[:, None] + axes @ nodes)
        keys, values = np.append(keys, new), np.append(values, of_new)
        known.update(new.tolist())
        # A node that is far from the end reaches further, which takes fewer rounds.
        heights = of_new - (values.max() - _DEPTH)
        reached = [new[heights > least, None] + reach * neighbours for reach, least in _REACHES]
        new = np.fromiter(set(np.concatenate(reached).ravel().tolist()) - known, np.int64)
    kept = np.argsort(keys)
    kept = kept[np.isfinite(values[kept])]
    return Lattice(centre, axes, _nodes(keys[kept], size), values[kept] - values.max())


def _strides(size: int) -> Ints:
    return np.asarray(2 ** (_BITS * np.arange(size, dtype=np.int64)[::-1]))


def _keys(nodes: Ints) -> Ints:
    """One whole number for each node, which sorts them by the first axis, then the second."""
    return np.asarray(_strides(len(nodes)) @ (nodes + 2 ** (_BITS - 1)))


def _nodes(keys: Ints, size: int) -> Ints:
    return np.asarray(keys // _strides(size)[:, None] % 2**_BITS - 2 ** (_BITS - 1))


def _differences(before: Floats, at: Floats, after: Floats) -> tuple[Floats, Floats]:
    """The first and the second. The first is held back beside a cliff, which it would overshoot."""
    rise_to, rise_from = (each.clip(-_STEEPEST, _STEEPEST) for each in (at - before, after - at))
    steepest = np.minimum(np.abs(rise_to), np.abs(rise_from)) + _GREATEST_BEND / 2
    return ((rise_to + rise_from) / 2).clip(-steepest, steepest), rise_from - rise_to


def _log_cell_factors(slopes: Floats, bends: Floats) -> Floats:
    """The log of the mean density along a cell, over that at its middle."""
    half = np.abs(slopes / 2).clip(min=1e-6)
    return np.asarray(np.log(np.sinh(half) / half) + bends / 24)


def _within(shares: Floats, slopes: Floats) -> Floats:
    """The place from −½ to ½ with each share of a cell's mass below it, if that is log-linear."""
    slopes = np.where(np.abs(slopes) < 1e-6, 1e-6, slopes)
    return np.asarray(np.log1p(shares * np.expm1(slopes)) / slopes - 0.5)


def _even_shares(count: int, size: int) -> Floats:
    """Points that fill a unit cube evenly, in any run of them: multiples of the primes' roots."""
    return np.asarray((0.5 + np.sqrt([2, 3, 5, 7])[:size, None] * np.arange(count)) % 1)
