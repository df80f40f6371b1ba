"""Exact posteriors for models whose only unknowns are N, or N and M."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
from numpy.typing import NDArray

from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.inference import integer_grid, on_arrays, priors
from bayes_resight.inference.building import dimension
from bayes_resight.inference.densities import observed_data
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING, GridPosterior, LogDensity, Range
from bayes_resight.inference.parameters import Parameter, Power, Support
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.runs import Run
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models import parameters
from bayes_resight.resight.models.count_priors import register_at_least
from bayes_resight.resight.models.sighting_model import SightingModel

_MAX_SURVEYS = 2_000
_POINTS = {1: 300_000, 2: 1_500_000}  # By the number of unknowns.
_POINTS_TIMES_SURVEYS = 6_000_000
_NARROW_PRIOR = 3  # The ratio of its greatest to its least likely value.


class SurveyData(NamedTuple):
    marks: Tensor
    marked_seen: Tensor
    seen: Tensor
    dim: str


def survey_data(data: Sightings) -> SurveyData:
    """Add each survey's totals to the model under construction."""
    surveys = data.survey_columns()
    dim = dimension("survey", surveys.labels)
    return SurveyData(
        marks=pm.Data("marks", surveys.marks, dims=dim),
        marked_seen=pm.Data("observed_marked", surveys.marked_seen, dims=dim),
        seen=pm.Data("sightings", surveys.seen, dims=dim),
        dim=dim,
    )


class ExactModel(SightingModel):
    """Sums the model's own log-density over whole numbers, and draws independently from that.

    A continuous prior is read at the whole numbers.
    """

    @property
    def _abundance(self) -> Parameter:
        default = Power(1, self._fewest_by_design, start=self._start["N"], data_name="limits_of_N")
        return parameters.abundance(Support.ANY, default)

    def _register(self, count: Parameter) -> Tensor:
        """Add an unknown. Under the user's prior too, it starts where the data point if it can."""
        name = count.name
        if name not in self.priors:
            return count.register(self.priors)
        least, _ = self._bounds[name]
        return register_at_least(name, self.priors[name], least, self._start[name])

    def _known_alive(self) -> Tensor:
        """Add the least N that the data allow, of which a survey's totals do not tell all."""
        fewest, _ = self._bounds["N"]
        return pm.Data("known_alive", np.array(fewest))

    @property
    def _start(self) -> dict[str, int]:
        """Where PyMC's samplers and optimisers begin."""
        fewest, _ = self._bounds["N"]
        return {"N": max(math.ceil(self.data.ratio_estimate()), fewest)}

    @property
    def _parameters(self) -> Sequence[Parameter]:
        return [self._abundance]

    @property
    def _bounds(self) -> dict[str, Range]:
        """The values of each unknown that the data allow."""
        return {"N": (self.data.known_alive, CEILING)}

    @property
    def _reported(self) -> list[str]:
        return list(self._bounds)

    @property
    def _points(self) -> int:
        return 1 if self._estimates_marks else len(self.data.survey_columns().labels)

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        model, names = self.build(), list(self._bounds)
        grid = self._summed(model)
        marginals = {name: grid.marginal(axis) for axis, name in enumerate(names)}
        if marginals["N"].quantile(0.999) > CEILING / 10:
            raise UnsuitableDataError(
                f"{self.method}: the posterior of N reaches the limit of {CEILING:.0e}, so neither "
                "the data nor the prior bound it."
            )
        drawn = grid.draw(rng, (run.chains, run.draws))
        draws: dict[str, NDArray[Any]] = dict(zip(names, drawn, strict=True))
        if "M" in draws and self.data.released:
            draws["phi"] = draws["M"] / self.data.released
        posterior = Posterior.of_scalars(draws)
        posterior.exact = marginals
        posterior.idata["observed_data"] = observed_data(model)
        return posterior

    def _summed(self, model: pm.Model) -> GridPosterior:
        bounds = self._bounds
        surveys = len(model.coords["survey"]) if "survey" in model.coords else 1
        if surveys > _MAX_SURVEYS:
            raise UnsuitableDataError(
                f"{self.method}: {surveys:,} surveys are above the limit of {_MAX_SURVEYS:,}."
            )
        self._require_unknowns(model, list(bounds))
        (log_density,) = on_arrays.functions_of(model, list(bounds), terms=surveys)
        try:
            return _solve(
                log_density,
                bounds=list(bounds.values()),
                starts=[self._first_range(name, bound) for name, bound in bounds.items()],
                budget=min(_POINTS[len(bounds)], _POINTS_TIMES_SURVEYS // surveys),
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

    def _first_range(self, name: str, bound: Range) -> Range:
        """Where the search begins. A coarse grid could step over a narrow prior, so start in it."""
        bulk = priors.bulk(self.priors[name]) if name in self.priors else None
        if bulk is None:
            return bound
        (low, high), (least, greatest) = bulk, bound
        if high < least or low > greatest or high > _NARROW_PRIOR * low:
            return bound
        return max(low, least), min(high, greatest)


def _solve(
    log_density: LogDensity, bounds: list[Range], starts: list[Range], budget: int
) -> GridPosterior:
    try:
        return integer_grid.solve(log_density, bounds, starts, budget)
    except integer_grid.UnresolvedError:
        if len(bounds) == 1:
            raise
        # Nearly every animal is marked, so N follows M closely.
        return integer_grid.solve_by_excess(log_density, bounds, budget)
