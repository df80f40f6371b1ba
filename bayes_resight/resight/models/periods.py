"""Several seasons or sites, which lend one another what they show of sightability."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import UnsuitableDataError, require_choice
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.wording import named
from bayes_resight.inference import nuts
from bayes_resight.inference.building import dimension, starting_at
from bayes_resight.inference.graphs import Tensor, draw_from_priors
from bayes_resight.inference.model import Model
from bayes_resight.inference.parameters import Law, Link, Parameter, Power, Support
from bayes_resight.inference.posterior import DRAW_DIMS, Posterior
from bayes_resight.inference.priors import Priors, register_reciprocal
from bayes_resight.inference.runs import Run
from bayes_resight.inference.summaries import Quantity, Summariser
from bayes_resight.resight import cautions
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.models import counts, identification, parameters
from bayes_resight.resight.models.count_laws import BetaBinomial, CountLaw, GammaPoisson
from bayes_resight.resight.models.methods import BAYES_PERIODS
from bayes_resight.resight.models.parameters import HETEROGENEITY, IDENTIFICATION
from bayes_resight.resight.models.period_totals import PeriodTotals
from bayes_resight.resight.models.predictions import replicated
from bayes_resight.resight.models.sighting_model import FEW_SIGHTINGS

_TUNING = nuts.Tuning(acceptances=(0.9, 0.99), jitter=0.3)
_NORMAL_ON = {Link.LOG: pm.LogNormal, Link.LOGIT: pm.LogitNormal}
_LESS_UNSEEN, _EACH_SIGHTABILITY = "N_less_unseen_marks", "period_sightability"

_ABUNDANCE = Parameter(
    "N", "in each period, less its unseen marks", Support.REAL, Power(1), is_replaceable=False
)
_MARKS = Parameter("M", "where it is unknown", Support.ANY, Power(1), is_replaceable=False)
# Its 95% range is 0.13 to 2. Periods that are closer than that are as good as shared.
_PERIOD_SD = Parameter(
    "period_sd",
    "the SD between periods of the log, or logit, of sightability",
    Support.POSITIVE,
    Law(pm.LogNormal, (math.log(0.5), 0.7)),
)


class _Start(NamedTuple):
    """Moment estimates, at which samplers and optimisers begin."""

    abundance: Floats
    sightability: Floats
    typical: float


class PeriodSighting(Model[SightingPeriods]):
    """The heterogeneous model in each period, with one heterogeneity and related sightabilities.

    Parameters
    ----------
    data : SightingPeriods
        The sightings of several seasons or sites.
    sightability : {"partial", "shared"}, default "partial"
        With "partial" the periods' logs, or logits, of sightability are normal about a typical
        value. "shared" makes them equal. Where every period lists its surveys, sightability is for
        one survey.
    priors : mapping of str to PyMC distribution, optional
        A continuous `.dist` for any of `sightability` and `heterogeneity`; `period_sd`, with
        "partial"; and `identification`, when some marks were not read.

    Notes
    -----
    Each period is a closed population whose marks are a random sample of it. Animals differ by as
    much in every period. With "shared", a difference in effort or conditions shows up as a change
    in N.

    References
    ----------
    Minta & Mangel (1989), for the model of one period.

    Examples
    --------
    >>> import bayes_resight as br
    >>> years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    >>> model = br.models.PeriodSighting(br.SightingPeriods(years, in_time=True))
    >>> model.prior_names
    ('sightability', 'heterogeneity', 'period_sd')
    >>> fit = model.fit(draws=1000, predictive=False, random_seed=1)
    >>> [round(row.estimate, -1) for row in fit.rows("N")]
    [170.0, 210.0]
    """

    specification = BAYES_PERIODS

    def __init__(
        self,
        data: SightingPeriods,
        sightability: str | None = None,
        priors: Priors | None = None,
    ) -> None:
        self.sightability = sightability or "partial"
        if self.sightability == "separate":
            raise UnsuitableDataError(
                f"{self.method}: for separate periods, use bayes-heterogeneous."
            )
        require_choice("sightability", self.sightability, ("partial", "shared"))
        super().__init__(data, priors)

    def build(self, name: str | None = None) -> pm.Model:
        """Make a new PyMC model, to inspect, extend or sample.

        Parameters
        ----------
        name : str, optional
            With a name it nests in the open `pm.Model`, as `name::N`. Without one it stands alone.

        Returns
        -------
        pymc.Model
            It has `N` along the dimension `period`. Unknown marks that were never seen are summed
            out, and N holds their expected number.
        """
        totals, law, start = self._totals, self._law, self._start
        with self._new_model(name) as model:
            period = dimension("period", totals.labels)

            # Priors.
            typical = self._typical_sightability.register(self.priors, start=start.typical)
            heterogeneity = HETEROGENEITY.register(self.priors)
            sightability = self._register_each_sightability(typical)
            known_alive = _by_period("known_alive", np.maximum(totals.known_alive, 1.0))
            less_unseen = register_reciprocal(
                _LESS_UNSEEN, known_alive, start=start.abundance, dims=(period,)
            )

            # The law of one animal's sightings, and of those of them in which its mark is read.
            of_seen = of_read = self._law_parameters(sightability, heterogeneity)
            if self._has_unread:
                chance_of_reading = IDENTIFICATION.register(self.priors)
                of_read = identification.thinned(law, chance_of_reading, of_seen)

            # The marks' counts, and the total of the unmarked animals, in each period.
            listed = _by_period("listed_marks", totals.listed_marks.astype(float))
            if totals.has_counts:
                self._observe_each_mark(of_read, marks_known=True)
                self._observe_each_mark(of_read, marks_known=False)
            else:
                marked = _by_period("observed_marked", totals.marked_sightings)
                self._observe_total("marked_sightings", listed, of_seen, marked)
            marks = self._expected_marks(listed, of_read)
            if self._has_unread:
                identification.unread_sightings(
                    law,
                    read=_by_period("read", totals.marked_sightings - totals.unread_sightings),
                    marks=pt.maximum(marks, 1),
                    identification=chance_of_reading,
                    parameters=of_seen,
                    observed=_by_period("observed_unread", totals.unread_sightings),
                    dims=period,
                )
            unmarked = _by_period("observed_unmarked", totals.unmarked_sightings)
            self._observe_total("unmarked_sightings", less_unseen - listed, of_seen, unmarked)
            pm.Deterministic("N", less_unseen - listed + marks, dims=period)
        return model

    def _register_each_sightability(self, typical: Tensor) -> Tensor:
        """Normal about the typical one, on the scale of its link, unless they are shared."""
        if not self._periods_differ:
            return typical
        link, period_sd = self._typical_sightability.link, _PERIOD_SD.register(self.priors)
        period = dimension("period")
        periods = pm.modelcontext(None).dim_lengths[period]
        each = _NORMAL_ON[link].dist(link.of(typical), period_sd, shape=(periods,))
        started = starting_at(each, self._start.sightability)
        return pm.modelcontext(None).register_rv(started, _EACH_SIGHTABILITY, dims=(period,))

    def _law_parameters(self, sightability: Tensor, heterogeneity: Tensor) -> list[Tensor]:
        """Each with a value for every period."""
        surveys = _by_period("surveys", self._totals.surveys)
        in_every_period = pt.ones_like(surveys)
        if self._law is BetaBinomial:
            return [sightability * in_every_period, heterogeneity * in_every_period, surveys]
        return [sightability * surveys, heterogeneity * in_every_period]

    def _observe_each_mark(self, of_read: list[Tensor], *, marks_known: bool) -> None:
        """In the periods whose marks are known, or in the others, which list only those seen."""
        animals = [
            (number, f"{label}: {mark}", count)
            for number, (label, period) in enumerate(self.data.periods.items())
            if period.marks_known == marks_known
            for mark, count in zip(period.ids, period.counts or (), strict=True)
        ]
        if not animals:
            return
        if marks_known:
            name, dim, distribution = "sightings", "animal", counts.sightings_of_one
        else:
            name, dim, distribution = "sightings_if_seen", "seen_animal", counts.sightings_if_seen
        numbers, labels, sightings = zip(*animals, strict=True)
        dims = dimension(dim, labels)
        period_of_animal = pm.Data(f"period_of_{dim}", np.array(numbers), dims=dims)
        observed = pm.Data(f"observed_{name}", np.array(sightings), dims=dims)
        of_animals = [parameter[period_of_animal] for parameter in of_read]
        distribution(name, self._law, of_animals, observed=observed, dims=dims)

    def _observe_total(
        self, name: str, animals: Tensor, of_seen: list[Tensor], observed: Tensor
    ) -> None:
        counts.sightings_of(
            name, self._law, animals, of_seen, observed=observed, dims=dimension("period")
        )

    def _expected_marks(self, listed: Tensor, of_read: list[Tensor]) -> Tensor:
        marks_unknown = self._totals.marks_unknown
        if not marks_unknown.any():
            return listed
        log_missed = self._law.log_missed(*of_read, xp=pt)
        missed = pm.Deterministic("missed", pt.exp(log_missed), dims=dimension("period"))
        return listed / (1 - missed * _by_period("is_unknown", marks_unknown.astype(float)))

    @cached_property
    def _totals(self) -> PeriodTotals:
        return PeriodTotals.of(self.data)

    @property
    def _law(self) -> CountLaw:
        if all(period.once_per_survey for period in self.data.periods.values()):
            return BetaBinomial
        return GammaPoisson

    @property
    def _periods_differ(self) -> bool:
        return self.sightability == "partial"

    @property
    def _has_unread(self) -> bool:
        return bool(self._totals.unread_sightings.any())

    @property
    def _typical_sightability(self) -> Parameter:
        return parameters.SIGHTING_CHANCE if self._law is BetaBinomial else parameters.SIGHTING_RATE

    @property
    def _scalars(self) -> list[Parameter]:
        """The parameters that all periods share."""
        scalars = [self._typical_sightability, HETEROGENEITY]
        if self._periods_differ:
            scalars.append(_PERIOD_SD)
        if self._has_unread:
            scalars.append(IDENTIFICATION)
        return scalars

    @property
    def _parameters(self) -> Sequence[Parameter]:
        if self._totals.marks_unknown.any():
            return [_ABUNDANCE, _MARKS, *self._scalars]
        return [_ABUNDANCE, *self._scalars]

    @property
    def _has_posterior(self) -> bool:
        if self._totals.bounding_sightings.any():
            return True
        return self._typical_sightability.is_kept_from_zero_by(self.priors)

    def _prior_predictive(self, draws: int, random_seed: int | None) -> xr.DataTree:
        return draw_from_priors(self.build(), draws, random_seed)

    @property
    def _start(self) -> _Start:
        totals = self._totals
        mean_counts = (totals.marked_sightings + 0.5) / (totals.listed_marks + 1)
        abundance = (totals.marked_sightings + totals.unmarked_sightings) / mean_counts
        sightability = mean_counts / totals.surveys
        return _Start(
            abundance=np.maximum(abundance, totals.known_alive + 2),
            sightability=sightability,
            typical=float(np.median(sightability)),
        )

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        return self._run_nuts(_TUNING, run, rng)

    def _monitored(self, draws: xr.Dataset) -> list[Quantity]:
        abundances = [Quantity("N", label) for label in self._totals.labels]
        return abundances + [Quantity(parameter.name) for parameter in self._scalars]

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Under p(M) ∝ 1 / M, the marks that were never seen are negative binomial."""
        listed, marks_unknown = self._totals.listed_marks, self._totals.marks_unknown
        if not marks_unknown.any():
            return draws
        ever_read = np.clip(1 - draws["missed"].to_numpy(), 1e-9, 1)
        unseen = rng.negative_binomial(np.maximum(listed, 1), ever_read)
        unseen = np.where(marks_unknown & (listed > 0), unseen, 0)
        marks = (*DRAW_DIMS, "period"), listed + unseen
        return draws.assign(M=marks, N=draws[_LESS_UNSEEN] + unseen)

    @property
    def _points(self) -> int:
        return int(self._totals.listed_marks.sum()) if self._totals.has_counts else 1

    def _replicated(
        self, posterior: Posterior, draws: xr.Dataset, rng: np.random.Generator
    ) -> xr.Dataset:
        return replicated(self.build(), draws, rng)

    def _log_priors_of_summed_out(self, draws: xr.Dataset) -> dict[str, xr.DataArray]:
        if not self._totals.marks_unknown.any():
            return {}
        return {"M": -xr.ufuncs.log(draws["M"].clip(min=1)) * self._totals.marks_unknown}

    @property
    def _prior_titles(self) -> Mapping[str, str | None]:
        return {_LESS_UNSEEN: "N", _EACH_SIGHTABILITY: None}

    @property
    def _label(self) -> str:
        return f"sightability {self.sightability}"

    @property
    def _why_unbounded(self) -> str:
        if self._totals.marks_unknown.any():
            return cautions.NO_MARK_SEEN_TWICE
        return cautions.NO_MARK_SEEN

    def _findings_without_posterior(self) -> Findings:
        rows = [Estimate(period=label) for label in self._totals.labels]
        return Findings(rows, [self._why_unbounded], model=self._label)

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        return Findings(
            summariser.rows(posterior, self._quantities()),
            [*self._cautions(), *posterior.warnings],
            posterior.checks,
            idata=posterior.idata,
            model=self._label,
        )

    def _quantities(self) -> list[Quantity]:
        totals, scalars = self._totals, self._scalars
        quantities = [Quantity("N", label) for label in totals.labels]
        quantities += [Quantity("M", label) for label in totals.labels_where(totals.marks_unknown)]
        if self._periods_differ:  # Each period's sightability stands in for the typical one.
            scalars.remove(self._typical_sightability)
            quantities += [
                Quantity("sightability", label, variable=_EACH_SIGHTABILITY)
                for label in totals.labels
            ]
        return quantities + [Quantity(parameter.name) for parameter in scalars]

    def _cautions(self) -> list[str]:
        totals, warnings = self._totals, []
        if not totals.bounding_sightings.any():
            warnings.append(f"{self._why_unbounded} The result is set by your prior.")
        elif thin := totals.labels_where(totals.bounding_sightings < FEW_SIGHTINGS):
            warnings.append(
                f"with under {FEW_SIGHTINGS} marked or repeat sightings, N in "
                f"{named('period', thin)} leans on the other periods."
            )
        if not self._periods_differ:
            warnings.append(cautions.SHARED_SIGHTABILITY)
        if not totals.has_counts:
            warnings.append(
                "totals say little about how animals differ, so the width of the intervals leans "
                "on the prior of heterogeneity."
            )
        return warnings


def _by_period(name: str, values: Any) -> Tensor:
    return pm.Data(name, values, dims=dimension("period"))
