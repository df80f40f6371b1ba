"""Pollock's robust design as one likelihood over both levels of sampling."""

from collections.abc import Callable, Hashable, Iterator

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr

from bayes_resight.design.captures import CaptureDesign
from bayes_resight.errors import DataError, require_choice
from bayes_resight.models import priors as prior_tools
from bayes_resight.models.capture_model import CaptureModel
from bayes_resight.models.graphs import PYTHON, Tensor
from bayes_resight.models.history_model import Floats
from bayes_resight.models.predictors import by_place
from bayes_resight.models.priors import Priors
from bayes_resight.observations import needs
from bayes_resight.observations.histories import Histories
from bayes_resight.results import cautions
from bayes_resight.results.result import Estimate
from bayes_resight.wording import named

_EMIGRATION = {"none": (), "random": ("emigration",), "markov": ("emigration", "staying_away")}


class RobustDesign(CaptureModel):
    """Animals enter, survive with `phi` between primary periods, and are caught with `p` in them.

    An animal's catchability is lifelong. `emigration` is "none", "random" or "markov". N counts
    the animals in the study area, and B those that are there for the first time. In `p`,
    `session` is the primary period, `time` the occasion within it, and `c` a capture earlier in it.
    `heterogeneity`, `mixing` and `sensitivity` are as in `ClosedCapture`.

    Priors: each coefficient on its reported scale; `heterogeneity`; `emigration`, the chance of
    being away after being present; `staying_away`; and `entry`, a law such as the Dirichlet for the
    share of all animals that first appear in each period.
    """

    method = "bayes-robust"
    need = needs.primaries
    _vector_priors = ("entry",)
    _variant_draws = 400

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
        needs.require(needs.primaries, data, self.method)
        require_choice("emigration", emigration, _EMIGRATION)
        self.emigration = emigration
        differ = heterogeneity is None or heterogeneity
        super().__init__(data, CaptureDesign(data, p, phi), differ, mixing, sensitivity, priors)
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
        return super()._structure, self.emigration

    @property
    def _recaptures(self) -> Floats:
        """In each period, the captures of animals that were already marked."""
        data, design = self.design.histories, self.design
        again = data.freq @ data.captures - np.bincount(data.first, data.freq, data.occasions)
        return np.bincount(design.period_of, again).astype(float)

    @property
    def _has_information(self) -> bool:
        return bool(self._recaptures.any())

    def _movement(self) -> Tensor:
        periods = self.design.histories.periods
        pm.modelcontext(None).add_coord("period", periods)
        default = pm.Dirichlet.dist(pytensor.shared(np.ones(len(periods))))
        entry = prior_tools.register("entry", self.priors.get("entry", default), dims="period")
        away = [
            prior_tools.register(name, self.priors.get(name, pm.Uniform.dist(0, 1)))
            for name in _EMIGRATION[self.emigration]
        ]
        return pt.concatenate([pt.stack([away[0], away[-1]]) if away else np.zeros(2), entry])

    def _movement_draws(self, draws: xr.Dataset) -> Floats:
        entry = draws["entry"].to_numpy()
        away = [draws[name].to_numpy() for name in _EMIGRATION[self.emigration]] or [
            0 * entry[..., 0]
        ]
        return np.dstack([away[0], away[-1], entry])

    def _parameters(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        yield from super()._parameters(draws)
        yield from ((name, draws[name]) for name in _EMIGRATION[self.emigration])

    def _monitored(self, draws: xr.Dataset) -> Iterator[tuple[str, xr.DataArray]]:
        yield from self._parameters(draws)
        for period in self.design.histories.periods:
            yield f"entry in period {period}", draws["entry"].sel(period=period)

    def _derived(self, vectors: Floats, rng: np.random.Generator) -> dict[str, xr.DataArray]:
        drawn, periods = self._populations(vectors, rng), self.design.histories.periods
        whole = drawn.sum(axis=2)
        derived = {
            "N": by_place("N", whole[:, :, 0], [(period, None) for period in periods]),
            "B": by_place("B", whole[:, :, 1, 1:], [(period, None) for period in periods[:-1]]),
        }
        if labels := self.design.groups(self.design.classes)[1]:
            places = [(period, label) for label in labels for period in periods]
            derived["N_group"] = by_place(
                "N_group", drawn[:, :, :, 0].reshape(*whole.shape[:2], -1), places
            )
        return derived

    def _abundance(
        self, draws: xr.Dataset, summarise: Callable[[xr.DataArray], Estimate]
    ) -> tuple[list[Estimate], list[str]]:
        data, formula = self.design.histories, self.design.submodels["p"].formula
        labels = self.design.groups(self.design.classes)[1]
        unsurveyed = np.bincount(self.design.period_of, data.surveyed) == 0
        blind = unsurveyed | ((self._recaptures == 0) & bool(formula.uses("session")))
        hidden = blind & (not self.priors)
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
        ]
        warnings = cautions.few_recaptures(int(self._recaptures.sum()))
        if blind.any():
            outcome = (
                "N there rests on your priors"
                if self.priors
                else "N there has only a lower limit, and B is not given"
            )
            periods = np.array(data.periods)[blind]
            warnings.append(f"there was no recapture in {named('period', periods)}, so {outcome}.")
        if formula.uses("c") and formula.uses("time"):
            warnings.append("with both time and c in p, first captures say little about N.")
        return rows, [*warnings, *cautions.imprecise(rows)]
