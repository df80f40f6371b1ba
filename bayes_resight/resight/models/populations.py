"""What the models of several populations share, whatever their law of how animals differ.

Each finds the mean and the spread of one animal's sightings in each period. From there the totals,
the unread marks and the marks that were never seen are handled here.
"""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.core.arrays import Flags
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.inference import nuts
from bayes_resight.inference.building import data, dimension
from bayes_resight.inference.graphs import Tensor, draw_from_priors
from bayes_resight.inference.model import Model
from bayes_resight.inference.parameters import Law, Parameter, Power, Support
from bayes_resight.inference.posterior import DRAW_DIMS, Posterior
from bayes_resight.inference.runs import Run
from bayes_resight.resight import cautions
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.likelihood.period_tables import PeriodTable, period_tables
from bayes_resight.resight.models import counts, identification, parameters
from bayes_resight.resight.models.count_laws import BetaBinomial, CountLaw, GammaPoisson
from bayes_resight.resight.models.period_totals import PeriodTotals
from bayes_resight.resight.models.predictions import replicated
from bayes_resight.resight.models.unseen_marks import UnseenMarks

LESS_UNSEEN, EACH_SIGHTABILITY = "N_less_unseen_marks", "period_sightability"

ABUNDANCE = Parameter(
    "N", "in each period, less its unseen marks", Support.REAL, Power(1), is_replaceable=False
)
MARKS = Parameter("M", "where it is unknown", Support.ANY, Power(1), is_replaceable=False)
# Its 95% range is 0.13 to 2. Periods that are closer than that are as good as shared.
PERIOD_SD = Parameter(
    "period_sd",
    "the SD between periods of the log, or logit, of sightability",
    Support.POSITIVE,
    Law(pm.LogNormal, (np.log(0.5), 0.7)),
)

_TUNING = nuts.Tuning(acceptances=(0.9, 0.99, 0.998), jitter=0.3)


class PopulationModel[D: Sightings | SightingPeriods](Model[D]):
    """Its vectors have a value for each period. A law's parameters are as in `count_laws`."""

    @property
    @abstractmethod
    def _label(self) -> str | None:
        """Which of the method's models this is."""

    @cached_property
    def _tables(self) -> list[PeriodTable]:
        return period_tables(self.data)

    @cached_property
    def _totals(self) -> PeriodTotals:
        return PeriodTotals.of(self._tables)

    @property
    def _law(self) -> CountLaw:
        if all(table.data.once_per_survey for table in self._tables):
            return BetaBinomial
        return GammaPoisson

    @property
    def _typical_sightability(self) -> Parameter:
        return parameters.SIGHTING_CHANCE if self._law is BetaBinomial else parameters.SIGHTING_RATE

    @property
    def _has_unread(self) -> bool:
        return bool(self._totals.unread_sightings.any())

    # In the model under construction.

    def _observe_totals(
        self,
        *,
        marks: Tensor,
        of_marked: Sequence[Tensor],
        unmarked: Tensor,
        of_unmarked: Sequence[Tensor],
        chance_of_reading: Tensor | None,
    ) -> None:
        """Add the sightings of batch marks, of unread marks and of unmarked animals."""
        totals, law = self._totals, self._law
        if not totals.has_counts.all():
            dims, chosen = self._periods_where(~totals.has_counts, "batch_period")
            observed = totals.marked_sightings[~totals.has_counts]
            counts.sightings_of(
                "marked_sightings",
                law,
                chosen(marks),
                list(map(chosen, of_marked)),
                observed=pm.Data("observed_marked", observed, dims=dims),
                dims=dims,
            )
        if chance_of_reading is not None:
            dims, chosen = self._periods_where(totals.has_counts, "period_with_counts")
            unread = totals.unread_sightings[totals.has_counts]
            read = totals.marked_sightings[totals.has_counts] - unread
            identification.unread_sightings(
                law,
                read=pm.Data("read", read, dims=dims),
                marks=pt.maximum(chosen(marks), 1),
                identification=chance_of_reading,
                parameters=list(map(chosen, of_marked)),
                observed=pm.Data("observed_unread", unread, dims=dims),
                dims=dims,
            )
        counts.sightings_of(
            "unmarked_sightings",
            law,
            unmarked,
            list(of_unmarked),
            observed=by_period("observed_unmarked", totals.unmarked_sightings),
            dims=dimension("period"),
        )

    def _periods_where(self, condition: Flags, name: str) -> tuple[str, Callable[[Tensor], Tensor]]:
        """A dimension of some of the periods, and a function that picks them from a vector."""
        if condition.all():
            return dimension("period"), lambda values: values
        places = data(np.flatnonzero(condition))
        return dimension(name, self._totals.labels_where(condition)), lambda values: values[places]

    # Draws.

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        return self._run_nuts(_TUNING, run, rng)

    def _prior_predictive(self, draws: int, random_seed: int | None) -> xr.DataTree:
        return draw_from_priors(self.build(), draws, random_seed)

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """The marks that were never seen, where their number is unknown."""
        totals = self._totals
        if not totals.marks_unknown.any():
            return draws
        unseen = UnseenMarks.of(totals, draws["missed"].to_numpy()).draw(rng)
        marks = xr.DataArray(totals.listed_marks + unseen, dims=(*DRAW_DIMS, "period"))
        return draws.assign(M=marks, N=draws[LESS_UNSEEN] + unseen)

    def _replicated(
        self, posterior: Posterior, draws: xr.Dataset, rng: np.random.Generator
    ) -> xr.Dataset:
        return replicated(self.build(), draws, rng)

    def _log_priors_of_summed_out(self, draws: xr.Dataset) -> dict[str, xr.DataArray]:
        if not self._totals.marks_unknown.any():
            return {}
        is_unknown = self._totals.marks_unknown if "period" in draws["M"].dims else 1
        return {"M": -xr.ufuncs.log(draws["M"].clip(min=1)) * is_unknown}

    # Findings.

    @property
    def _why_unbounded(self) -> str:
        if self._totals.marks_unknown.any():
            return cautions.NO_MARK_SEEN_TWICE
        return cautions.NO_MARK_SEEN

    def _findings_without_posterior(self) -> Findings:
        rows = [Estimate(period=label) for label in self._totals.labels]
        return Findings(rows, [self._why_unbounded], model=self._label)


def by_period(name: str, values: Any) -> Tensor:
    return pm.Data(name, values, dims=dimension("period"))
