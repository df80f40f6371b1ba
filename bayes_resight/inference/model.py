"""What every model shares: priors by name, and the way from a specification to a result."""

from __future__ import annotations

import logging
import secrets
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Literal, Protocol

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.core.checks import Check
from bayes_resight.core.counting import whole_number
from bayes_resight.core.curve import Curve
from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import DataError, SamplingWarning, require_choice, warn
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate, check_level
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import DEFAULT_DRAWS
from bayes_resight.core.result import Result
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.priors import Priors

type IntervalKind = Literal["equal-tailed", "hdi"]


class Distribution(Protocol):
    """The posterior of one parameter, exact or sampled."""

    def quantile(self, probability: float) -> float: ...
    def highest_density(self, probability: float) -> tuple[float, float]: ...
    def standard_deviation(self) -> float | None: ...


@dataclass
class Posterior:
    """What an inference engine hands back. A sampler adds the error of N's quantiles."""

    idata: xr.DataTree
    marginals: dict[str, Distribution] = field(default_factory=dict)
    curve: Curve | None = None
    warnings: list[str] = field(default_factory=list)
    checks: tuple[Check, ...] = ()
    monte_carlo_error: Callable[[float], float] | None = None
    variants: dict[str, xr.DataArray] = field(default_factory=dict)  # N under other assumptions.


class Model[D: Data](ABC):
    """A cheap specification. `priors` maps names in `prior_names` to PyMC `.dist` objects."""

    specification: ClassVar[Method]
    method: ClassVar[str]
    _default_priors: ClassVar[str]  # In words, for saved files and the report.
    _vector_priors: ClassVar[tuple[str, ...]] = ()

    def __init_subclass__(cls) -> None:
        if "specification" in vars(cls):
            cls.method = cls.specification.name

    def __init__(self, data: D, priors: Priors | None = None) -> None:
        require(self.specification.need, data, self.method)
        self.data = data
        self.priors = prior_tools.checked(priors, self.prior_names, self._vector_priors)

    @property
    @abstractmethod
    def prior_names(self) -> tuple[str, ...]:
        """The priors that can be replaced."""

    @abstractmethod
    def build(self) -> pm.Model:
        """A new `pm.Model`, to inspect, extend or sample."""

    @abstractmethod
    def prior_predictive(self, draws: int = 500, *, random_seed: int | None = None) -> xr.DataTree:
        """Draws of the parameters from their priors, and of the data that they imply."""

    @abstractmethod
    def _posterior(
        self, rng: np.random.Generator, draws: int, chains: int, predictive: bool
    ) -> Posterior | None:
        """None where the posterior is improper."""

    @abstractmethod
    def _findings(
        self, posterior: Posterior | None, interval: IntervalKind, level: float
    ) -> Findings: ...

    def fit(
        self,
        *,
        level: float = DEFAULT_LEVEL,
        interval: IntervalKind = "equal-tailed",
        draws: int = DEFAULT_DRAWS,
        chains: int = 4,
        predictive: bool = True,
        random_seed: int | None = None,
    ) -> Result:
        """The posterior median and interval of each parameter, with the draws in `idata`.

        With `predictive`, `idata` also has posterior predictive draws and the pointwise
        log-likelihood. Where the data put no bound on N there is no estimate, and no `idata`
        unless the posterior is proper.
        """
        check_level(level)
        require_choice("interval", interval, ("equal-tailed", "hdi"))
        if whole_number(draws, "draws", 1_000_000) < 4 or whole_number(chains, "chains", 100) < 1:
            raise DataError("A fit needs at least 4 draws and 1 chain.")
        seed = secrets.randbits(32) if random_seed is None else random_seed
        posterior = self._posterior(
            np.random.default_rng(seed), int(draws), int(chains), predictive
        )
        result = self._result(posterior, interval, seed, level)
        sampling = [f"{result.title}: {text}" for text in (posterior.warnings if posterior else [])]
        warn(sampling, SamplingWarning)
        warn(text for text in result.warnings if text not in sampling)
        return result

    def _result(
        self, posterior: Posterior | None, interval: IntervalKind, seed: int, level: float
    ) -> Result:
        check_level(level)
        restate = partial(self._result, posterior, interval, seed)
        findings = self._findings(posterior, interval, level)
        result = findings.to_result(self.method, self.data, level, restate)
        given = {name: prior_tools.described(prior) for name, prior in self.priors.items()}
        return replace(result, seed=seed, priors={"default": self._default_priors, **given})


def summary_row(marginal: Distribution, interval: IntervalKind, level: float) -> Estimate:
    """The median, standard deviation and interval."""
    if interval == "hdi":
        lower, upper = marginal.highest_density(level)
    else:
        lower, upper = (marginal.quantile((1 + side * level) / 2) for side in (-1, 1))
    return Estimate(
        estimate=marginal.quantile(0.5),
        se=marginal.standard_deviation(),
        lower=lower,
        upper=upper,
        interval="HDI" if interval == "hdi" else interval,
    )


@contextmanager
def quiet() -> Iterator[None]:
    """Hold back PyMC's reports of what it is sampling."""
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)
