"""The general model of sightings."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.transforms import log_exp_m1

from bayes_resight.core.arrays import Ints
from bayes_resight.core.checks import Concern
from bayes_resight.core.criteria import LeaveOneOut
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.findings import Findings
from bayes_resight.core.record import Traits
from bayes_resight.inference.building import data as as_data
from bayes_resight.inference.building import dimension
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.parameters import Law, Parameter, Power, Support
from bayes_resight.inference.posterior import Distribution, Posterior
from bayes_resight.inference.priors import (
    Priors,
    has_one_smooth_peak,
    is_fixed,
    log_density,
    register,
    register_reciprocal,
)
from bayes_resight.inference.runs import Run
from bayes_resight.inference.summaries import Quantity, Summariser
from bayes_resight.resight import cautions
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.likelihood.design import abundance_design
from bayes_resight.resight.likelihood.effort import effective_marks, mean_marks
from bayes_resight.resight.likelihood.links import Rates
from bayes_resight.resight.models import parameters
from bayes_resight.resight.models.count_priors import register_cut, require_room
from bayes_resight.resight.models.methods import BAYES_MIXED
from bayes_resight.resight.models.mixed import cross_validation
from bayes_resight.resight.models.mixed.abundance import AbundanceFormula, held_above, unseen_marks
from bayes_resight.resight.models.mixed.evidence import Evidence
from bayes_resight.resight.models.mixed.marks import Marks
from bayes_resight.resight.models.mixed.share import ShareFormula
from bayes_resight.resight.models.mixed.sighting import LOG_SIGHTINGS, SightingFormula
from bayes_resight.resight.models.mixed.terms import FixedEffects, RandomEffect
from bayes_resight.resight.models.parameters import IDENTIFICATION
from bayes_resight.resight.models.populations import (
    ABUNDANCE,
    EACH_SIGHTABILITY,
    LESS_UNSEEN,
    MARKS,
    PopulationModel,
    by_period,
)
from bayes_resight.resight.models.sighting_model import add_monte_carlo_errors
from bayes_resight.resight.models.unseen_marks import UnseenMarks, WithUnseenMarks
from bayes_resight.resight.options import Sharing

# A few marks often hold none of the most visible animals, and then look more alike than the
# population is. So this prior keeps away from 0.
_HETEROGENEITY = Parameter(
    "heterogeneity",
    "the SD of the animals' log rates or logits",
    Support.POSITIVE,
    Law(pm.Gamma, (3, 2.5), as_data=True),
)
# Batch marks say nothing of it, so their prior is what most marks that are told apart show.
_HETEROGENEITY_OF_BATCH = replace(_HETEROGENEITY, default=Law(pm.Gamma, (4, 7), as_data=True))
_USUAL_SPREAD = np.array(0.6123)  # No round number, which could be the very end of a prior.


class MixedSighting(PopulationModel[Sightings | SightingPeriods]):
    """Log-normal rates, or logit-normal chances, with formulas for sighting, the share and N.

    Marks may be known or unknown, told apart or batch marks, read or unread, and each is present
    for its own span. Unless a formula says otherwise, animals, surveys and periods all differ in
    sightability, and the marked share differs between surveys and between any named observers.

    Parameters
    ----------
    data : Sightings or SightingPeriods
        One population, or several seasons or sites.
    p : str, default "~1"
        The log rate, or the logit of the chance in a survey that counts an animal at most once. It
        takes covariates of marks, surveys and periods, offsets such as `offset(log(hours))`, and
        random effects such as `(1|observer)`.
    share : str, optional
        Random departures of the marked share from M / N, such as "~(1|observer)". Each survey has
        its own as well. "~1" allows none.
    abundance : str, optional
        A formula for log N over periods and sites, such as "~Time". Each N departs from it with
        the SD `abundance_sd`. By default each N is free.
    sightability : {"partial", "shared", "separate"}, default "partial"
        Whether the periods' departures from `p` are normal with the SD `period_sd`, absent or free.
    priors : mapping of str to PyMC distribution, optional
        A continuous `.dist` for any of `prior_names`. They include each coefficient but the
        intercept, whose place is taken by `sightability`, and `N` if there is only one.

    Notes
    -----
    Each period is a closed population whose marks are a random sample of it. The covariates of
    the unmarked animals are averaged over those of the period's marks, and the interval allows for
    the marks being only a sample. With unknown marks, each that was seen stands for as many as its
    chance of being seen implies.

    With up to four unknowns, as for one period's counts, the posterior is integrated. It then has
    independent draws and no checks of a sampler. NUTS samples a larger model, a subclass with its
    own `build`, and any prior that could have several peaks.

    References
    ----------
    McClintock et al. (2009), for the laws of the marks' counts.

    Examples
    --------
    >>> import bayes_resight as br
    >>> model = br.models.MixedSighting(br.datasets.load("badgers"))
    >>> model.prior_names
    ('N', 'sightability', 'heterogeneity')
    >>> round(model.fit(draws=1000, predictive=False, random_seed=1).estimate)
    24
    """

    specification = BAYES_MIXED

    def __init__(
        self,
        data: Sightings | SightingPeriods,
        p: str | None = None,
        share: str | None = None,
        abundance: str | None = None,
        sightability: Sharing | None = None,
        priors: Priors | None = None,
    ) -> None:
        super().__init__(data)  # The priors that exist depend on the formulas.
        self.p, self.share, self.abundance = p, share, abundance
        self.sightability = sightability or "partial"
        require_choice("sightability", self.sightability, get_args(Sharing))
        tables, typical = self._tables, self._typical_sightability
        self._sighting = SightingFormula(p or "~1", data, tables, typical, self.sightability)
        self._abundance = None
        self._share = ShareFormula(share, data, tables)
        if abundance is not None:
            if isinstance(data, Sightings):
                raise DataError(
                    f"{data.name}: a formula for abundance needs several periods or sites."
                )
            design = abundance_design(abundance, data, tables)
            self._abundance = AbundanceFormula(design, self._totals)
        self.priors = dict(priors or {})
        self._check_priors(self.priors)
        require_room(self.priors, int(self._totals.known_alive[0]), self.method)

    def build(self, name: str | None = None) -> pm.Model:
        """Make a new PyMC model, to inspect, extend or sample.

        Parameters
        ----------
        name : str, optional
            With a name it nests in the open `pm.Model`, as `name::N`. Without one it stands alone.

        Returns
        -------
        pymc.Model
            It has `N`, along the dimension `period` if there are several. The effects of single
            animals and surveys are summed out. So are unknown marks that were never seen, and N
            holds their expected number.
        """
        totals, sighting = self._totals, self._sighting
        marks = Marks(sighting.link, sighting.design, self._tables)
        with self._new_model(name) as model:
            dimension("period", [label or "all" for label in totals.labels])

            # Priors, and the predictor of the median animal in each cell of the design.
            animals = self._register_abundance()
            spread = self._register_heterogeneity()
            predictors = sighting.register(self.priors, animals, spread)
            chance_of_reading = IDENTIFICATION.register(self.priors) if self._has_unread else None

            # How each period's sightings fell among its surveys.
            of_cells, of_strata, squared_cv = marks.sightabilities(predictors, spread)
            sighting.observe(self.priors, of_cells)
            advantage, variance_of_share = self._share.observe(self.priors)

            # Each mark's count, from which follows the law of any animal's.
            read = of_strata if chance_of_reading is None else of_strata * chance_of_reading
            of_read = marks.read_predictors(read, advantage)
            seen = marks.chance_seen(of_read)
            marks.observe(of_read, seen)
            moments = marks.moments(of_cells, squared_cv, seen)
            if self._is_series:
                pm.Deterministic(EACH_SIGHTABILITY, moments.mean, dims=dimension("period"))

            # The totals of the marks and of the unmarked animals.
            listed = by_period("listed_marks", list(map(mean_marks, self._tables)))
            effective = as_data(list(map(effective_marks, self._tables)))
            unseen = None if moments.seen is None else unseen_marks(totals, moments.seen)
            less_unseen = self._register_the_rest(animals, unseen)
            of_unmarked = marks.law_parameters(moments)
            errors = [
                each for each in (variance_of_share, moments.variance_of_mix) if each is not None
            ]
            self._observe_totals(
                marks=self._enough(
                    effective if unseen is None else effective + unseen, totals.marked_sightings
                ),
                of_marked=marks.law_parameters(moments, advantage, are_marks=True),
                unmarked=self._enough(less_unseen - listed, totals.unmarked_sightings),
                of_unmarked=[*of_unmarked, pt.add(*errors)] if errors else of_unmarked,
                chance_of_reading=chance_of_reading,
            )
        return model

    def _register_abundance(self) -> Tensor:
        """Add N. With its default prior, that leaves out any unknown marks that were never seen."""
        totals = self._totals
        least, start = np.maximum(totals.known_alive, 1.0), totals.rough_abundance
        if self._abundance is not None:
            return self._abundance.register(self.priors)
        if "N" in self.priors:
            return register_cut(self.priors["N"], least[0], start[0], self.method)[None]
        name = LESS_UNSEEN if totals.marks_unknown.any() else "N"
        if not self._is_series:
            return register_reciprocal(name, pm.Data("known_alive", least[0]), start=start[0])[None]
        known_alive, period = by_period("known_alive", least), dimension("period")
        return register_reciprocal(name, known_alive, start=start, dims=(period,))

    def _register_the_rest(self, animals: Tensor, unseen: Tensor | None) -> Tensor:
        """Add N if it is derived, and return the animals other than the unseen marks."""
        if unseen is None and self._abundance is None:
            return animals
        less_unseen = animals
        if self._abundance is not None or "N" in self.priors:
            least = by_period("known_alive", np.maximum(self._totals.known_alive, 1.0))
            less_unseen = held_above(animals if unseen is None else animals - unseen, least)
            if unseen is not None:
                self._derive(LESS_UNSEEN, less_unseen)
        if "N" not in self.priors:
            self._derive("N", less_unseen if unseen is None else less_unseen + unseen)
        return less_unseen

    def _derive(self, name: str, by_period: Tensor) -> None:
        if self._is_series:
            pm.Deterministic(name, by_period, dims=dimension("period"))
        else:
            pm.Deterministic(name, by_period[0])

    def _register_heterogeneity(self) -> Tensor:
        """The variance of the rates grows so fast with it that its log is too steep to sample."""
        if (prior := self.priors.get("heterogeneity")) is not None:
            # The middle of a vague prior is far beyond what the nodes of the effects can resolve.
            is_possible = is_fixed(prior) and np.isfinite(log_density(prior)(_USUAL_SPREAD)).all()
            return register("heterogeneity", prior, start=_USUAL_SPREAD if is_possible else None)
        return self._heterogeneity.register({}, default_transform=log_exp_m1)

    def _enough(self, animals: Tensor, sightings: Ints) -> Tensor:
        """An average over uneven surveys may fall just short of what their sightings need."""
        if self._sighting.link is Rates:
            return animals
        return pt.maximum(animals, as_data(sightings / self._totals.surveys))

    # What the model has.

    @property
    def _is_series(self) -> bool:
        return isinstance(self.data, SightingPeriods)

    @property
    def _heterogeneity(self) -> Parameter:
        return _HETEROGENEITY if self._totals.has_counts.any() else _HETEROGENEITY_OF_BATCH

    @property
    def _fixed_effects(self) -> list[FixedEffects]:
        return [each.fixed for each in (self._sighting, self._abundance) if each is not None]

    @property
    def _random_effects(self) -> list[RandomEffect]:
        effects = [*self._sighting.effects, *self._share.effects]
        if self._abundance is not None:
            effects += [*self._abundance.effects, self._abundance.residual]
        return effects

    @property
    def _scalars(self) -> list[Parameter]:
        """The parameters that all periods share, but for coefficients."""
        scalars = [self._typical_sightability, self._heterogeneity]
        scalars += [*self._sighting.spreads, *self._share.spreads]
        scalars += [effect.sd for effect in self._random_effects]
        return [*scalars, IDENTIFICATION] if self._has_unread else scalars

    @property
    def _parameters(self) -> Sequence[Parameter]:
        counts = [MARKS] if self._totals.marks_unknown.any() else []
        if not self._is_series:
            counts.insert(0, parameters.abundance(Support.REAL, Power(1)))
        elif self._abundance is None:
            counts.insert(0, ABUNDANCE)
        coefficients = [each for fixed in self._fixed_effects for each in fixed.parameters]
        return [*counts, *self._scalars, *coefficients]

    @property
    def _prior_titles(self) -> Mapping[str, str | None]:
        return {
            **super()._prior_titles,
            **dict.fromkeys([LOG_SIGHTINGS, "typical_log_N"]),
            **dict.fromkeys(effect.scaled for effect in self._random_effects),
            **{fixed.standardised: fixed.name for fixed in self._fixed_effects},
            LESS_UNSEEN: "N",
        }

    @property
    def _label(self) -> str | None:
        parts = [self._sighting.label] if self.p or self._is_series else []
        parts += [self._share.label] if self._share.label else []
        parts += [str(self._abundance.submodel.formula)] if self._abundance else []
        return " ".join(parts) or None

    @property
    def _points(self) -> int:
        marks = sum(len(table.counts) for table in self._tables)
        return marks + len(self._sighting.split.labels) + len(self._share.split.labels) + 1

    # From draws to findings.

    @property
    def _evidence(self) -> Evidence:
        are_free = self._sighting.frees_periods or self.sightability == "separate"
        prior_bounds = self._typical_sightability.is_kept_from_zero_by(self.priors)
        if "N" in self.priors:
            prior_bounds |= self._parameter("N").is_bounded_by(self.priors)
        are_linked = self._is_series and (self._abundance is not None or not are_free)
        are_tied = self._abundance is not None or self.sightability == "shared"
        return Evidence(self._totals, are_linked, are_tied, prior_bounds)

    @property
    def _has_posterior(self) -> bool:
        return bool(self._totals.marked_sightings.any()) or self._evidence.prior_bounds

    @property
    def _why_unbounded(self) -> str:
        if self._is_series:
            return cautions.NO_MARK_SEEN
        return f"{cautions.NO_MARK_SEEN} N is at least {self._totals.known_alive[0]:,}."

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        integrated = self._integrate(run, rng) if self._has_one_smooth_peak else None
        return integrated or super()._sample(run, rng)

    @property
    def _has_one_smooth_peak(self) -> bool:
        """As a lattice needs. A subclass, or another family of prior, may add a peak or step."""
        is_own_model = type(self).build is MixedSighting.build
        return is_own_model and all(map(has_one_smooth_peak, self.priors.values()))

    def _marginals(self, points: xr.Dataset) -> dict[str, Distribution]:
        marginals = super()._marginals(points)
        if "M" in marginals:
            unseen = UnseenMarks.of(self._totals, points["missed"].to_numpy()[0])
            others = {"M": self._totals.listed_marks, "N": points[LESS_UNSEEN].to_numpy().T}
            for name in others.keys() - self.priors.keys():
                marginals[name] = WithUnseenMarks(points[name].to_numpy(), others[name], unseen)
        return marginals

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Unknown marks, and the trend. An N with the user's prior stays as it was drawn."""
        if self._abundance is not None and (column := self._abundance.trend_column):
            slope = draws[self._abundance.fixed.variable].sel(abundance_term=column, drop=True)
            draws = draws.assign(trend=xr.ufuncs.exp(slope))
        if self._is_series or not self._totals.marks_unknown.any():
            return super()._with_summed_out(draws, rng)
        as_series = draws.assign({LESS_UNSEEN: draws[LESS_UNSEEN].expand_dims("period", -1)})
        drawn = super()._with_summed_out(as_series, rng)[["N", "M"]].isel(period=0, drop=True)
        return draws.assign(drawn[["M"]] if "N" in self.priors else drawn)

    def _monitored(self, draws: xr.Dataset) -> list[Quantity]:
        totals, is_bounded = self._totals, self._evidence.is_bounded
        periods = np.flatnonzero(is_bounded if is_bounded.any() else ~is_bounded)
        quantities = [Quantity("N", totals.labels[period]) for period in periods]
        return quantities + self._shared_quantities(draws)

    def _shared_quantities(self, draws: xr.Dataset) -> list[Quantity]:
        """Less any that the data do not inform, or for which each period has its own."""
        scalars = self._scalars
        if self._is_series:
            scalars.remove(self._typical_sightability)
        if not self._totals.has_counts.any():
            scalars.remove(self._heterogeneity)
        quantities = [Quantity("trend")] if "trend" in draws else []
        quantities += [Quantity(parameter.name) for parameter in scalars]
        return quantities + [each for fixed in self._fixed_effects for each in fixed.quantities]

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        evidence, allows = self._evidence, []
        rows = evidence.rows(posterior, summariser)
        if evidence.is_bounded.any():
            rows += summariser.rows(posterior, self._shared_quantities(posterior.draws))
        warnings = [*evidence.warnings, *self._share.warnings]
        if self._is_series and self.sightability == "shared" and not self.p:
            warnings.append(cautions.SHARED_SIGHTABILITY)
        if self._share.by_survey:
            allows.append(Concern.SURVEYS)
        findings = Findings(
            rows,
            [*warnings, *posterior.warnings],
            posterior.checks,
            idata=posterior.idata,
            model=self._label,
            leave_one_out=partial(self._leave_one_out, posterior.draws),
            traits=Traits(
                allows=tuple(allows), has_formula=bool(self.p or self.share or self.abundance)
            ),
        )
        if not self._is_series and evidence.is_bounded.all():
            findings.curve = Quantity("N").distribution_in(posterior).curve()
            add_monte_carlo_errors(findings, posterior, summariser)
        return findings

    def _leave_one_out(self, draws: xr.Dataset) -> LeaveOneOut:
        residual = self._abundance.residual.scaled if self._abundance else None
        marks = [len(table.counts) for table in self._tables]
        periods = np.repeat(np.arange(len(marks)), marks)
        return cross_validation.leave_one_out(self.build(), draws, residual, periods)
