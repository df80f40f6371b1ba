"""Pollock's robust design as one likelihood over both levels of sampling."""

from collections.abc import Callable, Hashable, Iterator
from itertools import product

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.capture import cautions, needs
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.models.capture_model import CaptureModel
from bayes_resight.capture.models.predictors import by_place
from bayes_resight.capture.robust.models.methods import BAYES_ROBUST
from bayes_resight.core.arrays import Floats
from bayes_resight.core.data import require
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.wording import named
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.graphs import PYTHON, Tensor
from bayes_resight.inference.priors import Priors

_EMIGRATION = {"none": (), "random": ("emigration",), "markov": ("emigration", "staying_away")}


class RobustDesign(CaptureModel):
    """Animals enter, survive with `phi` between primary periods, and are caught with `p` in them.

    An animal's catchability is lifelong. `emigration` is "none", "random" or "markov". N counts
    the animals in the study area, and B those that are there for the first time. In `p`,
    `session` is the primary period, `time` the occasion within it, and `c` a capture earlier in it.
    `heterogeneity`, `mixing` and `sensitivity` are as in `ClosedCapture`.

    Priors: each coefficient on its reported scale; `heterogeneity`; `emigration`, the chance of
    being away after being present; `staying_away`; and `entry`, a law such as the Dirichlet for the
    share of a group's animals that first appear in each period.
    """

    specification = BAYES_ROBUST
    _default_priors = (
        "the total of all animals ∝ its inverse; each centred term moves its logit with an SD of "
        "1.7, and the intercept of p with 2.5; heterogeneity HalfNormal(1); emigration and the "
        "shares of entry uniform."
    )
    _vector_priors = ("entry",)
    _variant_draws = 200

    def __init__(
        self,
        data: Histories,
        phi: str = "~time",
        p: str = "~session",
        *,
        heterogeneity: bool | None = None,
        emigration: str = "none",
        mixing: str = "logit-normal",
        sensitivity: bool = True,
        priors: Priors | None = None,
    ) -> None:
        require(needs.primaries, data, self.method)
        require_choice("emigration", emigration, _EMIGRATION)
        self.emigration = emigration
        differ = heterogeneity is None or heterogeneity
        super().__init__(
            data,
            CaptureDesign(data, p, phi, len(_EMIGRATION[emigration])),
            differ,
            mixing,
            sensitivity,
            priors,
        )
        for name in _EMIGRATION[emigration]:
            self._require_within(name, 1)
        if "entry" in self.priors:
            shares = pm.draw(self.priors["entry"], random_seed=0, mode=PYTHON)
            if shares.shape != (len(data.periods),) or not np.isclose(shares.sum(), 1):
                raise DataError(
                    f"The prior of entry must give {len(data.periods)} shares that add up to 1."
                )

    @property
    def prior_names(self) -> tuple[str, ...]:
        return *super().prior_names, *_EMIGRATION[self.emigration], "entry"

    @property
    def _label(self) -> str:
        return super()._label + f", {self.emigration} emigration" * (self.emigration != "none")

    @property
    def _structure(self) -> Hashable:
        return super()._structure, self.emigration, len(self._entries)

    @property
    def _recaptures(self) -> Floats:
        """In each period, the captures of animals that were already marked."""
        data, design = self.design.histories, self.design
        again = data.freq @ data.captures - np.bincount(data.first, data.freq, data.occasions)
        return np.bincount(design.period_of, again).astype(float)

    @property
    def _has_information(self) -> bool:
        return bool(self._recaptures.any())

    @property
    def _entries(self) -> list[str]:
        """Each group of the formulas enters on its own schedule."""
        return [f"entry[{label}]".replace("/", "_") for label in self.design.group_labels] or [
            "entry"
        ]

    def _movement(self) -> Tensor:
        periods = self.design.histories.periods
        pm.modelcontext(None).add_coord("period", periods)
        default = pm.Dirichlet.dist(pytensor.shared(np.ones(len(periods))))
        prior = self.priors.get("entry", default)
        entries = [prior_tools.register(name, prior, dims="period") for name in self._entries]
        away = [
            prior_tools.register(name, self.priors.get(name, pm.Uniform.dist(0, 1)))
            for name in _EMIGRATION[self.emigration]
        ]
        return pt.concatenate([pt.stack([away[0], away[-1]]) if away else np.zeros(2), *entries])

    def _movement_draws(self, draws: xr.Dataset) -> Floats:
        entry = np.dstack([draws[name].to_numpy() for name in self._entries])
        away = [draws[name].to_numpy() for name in _EMIGRATION[self.emigration]] or [
            0 * entry[..., 0]
        ]
        return np.dstack([away[0], away[-1], entry])

    def _parameters(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        yield from super()._parameters(draws)
        yield from ((name, draws[name]) for name in _EMIGRATION[self.emigration])

    def _monitored(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        yield from self._parameters(draws)
        for name, period in product(self._entries, self.design.histories.periods):
            yield f"{name} in period {period}", draws[name].sel(period=period)

    def _statuses(self) -> dict[str, int]:
        away = zip(
            _EMIGRATION[self.emigration], self.design.emigration_status().tolist(), strict=True
        )
        return super()._statuses() | dict(away)

    def _derived(self, vectors: Floats, rng: np.random.Generator) -> dict[str, xr.DataArray]:
        drawn, periods = self._populations(vectors, rng), self.design.histories.periods
        whole = drawn.sum(axis=2)
        derived = {
            "N": by_place("N", whole[:, :, 0], [(period, None) for period in periods]),
            "B": by_place("B", whole[:, :, 1, 1:], [(period, None) for period in periods[:-1]]),
        }
        if labels := self.design.group_labels:
            places = [(period, label) for label in labels for period in periods]
            derived["N_group"] = by_place(
                "N_group", drawn[:, :, :, 0].reshape(*whole.shape[:2], -1), places
            )
        return derived

    def _abundance(
        self, draws: xr.Dataset, summarise: Callable[[xr.DataArray], Estimate]
    ) -> tuple[list[Estimate], list[str]]:
        data, formula = self.design.histories, self.design.submodels["p"].formula
        labels = self.design.group_labels
        unsurveyed = np.bincount(self.design.period_of, data.surveyed) == 0
        blind = unsurveyed | ((self._recaptures == 0) & bool(formula.uses("session")))
        confounded = self.design.confounded_periods() & ~blind
        hidden = (blind | confounded) & (not self.priors)
        survival = self._predictors.rates["phi"]
        statuses = zip(
            survival.periods_and_groups, self.design.logits_of(survival).status, strict=True
        )
        unknown = {period for (period, _), status in statuses if not self._is_reported(status)}
        rows = []
        for period, is_hidden in zip(data.periods, hidden, strict=True):
            for group in (None, *labels):
                row = summarise(
                    draws["N_group" if group else "N"].loc[
                        :, :, f"{period}, {group}" if group else period
                    ]
                )
                row = Estimate(lower=row.lower, interval=row.interval) if is_hidden else row
                rows.append(row.labelled("N", period, group))
        rows += [
            summarise(draws["B"][..., t]).labelled("B", data.periods[t])
            for t in np.flatnonzero(~(hidden[:-1] | hidden[1:]))
            if not unknown & {None, data.periods[t]}
        ]
        warnings = cautions.few_recaptures(int(self._recaptures.sum()))
        outcome = "rests on your priors" if self.priors else "has only a lower limit, and no B"
        for cause, where in ("there was no recapture", blind), ("p is confounded", confounded):
            if where.any():
                periods = named("period", np.array(data.periods)[where])
                warnings.append(f"{cause} in {periods}, so N there {outcome}.")
        if formula.uses("c") and formula.uses("time"):
            warnings.append("with both time and c in p, first captures say little about N.")
        return rows, [*warnings, *cautions.imprecise(rows)]
