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
from bayes_resight.core.curve import Curve

type LogDensity = Callable[..., Floats]
type Range = tuple[int, int]  # The least and the greatest value.

CEILING = 10**15

_COARSE_POINTS = {1: 4_000, 2: 90_000}  # By the number of unknowns.
_MOST_PASSES = 60
_SETTLED = 0.8  # The search stops when a pass leaves this share of each range's log length.
_NEGLIGIBLE_MASS = 1e-11  # On the rim of a grid.
_EMPTY_CELL = 1e-5 * _NEGLIGIBLE_MASS
_GREATEST_LOG_WIDENING = 5
_AGREEMENT = 1e-3  # Between the cumulative probabilities of two grids.
_MOST_CURVE_POINTS = 5_000


class NoSupportError(Exception):
    """The density is zero everywhere."""


class UnresolvedError(Exception):
    """The density changes too fast within the cells that the budget allows."""


@dataclass(frozen=True, eq=False)
class Marginal:
    """Cell i holds the numbers from `edges[i]` to `edges[i + 1] - 1`, and has `mass[i]`."""

    edges: Ints
    mass: Floats

    @cached_property
    def widths(self) -> Ints:
        return np.diff(self.edges)

    @cached_property
    def middles(self) -> Floats:
        return self.edges[:-1] + (self.widths - 1) / 2

    @cached_property
    def cumulative(self) -> Floats:
        return np.cumsum(self.mass)

    def quantile(self, probability: float) -> int:
        """The least number whose cumulative probability reaches `probability`."""
        target = probability - 1e-12  # Rounding must not carry an exact tie to the next number.
        cell = min(int(np.searchsorted(self.cumulative, target)), len(self.mass) - 1)
        share_beyond = min((self.cumulative[cell] - target) / self.mass[cell], 1 - 1e-9)
        last_in_cell = self.edges[cell + 1] - 1
        return int(last_in_cell - math.floor(share_beyond * self.widths[cell]))

    def highest_density(self, probability: float) -> tuple[int, int]:
        """The range of the most probable numbers that together reach `probability`."""
        by_density = np.argsort(-self.mass / self.widths, kind="stable")
        needed = int(np.searchsorted(np.cumsum(self.mass[by_density]), probability)) + 1
        cells = by_density[:needed]
        return int(self.edges[cells.min()]), int(self.edges[cells.max() + 1] - 1)

    def standard_deviation(self) -> float | None:
        """None if the far tail rules it, as when the variance is infinite."""
        squares = self.mass * (self.middles - self.mass @ self.middles) ** 2
        is_far = self.middles > 10 * self.quantile(1 - 1e-4)
        if squares[is_far].sum() > 0.05 * squares.sum():
            return None
        return math.sqrt(squares.sum())

    def curve(self) -> Curve:
        """The density, where it is high enough to be seen in a plot."""
        density = self.mass / self.widths
        visible = np.flatnonzero((density > 1e-4 * density.max()) & (self.cumulative < 1 - 1e-7))
        first, stop = 0, len(density)
        if visible.size:
            first, stop = max(visible[0] - 1, 0), visible[-1] + 2
        kept = slice(first, stop, (stop - first) // _MOST_CURVE_POINTS + 1)
        return Curve("posterior", self.middles[kept], density[kept] / density.max())


@dataclass(frozen=True, eq=False)
class GridPosterior:
    """The probability of each cell of the grid."""

    edges: tuple[Ints, ...]
    mass: Floats

    def marginal(self, axis: int) -> Marginal:
        others = tuple(other for other in range(self.mass.ndim) if other != axis)
        return Marginal(self.edges[axis], self.mass.sum(axis=others))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> list[Ints]:
        """Independent draws, one array for each axis. A wide cell gives its middle value."""
        flat = rng.choice(self.mass.size, size=size, p=self.mass.ravel())
        cells = np.unravel_index(flat, self.mass.shape)
        return [_middles(edges)[index] for edges, index in zip(self.edges, cells, strict=True)]


class ExcessPosterior(GridPosterior):
    """A posterior of (x, y) with x ≥ y, held on a grid of the excess x − y + 1 and the base y."""

    def marginal(self, axis: int) -> Marginal:
        if axis == 1:
            return super().marginal(axis)
        excess_edges, base_edges = self.edges
        least = int(base_edges[0] + excess_edges[0] - 1)
        greatest = int(base_edges[-1] + excess_edges[-1] - 3)  # Each last edge is one too far.
        edges = _edges(least, greatest, cells=4 * len(base_edges))
        cumulative = sum(
            np.interp(edges - excess + 1, base_edges, np.cumsum([0, *masses]))
            for excess, masses in zip(_middles(excess_edges), self.mass, strict=True)
        )
        return Marginal(edges, np.maximum(np.diff(cumulative), 0))

    def draw(self, rng: np.random.Generator, size: tuple[int, ...]) -> list[Ints]:
        excess, base = super().draw(rng, size)
        return [base + excess - 1, base]


def solve_by_excess(log_density: LogDensity, bounds: Sequence[Range], budget: int) -> GridPosterior:
    """`solve` for a density of (x, y) that hugs the line x = y, which plain cells cut across."""

    def of_excess(excess: Ints, base: Ints) -> Floats:
        return log_density(base + excess - 1, base)

    (_, greatest), base_bounds = bounds
    limits = [(1, greatest), base_bounds]
    grid = solve(of_excess, bounds=limits, starts=limits, budget=budget)
    return ExcessPosterior(grid.edges, grid.mass)


def solve(
    log_density: LogDensity, bounds: Sequence[Range], starts: Sequence[Range], budget: int
) -> GridPosterior:
    """Normalise `log_density` within `bounds`, at about `budget` points.

    A coarse grid over `starts` closes in on the mass. The grid then widens, coarse and at last
    fine, until no edge short of a bound has more than negligible mass beyond it. If any
    cell is wide, a grid of another fineness must give the same answer.
    """
    coarse_budget = min(budget, _COARSE_POINTS[len(bounds)])
    ranges = _close_in(log_density, list(starts), coarse_budget)
    ranges, _ = _widen(log_density, ranges, bounds, coarse_budget)
    ranges, posterior = _widen(log_density, ranges, bounds, budget)
    has_wide_cells = any(np.diff(edges).max() > 1 for edges in posterior.edges)
    if has_wide_cells and not _agree(posterior, _evaluate(log_density, ranges, budget // 3)):
        raise UnresolvedError
    return posterior


def _close_in(log_density: LogDensity, ranges: list[Range], budget: int) -> list[Range]:
    for _ in range(_MOST_PASSES):
        posterior = _evaluate(log_density, ranges, budget)
        before = ranges
        ranges = [_occupied(posterior.marginal(axis)) for axis in range(len(ranges))]
        pairs = zip(ranges, before, strict=True)
        if all(_log_length(new) >= _SETTLED * _log_length(old) for new, old in pairs):
            break
    return ranges


def _widen(
    log_density: LogDensity, ranges: list[Range], bounds: Sequence[Range], budget: int
) -> tuple[list[Range], GridPosterior]:
    while True:
        posterior = _evaluate(log_density, ranges, budget)
        wider = [_widened(posterior.marginal(axis), bound) for axis, bound in enumerate(bounds)]
        if wider == ranges:
            return ranges, posterior
        ranges = wider


def _agree(fine: GridPosterior, coarse: GridPosterior) -> bool:
    for axis in range(fine.mass.ndim):
        one, other = fine.marginal(axis), coarse.marginal(axis)
        at_same_edges = np.interp(other.edges[1:], one.edges, [0, *one.cumulative])
        if np.abs(at_same_edges - other.cumulative).max() > _AGREEMENT:
            return False
    return True


def _evaluate(log_density: LogDensity, ranges: Sequence[Range], budget: int) -> GridPosterior:
    edges = _grid(ranges, budget)
    log_widths = sum(np.ix_(*(np.log(np.diff(axis)) for axis in edges)))
    log_mass = log_density(*np.ix_(*map(_middles, edges))) + log_widths
    if np.isnan(log_mass).any():
        raise FloatingPointError("the model's log-density is not a number at some values")
    if not np.isfinite(log_mass.max()):
        raise NoSupportError
    mass = np.exp(log_mass - log_mass.max())
    return GridPosterior(edges, mass / mass.sum())


def _grid(ranges: Sequence[Range], budget: int) -> tuple[Ints, ...]:
    """The edges on each axis. The shortest takes what it needs, and the other the rest."""
    by_length = sorted(range(len(ranges)), key=lambda axis: ranges[axis][1] - ranges[axis][0])
    edges: dict[int, Ints] = {}
    for axis in by_length:
        axes_left = len(ranges) - len(edges)
        edges[axis] = _edges(*ranges[axis], cells=int(budget ** (1 / axes_left)))
        budget //= len(edges[axis]) - 1
    return tuple(edges[axis] for axis in range(len(ranges)))


def _edges(low: int, high: int, cells: int) -> Ints:
    if high - low < cells:
        return np.arange(low, high + 2)
    steps = np.geomspace(low, high + 1, cells + 1).round().astype(np.int64)
    inner = np.unique(steps[1:-1])
    # Odd widths put a whole number in the middle of each cell. An edge that has k cells below it
    # must then lie an odd distance from `low` exactly if k is odd.
    cells_below = np.arange(len(inner))
    if inner[0] != low:
        cells_below += 1
    inner += (inner - low - cells_below) % 2
    edges: Ints = np.unique(np.concatenate([[low], inner[inner <= high], [high + 1]]))
    return edges


def _middles(edges: Ints) -> Ints:
    middles: Ints = edges[:-1] + (np.diff(edges) - 1) // 2
    return middles


def _log_length(limits: Range) -> float:
    low, high = limits
    return math.log((high + 1) / low)


def _occupied(marginal: Marginal) -> Range:
    """The range that has mass, with two cells to spare on each side."""
    occupied = np.flatnonzero(marginal.mass > _EMPTY_CELL)
    first, stop = max(occupied[0] - 2, 0), min(occupied[-1] + 3, len(marginal.mass))
    return int(marginal.edges[first]), int(marginal.edges[stop] - 1)


def _widened(marginal: Marginal, bound: Range) -> Range:
    """The range, moved out on each side whose outermost hundredth of the cells has mass."""
    low, high = int(marginal.edges[0]), int(marginal.edges[-1] - 1)
    least, greatest = bound
    rim = max(len(marginal.mass) // 100, 1)
    factor = math.exp(min(_log_length((low, high)) / 2, _GREATEST_LOG_WIDENING))
    if marginal.mass[:rim].sum() > _NEGLIGIBLE_MASS:
        low = max(math.floor(low / factor) - 1, least)
    if marginal.mass[-rim:].sum() > _NEGLIGIBLE_MASS:
        high = min(math.ceil(high * factor) + 1, greatest)
    return low, high
