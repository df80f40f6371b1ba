"""What the models of capture histories share: sampling, and the report of their rates."""

from __future__ import annotations

import zlib
from abc import abstractmethod
from collections.abc import Mapping
from copy import copy
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, ClassVar, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.capture import cautions
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.capture.models import pointwise
from bayes_resight.capture.models.predictors import Predictors
from bayes_resight.capture.models.prior_evidence import PriorEvidence
from bayes_resight.capture.models.process import HistoryProcess
from bayes_resight.capture.models.reweighting import Reweighting
from bayes_resight.core import encoding, progress
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.checks import Concern
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.findings import Findings
from bayes_resight.core.lazy import Lazy
from bayes_resight.core.record import Traits
from bayes_resight.core.wording import listed
from bayes_resight.inference import diagnostics, nuts
from bayes_resight.inference.graphs import draw_from_priors
from bayes_resight.inference.model import Model
from bayes_resight.inference.optimum import Status
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.priors import Priors
from bayes_resight.inference.runs import Run
from bayes_resight.inference.summaries import Quantity, Summariser

if TYPE_CHECKING:
    import pandas as pd

_TUNING = nuts.Tuning(acceptances=(0.85, 0.95, 0.995), jitter=0.5)
_VARIANT_TUNING = nuts.Tuning(acceptances=(0.9,), jitter=0.5, is_brief=True)
_DIGEST = "digest_of_model"
_MAX_OBSERVED_CELLS = 50_000_000

type Reported = tuple[list[Quantity], list[str]]
"""Some quantities to report, and warnings about them and about those left out."""


class HistoryModel(Model[CaptureData]):
    """A model is put together from parts, which a subclass makes before it calls `__init__`.

    The `design` has the formulas, and `_process` the likelihood and the rates' `predictors`.
    """

    family: ClassVar[str]
    design: LogitModel
    _process: HistoryProcess

    def __init__(self, data: CaptureData, priors: Priors | None = None) -> None:
        super().__init__(data, priors)
        for predictor in self._predictors.values():
            predictor.coefficients.require_one_prior_each(self.priors)
        if data.animals * data.occasions > _MAX_OBSERVED_CELLS:
            raise UnsuitableDataError(
                f"{self.method}: animals times occasions is above the limit of "
                f"{_MAX_OBSERVED_CELLS:,}."
            )

    def design_table(self, parameter: str) -> pd.DataFrame:
        """Show the distinct rows of a parameter's design matrix.

        Parameters
        ----------
        parameter : {"phi", "p", "entry"}
            A rate that has a formula in this model.

        Returns
        -------
        pandas.DataFrame
            A row for each occasion and kind of animal, with the `animals` that it applies to,
            their covariates, and a column for each coefficient.

        Examples
        --------
        >>> import bayes_resight as br
        >>> model = br.models.CormackJollySeber(br.datasets.load("bears-simulated"), p="~radio")
        >>> list(model.design_table("p").columns)
        ['occasion', 'animals', 'Intercept', 'radio']
        """
        return self.design.table(parameter)

    @property
    def _predictors(self) -> Predictors:
        return self._process.predictors

    @property
    def _label(self) -> str:
        return self._predictors.label

    @property
    def _scalars(self) -> list[Quantity]:
        """The parameters that are reported after the coefficients."""
        return []

    def _monitored(self, draws: xr.Dataset) -> list[Quantity]:
        monitored = []
        for predictor in self._predictors.values():
            monitored += predictor.quantities_in(draws) or predictor.rate_quantities
        return monitored + self._scalars

    def _needed_variables(self, built: pm.Model) -> list[str]:
        """What the histories depend on. The terms of a rate that the user replaced may be gone."""
        needed = [*self._predictors, *(quantity.parameter for quantity in self._scalars)]
        for predictor in self._predictors.values():
            if predictor.animals_depart:
                needed += predictor.term_variables
        return needed

    def _new_model(self, name: str | None) -> pm.Model:
        """With the digest by which `summarise` knows its draws from those of a similar model."""
        with super()._new_model(name) as model:
            pm.Data(_DIGEST, self._digest)
        return model

    @property
    def _digest(self) -> Ints:
        text = self._digest_of_data + "".join(self._label.split())
        return np.array(zlib.crc32(text.encode()), np.int64)

    @cached_property
    def _digest_of_data(self) -> str:
        return encoding.digest(self.data)

    def _vectors(self, draws: xr.Dataset) -> Floats:
        """The process's vector at each chain and draw."""
        return self._predictors.vectors(draws)

    @abstractmethod
    def _reported_abundance(self) -> Reported:
        """What may be said of the draws of N, and of whatever else is summed out."""

    # Sampling.

    def _prior_predictive(self, draws: int, random_seed: int | None) -> xr.DataTree:
        rng, model = np.random.default_rng(random_seed), self.build()
        names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        prior = draw_from_priors(model, draws, rng, var_names=names)["prior"].to_dataset()
        predictions = self._process.predict(self._vectors(prior), rng)
        groups = {
            "prior": prior,
            "prior_predictive": predictions.replicated,
            "observed_data": predictions.observed,
        }
        return xr.DataTree.from_dict(groups)

    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        return self._run_nuts(_TUNING, run, rng)

    def _check_fit(self, posterior: Posterior, rng: np.random.Generator) -> None:
        """The observed data become the summaries that the check replicates."""
        predictions = self._process.predict(self._vectors(posterior.draws), rng)
        posterior.checks += (predictions.check,)
        posterior.replicated = predictions.replicated
        posterior.idata["observed_data"] = predictions.observed
        posterior.idata["constant_data"] = xr.Dataset({_DIGEST: self._digest})

    def _fit_variants(
        self,
        posterior: Posterior,
        processes: Mapping[str, HistoryProcess],
        most_draws: int,
        rng: np.random.Generator,
    ) -> None:
        """Add the draws of N with each process in place of this model's own.

        They are this posterior's with new weights if those are even enough, or from a short fit.
        """
        sizes = posterior.draws.sizes
        run = Run(draws=min(sizes["draw"], most_draws), chains=sizes["chain"])
        reweighting = Reweighting(self._process, posterior.draws, self._vectors)
        for number, (name, process) in enumerate(processes.items(), start=1):
            other = self._with_process(process)
            with progress.step(f"sensitivity, {number} of {len(processes)}"):
                draws = self._reweighted_for(other, reweighting, rng)
                if draws is None:
                    draws = other._run_nuts(_VARIANT_TUNING, run, rng).draws
                    if not diagnostics.chains_agree(draws["N"].to_numpy()):
                        posterior.variants[name] = None
                        continue
            only_abundance = xr.DataTree.from_dict({"posterior": draws[["N"]]})
            posterior.variants[name] = Posterior(only_abundance)

    def _reweighted_for(
        self, other: Self, reweighting: Reweighting, rng: np.random.Generator
    ) -> xr.Dataset | None:
        if reweighting.has_likelihood_of(other._process):
            pairs = zip(self._parameters, other._parameters, strict=True)
            changed = [(own, new) for own, new in pairs if own.default != new.default]
            return reweighting.for_priors(changed, rng)
        # A prior of what is summed out has weighed the draws already, under this likelihood.
        if any(each.is_summed_out and each.name in self.priors for each in self._parameters):
            return None
        draws = reweighting.for_likelihood(other._process, rng)
        return None if draws is None else other._with_summed_out(draws, rng)

    def _with_process(self, process: HistoryProcess) -> Self:
        """The same model with one part exchanged. It keeps what a subclass adds in `build`."""
        other = copy(self)
        other._process = process
        return other

    # For ArviZ.

    @property
    def _points(self) -> int:
        return len(self._process.row_of_animal)

    def _log_likelihood(self, built: pm.Model, draws: xr.Dataset) -> xr.Dataset | None:
        return pointwise.log_likelihood(self._process, self._vectors(draws), draws)

    def _replicated(
        self, posterior: Posterior, draws: xr.Dataset, rng: np.random.Generator
    ) -> xr.Dataset:
        assert posterior.replicated is not None
        return posterior.replicated

    @property
    def _prior_titles(self) -> Mapping[str, str | None]:
        titles = dict(super()._prior_titles)
        for predictor in self._predictors.values():
            titles |= predictor.prior_titles
        return titles

    # Findings.

    @property
    def _evidence(self) -> PriorEvidence:
        return PriorEvidence(self.design, self.priors)

    def _findings_without_posterior(self) -> Findings:
        reason = cautions.NO_RECAPTURE
        if self.priors:
            reason += " Nor do your priors: that takes one which keeps p away from zero."
        return Findings([], [reason], model=self._label)

    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        abundance, warnings = self._reported_abundance()
        rows = summariser.rows(posterior, abundance)
        warnings += cautions.imprecise(rows)
        for name in self._predictors:
            quantities, of_rate = self._reported_rate(name)
            rows += summariser.rows(posterior, quantities)
            warnings += of_rate
        rows += summariser.rows(posterior, self._reported_coefficients(posterior.draws))

        rates = {name: predictor.reported for name, predictor in self._predictors.items()}
        held_at = {name: rate.held_at for name, rate in rates.items() if rate.held_at}
        effects = self._predictors["p"].effects
        traits = Traits(
            allows=(Concern.TIME,) if effects.years else (),
            held_at=held_at,
            has_constant_capture=self.design.submodels["p"].is_constant and not effects.each,
        )
        vectors = self._vectors(posterior.draws)
        return Findings(
            rows,
            [*warnings, *posterior.warnings],
            posterior.checks,
            details={"held_at": held_at} if held_at else {},
            traits=traits,
            idata=posterior.idata,
            model=self._label,
            leave_one_out=Lazy(pointwise.leave_one_out, self._process, vectors),
        )

    def _reported_coefficients(self, draws: xr.Dataset) -> list[Quantity]:
        """Those of the formulas, then those of their effects, then the rest."""
        of_rates = [
            each for rate in self._predictors.values() for each in rate.quantities_in(draws)
        ]
        of_rates.sort(key=lambda quantity: quantity.parameter not in self.design.names)
        left_out = self._unidentified_coefficients()
        return [each for each in (*of_rates, *self._scalars) if each.parameter not in left_out]

    def _reported_rate(self, name: str) -> Reported:
        predictor = self._predictors[name]
        rate = predictor.reported
        status = self.design.logits_of(rate).status
        has_value = self._evidence.has_value(rate.matrix, status)
        quantities = list(compress(predictor.rate_quantities, has_value))
        is_resolved = self._evidence.resolves(rate.matrix, status)
        outcomes = {
            "is left out, as the prior would set it": ~is_resolved,
            "rests on your priors": is_resolved,
        }
        warnings = []
        for outcome, applies in outcomes.items():
            numbers = np.flatnonzero(applies & (status == Status.CONFOUNDED)).tolist()
            if numbers:
                warnings.append(
                    f"the data cannot separate {listed(map(rate.describe, numbers))} from other "
                    f"parameters (it is confounded), so it {outcome}."
                )
        return quantities, warnings

    def _unidentified_coefficients(self) -> set[str]:
        """The coefficients and `_scalars` that neither the data nor the user's priors determine."""
        design = self.design
        status = design.optimum.logits(design.to_user).status
        is_known = self._evidence.has_value(design.to_user, status)
        return {design.names[number] for number in np.flatnonzero(~is_known)}
