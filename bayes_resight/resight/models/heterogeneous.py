"""Heterogeneous sighting: the Bayesian answer to Minta & Mangel (1989)."""

import math
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.transforms import Interval

from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.inference import diagnostics, nuts, priors
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.integer_grid import CEILING
from bayes_resight.inference.model import Posterior
from bayes_resight.inference.priors import Priors
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models import counts, identification
from bayes_resight.resight.models.count_laws import BetaBinomial, CountLaw, GammaPoisson
from bayes_resight.resight.models.methods import BAYES_HETEROGENEOUS
from bayes_resight.resight.models.sighting_model import SightingModel
from bayes_resight.resight.models.unknown_marks import MarkGrid

_MAX_MARKS = 10_000


class HeterogeneousSighting(SightingModel):
    """Animals differ in sightability, and the unmarked total is a sum over N − M of them.

    Counts are gamma-Poisson, or beta-binomial when a survey counts an animal at most once. With
    an unknown number of marks they are zero-truncated, and M is summed out. N is continuous, and
    is sampled by NUTS. The pointwise unit is the marked animal.

    Priors: `N`; `sightability`, the mean count or the mean chance in a survey; `heterogeneity`,
    the CV of the rates or about the SD of the chances' logits; `M` when it is unknown; and
    `identification`, the chance of reading a mark that is seen, when some were not read.
    """

    specification = BAYES_HETEROGENEOUS
    _default_priors = (
        "N ∝ 1/N; an unknown M ∝ 1/M²; sightability LogNormal(0, 5) for a rate or Beta(0.1, 1) "
        "for a chance; heterogeneity HalfNormal(1); identification uniform."
    )

    def __init__(self, data: Sightings, priors: Priors | None = None) -> None:
        super().__init__(data, priors)
        if data.least_marks > _MAX_MARKS:
            raise UnsuitableDataError(
                f"{self.method}: {data.least_marks:,} marks are above the limit of {_MAX_MARKS:,}."
            )
        self._law: CountLaw = BetaBinomial if data.once_per_survey else GammaPoisson
        self._check_priors()

    @property
    def prior_names(self) -> tuple[str, ...]:
        further = ["M"] * (not self.data.marks_known)
        further += ["identification"] * bool(self.data.unidentified_sightings)
        return "N", "sightability", "heterogeneity", *further

    def build(self) -> pm.Model:
        return self._build(sum_out_marks=True)

    def _generative_model(self) -> pm.Model:
        return self._build(sum_out_marks=False)

    def _build(self, *, sum_out_marks: bool) -> pm.Model:
        # The data enter as pm.Data, so that one compiled model serves every data set.
        data, law = self.data, self._law
        with pm.Model(coords={"animal": list(data.ids)}) as model:
            abundance = self._abundance()
            # Both are close to 1 / x for small x, as p(N) is, so rare sightings do not bias N.
            default = pm.Beta.dist(0.1, 1) if data.once_per_survey else pm.LogNormal.dist(0, 5)
            parameters = [
                priors.register("sightability", self.priors.get("sightability", default)),
                priors.register(
                    "heterogeneity", self.priors.get("heterogeneity", pm.HalfNormal.dist(1))
                ),
            ]
            if data.once_per_survey:
                parameters.append(pm.Data("surveys", float(data.once_per_survey)))
            read = parameters
            if data.unidentified_sightings:
                prior = self.priors.get("identification", pm.Beta.dist(1, 1))
                chance = priors.register("identification", prior)
                read = identification.thinned(law, chance, parameters)
            observed = pm.Data("observed_counts", np.array(data.counts, np.int64), dims="animal")
            is_summed = sum_out_marks and not data.marks_known
            if data.marks_known:
                each = counts.sightings_of(
                    "sightings", law, 1, read, observed=observed, dims="animal"
                )
                marks = pm.Data("marks", float(data.least_marks))
            else:
                each = counts.sightings_if_seen(
                    "sightings", law, read, observed=observed, dims="animal"
                )
                log_missed = law.log_missed(*read, xp=pt)
                if is_summed:
                    marks = self._mark_grid.observe(data, law, abundance, parameters, log_missed)
                else:
                    marks = priors.register("M", self._prior_of_marks())
                    found = -pt.expm1(log_missed)
                    pm.Binomial("marks_seen", pt.maximum(marks, 0), found, observed=data.marks_seen)
            if not is_summed:
                unmarked = pm.Data("observed_unmarked", data.unmarked_sightings)
                counts.sightings_of(
                    "unmarked_sightings", law, abundance - marks, parameters, observed=unmarked
                )
            if data.unidentified_sightings:
                unread = pm.Data("observed_unread", data.unidentified_sightings)
                identification.unread_sightings(
                    law, each.sum(), marks.astype(float), chance, parameters, observed=unread
                )
        return model

    def _abundance(self) -> Tensor:
        """Add N, which cannot be below the animals known to be alive."""
        least = float(max(self.data.known_alive, 1))
        if self.data.unmarked_sightings == 0 and not self.data.marks_known:
            # The fade of `counts.total_logp` stands for N = M, and the least M needs its share.
            least = max(least - 1, 0.25)
        if "N" not in self.priors:
            lower = pm.Data("known_alive", least)
            above_lower = Interval(bounds_fn=lambda *inputs: (inputs[-1], None))
            prior = priors.continuous_reciprocal(lower)
            return priors.register("N", prior, default_transform=above_lower)
        prior = self.priors["N"]
        lower, upper = priors.support(prior)
        if lower >= least:
            return priors.register("N", prior)
        # Given both bounds, pm.Truncated starts the sampler outside them, so it gets only one.
        bounds = Interval(least, None if math.isinf(upper) else upper)
        return priors.register("N", pm.Truncated.dist(prior, lower=least), default_transform=bounds)

    def _prior_of_marks(self) -> Tensor:
        default = priors.power_law(2, self.data.marks_seen or 1, self.data.released or CEILING)
        return self.priors.get("M", default)

    @cached_property
    def _mark_grid(self) -> MarkGrid:
        return MarkGrid.of(self.data, self._prior_of_marks(), is_default="M" not in self.priors)

    def _check_priors(self) -> None:
        for name, prior in self.priors.items():
            if name == "M":
                continue
            if not prior.dtype.startswith("float"):
                raise DataError(
                    f"{self.method}: the prior of {name} must be continuous, such as "
                    "pm.Uniform.dist or pm.LogNormal.dist."
                )
            lower, upper = priors.support(prior)
            if name == "N" and upper <= self.data.known_alive + 1:
                raise DataError(
                    f"{self.method}: the prior of N leaves no room above the "
                    f"{self.data.known_alive:,} animals known to be alive."
                )
            is_chance = name == "identification" or (
                name == "sightability" and self.data.once_per_survey
            )
            if name != "N" and (lower < 0 or (is_chance and upper > 1)):
                allowed = "values from 0 to 1" if is_chance else "positive values"
                raise DataError(f"{self.method}: the prior of {name} must have only {allowed}.")

    def _starting_point(self) -> dict[str, float]:
        """Moment estimates, for the parameters whose priors are sure to allow them."""
        data = self.data
        mean = (data.marked_sightings + 0.5) / (data.least_marks + 1)
        start = {
            "N": max(data.total_sightings / mean, data.known_alive + 2.0),
            "sightability": mean / (data.once_per_survey or 1),
        }
        return {name: value for name, value in start.items() if name not in self.priors}

    def _infer(
        self, model: pm.Model, rng: np.random.Generator, draws: int, chains: int
    ) -> Posterior:
        structure = self.method, self._law.__name__, *self.prior_names, *self.priors.items()
        if "N" in self.priors and priors.support(self.priors["N"])[0] < self.data.known_alive + 1:
            # The cut in the user's prior is a constant of the graph.
            structure += (self.data.known_alive, self.data.unmarked_sightings == 0)
        idata = nuts.sample(model, structure, self._starting_point(), rng, draws, chains)
        posterior, reported = idata["posterior"], ["N", "sightability", "heterogeneity"]
        if not self.data.marks_known:
            parameters: list[Any] = [posterior[name].to_numpy() for name in reported[1:]]
            parameters += [float(self.data.once_per_survey)] if self.data.once_per_survey else []
            abundance = posterior["N"].to_numpy()
            read = parameters
            if self.data.unidentified_sightings:
                read = identification.thinned(
                    self._law, posterior["identification"].to_numpy(), read
                )
            missed = self._law.log_missed(*read)
            marks = self._mark_grid.draw(rng, self.data, self._law, abundance, parameters, missed)
            posterior["M"] = xr.DataArray(marks, dims=("chain", "draw"))
            posterior["N"] = xr.DataArray(np.maximum(abundance, marks), dims=("chain", "draw"))
            if self.data.released:
                posterior["phi"] = posterior["M"] / self.data.released
            reported.insert(1, "M")
        reported += ["identification"] * bool(self.data.unidentified_sightings)
        return diagnostics.summarise(idata, reported)

    def _cautions(self) -> list[str]:
        if 0 < self.data.least_marks < 5 and self.data.marked_sightings:
            return [
                "fewer than 5 marks say little about how animals differ, so the width of the "
                "interval leans on the prior of heterogeneity."
            ]
        return []
