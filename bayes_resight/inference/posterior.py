"""What inference hands to the summaries: draws, exact distributions and checks."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_resight.core.arrays import Ints
from bayes_resight.core.checks import Check
from bayes_resight.core.curve import Curve
from bayes_resight.inference import array_statistics

DRAW_DIMS = ("chain", "draw")

# A standard deviation is withheld when this many extreme draws make up half of the variance.
_EXTREME_DRAWS = 10
_ENOUGH_TO_JUDGE_TAIL = 500
_NARROW_RANGE = 100  # Whole numbers that span less than this have no long tail.

# Whole numbers are drawn as a histogram if nearly all lie within this range of the least.
_HISTOGRAM_RANGE = 40
_MOST_BARS = 200
_CURVE_POINTS = 512


def numbered(chains: int, draws: int) -> dict[str, NDArray[Any]]:
    """The coordinates of `DRAW_DIMS`."""
    return {"chain": np.arange(chains), "draw": np.arange(draws)}


def picked(draws: xr.Dataset, chosen: Ints) -> xr.Dataset:
    """New chains, one for each row of `chosen`. It numbers the draws of all the chains in turn."""
    chains, places = np.divmod(chosen, draws.sizes["draw"])
    arrays = {
        name: (values.dims, values.to_numpy()[chains, places], values.attrs)
        for name, values in draws.items()
    }
    return xr.Dataset(arrays, {**draws.coords, **numbered(*chosen.shape)})


class Distribution(Protocol):
    """The posterior of one quantity, exact or sampled."""

    def quantile(self, probability: float) -> float: ...
    def highest_density(self, probability: float) -> tuple[float, float]: ...
    def standard_deviation(self) -> float | None: ...
    def curve(self) -> Curve: ...


@dataclass
class Posterior:
    """The draws in `idata`, with what else inference found."""

    idata: xr.DataTree
    checks: tuple[Check, ...] = ()
    exact: Mapping[str, Distribution] = field(default_factory=dict)  # Summarised in place of draws.
    # Under other assumptions. One is None if its chains disagree.
    variants: dict[str, "Posterior | None"] = field(default_factory=dict)
    replicated: xr.Dataset | None = None  # Data that were simulated for a check.
    complete: xr.DataTree | None = None  # With every group for ArviZ, and perhaps fewer draws.
    for_files: Callable[[], xr.DataTree] | None = None  # The same, if it is ever asked for.

    @classmethod
    def of_scalars(cls, draws: dict[str, NDArray[Any]]) -> "Posterior":
        """From arrays of shape (chain, draw)."""
        arrays = {name: (DRAW_DIMS, values) for name, values in draws.items()}
        dataset = xr.Dataset(arrays, numbered(*next(iter(draws.values())).shape))
        return cls(xr.DataTree.from_dict({"posterior": dataset}))

    @property
    def draws(self) -> xr.Dataset:
        """The posterior group of `idata`."""
        return self.idata["posterior"].to_dataset()

    @property
    def warnings(self) -> list[str]:
        """What is wrong with the sampling."""
        return [check.message for check in self.checks if check.is_of_sampler and check.failed]


@dataclass(frozen=True, eq=False)
class Draws:
    """The sampled posterior of one quantity, with the shape (chain, draw)."""

    values: NDArray[Any]

    def quantile(self, probability: float) -> float:
        method: Any = "inverted_cdf" if self._is_whole else "linear"
        quantile: float = np.quantile(self.values, probability, method=method).item()
        return quantile

    def highest_density(self, probability: float) -> tuple[float, float]:
        lower, upper = array_statistics.load().hdi(
            self.values.ravel().astype(float), prob=probability
        )
        return (int(lower), int(upper)) if self._is_whole else (float(lower), float(upper))

    def standard_deviation(self) -> float | None:
        """None if the few most extreme draws rule it."""
        return None if self._has_long_tail else float(self.values.std(ddof=1))

    def monte_carlo_error(self, probability: float) -> float:
        """The standard error of a quantile, from one run of the sampler to the next."""
        return float(array_statistics.load().mcse(self.values, method="quantile", prob=probability))

    def curve(self) -> Curve:
        """A density estimate, made on the log scale, where a long tail does not blur the peak."""
        values, least = self.values.ravel(), self.values.min()
        if self._is_whole and np.quantile(values, 0.99) - least < _HISTOGRAM_RANGE:
            counts = np.bincount(values[values < least + _MOST_BARS] - least)
            return Curve.from_first("posterior", int(least), counts.astype(float))
        logs = np.log(values)
        counts, edges = np.histogram(logs, _CURVE_POINTS)
        middles = (edges[1:] + edges[:-1]) / 2
        bandwidth = max(1.06 * logs.std() * len(logs) ** -0.2, edges[1] - edges[0])  # Scott's rule.
        kernel = np.exp(-(((middles[:, None] - middles) / bandwidth) ** 2) / 2)
        grid = np.exp(middles)
        density = kernel @ counts / kernel.sum(axis=1) / grid  # The sum mends the loss at the ends.
        return Curve("posterior", grid, density / density.max())

    @property
    def _is_whole(self) -> bool:
        return bool(np.issubdtype(self.values.dtype, np.integer))

    @property
    def _has_long_tail(self) -> bool:
        if self.values.size <= _ENOUGH_TO_JUDGE_TAIL:
            return False
        if self._is_whole and np.ptp(self.values) < _NARROW_RANGE:
            return False
        squares = np.sort((self.values.ravel() - self.values.mean()) ** 2)
        return bool(squares[-_EXTREME_DRAWS:].sum() > 0.5 * squares.sum())


@dataclass(frozen=True, eq=False)
class EvenPoints(Draws):
    """Values that are not random: each stands for an equal share of the posterior about it."""

    def quantile(self, probability: float) -> float:
        return float(np.quantile(self.values, probability, method="hazen"))
