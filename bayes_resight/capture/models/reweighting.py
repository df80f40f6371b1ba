"""The posterior under another assumption, from a model's own draws with new weights."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import xarray as xr

from bayes_resight.capture.models.process import HistoryProcess
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.inference import importance
from bayes_resight.inference.parameters import Parameter
from bayes_resight.inference.posterior import picked
from bayes_resight.inference.priors import log_density

_DRAWS_FOR_A_LIKELIHOOD = 2_000


class Reweighting:
    """Each method gives new draws, as one chain, or None if the weights are too uneven to trust."""

    def __init__(
        self, process: HistoryProcess, draws: xr.Dataset, vectors_of: Callable[[xr.Dataset], Floats]
    ) -> None:
        self._process, self._draws, self._vectors_of = process, draws, vectors_of
        self._count = draws.sizes["chain"] * draws.sizes["draw"]

    def has_likelihood_of(self, other: HistoryProcess) -> bool:
        return all(map(np.array_equal, self._process.layout, other.layout))

    def for_priors(
        self, changed: Sequence[tuple[Parameter, Parameter]], rng: np.random.Generator
    ) -> xr.Dataset | None:
        """With the second default prior of each pair in place of the first."""
        log_ratios = np.zeros(self._count)
        for own, other in changed:
            values = self._draws[own.name].to_numpy().ravel()
            log_ratios += log_density(other.prior({}))(values) - log_density(own.prior({}))(values)
        chosen = importance.reweighted(log_ratios, self._count, rng)
        return None if chosen is None else picked(self._draws, chosen[None])

    def for_likelihood(self, other: HistoryProcess, rng: np.random.Generator) -> xr.Dataset | None:
        """What the model sums out is still that of its own likelihood, and must be drawn again."""
        log_ratios = self._log_likelihoods(other) - self._own_log_likelihoods
        chosen = importance.reweighted(log_ratios, len(log_ratios), rng)
        return None if chosen is None else picked(self._draws, self._thinned[chosen][None])

    @property
    def _thinned(self) -> Ints:
        return np.arange(0, self._count, math.ceil(self._count / _DRAWS_FOR_A_LIKELIHOOD))

    @cached_property
    def _vectors(self) -> Floats:
        return np.ascontiguousarray(self._vectors_of(picked(self._draws, self._thinned[None]))[0])

    @cached_property
    def _own_log_likelihoods(self) -> Floats:
        return self._log_likelihoods(self._process)

    def _log_likelihoods(self, process: HistoryProcess) -> Floats:
        kernel, weights, layout = process.kernel, process.design.weights, process.layout
        return np.array([kernel(vector, weights, *layout)[0] for vector in self._vectors])
