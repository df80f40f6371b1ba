"""Exact summation of a density over one or two whole-number unknowns.

Each axis is a run of cells. Where the plausible range fits the budget, every cell is one whole
number. Otherwise cells widen in proportion to their position, and each counts its middle value
once for every number that it holds.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bayes_resight.core.arrays import Floats, Ints

type Integers = Ints
type LogDensity = Callable[..., Floats]

CEILING = 10**15
_NEGLIGIBLE = 1e-11
_MAX_PASSES = 60
_AGREEMENT = 1e-3


class NoSupportError(Exception):
    """The density is zero everywhere."""


class UnresolvedError(Exception):
    """The density changes too fast within the cells that the budget allows."""


@dataclass(frozen=True, eq=False)
class Marginal:
    """Cell i holds the numbers from `edges[i]` to `edges[i + 1] - 1`, and has `mass[i]`."""

    edges: Integers
    mass: Floats

    @cached_property
    def widths(self) -> Integers:
        return np.diff(self.edges)

    @cached_property
    def middles(self) -> Floats:
        return self.edges[:-1] + (self.widths - 1) / 2

    @cached_property
    def cumulative(self) -> Floats:
        return np.cumsum(self.mass)

    def quantile(self, probability: float) -> int:
        """The least number whose cumulative probability reaches `probability`."""
        target = probability - 1e-12
        cell = min(int(np.searchsorted(self.cumulative, target)), len(self.mass) - 1)
        beyond = (self.cumulative[cell] - target) / self.mass[cell]
        return int(self.edges[cell + 1] - 1 - math.floor(min(beyond, 1 - 1e-9) * self.widths[cell]))

    def highest_density(self, probability: float) -> tuple[int, int]:
        """The range of the most probable numbers that together reach `probability`."""
        order = np.argsort(-self.mass / self.widths, kind="stable")
        chosen = order[: int(np.searchsorted(np.cumsum(self.mass[order]), probability)) + 1]
        return int(self.edges[chosen.min()]), int(self.edges[chosen.max() + 1] - 1)

    def standard_deviation(self) -> float | None:
        """None if the far tail rules it, as when the variance is infinite."""
        shares = self.mass * (self.middles - self.mass @ self.middles) ** 2
        far = self.middles > 10 * self.quantile(1 - 1e-4)
        return None if shares[far].sum() > 0.05 * shares.sum() else math.sqrt(shares.sum())


@dataclass(frozen=True, eq=False)
class GridPosterior:
    """The probability of each cell of the grid."""

    edges: tuple[Integers, ...]
    mass: Floats

    def marginal(self, axis: int) -> Marginal:
        others = tuple(other for other in range(self.mass.ndim) if other != axis)
        return Marginal(self.edges[axis], self.mass.sum(axis=others))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> list[Integers]:
        """Independent draws, one array for each axis. A wide cell gives its middle value."""
        flat = rng.choice(self.mass.size, size=size, p=self.mass.ravel())
        cells = np.unravel_index(flat, self.mass.shape)
        return [_points(edges)[index] for edges, index in zip(self.edges, cells, strict=True)]


class ExcessPosterior(GridPosterior):
    """A posterior of (x, y) with x ≥ y, held on a grid of (x − y + 1, y)."""

    def marginal(self, axis: int) -> Marginal:
        if axis == 1:
            return super().marginal(axis)
        excess, base = self.edges
        edges = _edges(int(base[0] + excess[0] - 1), int(base[-1] + excess[-1] - 3), 4 * len(base))
        cumulative = sum(
            np.interp(edges - shift + 1, base, np.cumsum([0, *row]))
            for shift, row in zip(_points(excess), self.mass, strict=True)
        )
        return Marginal(edges, np.maximum(np.diff(cumulative), 0))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> list[Integers]:
        excess, base = super().draw(rng, size)
        return [base + excess - 1, base]


def solve_by_excess(
    log_density: LogDensity, bounds: Sequence[tuple[int, int]], budget: int
) -> GridPosterior:
    """`solve` for a density of (x, y) that hugs the line x = y, which plain cells cut across."""
    limits = [(1, bounds[0][1]), bounds[1]]
    grid = solve(lambda excess, base: log_density(base + excess - 1, base), limits, limits, budget)
    return ExcessPosterior(grid.edges, grid.mass)


def solve(
    log_density: LogDensity,
    bounds: Sequence[tuple[int, int]],
    starts: Sequence[tuple[int, int]],
    budget: int,
) -> GridPosterior:
    """Normalise `log_density` within `bounds`, at about `budget` points.

    A coarse grid over `starts` closes in on the mass. The grid then widens, coarse and at last
    fine, until no edge short of a bound has more than negligible mass beyond it. If any
    cell is wide, a grid of another fineness must give the same answer.
    """
    ranges = list(starts)
    coarse = min(budget, 4_000 if len(ranges) == 1 else 90_000)
    for _ in range(_MAX_PASSES):
        posterior = _evaluate(log_density, ranges, coarse)
        wider = [_occupied(posterior.marginal(axis)) for axis in range(len(ranges))]
        settled = all(
            _span(new) >= 0.8 * _span(old) for new, old in zip(wider, ranges, strict=True)
        )
        ranges = wider
        if settled:
            break
    for points in (coarse, budget):
        while True:
            posterior = _evaluate(log_density, ranges, points)
            wider = [_widened(posterior.marginal(i), bound) for i, bound in enumerate(bounds)]
            if wider == ranges:
                break
            ranges = wider
    if all(np.diff(edges).max() == 1 for edges in posterior.edges):
        return posterior
    if _agree(posterior, _evaluate(log_density, ranges, budget // 3)):
        return posterior
    raise UnresolvedError


def _agree(fine: GridPosterior, coarse: GridPosterior) -> bool:
    for axis in range(fine.mass.ndim):
        one, other = fine.marginal(axis), coarse.marginal(axis)
        at_same_edges = np.interp(other.edges[1:], one.edges, [0, *one.cumulative])
        if np.abs(at_same_edges - other.cumulative).max() > _AGREEMENT:
            return False
    return True


def _evaluate(
    log_density: LogDensity, ranges: Sequence[tuple[int, int]], budget: int
) -> GridPosterior:
    # The shortest axis takes what it needs first, and leaves the rest to the other.
    by_length = sorted(range(len(ranges)), key=lambda axis: ranges[axis][1] - ranges[axis][0])
    found = {}
    for done, axis in enumerate(by_length):
        found[axis] = _edges(*ranges[axis], int(budget ** (1 / (len(ranges) - done))))
        budget //= len(found[axis]) - 1
    edges = tuple(found[axis] for axis in range(len(ranges)))
    log_mass = log_density(*np.ix_(*map(_points, edges)))
    log_mass = log_mass + sum(np.ix_(*(np.log(np.diff(axis)) for axis in edges)))
    if np.isnan(log_mass).any():
        raise FloatingPointError("the model's log-density is not a number at some values")
    if not np.isfinite(log_mass.max()):
        raise NoSupportError
    mass = np.exp(log_mass - log_mass.max())
    return GridPosterior(edges, mass / mass.sum())


def _edges(low: int, high: int, cells: int) -> Integers:
    if high - low < cells:
        return np.arange(low, high + 2)
    # Odd widths put a whole number in the middle of each cell.
    steps = np.geomspace(low, high + 1, cells + 1).round().astype(np.int64)
    inner = np.unique(steps[1:-1])
    inner = inner + (inner - low - np.arange(len(inner)) - (inner[0] != low)) % 2
    edges: Integers = np.unique(np.concatenate([[low], inner[inner <= high], [high + 1]]))
    return edges


def _points(edges: Integers) -> Integers:
    middles: Integers = edges[:-1] + (np.diff(edges) - 1) // 2
    return middles


def _span(limits: tuple[int, int]) -> float:
    return math.log((limits[1] + 1) / limits[0])


def _occupied(marginal: Marginal) -> tuple[int, int]:
    """The range that has mass, with two cells to spare on each side."""
    heavy = np.flatnonzero(marginal.mass > 1e-5 * _NEGLIGIBLE)
    first, stop = max(heavy[0] - 2, 0), min(heavy[-1] + 3, len(marginal.mass))
    return int(marginal.edges[first]), int(marginal.edges[stop] - 1)


def _widened(marginal: Marginal, bound: tuple[int, int]) -> tuple[int, int]:
    low, high = int(marginal.edges[0]), int(marginal.edges[-1] - 1)
    rim = max(len(marginal.mass) // 100, 1)
    factor = math.exp(min(_span((low, high)) / 2, 5))
    if marginal.mass[:rim].sum() > _NEGLIGIBLE:
        low = max(math.floor(low / factor) - 1, bound[0])
    if marginal.mass[-rim:].sum() > _NEGLIGIBLE:
        high = min(math.ceil(high * factor) + 1, bound[1])
    return low, high
