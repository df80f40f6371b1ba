"""Captures within one closed period or several, given that each animal was caught at least once."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray

from bayes_resight.capture.kernels import capture_draws
from bayes_resight.capture.kernels.capture_rates import (
    EXTRAS,
    FIRST_TRANSIENT,
    HETEROGENEITY,
    LEAVE,
    SKIPPED,
    STAY_AWAY,
    TRANSIENT,
    Layout,
)
from bayes_resight.capture.kernels.captures import evaluate
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models.accelerator import Kernel
from bayes_resight.capture.models.effects import OverTime, RateEffects, Response
from bayes_resight.capture.models.heterogeneity import WIDER_RESPONSE, Heterogeneity
from bayes_resight.capture.models.likelihood import Capture, Transitions, log_likelihood
from bayes_resight.capture.models.observed import observe
from bayes_resight.capture.models.predictions import (
    PREDICTIVE_CHECK,
    Predictions,
    affordable,
    freeman_tukey,
)
from bayes_resight.capture.models.predictors import Part, Predictors
from bayes_resight.capture.models.process import HistoryProcess, sparse_product
from bayes_resight.capture.models.shrinkage import with_wider_response
from bayes_resight.core import cores
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern
from bayes_resight.core.findings import Findings
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.priors import Priors

# A narrower prior would count as a few recaptures where p is very small.
_INTERCEPT_SDS = {"p": 2.5}

_STREAMS = 16  # Of random numbers. They are as many on any machine, which gives the same draws.
_COST_OF_A_CLASS = 20  # In simulated animals.
# The summaries that are replicated, with their dimensions and what a misfit in each suggests.
_SUMMARIES = {"frequencies": "captures", "caught": "occasion", "first_caught": "occasion"}
_MISFITS = {
    "frequencies": "how often animals were caught. Try heterogeneity, or covariates of animals",
    "caught": "the catch on each occasion. Try time in p, or a covariate of effort",
    "first_caught": "when animals were first caught. Try c or time in p, and check closure",
}


class CaptureProcess(HistoryProcess):
    """Its vector is that of the predictors, the SD of heterogeneity, and then `movement`.

    That has the parts of `Emigration`, of `Transients` and of `Entry`.
    """

    family = "conditional likelihood"
    distribution_name = "CapturesIfCaught"
    design: CaptureDesign

    def __init__(
        self,
        design: CaptureDesign,
        effects: Mapping[str, RateEffects],
        heterogeneity: Heterogeneity,
        has_animals: bool = True,
    ) -> None:
        """Without `has_animals`, the histories only stand in for those behind a summary table."""
        self.design, self.effects, self.heterogeneity = design, effects, heterogeneity
        self.predictors, self._has_animals = (
            Predictors(design, effects, _INTERCEPT_SDS),
            has_animals,
        )

    def observe(
        self,
        name: str,
        *,
        p: list[Part],
        heterogeneity: Tensor,
        phi: Sequence[Part] = (),
        movement: Sequence[Tensor] | None = None,
    ) -> Tensor:
        """Add each animal's history, given that it was caught, to the model under construction."""
        if movement is None:
            movement = [pytensor.shared(self._no_movement)]
        return observe(name, self, [*phi, *p, heterogeneity, *movement])

    def vectors(self, draws: xr.Dataset, movement: Floats | None = None) -> Floats:
        """The vector at each chain and draw."""
        rates = self.predictors.vectors(draws)
        if movement is None:
            movement = np.tile(self._no_movement, (*rates.shape[:2], 1))
        return np.dstack([rates, self.heterogeneity.values(draws), movement])

    @property
    def _no_movement(self) -> Floats:
        """No animal leaves or stays away, and all of each group are there from the start."""
        return np.append(np.zeros(EXTRAS - LEAVE), np.ones(self.design.class_groups.max() + 1))

    @property
    def kernel(self) -> Kernel:
        return evaluate

    @cached_property
    def layout(self) -> Layout:
        return self.design.lay_out(self.heterogeneity.mixing, self.predictors.cell_designs)

    @property
    def informative_rows(self) -> Flags | None:
        return np.ones(len(self.design.rows), bool) if self._has_animals else None

    @property
    def has_response(self) -> bool:
        """Whether a response to capture is among the shrunken effects."""
        return any(isinstance(each, Response) for each in self.predictors["p"].effects.each)

    def variants(self, priors: Priors) -> dict[str, "CaptureProcess"]:
        """The same process under each other assumption about heterogeneity or the response."""
        variants = {
            name: CaptureProcess(self.design, self.effects, other)
            for name, other in self.heterogeneity.variants(priors).items()
        }
        if self.has_response and Response.variable not in priors:
            effects = {**self.effects, "p": with_wider_response(self.effects["p"], factor=2)}
            variants[WIDER_RESPONSE] = CaptureProcess(self.design, effects, self.heterogeneity)
        return variants

    def add_what_it_allows(self, findings: Findings) -> None:
        """Record the ways in which this model lets capture vary."""
        found = set(self.design.allows)
        for effect in self.predictors["p"].effects.each:
            found.add(Concern.TIME if isinstance(effect, OverTime) else Concern.BEHAVIOUR)
        if self.heterogeneity.differ:
            found.add(Concern.HETEROGENEITY)
        allows = tuple(concern for concern in Concern if concern in found)
        findings.details["allows"] = [effect.value for effect in allows]
        findings.traits = replace(findings.traits, allows=allows)

    def logp_of(self, vector: Tensor, captures: Tensor, rows: Ints) -> Tensor:
        design, data = self.design, self.design.histories
        classes, designs = design.class_of_row[rows], self.predictors.cell_designs
        extras = vector[designs["p"].shape[1] :]

        def by_animal(rate: str, *shape: int) -> Tensor:
            logits = sparse_product(designs[rate], vector)
            return logits.reshape((len(design.classes), *shape))[classes]

        logit_p = by_animal("p", 2, data.occasions)
        effects, masses = self.heterogeneity.nodes(data.occasions)
        p = Capture(logit_p[:, 0], logit_p[:, 1], extras[HETEROGENEITY] * effects, masses)

        periods, log_phi = design.n_periods, None
        if periods > 1:
            intervals = np.array(data.intervals[: periods - 1])
            log_phi = -pt.softplus(-by_animal("phi", periods - 1)) * intervals
        entry = extras[EXTRAS + design.class_groups[classes, None] * periods + np.arange(periods)]
        transient = extras[np.where(np.arange(periods), TRANSIENT, FIRST_TRANSIENT)]
        transitions = Transitions(entry, log_phi, extras[LEAVE], extras[STAY_AWAY], transient)

        # An animal counts as lost only while it keeps its observed history.
        is_own = pt.eq(captures, data.captures[design.rows[rows]]).all(axis=1, keepdims=True)
        followed = pt.where(is_own, design.codes[rows] != SKIPPED, data.surveyed)
        logp = log_likelihood(
            captures,
            p,
            transitions,
            period_of=design.period_of,
            surveyed=data.surveyed,
            followed=followed,
        )
        is_possible = captures.any(axis=1) & ~(captures * ~data.surveyed).any(axis=1)
        return pt.where(is_possible, logp, -np.inf)

    def simulate(self, vector: Floats, rng: np.random.Generator) -> Flags:
        by_class = np.argsort(self.design.class_of_row[self.row_of_animal], kind="stable")
        return self._histories_by_class(vector, rng, loss=0.0)[np.argsort(by_class)]

    def _histories_by_class(self, vector: Floats, rng: np.random.Generator, loss: float) -> Flags:
        animals = self.design.class_weights.astype(np.int64)
        return capture_draws.histories(rng, vector, animals, loss, self.layout)

    def populations(self, vectors: Floats, rng: np.random.Generator) -> tuple[Ints, Ints]:
        """The animals present, and those that are new, by chain, draw, group and period."""
        flat = np.ascontiguousarray(vectors.reshape(-1, vectors.shape[-1]))
        draw = partial(capture_draws.populations, weights=self.design.weights, data=self.layout)
        shares = np.array_split(flat, min(_STREAMS, len(flat)))
        drawn = np.concatenate(cores.in_threads(draw, rng.spawn(len(shares)), shares))
        present, new = np.moveaxis(drawn.reshape(*vectors.shape[:2], *drawn.shape[1:]), -2, 0)
        return present, new

    def predict(self, vectors: Floats, rng: np.random.Generator) -> Predictions:
        """Replicate how often the animals were caught, and when."""
        data = self.design.histories
        loss = data.losses / int(data.freq @ data.captures.sum(axis=1))
        cost = data.occasions * (data.animals + _COST_OF_A_CLASS * len(self.design.classes))
        vectors, draw_coords = affordable(vectors, cost)
        studies = (
            self._histories_by_class(vector.copy(), rng, loss)
            for vector in vectors.reshape(-1, vectors.shape[-1])
        )
        replicated = np.array([_summaries(captures) for captures in studies])
        observed, expected = _summaries(data.captures, data.freq), replicated.mean(axis=0)
        of_observed = freeman_tukey(observed, expected, axes=(-1,))
        of_replicated = freeman_tukey(replicated, expected, axes=(-1,))

        p_values = (of_replicated >= of_observed).mean(axis=0)
        names = list(_SUMMARIES) if self._has_animals else list(_SUMMARIES)[1:]
        labels = {"captures": np.arange(1, data.occasions + 1), "occasion": list(data.labels)}
        by_draw = replicated.reshape(*vectors.shape[:2], *observed.shape)
        return Predictions(
            replicated=_as_dataset(by_draw, draw_coords, labels)[names],
            observed=_as_dataset(observed, {}, labels)[names],
            check=_check(
                {name: p for name, p in zip(_SUMMARIES, p_values, strict=True) if name in names}
            ),
        )


def _summaries(captures: Flags, freq: NDArray[Any] | None = None) -> Ints:
    """A row for each of `_SUMMARIES`."""
    occasions = captures.shape[1]
    frequencies = np.bincount(captures.sum(axis=1), freq, occasions + 1)[1:]
    caught = captures.sum(axis=0) if freq is None else freq @ captures
    first_caught = np.bincount(captures.argmax(axis=1), freq, occasions)
    return np.array([frequencies, caught, first_caught], int)


def _as_dataset(summaries: Ints, leading: dict[str, Any], labels: dict[str, Any]) -> xr.Dataset:
    variables = {
        name: ((*leading, dim), summaries[..., row, :])
        for row, (name, dim) in enumerate(_SUMMARIES.items())
    }
    return xr.Dataset(variables, leading | labels)


def _check(p_values: Mapping[str, float]) -> Check:
    """Several summaries are tested, so the least p-value is multiplied by their number."""
    worst = min(p_values, key=p_values.__getitem__)
    p_value = min(len(p_values) * float(p_values[worst]), 1.0)
    passed = p_value >= SIGNIFICANCE
    message = "captures simulated from the model are like the real ones."
    if not passed:
        message = f"the model does not reproduce {_MISFITS[worst]}."
    return Check(PREDICTIVE_CHECK, message, passed, p_value=p_value, concern=Concern.PREDICTION)
