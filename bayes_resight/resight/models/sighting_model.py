"""What the models of one period share: predictive draws, and what thin data allow them to say."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from typing import ClassVar

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.wording import counted
from bayes_resight.inference.graphs import draw_from_priors
from bayes_resight.inference.model import Model
from bayes_resight.inference.posterior import Draws, Posterior
from bayes_resight.inference.summaries import Quantity, Shown, Summariser
from bayes_resight.resight import cautions
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.parameters import SIGHTING_CHANCE, SIGHTING_RATE
from bayes_resight.resight.models.predictions import replicated

FEW_SIGHTINGS = 5

_OVERSAMPLING = (1, 3, 30, 300)  # Tried in turn, until enough prior draws are possible.


class SightingModel(Model[Sightings]):
    """A closed population of N animals, M of which are marked."""

    _count: ClassVar[str] = "N"  # The parameter through which a prior speaks of abundance.

    @property
    @abstractmethod
    def _reported(self) -> list[str]:
        """The variables that get a row, in order."""

    @property
    def _estimates_marks(self) -> bool:
        return not self.data.marks_known

    @property
    def _fewest_by_design(self) -> int:
        """The fewest animals that the design allows, whatever is seen."""
        if self._estimates_marks:
            return self.data.marks_seen or 1
        return self.data.least_marks

    def _monitored(self, draws: xr.Dataset) -> list[Quantity]:
        return [Quantity(name) for name in self._reported]

    def _generative_model(self) -> pm.Model:
        """The model that simulates data. It differs from `build` where an unknown is summed out."""
        return self.build()

    def _cautions(self) -> list[str]:
        """Where the data depart from this model's assumptions."""
        return []

    def _require_unknowns(self, model: pm.Model, expected: Sequence[str]) -> None:
        """For a sum or a sampler that is written for these alone. A subclass may have others."""
        if others := sorted({each.name for each in model.free_RVs} ^ set(expected)):
            raise DataError(
                f"{self.method} is fitted with its own unknowns alone, and this model differs in "
                f"{', '.join(others)}. Sample the model that build() returns with pm.sample, and "
                "give the draws to summarise."
            )

    # Predictions.

    @property
    def _points(self) -> int:
        return len(self.data.ids) or 1

    def _replicated(
        self, posterior: Posterior, draws: xr.Dataset, rng: np.random.Generator
    ) -> xr.Dataset:
        return replicated(self._generative_model(), draws, rng)

    def _prior_predictive(self, draws: int, random_seed: int | None) -> xr.DataTree:
        rng = np.random.default_rng(random_seed)
        model = self._generative_model()
        # Independent priors can put more marks in the population than animals; those draws go.
        for factor in _OVERSAMPLING:
            idata = draw_from_priors(model, draws * factor, rng)
            possible = np.flatnonzero(self._is_possible(idata["prior"].to_dataset()))
            if len(possible) >= draws:
                for group in ("prior", "prior_predictive"):
                    kept = idata[group].to_dataset().isel(draw=possible[:draws])
                    idata[group] = kept.assign_coords(draw=np.arange(draws))
                return idata
        raise DataError(f"{self.method}: the priors almost never allow as many animals as marks.")

    def _is_possible(self, prior: xr.Dataset) -> Flags:
        abundance, marks = prior["N"], prior.get("M", 1)
        marks_fit = (marks >= 1) & (marks <= (self.data.released or np.inf))
        return np.ravel(marks_fit & (abundance >= marks) & (abundance >= self._fewest_by_design))

    # What bounds N.

    def _prior_bounds(self, name: str) -> bool:
        """Whether the user gave this count a prior that bounds it from above."""
        return any(
            parameter.is_bounded_by(self.priors)
            for parameter in self._parameters
            if parameter.name == name
        )

    @property
    def _priors_bound_abundance(self) -> bool:
        """Directly, or through sightability, which turns the sightings into a number of animals."""
        return self._prior_bounds(self._count) or any(
            parameter.is_kept_from_zero_by(self.priors)
            for parameter in self._parameters
            if parameter in (SIGHTING_RATE, SIGHTING_CHANCE)
        )

    @property
    def _has_posterior(self) -> bool:
        return self.data.marked_sightings > 0 or self._priors_bound_abundance

    @property
    def _bounding_sightings(self) -> int:
        """Those that bound N from above: marked ones, or repeats if M is estimated too."""
        return self.data.repeat_sightings if self._estimates_marks else self.data.marked_sightings

    @property
    def _marks_have_ceiling(self) -> bool:
        """Whether something other than the sightings bounds M."""
        if not self._estimates_marks or self.data.released:
            return True
        return self._prior_bounds("M") or self._priors_bound_abundance

    @property
    def _is_bounded(self) -> bool:
        """Whether an estimate and an upper limit mean anything."""
        return self._bounding_sightings > 0 or self._marks_have_ceiling

    def _has_infinite_variance(self, name: str) -> bool:
        """Under the default priors, the tails of N and M fall as powers set by the sightings."""
        if name not in ("N", "M"):
            return False
        if self._bounding_sightings <= 1 and not self._marks_have_ceiling:
            return True
        return name == "N" and self.data.marked_sightings <= 2 and not self._priors_bound_abundance

    # Findings.

    def _findings_without_posterior(self) -> Findings:
        remedy = f"a prior for {self._count}"
        if self._count in self.priors:
            remedy += " that bounds it, which yours does not"
        findings = Findings.no_estimate(
            f"{cautions.NO_MARK_SEEN} N is at least {self.data.known_alive:,}; to say more takes "
            f"{remedy}."
        )
        findings.warnings += self._cautions()
        return findings

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        warnings = [*self._reliance_on_priors(), *self._conflict_with_prior(posterior)]
        curve = None
        if self._is_bounded:
            rows = summariser.rows(posterior, map(self._in_full, self._reported))
            warnings += [
                f"the posterior of {row.parameter} has too long a tail for an SE."
                for row in rows
                if row.se is None
            ]
            curve = Quantity("N").distribution_in(posterior).curve()
        else:
            lower_limits = [Quantity(name, shown=Shown.LOWER_LIMIT) for name in ("N", "M")]
            rows = replace(summariser, interval="equal-tailed").rows(posterior, lower_limits)
        return Findings(
            self._adjusted(rows),
            [*warnings, *posterior.warnings, *self._cautions()],
            posterior.checks,
            curve=curve,
            idata=posterior.idata,
        )

    def _in_full(self, name: str) -> Quantity:
        shown = Shown.WITHOUT_SE if self._has_infinite_variance(name) else Shown.IN_FULL
        return Quantity(name, shown=shown)

    def _adjusted(self, rows: list[Estimate]) -> list[Estimate]:
        """With the share of the marks released that remain, and a lower limit that can be met."""
        known_alive, released = self.data.known_alive, self.data.released
        adjusted = []
        for row in rows:
            if row.parameter == "N" and known_alive < (row.lower or 0) < known_alive + 0.5:
                row = replace(row, lower=known_alive)  # A continuous N never quite reaches it.
            adjusted.append(row)
            if row.parameter == "M" and released:
                adjusted.append(row.as_share_of(released, "phi"))
        return adjusted

    def _reliance_on_priors(self) -> list[str]:
        sightings = self._bounding_sightings
        if self.data.marked_sightings == 0:
            return [f"{cautions.NO_MARK_SEEN} The result is set by your prior."]
        if not self._is_bounded:
            return [f"{cautions.NO_MARK_SEEN_TWICE} Give --released if you know it."]
        if sightings == 0:
            source = "the prior and the marks released" if self.data.released else "your prior"
            return [f"{cautions.NO_MARK_SEEN_TWICE} The result is set by {source}."]
        if sightings < FEW_SIGHTINGS:
            kind = "repeat sighting" if self._estimates_marks else "marked sighting"
            return [f"with only {counted(sightings, kind)}, the upper limit leans on the prior."]
        return []

    def _conflict_with_prior(self, posterior: Posterior) -> list[str]:
        if "N" not in self.priors or self.data.marked_sightings == 0:
            return []
        marks = None
        if self._estimates_marks:
            marks = Quantity("M").distribution_in(posterior).quantile(0.5)
        from_data = self.data.ratio_estimate(marks)
        abundance = Quantity("N").distribution_in(posterior)
        if abundance.quantile(0.001) - 1 <= from_data <= abundance.quantile(0.999) + 1:
            return []
        return [f"your prior holds N away from about {from_data:,.0f}, where the data point."]


def add_monte_carlo_errors(
    findings: Findings, posterior: Posterior, summariser: Summariser
) -> None:
    """Those of a single N and its limits, which decide how they are rounded."""
    if "N" in posterior.exact:
        return
    abundance = Draws(posterior.draws["N"].to_numpy())
    lower, upper = summariser.tails
    probabilities = {"lower": lower, "estimate": 0.5, "upper": upper}
    errors = {name: abundance.monte_carlo_error(at) for name, at in probabilities.items()}
    if all(error > 0 for error in errors.values()):
        findings.details["monte_carlo_error"] = errors
        findings.traits = replace(findings.traits, monte_carlo_error=errors)
