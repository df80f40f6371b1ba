"""Terms that a rate has beside its formula's, and that their priors shrink toward zero."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import linalg, sparse

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.inference.building import dimension, normal_effects, product
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.parameters import Law, Parameter, Support
from bayes_resight.inference.priors import Priors


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomEffects:
    """An independent normal effect of each of some `levels`, such as the years."""

    name: str
    levels: list[str]
    meaning: str  # Of their SD.
    default: Law  # The prior of their SD.

    @property
    def parameter(self) -> Parameter:
        return Parameter(f"{self.name}_sd", self.meaning, Support.POSITIVE, self.default)

    @property
    def variable(self) -> str:
        return f"{self.name}_effects"

    @property
    def standardised(self) -> str:
        """The variable that the sampler sees."""
        return f"{self.name}_standardised"

    def register(self, priors: Priors) -> Tensor:
        """Add the SD and the effects to the model under construction."""
        levels = dimension(self.name, self.levels)
        effects = self._register_given(self.parameter.register(priors), levels)
        return pm.Deterministic(self.variable, effects, dims=levels)

    def _register_given(self, sd: Tensor, levels: str) -> Tensor:
        return sd * pm.Normal(self.standardised, dims=levels)


@dataclass(frozen=True, eq=False, kw_only=True)
class CentredEffects(RandomEffects):
    """Effects that add up to zero within each of their `blocks`, as another term has its mean.

    `information` is as for `normal_effects`.

    With `times`, each block's effects also share a linear trend, whose slope is normal. At one SD
    of that slope, the trend's root mean square is `drift` times the effects' own SD.
    """

    blocks: Ints
    information: Floats
    times: Floats | None = None
    drift: float = 0.0

    @property
    def can_differ(self) -> bool:
        return len(np.unique(self.blocks)) < len(self.blocks)

    @cached_property
    def _axes(self) -> tuple[Floats, Floats]:
        """Contrasts that the prior and the data hold independently, and how well the data do."""
        in_block = np.unique(self.blocks)[:, None] == self.blocks
        contrasts = linalg.null_space(in_block * 1.0)
        if self.times is not None:
            trends = np.where(in_block, self.times, np.nan)
            trends = _standardised(trends)
            shared = self.drift * trends @ contrasts
            contrasts = contrasts @ np.linalg.cholesky(np.eye(shared.shape[1]) + shared.T @ shared)
        information, rotation = np.linalg.eigh(contrasts.T * self.information @ contrasts)
        return contrasts @ rotation, information.clip(min=0)

    def _register_given(self, sd: Tensor, levels: str) -> Tensor:
        contrasts, information = self._axes
        axis = dimension(f"{self.name}_axis", range(len(information)))
        return product(contrasts, normal_effects(self.standardised, sd, information, axis))


def _standardised(rows: Floats) -> Floats:
    """Each row's z-scores. They are 0 where it has no value, or only one."""
    centred = rows - np.nanmean(rows, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):
        return np.nan_to_num(centred / np.nanstd(rows, axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class OverTime:
    """Effects of periods or occasions. `level_of` has each occasion's level, or −1 for none."""

    effects: RandomEffects
    level_of: Ints

    @property
    def parameter(self) -> Parameter:
        return self.effects.parameter

    @property
    def variable(self) -> str:
        return self.effects.variable

    @property
    def size(self) -> int:
        return len(self.effects.levels)

    def register(self, priors: Priors) -> Tensor:
        return self.effects.register(priors)

    def columns(self, occasions: Ints) -> sparse.csr_array:
        """Its design, for cells on these occasions. An occasion of −1 stands for a typical one."""
        levels = np.where(occasions < 0, -1, self.level_of[occasions])
        cells = np.flatnonzero(levels >= 0)
        entries = np.ones(len(cells)), (cells, levels[cells])
        return sparse.csr_array(entries, shape=(len(occasions), self.size))


@dataclass(frozen=True, eq=False)
class Response:
    """A change in the logit of p after a capture, in the cells of p that are `recaptures`."""

    recaptures: Flags
    default: Law

    variable, size = "response", 1

    @property
    def parameter(self) -> Parameter:
        meaning = "the change in the logit of p after a capture in the same period"
        return Parameter(self.variable, meaning, Support.REAL, self.default)

    def register(self, priors: Priors) -> Tensor:
        return pt.atleast_1d(self.parameter.register(priors))

    def columns(self, occasions: Ints) -> sparse.csr_array:
        """Its design, for the likelihood's own cells."""
        return sparse.csr_array(self.recaptures[:, None] * 1.0)


type Effect = OverTime | Response


@dataclass(frozen=True, eq=False)
class RateEffects:
    """A rate has a reported value in each of its `years`. The `departures` are from that value."""

    years: OverTime | None = None
    departures: tuple[Effect, ...] = ()

    @property
    def each(self) -> tuple[Effect, ...]:
        return self.departures if self.years is None else (self.years, *self.departures)
