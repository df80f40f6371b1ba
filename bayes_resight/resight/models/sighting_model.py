"""What the models of sightings share: predictive draws, and what thin data allow them to say."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import replace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pymc.backends.arviz import find_observations
from pymc.model.transform.conditioning import remove_value_transforms
from pytensor.graph import vectorize_graph

from bayes_resight.core.arrays import Flags
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.record import Traits
from bayes_resight.inference.graphs import PYTHON, batched, labelled
from bayes_resight.inference.model import IntervalKind, Model, Posterior, quiet, summary_row
from bayes_resight.resight import cautions
from bayes_resight.resight.data.sightings import Sightings

_FEW_SIGHTINGS = 5


class SightingModel(Model[Sightings]):
    @property
    def prior_names(self) -> tuple[str, ...]:
        return ("N",)

    @abstractmethod
    def _infer(
        self, model: pm.Model, rng: np.random.Generator, draws: int, chains: int
    ) -> Posterior: ...

    def _posterior(
        self, rng: np.random.Generator, draws: int, chains: int, predictive: bool
    ) -> Posterior | None:
        if not (self.data.marked_sightings or "N" in self.priors):
            return None
        model = self.build()
        posterior = self._infer(model, rng, draws, chains)
        posterior.idata["observed_data"] = observed_data(model)
        if predictive:
            add_predictive(model, self._generative_model(), posterior.idata, rng)
        return posterior

    def prior_predictive(self, draws: int = 500, *, random_seed: int | None = None) -> xr.DataTree:
        rng = np.random.default_rng(random_seed)
        model = self._generative_model()
        # Independent priors can put more marks in the population than animals; those draws go.
        for attempt in (1, 3, 30, 300):
            with quiet():
                idata: xr.DataTree = pm.sample_prior_predictive(
                    draws * attempt, model, random_seed=rng, compile_kwargs={"mode": PYTHON}
                )
            possible = np.flatnonzero(self._possible(idata["prior"].dataset))
            if len(possible) >= draws:
                for group in ("prior", "prior_predictive"):
                    kept = idata[group].dataset.isel(draw=possible[:draws])
                    idata[group] = kept.assign_coords(draw=np.arange(draws))
                return idata
        raise DataError(f"{self.method}: the priors almost never allow as many animals as marks.")

    def _possible(self, prior: xr.Dataset) -> Flags:
        marks = prior.get("M", 1)
        allowed = (marks >= 1) & (marks <= (self.data.released or np.inf))
        return np.ravel(allowed & (prior["N"] >= marks) & (prior["N"] >= self._least_a_priori))

    @property
    def _least_a_priori(self) -> int:
        """The fewest animals that the design allows."""
        return (self.data.marks_seen or 1) if self._estimates_marks else self.data.least_marks

    def _generative_model(self) -> pm.Model:
        """The model that simulates data. It differs from `build` where an unknown is summed out."""
        return self.build()

    @property
    def _estimates_marks(self) -> bool:
        return "M" in self.prior_names

    def _cautions(self) -> list[str]:
        return []

    def _findings(
        self, posterior: Posterior | None, interval: IntervalKind, level: float
    ) -> Findings:
        if posterior is None:
            findings = Findings.no_estimate(
                f"{cautions.NO_MARK_SEEN} N is at least {self.data.known_alive:,}; to say more "
                "takes a prior for N."
            )
        else:
            findings = self._summarise(posterior, interval, level)
        findings.warnings += self._cautions()
        return findings

    def _summarise(self, posterior: Posterior, interval: IntervalKind, level: float) -> Findings:
        bounded, warnings = self._support_from_data()
        warnings += self._conflict_with_prior(posterior)
        rows = []
        for name, marginal in posterior.marginals.items():
            if not bounded and name not in ("N", "M"):
                continue
            row = Estimate(lower=marginal.quantile((1 - level) / 2), interval="equal-tailed")
            if bounded:
                row = summary_row(marginal, interval, level)
                row = replace(row, se=None) if self._variance_is_infinite(name) else row
                if row.se is None:
                    warnings.append(f"the posterior of {name} has too long a tail for an SE.")
            if name == "N" and 0 < (row.lower or 0) - self.data.known_alive < 0.5:
                # A continuous N would never quite include it.
                row = replace(row, lower=self.data.known_alive)
            row = row.labelled(name)
            rows.append(row)
            if name == "M" and self.data.released:
                rows.append(row.as_share_of(self.data.released, "phi"))
        known_errors = {}
        if bounded and posterior.monte_carlo_error:
            errors = {
                name: posterior.monte_carlo_error((1 + side * level) / 2)
                for name, side in (("lower", -1), ("estimate", 0), ("upper", 1))
            }
            if all(error > 0 for error in errors.values()):
                known_errors = errors
        return Findings(
            rows,
            [*warnings, *posterior.warnings],
            posterior.checks,
            curve=posterior.curve if bounded else None,
            details={"monte_carlo_error": known_errors} if known_errors else {},
            traits=Traits(monte_carlo_error=known_errors),
            idata=posterior.idata,
        )

    @property
    def _telling_sightings(self) -> int:
        """Those that bound N from above: marked ones, or repeats if M is estimated too."""
        return self.data.repeat_sightings if self._estimates_marks else self.data.marked_sightings

    def _variance_is_infinite(self, name: str) -> bool:
        """Under the default priors, the tail of N falls as a power set by the sightings."""
        if name not in ("N", "M") or self.priors.keys() & {"N", "M"}:
            return False
        if self._estimates_marks and not self.data.released and self._telling_sightings <= 1:
            return True
        return name == "N" and self.data.marked_sightings <= 2

    def _conflict_with_prior(self, posterior: Posterior) -> list[str]:
        if "N" not in self.priors or self.data.marked_sightings == 0:
            return []
        abundance, marks = posterior.marginals["N"], posterior.marginals.get("M")
        from_data = self.data.ratio_estimate(marks.quantile(0.5) if marks else None)
        if abundance.quantile(0.001) - 1 <= from_data <= abundance.quantile(0.999) + 1:
            return []
        return [f"your prior holds N away from about {from_data:,.0f}, where the data point."]

    def _support_from_data(self) -> tuple[bool, list[str]]:
        """Whether an estimate and upper limit mean anything, and what they owe to the prior."""
        data = self.data
        if data.marked_sightings == 0:
            return True, [f"{cautions.NO_MARK_SEEN} The result is set by your prior."]
        telling, kind = self._telling_sightings, "marked sighting"
        if self._estimates_marks:
            kind = "repeat sighting"
            if telling == 0 and not (data.released or self.priors.keys() & {"N", "M"}):
                return False, [f"{cautions.NO_MARK_SEEN_TWICE} Give --released if you know it."]
            if telling == 0:
                return True, [
                    f"{cautions.NO_MARK_SEEN_TWICE} The result is set by the prior and the marks "
                    "released."
                ]
        if telling < _FEW_SIGHTINGS:
            return True, [
                f"with only {telling} {kind}{'s' * (telling != 1)}, the upper limit leans on the "
                "prior."
            ]
        return True, []


def add_predictive(
    model: pm.Model, generative: pm.Model, idata: xr.DataTree, rng: np.random.Generator
) -> None:
    idata["log_likelihood"] = _log_likelihood(model, idata["posterior"].dataset)
    unknowns = [rv.name for rv in generative.free_RVs]
    with quiet():
        drawn = pm.sample_posterior_predictive(
            idata["posterior"].dataset[unknowns],
            generative,
            freeze_vars=unknowns,
            random_seed=rng,
            progressbar=False,
            compile_kwargs={"mode": PYTHON},
        )
    idata["posterior_predictive"] = drawn["posterior_predictive"].dataset


def observed_data(model: pm.Model) -> xr.Dataset:
    observed = find_observations(model)
    return xr.Dataset({name: labelled(model, name, value, ()) for name, value in observed.items()})


def _log_likelihood(model: pm.Model, posterior: xr.Dataset) -> xr.Dataset:
    plain = remove_value_transforms(model)
    draws = [posterior[value.name].to_numpy() for value in plain.value_vars]
    longest = max((len(labels) for labels in model.coords.values()), default=1)
    terms = {}
    for rv, logp in zip(plain.observed_RVs, plain.logp(plain.observed_RVs, sum=False), strict=True):
        if any(value.ndim for value in plain.value_vars):
            inputs = [
                pt.tensor(dtype=v.dtype, shape=(None, None, *v.type.shape))
                for v in plain.value_vars
            ]
            every = vectorize_graph(logp, dict(zip(plain.value_vars, inputs, strict=True)))
            values = pytensor.function(inputs, every, mode=PYTHON, on_unused_input="ignore")(*draws)
        else:
            values = batched(logp, plain.value_vars)(*draws, terms=longest)
        terms[rv.name] = labelled(model, rv.name, values, ("chain", "draw"))
    return xr.Dataset(terms, coords={"chain": posterior["chain"], "draw": posterior["draw"]})
