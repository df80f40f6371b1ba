"""What the closed and robust models share: heterogeneity, its sensitivity, and predictions."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from copy import copy
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.kernels import capture_draws
from bayes_resight.capture.kernels import captures as kernel
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models.history_model import (
    PREDICTIVE_CHECK,
    HistoryModel,
    Predictions,
    freeman_tukey,
    thinned,
)
from bayes_resight.capture.models.likelihood_ops import Kernel
from bayes_resight.capture.models.predictors import Predictors
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.findings import Findings
from bayes_resight.core.wording import listed
from bayes_resight.inference import diagnostics
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.model import IntervalKind, Posterior, summary_row
from bayes_resight.inference.priors import Priors

_INTERCEPT_SD = 2.5  # A narrower prior would count as a few recaptures where p is very small.
_LARGE_SHIFT = 0.15
_VARIANTS: dict[str, tuple[str | None, float]] = {
    "two equal classes": ("two-class", 1),
    "a long tail of elusive animals": ("skewed", 1),
    "logit-normal": ("logit-normal", 1),
    "heterogeneity's prior halved": (None, 0.5),
    "heterogeneity's prior doubled": (None, 2),
}


class CaptureModel(HistoryModel):
    """Each animal's logit of p has its own effect, with the SD `heterogeneity`."""

    family = "conditional likelihood"
    design: CaptureDesign
    _variant_draws: ClassVar[int] = 750

    def __init__(
        self,
        data: Histories,
        design: CaptureDesign,
        heterogeneity: bool,
        mixing: str,
        sensitivity: bool,
        priors: Priors | None,
    ) -> None:
        require_choice("mixing distribution", mixing, kernel.MIXINGS)
        self.design, self.heterogeneity, self.mixing = design, heterogeneity, mixing
        self._tries_variants, self._prior_scale = sensitivity and heterogeneity, 1.0
        self._predictors = Predictors(design, intercept_sd={"p": _INTERCEPT_SD})
        super().__init__(data, priors)
        self._require_within("heterogeneity", np.inf)

    def _require_within(self, name: str, highest: float) -> None:
        if (prior := self.priors.get(name)) is not None:
            lower, upper = prior_tools.support(prior)
            if lower < 0 or upper > highest or not prior.dtype.startswith("float"):
                allowed = "positive" if highest > 1 else "from 0 to 1"
                raise DataError(f"The prior of {name} must be continuous, and {allowed}.")

    @property
    def prior_names(self) -> tuple[str, ...]:
        return *super().prior_names, *["heterogeneity"] * self.heterogeneity

    @property
    def _label(self) -> str:
        return super()._label + f" {self.mixing}" * self.heterogeneity

    @property
    def _structure(self) -> Hashable:
        return self.method, self.heterogeneity

    @cached_property
    def _likelihood(self) -> tuple[Kernel, kernel.Layout]:
        return kernel.evaluate, self.design.lay_out(self.mixing)

    @cached_property
    def _start(self) -> dict[str, Any]:
        is_default = self.heterogeneity and "heterogeneity" not in self.priors
        return self._predictors.start(self.priors) | ({"heterogeneity": 0.3} if is_default else {})

    def _drift(self, spread: Tensor) -> Tensor:
        """How far the intercept of p falls as heterogeneity grows, if that slows the sampler."""
        return None

    @property
    def _no_movement(self) -> Floats:
        """No animal is ever away, and all of each group are there from the start."""
        return np.append([0.0, 0.0], np.ones(self.design.class_groups.max() + 1))

    def _movement(self) -> Tensor:
        """Add the priors of emigration and entry, and return that part of the kernel's vector."""
        return pytensor.shared(self._no_movement)

    def _movement_draws(self, draws: xr.Dataset) -> Floats:
        return np.tile(self._no_movement, (draws.sizes["chain"], draws.sizes["draw"], 1))

    def _vector(self) -> Tensor:
        spread, drift = pt.as_tensor(0.0, dtype=float), None
        if self.heterogeneity:
            default = pm.HalfNormal.dist(pytensor.shared(np.float64(self._prior_scale)))
            spread = prior_tools.register(
                "heterogeneity", self.priors.get("heterogeneity", default)
            )
            drift = self._drift(spread)
        coefficients = self._predictors.build(self.priors, drift)
        return pt.concatenate([coefficients, spread[None], self._movement()])

    def _vectors(self, draws: xr.Dataset) -> Floats:
        coefficients = super()._vectors(draws)
        spread = (
            draws["heterogeneity"].to_numpy() if self.heterogeneity else 0 * coefficients[..., 0]
        )
        return np.dstack([coefficients, spread, self._movement_draws(draws)])

    def _parameters(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        yield from super()._parameters(draws)
        if self.heterogeneity:
            yield "heterogeneity", draws["heterogeneity"]

    def _logp_of(self, vector: Floats, captures: Flags) -> Floats:
        """An animal counts as lost only while it keeps its observed history."""
        design, data = self.design, self.design.histories
        rows = design.rows[self._row_of_animal]
        lost = data.lost[rows] & (captures == data.captures[rows]).all(axis=1)
        classes = design.class_of_row[self._row_of_animal]
        layout = design.lay_out(self.mixing, (captures, lost, classes))
        logp = kernel.evaluate(vector, np.ones(len(rows)), *layout)[2]
        return np.where(
            captures.any(axis=1) & (captures <= data.surveyed).all(axis=1), logp, -np.inf
        )

    def _histories(self, vector: Floats, rng: np.random.Generator, loss: float) -> Flags:
        """New histories, in the order of the classes."""
        animals = self.design.class_weights.astype(np.int64)
        return capture_draws.histories(rng, vector, animals, loss, self._likelihood[1])

    def _simulate(self, vector: Floats, rng: np.random.Generator) -> Flags:
        order = np.argsort(self.design.class_of_row[self._row_of_animal], kind="stable")
        return self._histories(vector, rng, 0.0)[np.argsort(order)]

    def _populations(self, vectors: Floats, rng: np.random.Generator) -> Ints:
        """By chain, draw and group: the animals present, and those new, in each period."""
        design = self.design
        flat = np.ascontiguousarray(vectors.reshape(-1, vectors.shape[-1]))
        drawn = capture_draws.populations(rng, flat, design.weights, self._likelihood[1])
        return drawn.reshape(*vectors.shape[:2], *drawn.shape[1:])

    def _predict(self, vectors: Floats, rng: np.random.Generator) -> Predictions:
        """Replicate how often the animals were caught, and when."""
        data, design = self.design.histories, self.design
        loss = data.losses / int(data.freq @ data.captures.sum(axis=1))
        vectors, coords = thinned(
            vectors, data.occasions * (data.animals + 20 * len(design.classes))
        )

        def summaries(captures: Flags, freq: NDArray[Any] | None = None) -> NDArray[Any]:
            times = np.bincount(captures.sum(axis=1), freq, data.occasions + 1)[1:]
            first = np.bincount(captures.argmax(axis=1), freq, data.occasions)
            return np.array(
                [times, captures.sum(axis=0) if freq is None else freq @ captures, first], int
            )

        flat = vectors.reshape(-1, vectors.shape[-1])
        replicated = np.array(
            [summaries(self._histories(vector.copy(), rng, loss)) for vector in flat]
        )
        observed, mean = summaries(data.captures, data.freq), replicated.mean(axis=0)
        ours, theirs = (freeman_tukey(counts, mean, (-1,)) for counts in (observed, replicated))
        labels = {"captures": np.arange(1, data.occasions + 1), "occasion": list(data.labels)}
        dims = {"frequencies": "captures", "caught": "occasion", "first_caught": "occasion"}
        tables = replicated.reshape(*vectors.shape[:2], *observed.shape)
        return Predictions(
            xr.Dataset(
                {
                    name: ((*coords, dim), tables[:, :, k])
                    for k, (name, dim) in enumerate(dims.items())
                },
                coords | labels,
            ),
            xr.Dataset(
                {name: (dim, observed[k]) for k, (name, dim) in enumerate(dims.items())}, labels
            ),
            _capture_check((theirs >= ours).mean(axis=0)),
        )

    def _posterior(
        self, rng: np.random.Generator, draws: int, chains: int, predictive: bool
    ) -> Posterior | None:
        posterior = super()._posterior(rng, draws, chains, predictive)
        if posterior and self._tries_variants:
            for name, (mixing, scale) in _VARIANTS.items():
                if mixing != self.mixing and (mixing or "heterogeneity" not in self.priors):
                    variant = copy(self)
                    variant.__dict__.pop("_likelihood", None)
                    variant.mixing, variant._prior_scale = mixing or self.mixing, scale
                    shorter = min(draws, self._variant_draws)
                    found = variant._sample(rng, shorter, chains, (0.9,))
                    posterior.variants[name] = found["posterior"].dataset["N"]
        return posterior

    def _findings(
        self, posterior: Posterior | None, interval: IntervalKind, level: float
    ) -> Findings:
        findings = super()._findings(posterior, interval, level)
        allows = self.design.allows
        if self.heterogeneity:
            allows += (Concern.HETEROGENEITY,)
        findings.details["allows"] = [effect.value for effect in allows]
        findings.traits = replace(findings.traits, allows=allows)
        if posterior is None or not posterior.variants:
            return findings
        main = {
            row.period: row
            for row in findings.estimates
            if (row.parameter, row.group) == ("N", None)
        }
        shifts = {}
        for name, draws in posterior.variants.items():
            if not diagnostics.chains_agree(draws.to_numpy()):
                findings.warnings.append(
                    f"the chains disagree under the assumption of {name}, so it is left out of the "
                    "sensitivity. Such a model can have a second mode, with many uncatchable "
                    "animals."
                )
                continue
            for period, row in main.items():
                if row.estimate is not None:
                    values = (draws if period is None else draws.loc[:, :, period]).to_numpy()
                    other = summary_row(diagnostics.Draws(values), interval, level)
                    findings.sensitivity.append(replace(other, model=name, period=period))
                    shifts[name, period] = (other.estimate or 0) / max(row.estimate, 1) - 1
        if large := {
            name: None for (name, _), shift in shifts.items() if abs(shift) > _LARGE_SHIFT
        }:
            findings.warnings.append(
                f"N is sensitive to how animals are assumed to differ: it moves by "
                f"{min(*shifts.values(), 0):+.0%} to {max(*shifts.values(), 0):+.0%}, most with "
                f"{listed(large)}. The data can seldom tell these assumptions apart, so the "
                "interval understates the uncertainty."
            )
        findings.details["sensitive"] = bool(large)
        findings.traits = replace(findings.traits, is_sensitive=bool(large))
        return findings


def _capture_check(p_values: Floats) -> Check:
    """Three summaries are tested, so the least p-value is tripled."""
    p_value = min(3 * float(p_values.min()), 1.0)
    misfits = (
        "how often animals were caught. Try heterogeneity, or covariates of animals",
        "the catch on each occasion. Try time in p, or a covariate of effort",
        "when animals were first caught. Try c or time in p, and check closure",
    )
    message = "captures simulated from the model are like the real ones."
    if p_value < 0.05:
        message = f"the model does not reproduce {misfits[int(p_values.argmin())]}."
    return Check(
        PREDICTIVE_CHECK, message, p_value >= 0.05, p_value=p_value, concern=Concern.PREDICTION
    )
