"""The law of one mark's count: Poisson-log normal, or binomial-logit normal."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy import special

from bayes_resight.inference.alike import CountDistribution
from bayes_resight.inference.building import data
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.log_gamma import log_choose
from bayes_resight.resight.likelihood.animal_effects import AnimalEffects
from bayes_resight.resight.likelihood.links import Rates, SightingLink
from bayes_resight.resight.likelihood.period_tables import PeriodTable
from bayes_resight.resight.models.count_laws import LARGEST_DRAW, draw_places

_HIGHEST_FOR_SHARED_NODES = 60
_OWN_STEP = 0.5
_OWN_NODES = np.arange(-10, 7 + _OWN_STEP, _OWN_STEP)  # A low count has a long tail to the left.


class MarkCounts:
    """Its parameters are a mark's `predictors` at the nodes of `effects`, and its `trials`.

    Where marks may be unknown, two more follow: the log of the chance of being seen, and whether
    the mark had to be.
    """

    def __init__(self, link: SightingLink, tables: Sequence[PeriodTable]) -> None:
        self._link = link
        information = max(float(table.counts.max(initial=0)) for table in tables)
        if link is not Rates:  # That of a binomial count is at most a quarter of its trials.
            information = min(information, max(float(table.size.sum()) for table in tables) / 4)
        self._has_own_nodes = link is Rates and information > _HIGHEST_FOR_SHARED_NODES
        if self._has_own_nodes:
            information = _HIGHEST_FOR_SHARED_NODES
        self._rule = AnimalEffects.for_sampling(information)
        self.effects = AnimalEffects(data(self._rule.nodes), data(self._rule.log_weights))

    @property
    def distribution(self) -> CountDistribution:
        name = "PoissonLogNormal" if self._link is Rates else "BinomialLogitNormal"
        return CountDistribution(name, self.logp, self.draw)

    def logp(self, count: Tensor, predictors: Tensor, trials: Tensor, *if_seen: Tensor) -> Tensor:
        effects = self.effects
        if self._has_own_nodes:
            effects, predictors = self._about_own_peak(count, predictors, trials)
        unseen = trials[..., None] * self._link.log_unseen(predictors, pt)
        logp = effects.log_mean(count[..., None] * predictors + unseen, pt)
        if self._link is Rates:
            logp += count * pt.log(trials) - pt.gammaln(count + 1)
        else:
            logp += log_choose(trials, count, pt)
        if not if_seen:
            return logp
        log_seen, is_unknown = if_seen
        return pt.switch(count < is_unknown, -np.inf, logp - log_seen)

    def _about_own_peak(
        self, count: Tensor, log_rates: Tensor, trials: Tensor
    ) -> tuple[AnimalEffects, Tensor]:
        """Nodes where each count puts its animal's effect, and the log rates at them.

        High counts give peaks so sharp that shared nodes would have to run to thousands.
        """
        lowest, highest = log_rates[..., 0][..., None], log_rates[..., -1][..., None]
        median, spread = (lowest + highest) / 2, (highest - lowest) / np.ptp(self._rule.nodes)
        seen = count[..., None] + 1
        precision = 1 + spread**2 * seen
        peak = spread * seen * (pt.log(seen / trials[..., None]) - median) / precision
        nodes = peak + _OWN_NODES / pt.sqrt(precision)
        log_weights = math.log(_OWN_STEP) - (nodes**2 + pt.log(2 * math.pi * precision)) / 2
        return AnimalEffects(nodes, log_weights), median + spread * nodes

    def draw(self, rng: np.random.Generator, predictors: Any, trials: Any, *if_seen: Any) -> Any:
        """First each animal's effect, and then its count."""
        must_be_seen = if_seen[1] > 0 if if_seen else np.zeros(trials.shape, bool)
        seen = -np.expm1(trials[..., None] * self._link.log_unseen(predictors))
        possible = np.where(must_be_seen[..., None], seen, 1).clip(min=1e-300)
        node = draw_places(rng, self._rule.log_weights + np.log(possible))[..., None]
        predictor = np.take_along_axis(predictors, node, -1)[..., 0]
        if self._has_own_nodes:  # Such counts would show the steps between the nodes.
            predictor += (predictors[..., 1] - predictors[..., 0]) * rng.uniform(
                -0.5, 0.5, trials.shape
            )
        chance_seen = np.take_along_axis(possible, node, -1)[..., 0]
        # The time or trial of the first sighting, and then the count of those that are left.
        log_unseen = np.minimum(self._link.log_unseen(predictor), -1e-300)
        first = np.log1p(-rng.random(trials.shape) * chance_seen) / log_unseen
        if self._link is Rates:
            left = np.where(must_be_seen, trials - first, trials).clip(min=0)
            return must_be_seen + rng.poisson(np.minimum(left * -log_unseen, LARGEST_DRAW))
        left = np.where(must_be_seen, trials - np.floor(first) - 1, trials).clip(min=0)
        whole = np.floor(left + rng.random(left.shape)).astype(np.int64)
        return must_be_seen + rng.binomial(whole, special.expit(predictor))
