"""What the models of capture histories share: sampling, reporting and cross-validation."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from arviz_stats.base import array_stats
from numpy.typing import NDArray
from pytensor.graph import Apply, Constant, Op

from bayes_resight.capture import cautions
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.capture.models import likelihood_ops
from bayes_resight.capture.models.likelihood_ops import Kernel
from bayes_resight.capture.models.predictors import Predictors
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.checks import Check
from bayes_resight.core.criteria import LeaveOneOut
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.core.record import Traits
from bayes_resight.core.wording import listed
from bayes_resight.inference import diagnostics, nuts
from bayes_resight.inference.graphs import PYTHON, Tensor
from bayes_resight.inference.model import IntervalKind, Model, Posterior, quiet, summary_row
from bayes_resight.inference.optimum import Status
from bayes_resight.inference.priors import Priors

if TYPE_CHECKING:
    import pandas as pd


_MAX_OBSERVED_CELLS = 50_000_000
_MAX_POINTWISE_VALUES = 50_000_000
_LEAST_LOO_DRAWS = 400
PREDICTIVE_CHECK = "posterior-predictive"


@dataclass
class Predictions:
    """Replicated summaries of the data, the real ones, and the check that compares them."""

    replicated: xr.Dataset
    observed: xr.Dataset
    check: Check


class HistoryModel(Model[CaptureData]):
    """The observed variable `histories` has a row for each animal. Latent states are summed out."""

    family: ClassVar[str]
    design: LogitModel
    _predictors: Predictors

    def __init__(self, data: CaptureData, priors: Priors | None = None) -> None:
        super().__init__(data, priors)
        self._predictors.check(self.priors)
        if data.animals * data.occasions > _MAX_OBSERVED_CELLS:
            raise UnsuitableDataError(
                f"{self.method}: animals times occasions is above the limit of "
                f"{_MAX_OBSERVED_CELLS:,}."
            )

    @property
    def prior_names(self) -> tuple[str, ...]:
        return self._predictors.prior_names

    def design_table(self, parameter: str) -> pd.DataFrame:
        """The distinct rows of a parameter's design matrix."""
        return self.design.table(parameter)

    @property
    @abstractmethod
    def _likelihood(self) -> tuple[Kernel, Sequence[NDArray[Any]]]:
        """The kernel, and its arguments after the vector and the weights."""

    @property
    @abstractmethod
    def _has_information(self) -> bool:
        """Whether the data say anything of capture. If not, only the user's priors give a fit."""

    @abstractmethod
    def _logp_of(self, vector: Floats, captures: Flags) -> Floats:
        """The log-probability of other histories of the same animals."""

    @abstractmethod
    def _simulate(self, vector: Floats, rng: np.random.Generator) -> Flags:
        """New histories of the same animals."""

    @abstractmethod
    def _derived(self, vectors: Floats, rng: np.random.Generator) -> dict[str, xr.DataArray]:
        """Draws of abundance, and of whatever else follows from the kernel's vectors."""

    @abstractmethod
    def _predict(self, vectors: Floats, rng: np.random.Generator) -> Predictions: ...

    @abstractmethod
    def _abundance(
        self, draws: xr.Dataset, summarise: Callable[[xr.DataArray], Estimate]
    ) -> tuple[list[Estimate], list[str]]:
        """The rows of what `_derived` drew, and warnings about them."""

    def _vector(self) -> Tensor:
        """Add the priors to the model under construction, and return the kernel's vector."""
        return self._predictors.build(self.priors)

    def _vectors(self, draws: xr.Dataset) -> Floats:
        return self._predictors.vectors(draws)

    @property
    def _structure(self) -> Hashable:
        """Equal for models whose graphs are the same under the default priors."""
        return self.method, tuple(self._predictors.years)

    @property
    def _label(self) -> str:
        return self._predictors.label

    @property
    def _informative(self) -> Flags | None:
        """The design's rows whose likelihood is not constant, or None without real animals."""
        return np.ones(len(self.design.rows), bool)

    @cached_property
    def _row_of_animal(self) -> Ints:
        return np.repeat(self.design.member, self.design.histories.freq)

    def build(self) -> pm.Model:
        data, animals = self.design.histories, len(self._row_of_animal)
        observed = np.repeat(data.captures, data.freq, axis=0).astype(np.int8)

        def logp(value: Tensor, vector: Tensor, *placeholders: Tensor) -> Tensor:
            vector = vector.squeeze(tuple(range(vector.ndim - 1)))
            if isinstance(value, Constant) and np.array_equal(value.data, observed):
                kernel, arrays = self._likelihood
                return likelihood_ops.logp_of_animals(kernel, vector, arrays, self._row_of_animal)
            return _OtherHistories(self._logp_of)(vector, value)

        def random(vector: Floats, *placeholders: Any, rng: np.random.Generator, size: Any) -> Any:
            batch = np.broadcast_shapes(vector.shape[:-1], tuple(size or (animals,)))[:-1]
            each = np.broadcast_to(
                vector.reshape(*vector.shape[:-2], -1), (*batch, vector.shape[-1])
            )
            drawn = [self._simulate(each[place].copy(), rng) for place in np.ndindex(batch)]
            return np.reshape(drawn, (*batch, *observed.shape))

        with pm.Model(coords={"animal": range(animals), "occasion": data.labels}) as model:
            pm.CustomDist(
                "histories",
                self._vector(),
                np.zeros(animals, np.int8),
                np.zeros(data.occasions, np.int8),
                logp=logp,
                random=random,
                signature="(coefficient),(),(occasion)->(occasion)",
                dtype="int8",
                class_name="Histories",
                observed=observed,
                dims=("animal", "occasion"),
            )
        return model

    def prior_predictive(self, draws: int = 500, *, random_seed: int | None = None) -> xr.DataTree:
        rng, model = np.random.default_rng(random_seed), self.build()
        names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
        with quiet():
            prior = pm.sample_prior_predictive(
                draws, model, var_names=names, random_seed=rng, compile_kwargs={"mode": PYTHON}
            )["prior"].to_dataset()
        vectors = self._vectors(prior)
        predictions = self._predict(vectors, rng)
        groups = {
            "prior": prior.assign(self._predictors.rate_draws(vectors)),
            "prior_predictive": predictions.replicated,
            "observed_data": predictions.observed,
        }
        return xr.DataTree.from_dict(groups)

    def _posterior(
        self, rng: np.random.Generator, draws: int, chains: int, predictive: bool
    ) -> Posterior | None:
        if not (self.priors or self._has_information):
            return None
        idata = self._sample(rng, draws, chains, (0.85, 0.95, 0.995))
        sampled = idata["posterior"].to_dataset()
        vectors = self._vectors(sampled)
        checks = diagnostics.diagnose(
            {name: values.to_numpy() for name, values in self._monitored(sampled)},
            int(idata["sample_stats"]["diverging"].sum()),
        )
        predictions = self._predict(vectors, rng)
        idata["observed_data"] = predictions.observed
        if predictive:
            idata["posterior_predictive"] = predictions.replicated
            if (pointwise := self._log_likelihood(vectors)) is not None:
                idata["log_likelihood"] = pointwise
        warnings = [check.message for check in checks if not check.passed]
        return Posterior(idata, warnings=warnings, checks=(*checks, predictions.check))

    @cached_property
    def _start(self) -> dict[str, Any]:
        """Chains start around the maximum, so that none is thrown far out by its first steps."""
        return self._predictors.start(self.priors)

    def _sample(
        self, rng: np.random.Generator, draws: int, chains: int, acceptances: tuple[float, ...]
    ) -> xr.DataTree:
        # With the user's priors, the graph also depends on which coefficients they replace.
        given = tuple((name, prior) for name, prior in self.priors.items() if name != "N")
        structure = self._structure, given, tuple(self.design.names) if given else ()
        idata = nuts.sample(
            self.build(), structure, self._start, rng, draws, chains, acceptances, 0.5
        )
        sampled = idata["posterior"].to_dataset()
        vectors = self._vectors(sampled)
        sampled = sampled.assign(self._predictors.rate_draws(vectors) | self._derived(vectors, rng))
        idata["posterior"] = self._reweighted(sampled, rng)
        return idata

    def _reweighted(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        return draws

    def _monitored(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        """What the sampler's diagnostics look at."""
        return self._parameters(draws)

    def _parameters(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        """The coefficients and standard deviations, under the names that they are reported by."""
        for parameter, part in self.design.submodels.items():
            for column, name in enumerate(part.names):
                yield name, draws[f"{parameter}_coefficients"][..., column]
        for parameter in self._predictors.years:
            yield f"{parameter}_year_sd", draws[f"{parameter}_year_sd"]

    def _pointwise(self, vectors: Floats, rows: Ints) -> Floats:
        kernel, arrays = self._likelihood
        values = np.empty((*vectors.shape[:2], len(rows)))
        for place in np.ndindex(vectors.shape[:2]):
            values[place] = kernel(vectors[place].copy(), self.design.weights, *arrays)[2][rows]
        return values

    def _log_likelihood(self, vectors: Floats) -> xr.Dataset | None:
        """ArviZ cannot smooth a constant, so animals that say nothing are left out."""
        if (informative := self._informative) is None:
            return None
        animals = np.flatnonzero(informative[self._row_of_animal])
        if len(animals) * vectors[..., 0].size > _MAX_POINTWISE_VALUES:
            return None
        values = self._pointwise(vectors, self._row_of_animal[animals])
        coords = {"chain": range(len(vectors)), "draw": range(vectors.shape[1]), "animal": animals}
        return xr.Dataset({"histories": (tuple(coords), values)}, coords)

    def _leave_one_out(self, vectors: Floats) -> LeaveOneOut:
        """PSIS-LOO, computed once for each distinct row."""
        if (informative := self._informative) is None:
            raise UnsuitableDataError(
                "LOO leaves out animals, which a summary table does not list."
            )
        if vectors[..., 0].size < 100:
            raise UnsuitableDataError("LOO needs at least 100 draws.")
        rows = np.flatnonzero(informative)
        affordable = max(_MAX_POINTWISE_VALUES // len(rows), _LEAST_LOO_DRAWS)
        values = self._pointwise(vectors[:, :: -(-vectors[..., 0].size // affordable)], rows)
        elpd, shapes, penalties = np.zeros((3, len(informative)))
        elpd[rows] = values[0, 0]
        varies = np.ptp(values, axis=(0, 1)) > 1e-9
        found = array_stats.loo(values[..., varies], chain_axis=0, draw_axis=1)
        elpd[rows[varies]], shapes[rows[varies]], penalties[rows[varies]] = found
        weights, member = self.design.weights, self.design.member
        return LeaveOneOut(
            family=self.family,
            elpd=elpd[member],
            animals=self.design.histories.freq * informative[member],
            p_loo=float(weights @ penalties),
            unreliable=int(weights @ (shapes > 0.7)),
        )

    def _findings(
        self, posterior: Posterior | None, interval: IntervalKind, level: float
    ) -> Findings:
        if posterior is None:
            return Findings([], [cautions.NO_RECAPTURE], model=self._label)
        draws = posterior.idata["posterior"].to_dataset()

        def summarise(values: xr.DataArray) -> Estimate:
            return summary_row(diagnostics.Draws(values.to_numpy()), interval, level)

        rows, warnings = self._abundance(draws, summarise)
        held_at = {}
        for parameter, rates in self._predictors.rates.items():
            status = self.design.logits_of(rates).status
            values = (
                draws[parameter]
                if draws[parameter].ndim == 3
                else draws[parameter].expand_dims("at", -1)
            )
            for number, place in enumerate(rates.periods_and_groups):
                if self._is_reported(status[number]):
                    rows.append(summarise(values[..., number]).labelled(parameter, *place))
            if confounded := [
                rates.describe(n) for n in np.flatnonzero(status == Status.CONFOUNDED).tolist()
            ]:
                outcome = (
                    "rests on your priors"
                    if self.priors
                    else "is left out, as the prior would set it"
                )
                warnings.append(
                    f"the data cannot separate {listed(confounded)} from other parameters (it is "
                    f"confounded), so it {outcome}."
                )
            if rates.held_at:
                held_at[parameter] = rates.held_at
        of_coefficients = self._statuses()
        rows += [
            summarise(values).labelled(name)
            for name, values in self._parameters(draws)
            if self._is_reported(of_coefficients.get(name, Status.ESTIMABLE))
        ]
        return Findings(
            rows,
            [*warnings, *posterior.warnings],
            posterior.checks,
            details={"held_at": held_at} if held_at else {},
            traits=Traits(
                held_at=held_at,
                has_constant_capture=self.design.submodels["p"].is_constant
                and "p" not in self._predictors.years,
            ),
            idata=posterior.idata,
            model=self._label,
            leave_one_out=cache(partial(self._leave_one_out, self._vectors(draws))),
        )

    def _statuses(self) -> dict[str, int]:
        """What the likelihood alone says of the `_parameters` that it has."""
        status = self.design.optimum.logits(self.design.to_user).status
        return dict(zip(self.design.names, status.tolist(), strict=True))

    def _is_reported(self, status: int) -> bool:
        return status != Status.UNKNOWN and (status != Status.CONFOUNDED or bool(self.priors))


class _OtherHistories(Op):  # type: ignore[misc]
    """The log-probability of histories other than the observed ones. It has no gradient."""

    def __init__(self, logp: Callable[[Floats, Flags], Floats]) -> None:
        self._logp = logp

    def make_node(self, vector: Tensor, histories: Tensor) -> Apply:
        return Apply(self, [vector, pt.as_tensor(histories)], [pt.dvector()])

    def perform(self, node: Apply, inputs: list[Any], outputs: list[list[Any]]) -> None:
        outputs[0][0] = self._logp(np.array(inputs[0]), inputs[1].astype(bool))


def thinned(vectors: Floats, cost: float, budget: float = 2e7) -> tuple[Floats, dict[str, Any]]:
    """As many draws, from 200 to 1,000, as a budget of cells allows; and their coordinates."""
    chains, draws = vectors.shape[:2]
    wanted = np.clip(budget / max(cost, 1), 200, 1000)
    kept = np.arange(0, draws, max(int(chains * draws / wanted), 1))
    return vectors[:, kept], {"chain": np.arange(chains), "draw": kept}


def freeman_tukey(counts: NDArray[Any], expected: Floats, axes: tuple[int, ...]) -> Floats:
    return np.asarray(((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum(axis=axes))
