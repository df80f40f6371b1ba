"""A closed population, with time, behaviour, covariates and individual heterogeneity."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from scipy import optimize, special

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.closed.counts import ClosedCounts
from bayes_resight.capture.closed.models.methods import BAYES_CLOSED
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.kernels.captures import nodes
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models.capture_model import CaptureModel
from bayes_resight.capture.models.predictors import by_place
from bayes_resight.core.arrays import Floats
from bayes_resight.core.data import require
from bayes_resight.core.errors import DataError
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.findings import Findings
from bayes_resight.inference import diagnostics
from bayes_resight.inference.graphs import Tensor, batched
from bayes_resight.inference.model import IntervalKind, Posterior
from bayes_resight.inference.optimum import Status
from bayes_resight.inference.priors import Priors


class ClosedCapture(CaptureModel):
    """Huggins' likelihood with a random effect of each animal, and a whole-number N.

    Under p(N) ∝ 1/N, the animals missed follow a negative binomial law given the other parameters,
    so N is drawn after them. By default `p` is ~1 and animals differ; with two occasions, where
    that is unknowable, `p` is ~time and they do not. `mixing` is "logit-normal", "two-class" or
    "skewed". With `sensitivity`, short further fits try the other laws and other priors.

    Priors: each coefficient on its reported scale; `p` as a probability where its formula is ~1;
    `heterogeneity`, the SD of the animals' logits; and `N`. That of N is applied by resampling the
    draws, so it is not a part of `build()`.
    """

    specification = BAYES_CLOSED
    _default_priors = (
        "N ∝ 1/N; each centred term moves its logit with an SD of 1.7, and the intercept of p "
        "with 2.5; heterogeneity HalfNormal(1)."
    )

    def __init__(
        self,
        data: Histories,
        p: str | None = None,
        *,
        heterogeneity: bool | None = None,
        mixing: str = "logit-normal",
        sensitivity: bool = True,
        priors: Priors | None = None,
    ) -> None:
        require(needs.closed_histories, data, self.method)
        self._counts = ClosedCounts.of(data)
        recaptures = bool(self._counts.at_large.any())
        two_samples = len(self._counts.labels) == 2
        design = CaptureDesign(
            data, ("~time" if two_samples and recaptures else "~1") if p is None else p
        )
        differ = recaptures and not two_samples if heterogeneity is None else heterogeneity
        super().__init__(data, design, differ, mixing, sensitivity, priors)

    @property
    def prior_names(self) -> tuple[str, ...]:
        return *super().prior_names, "N"

    @property
    def _has_information(self) -> bool:
        return not self._counts.never_recaught

    def _drift(self, spread: Tensor) -> Tensor:
        """The data fix the mean captures of the animals caught. This curve holds it there."""
        size, counts = len(self._counts.labels), self._counts
        target = np.clip(counts.caught.sum() / counts.animals, 1.001, size - 0.05)

        def intercept(sd: float) -> float:
            effects, masses = nodes(sd, 0, size)

            def excess(logit: float) -> float:
                chances = special.expit(logit + sd * effects)
                return float(
                    size * masses @ chances / (masses @ (1 - (1 - chances) ** size)) - target
                )

            return float(optimize.brentq(excess, -22, 30))

        spreads = np.array([0.6, 1.4])
        falls = intercept(0) - np.array([intercept(sd) for sd in spreads])
        # The curve a sd² / (1 + b sd) goes through both.
        slope, level = (
            np.polyfit(spreads, spreads**2 / falls, 1) if falls.min() > 0.01 else (0, np.inf)
        )
        shape = pytensor.shared(
            np.array([1 / max(level, 0.3), np.clip(slope / max(level, 0.3), 0, 5)])
        )
        return shape[0] * spread**2 / (1 + shape[1] * spread)

    def _derived(self, vectors: Floats, rng: np.random.Generator) -> dict[str, xr.DataArray]:
        sizes = self._populations(vectors, rng)[..., 0, 0]
        derived = {"N": xr.DataArray(sizes.sum(axis=-1), dims=("chain", "draw"))}
        if labels := self.design.group_labels:
            derived["N_group"] = by_place("N_group", sizes, [(None, label) for label in labels])
        return derived

    def _reweighted(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """Exchange the prior 1/N for the user's, by systematic resampling within each chain."""
        if "N" not in self.priors:
            return draws
        sizes, value = draws["N"].to_numpy(), pt.scalar(dtype=self.priors["N"].dtype)
        with np.errstate(all="ignore"):
            log_weights = batched(pm.logp(self.priors["N"], value), [value])(sizes) + np.log(sizes)
        if not np.isfinite(log_weights).any(axis=1).all():
            raise DataError(
                f"{self.method}: the prior of N allows nothing from {sizes.min():,} to "
                f"{sizes.max():,}, where the data point."
            )
        totals = np.exp(log_weights - log_weights.max(axis=1, keepdims=True)).cumsum(axis=1)
        marks = (rng.random() + np.arange(sizes.shape[1])) / sizes.shape[1]
        picks = [np.searchsorted(chain / chain[-1], marks, side="right") for chain in totals]
        chosen = draws.drop_vars("draw").isel(draw=xr.DataArray(picks, dims=("chain", "pick")))
        return (
            chosen.rename(pick="draw")
            .assign_coords(draw=draws["draw"])
            .transpose("chain", "draw", ...)
        )

    def _abundance(
        self, draws: xr.Dataset, summarise: Callable[[xr.DataArray], Estimate]
    ) -> tuple[list[Estimate], list[str]]:
        design = self.design
        unbounded = np.isin(design.class_status(), (Status.AT_ZERO, Status.CONFOUNDED))
        group, labels = design.class_groups, design.group_labels
        parts: list[tuple[str | None, xr.DataArray, np.bool_]] = [
            (None, draws["N"], unbounded.any())
        ]
        parts += [
            (label, draws["N_group"].loc[:, :, label], unbounded[group == k].any())
            for k, label in enumerate(labels)
        ]
        rows = []
        for label, values, is_unbounded in parts:
            row = summarise(values)
            if is_unbounded and not self.priors:
                row = Estimate(lower=row.lower, interval=row.interval)
            rows.append(row.labelled("N", None, label))
        outcome = (
            " The result is set by your priors." if self.priors else " Only a lower limit is given."
        )
        warnings = [reason + outcome for reason in design.why_unbounded()]
        if self._counts.at_large.any():
            warnings += cautions.few_recaptures(int(self._counts.recaught.sum()))
        return rows, [*warnings, *cautions.imprecise(rows)]

    def _findings(
        self, posterior: Posterior | None, interval: IntervalKind, level: float
    ) -> Findings:
        findings = super()._findings(posterior, interval, level)
        if posterior is None:
            findings.estimates.append(Estimate())
        elif findings.estimates[0].estimate is not None:
            findings.curve = diagnostics.density_curve(posterior.idata["posterior"]["N"].to_numpy())
        return findings
