"""Several seasons or sites, which lend one another what they show of sightability."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.transforms import Interval

from bayes_resight.core.errors import UnsuitableDataError, require_choice
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.wording import named
from bayes_resight.inference import diagnostics, nuts, priors
from bayes_resight.inference.graphs import PYTHON, Tensor
from bayes_resight.inference.model import IntervalKind, Model, Posterior, quiet, summary_row
from bayes_resight.inference.priors import Priors
from bayes_resight.resight import cautions
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.models import counts, identification
from bayes_resight.resight.models.count_laws import BetaBinomial, CountLaw, GammaPoisson
from bayes_resight.resight.models.methods import BAYES_PERIODS
from bayes_resight.resight.models.sighting_model import add_predictive, observed_data

_FEW_SIGHTINGS = 5


class PeriodSighting(Model[SightingPeriods]):
    """The heterogeneous model in each period, with one heterogeneity and related sightabilities.

    With `sightability="partial"` their logs, or logits, are normal about a typical value; "shared"
    makes them equal. Where every period lists its surveys, sightability is for one survey.

    Priors: `sightability`, `heterogeneity`, `period_sd` and `identification`.
    """

    specification = BAYES_PERIODS
    _default_priors = (
        "N less its unseen marks ∝ its inverse; an unknown M ∝ 1/M; sightability LogNormal(0, 5) "
        "for a rate or Beta(0.1, 1) for a chance; heterogeneity HalfNormal(1); period_sd "
        "LogNormal(log 0.5, 0.7); identification uniform."
    )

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
        self._each = list(data.periods.values())
        is_bounded = all(period.once_per_survey for period in self._each)
        self._law: CountLaw = BetaBinomial if is_bounded else GammaPoisson
        surveys = [period.once_per_survey or len(period.surveys) for period in self._each]
        self._surveys = np.array(surveys if all(surveys) else [1] * len(surveys), float)
        self._is_unknown = ~self._column("marks_known").astype(bool)
        self._has_unread = bool(self._column("unidentified_sightings").any())

    @property
    def prior_names(self) -> tuple[str, ...]:
        return "sightability", "heterogeneity", "period_sd", "identification"

    def _column(self, name: str) -> Any:
        return np.array([getattr(period, name) for period in self._each], np.int64)

    def _prior(self, name: str, default: Tensor) -> Tensor:
        return priors.register(name, self.priors.get(name, default))

    def _parameters(self) -> list[Tensor]:
        """Those of the count law, with a value for each period."""
        is_bounded, surveys = (
            self._law is BetaBinomial,
            pm.Data("surveys", self._surveys, dims="period"),
        )
        typical = self._prior(
            "sightability", pm.Beta.dist(0.1, 1) if is_bounded else pm.LogNormal.dist(0, 5)
        )
        ones = pt.ones_like(surveys)
        heterogeneity, mean = (
            self._prior("heterogeneity", pm.HalfNormal.dist(1)) * ones,
            typical * ones,
        )
        if self.sightability == "partial":
            # Its 95% range is 0.13 to 2. Periods that are closer than that are as good as shared.
            spread = self._prior("period_sd", pm.LogNormal.dist(np.log(0.5), 0.7))
            family, link = (pm.LogitNormal, pm.math.logit) if is_bounded else (pm.LogNormal, pt.log)
            mean = family("period_sightability", link(typical), spread, dims="period")
        return [mean, heterogeneity, surveys] if is_bounded else [mean * surveys, heterogeneity]

    def build(self) -> pm.Model:
        """Unknown marks that were never seen are summed out, and N holds their expected number."""
        law = self._law
        with pm.Model(coords={"period": list(self.data.periods)}) as model:
            parameters = read = self._parameters()
            listed = pm.Data(
                "listed_marks", self._column("least_marks").astype(float), dims="period"
            )
            least = pm.Data(
                "known_alive", np.maximum(self._column("known_alive"), 1.0), dims="period"
            )
            above_least = Interval(bounds_fn=lambda *inputs: (inputs[-1], None))
            base = priors.register(
                "N_less_unseen_marks", priors.continuous_reciprocal(least), dims=("period",),
                default_transform=above_least,
            )  # fmt: skip
            if self._has_unread:
                chance = self._prior("identification", pm.Beta.dist(1, 1))
                read = identification.thinned(law, chance, parameters)
            marks = listed
            if self._each[0].counts is None:
                marked = pm.Data("observed_marked", self._column("marked_sightings"), dims="period")
                counts.sightings_of(
                    "marked_sightings", law, listed, parameters, observed=marked, dims="period"
                )
            else:
                self._observe_marks(model, read)
            if self._is_unknown.any():
                missed = pm.Deterministic(
                    "missed", pt.exp(law.log_missed(*read, xp=pt)), dims="period"
                )
                marks = listed / (1 - missed * pm.Data("is_unknown", self._is_unknown * 1.0))
            if self._has_unread:
                unread = self._column("unidentified_sightings")
                identification.unread_sightings(
                    law, pm.Data("read", self._column("marked_sightings") - unread),
                    pt.maximum(marks, 1), chance, parameters,
                    observed=pm.Data("observed_unread", unread, dims="period"), dims="period",
                )  # fmt: skip
            unmarked = pm.Data(
                "observed_unmarked", self._column("unmarked_sightings"), dims="period"
            )
            counts.sightings_of(
                "unmarked_sightings",
                law,
                base - listed,
                parameters,
                observed=unmarked,
                dims="period",
            )
            pm.Deterministic("N", base - listed + marks, dims="period")
        return model

    def _observe_marks(self, model: pm.Model, parameters: list[Tensor]) -> None:
        for name, is_unknown in ("sightings", False), ("sightings_if_seen", True):
            rows = [
                (place, f"{label}: {mark}", count)
                for place, (label, period) in enumerate(self.data.periods.items())
                for mark, count in zip(period.ids, period.counts or (), strict=True)
                if self._is_unknown[place] == is_unknown
            ]
            if not rows:
                continue
            places, animals, values = zip(*rows, strict=True)
            model.add_coord(dims := "seen_animal" if is_unknown else "animal", animals)
            periods = pm.Data(f"period_of_{dims}", np.array(places), dims=dims)
            own = [parameter[periods] for parameter in parameters]
            observed = pm.Data(f"observed_{name}", np.array(values), dims=dims)
            if is_unknown:
                counts.sightings_if_seen(name, self._law, own, observed=observed, dims=dims)
            else:
                counts.sightings_of(name, self._law, 1, own, observed=observed, dims=dims)

    def prior_predictive(self, draws: int = 500, *, random_seed: int | None = None) -> xr.DataTree:
        with quiet():
            idata: xr.DataTree = pm.sample_prior_predictive(
                draws, self.build(), random_seed=random_seed, compile_kwargs={"mode": PYTHON}
            )
        return idata

    @property
    def _telling_sightings(self) -> Any:
        """Those that bound N from above: marked ones, or repeats where the marks are unknown."""
        return np.where(
            self._is_unknown, self._column("repeat_sightings"), self._column("marked_sightings")
        )

    def _posterior(
        self, rng: np.random.Generator, draws: int, chains: int, predictive: bool
    ) -> Posterior | None:
        if not self._telling_sightings.any():
            return None
        model, listed = self.build(), self._column("least_marks")
        means = (self._column("marked_sightings") + 0.5) / (listed + 1)
        base = np.maximum(self._column("total_sightings") / means, self._column("known_alive") + 2)
        start = {"N_less_unseen_marks": base}
        start |= (
            {"period_sightability": means / self._surveys} if self.sightability == "partial" else {}
        )
        start |= (
            {}
            if "sightability" in self.priors
            else {"sightability": np.median(means / self._surveys)}
        )
        structure = self.method, self._law.__name__, *model.named_vars, *self.priors.items()
        idata = nuts.sample(model, structure, start, rng, draws, chains, (0.9, 0.99), jitter=0.3)
        idata["observed_data"] = observed_data(model)
        if predictive:
            add_predictive(model, model, idata, rng)
        posterior = idata["posterior"]
        if self._is_unknown.any():
            # Under p(M) ∝ 1 / M, the marks that were never seen are negative binomial.
            found = np.clip(1 - posterior["missed"].to_numpy(), 1e-9, 1)
            unseen = rng.negative_binomial(np.maximum(listed, 1), found) * (
                self._is_unknown & (listed > 0)
            )
            posterior["M"] = xr.DataArray(listed + unseen, dims=("chain", "draw", "period"))
            posterior["N"] = posterior["N_less_unseen_marks"] + unseen
        values = {
            f"N in period {label}": posterior["N"].sel(period=label).to_numpy()
            for label in self.data.periods
        } | {name: posterior[name].to_numpy() for name in self.prior_names if name in posterior}
        checks = diagnostics.diagnose(values, int(idata["sample_stats"]["diverging"].sum()))
        return Posterior(idata, warnings=[c.message for c in checks if not c.passed], checks=checks)

    def _findings(
        self, posterior: Posterior | None, interval: IntervalKind, level: float
    ) -> Findings:
        labels, model = list(self.data.periods), f"sightability {self.sightability}"
        if posterior is None:
            reason = (
                cautions.NO_MARK_SEEN_TWICE if self._is_unknown.any() else cautions.NO_MARK_SEEN
            )
            return Findings([Estimate(period=label) for label in labels], [reason], model=model)
        drawn = posterior.idata["posterior"]

        def row(name: str, shown: str, period: str | None = None) -> Estimate:
            values = drawn[name] if period is None else drawn[name].sel(period=period)
            return summary_row(diagnostics.Draws(values.to_numpy()), interval, level).labelled(
                shown, period
            )

        rows = [row("N", "N", label) for label in labels]
        rows += [row("M", "M", label) for label in np.array(labels)[self._is_unknown].tolist()]
        if self.sightability == "partial":
            rows += [row("period_sightability", "sightability", label) for label in labels]
        shown = self.prior_names[self.sightability == "partial" :]
        rows += [row(name, name) for name in shown if name in drawn]
        return Findings(
            rows,
            [*self._cautions(), *posterior.warnings],
            posterior.checks,
            idata=posterior.idata,
            model=model,
        )

    def _cautions(self) -> list[str]:
        found = []
        if thin := np.array(list(self.data.periods))[
            self._telling_sightings < _FEW_SIGHTINGS
        ].tolist():
            found.append(
                f"with under {_FEW_SIGHTINGS} marked or repeat sightings, N in "
                f"{named('period', thin)} leans on the other periods."
            )
        if self.sightability == "shared":
            found.append(cautions.SHARED_SIGHTABILITY)
        if self._each[0].counts is None:
            found.append(
                "totals say little about how animals differ, so the width of the intervals leans "
                "on the prior of heterogeneity."
            )
        return found
