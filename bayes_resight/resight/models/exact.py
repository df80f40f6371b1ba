"""Exact posteriors for models whose only unknowns are N, or N and M."""

import math
from functools import partial

import numpy as np
import pymc as pm
import xarray as xr
from pymc.model.transform.conditioning import remove_value_transforms

from bayes_resight.core.curve import Curve
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.inference import integer_grid, priors
from bayes_resight.inference.graphs import Tensor, batched
from bayes_resight.inference.integer_grid import CEILING, Marginal
from bayes_resight.inference.model import Posterior
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.sighting_model import SightingModel

_MAX_SURVEYS = 2_000
_POINTS = {1: 300_000, 2: 1_500_000}
_POINTS_TIMES_SURVEYS = 6_000_000
_densities: dict[str, integer_grid.LogDensity] = {}


def survey_data(data: Sightings) -> list[Tensor]:
    """Add each survey's marks, marked sightings and sightings to the model under construction."""
    labels, *columns = data.survey_columns()
    pm.modelcontext(None).add_coord("survey", labels)
    names = "marks", "observed_marked", "sightings"
    return [
        pm.Data(name, values, dims="survey") for name, values in zip(names, columns, strict=True)
    ]


class ExactModel(SightingModel):
    """Sums the model's own log-density over whole numbers, and draws independently from that.

    A continuous prior is read at the whole numbers.
    """

    def _abundance(self) -> Tensor:
        """Add N to the model under construction."""
        start = math.ceil(self.data.ratio_estimate())
        default = priors.power_law(1, self._least_a_priori, start=start, data_name="limits_of_N")
        return priors.register("N", self.priors.get("N", default))

    def _bounds(self) -> dict[str, tuple[int, int]]:
        """The values of each unknown that the data allow."""
        return {"N": (self.data.known_alive, CEILING)}

    def _infer(
        self, model: pm.Model, rng: np.random.Generator, draws: int, chains: int
    ) -> Posterior:
        surveys = len(model.coords.get("survey", (1,)))
        if surveys > _MAX_SURVEYS:
            raise UnsuitableDataError(
                f"{self.method}: {surveys:,} surveys are above the limit of {_MAX_SURVEYS:,}."
            )
        bounds = self._bounds()
        values = [variable.get_value(borrow=True) for variable in model.data_vars]
        try:
            grid = _solve(
                partial(self._density(model), values=values, terms=surveys),
                list(bounds.values()),
                [self._start(name, bound) for name, bound in bounds.items()],
                min(_POINTS[len(bounds)], _POINTS_TIMES_SURVEYS // surveys),
            )
        except integer_grid.NoSupportError:
            raise DataError(
                f"{self.method}: the priors rule out every value that the data allow "
                f"(N is at least {bounds['N'][0]:,})."
            ) from None
        except integer_grid.UnresolvedError:
            raise UnsuitableDataError(
                f"{self.method}: the posterior has too fine a shape to be summed exactly."
            ) from None
        marginals = {name: grid.marginal(axis) for axis, name in enumerate(bounds)}
        if marginals["N"].quantile(0.999) > CEILING / 10:
            raise UnsuitableDataError(
                f"{self.method}: the posterior of N reaches the limit of {CEILING:.0e}, so neither "
                "the data nor the prior bound it."
            )
        drawn = dict(zip(bounds, grid.draw(rng, (chains, draws)), strict=True))
        if "M" in drawn and self.data.released:
            drawn["phi"] = drawn["M"] / self.data.released  # type: ignore[assignment]
        posterior = xr.Dataset(
            {name: (("chain", "draw"), values) for name, values in drawn.items()},
            coords={"chain": np.arange(chains), "draw": np.arange(draws)},
        )
        idata = xr.DataTree.from_dict({"posterior": posterior})
        return Posterior(idata, dict(marginals), _curve(marginals["N"]))

    def _density(self, model: pm.Model) -> integer_grid.LogDensity:
        """The data enter as `pm.Data`, so under the default priors one graph serves them all."""
        if not self.priors and self.method in _densities:
            return _densities[self.method]
        plain = remove_value_transforms(model)
        unknowns = [plain.rvs_to_values[plain[name]] for name in self._bounds()]
        density = batched(plain.logp(), unknowns, [plain[v.name] for v in model.data_vars])
        return density if self.priors else _densities.setdefault(self.method, density)

    def _start(self, name: str, bound: tuple[int, int]) -> tuple[int, int]:
        """Where the search begins. A coarse grid could step over a narrow prior, so start in it."""
        bulk = priors.sample_range(self.priors[name]) if name in self.priors else None
        if bulk is None:
            return bound
        low, high = bulk
        if high < bound[0] or low > bound[1] or high > 3 * low:
            return bound
        return max(low, bound[0]), min(high, bound[1])


def _solve(
    log_density: integer_grid.LogDensity,
    bounds: list[tuple[int, int]],
    starts: list[tuple[int, int]],
    budget: int,
) -> integer_grid.GridPosterior:
    try:
        return integer_grid.solve(log_density, bounds, starts, budget)
    except integer_grid.UnresolvedError:
        if len(bounds) == 1:
            raise
        # Nearly every animal is marked, so N follows M closely.
        return integer_grid.solve_by_excess(log_density, bounds, budget)


def _curve(marginal: Marginal) -> Curve:
    density = marginal.mass / marginal.widths
    shown = np.flatnonzero((density > 1e-4 * density.max()) & (marginal.cumulative < 1 - 1e-7))
    first, stop = (max(shown[0] - 1, 0), shown[-1] + 2) if shown.size else (0, len(density))
    kept = slice(first, stop, (stop - first) // 5_000 + 1)
    return Curve("posterior", marginal.middles[kept], density[kept] / density.max())
