"""What every model shares: priors by name, and the way from a specification to a result."""

from __future__ import annotations

import secrets
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import ClassVar

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.core.counting import whole_number
from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import DataError, SamplingWarning, require_choice, warn
from bayes_resight.core.estimate import DEFAULT_LEVEL, check_level
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.core.options import DEFAULT_DRAWS, DRAWS, HDI, LEVEL, SEED, Settings
from bayes_resight.core.result import Result
from bayes_resight.inference import runs
from bayes_resight.inference.parameters import Parameter, Support, defaults_in_words
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.priors import Priors, described
from bayes_resight.inference.runs import Run
from bayes_resight.inference.summaries import IntervalKind, Summariser

_DEFAULT_CHAINS = 4
_MOST_CHAINS = 100
_FEWEST_DRAWS, _MOST_DRAWS = 4, 1_000_000


class Model[D: Data](ABC):
    """A cheap specification. `priors` maps names in `prior_names` to PyMC `.dist` objects.

    A model lists its `_parameters`, builds its PyMC model, and has two halves that know nothing
    of each other: `_sample` makes a posterior, and `_findings` says what one shows.
    """

    specification: ClassVar[Method]
    method: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if "specification" in vars(cls):
            cls.method = cls.specification.name

    def __init__(self, data: D, priors: Priors | None = None) -> None:
        require(self.specification.need, data, self.method)
        self.data = data
        self.priors = dict(priors or {})
        self._check_priors()

    @property
    def prior_names(self) -> tuple[str, ...]:
        """The priors that can be replaced."""
        return tuple(parameter.name for parameter in self._parameters if parameter.is_replaceable)

    @abstractmethod
    def build(self) -> pm.Model:
        """A new `pm.Model`, to inspect, extend or sample."""

    def prior_predictive(self, draws: int = 500, *, random_seed: int | None = None) -> xr.DataTree:
        """Draw the parameters from their priors, and the data that they imply.

        Parameters
        ----------
        draws : int, default 500
            The number of draws.
        random_seed : int, optional
            The same seed gives the same draws.

        Returns
        -------
        xarray.DataTree
            The groups `prior`, `prior_predictive` and `observed_data`. For captures, the data are
            the summaries behind the predictive check.

        Notes
        -----
        The default prior of N spans 15 orders of magnitude, so replace it first.

        Examples
        --------
        >>> import bayes_resight as br
        >>> import pymc as pm
        >>> priors = {"N": pm.DiscreteUniform.dist(20, 60)}
        >>> model = br.models.BinomialSighting(br.datasets.load("badgers"), priors)
        >>> abundance = model.prior_predictive(500, random_seed=1)["prior"]["N"]
        >>> int(abundance.min()), int(abundance.max())
        (20, 60)
        """
        return self._prior_predictive(draws, random_seed)

    def fit(
        self,
        *,
        level: float = DEFAULT_LEVEL,
        interval: IntervalKind = "equal-tailed",
        draws: int = DEFAULT_DRAWS,
        chains: int = _DEFAULT_CHAINS,
        predictive: bool = True,
        random_seed: int | None = None,
    ) -> Result:
        """Find the posterior median and interval of each parameter.

        Parameters
        ----------
        level : float, default 0.95
            The probability within each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval.
        draws : int, default 2000
            The draws that each chain returns.
        chains : int, default 4
            The number of chains.
        predictive : bool, default True
            Whether `idata` also gets posterior predictive draws and the pointwise log-likelihood.
        random_seed : int, optional
            The same seed gives the same result. Without one, `Result.seed` has the seed used.

        Returns
        -------
        Result
            The estimates and the sampler's checks, with the draws in `idata`.

        Notes
        -----
        Where neither the data nor a prior bound N there is no estimate, and no `idata` unless the
        posterior is proper.

        If the draws fail the check of R-hat or of their effective number, the sampler runs 4 times
        as long, and after a short run 16 times as long. The longer run is thinned to `draws`. If it
        still fails, there is a `SamplingWarning`.

        Examples
        --------
        >>> import bayes_resight as br
        >>> model = br.models.BinomialSighting(br.datasets.load("badgers"))
        >>> fit = model.fit(draws=500, random_seed=1)
        >>> fit.estimate, fit.lower, fit.upper
        (24, 21, 28)
        >>> fit.idata["posterior"]["N"].shape
        (4, 500)
        """
        check_level(level)
        require_choice("interval", interval, ("equal-tailed", "hdi"))
        run = _checked_run(draws, chains)
        attempts = [run, *runs.longer_runs(run, keep_every_draw=False)]
        seed = secrets.randbits(32) if random_seed is None else random_seed
        posterior = self._posterior(attempts, seed, predictive=predictive)
        return self._announced(posterior, interval, seed, level)

    def fit_with(self, settings: Settings) -> Result:
        """Fit as the commands do: without predictions, and keeping all of any longer run."""
        check_level(settings[LEVEL])
        run = _checked_run(settings[DRAWS], _DEFAULT_CHAINS)
        attempts = [run, *runs.longer_runs(run, keep_every_draw=True)]
        posterior = self._posterior(attempts, settings[SEED], predictive=False)
        interval: IntervalKind = "hdi" if settings[HDI] else "equal-tailed"
        return self._announced(posterior, interval, settings[SEED], settings[LEVEL])

    @property
    @abstractmethod
    def _parameters(self) -> Sequence[Parameter]:
        """Those that this model of these data has."""

    @property
    @abstractmethod
    def _has_posterior(self) -> bool:
        """Whether the data, or the user's priors, give anything to fit."""

    @abstractmethod
    def _prior_predictive(self, draws: int, random_seed: int | None) -> xr.DataTree: ...

    @abstractmethod
    def _sample(self, run: Run, rng: np.random.Generator) -> Posterior:
        """One attempt at the posterior, with the checks of its draws."""

    @abstractmethod
    def _complete(
        self, posterior: Posterior, rng: np.random.Generator, *, predictive: bool
    ) -> None:
        """Add to the last attempt what is worth computing only once, such as predictions."""

    @abstractmethod
    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        """The rows and warnings that a posterior gives."""

    @abstractmethod
    def _findings_without_posterior(self) -> Findings:
        """Why there is no estimate."""

    def _check_priors(self) -> None:
        by_name = {parameter.name: parameter for parameter in self._parameters}
        for name, prior in self.priors.items():
            require_choice("prior", name, self.prior_names)
            added_by_subclass = Parameter(name, name, Support.ANY)
            by_name.get(name, added_by_subclass).check(prior, self.method)

    def _posterior(
        self, attempts: Sequence[Run], seed: int, *, predictive: bool
    ) -> Posterior | None:
        if not self._has_posterior:
            return None
        rng = np.random.default_rng(seed)
        for run in attempts:
            posterior = self._sample(run, rng)
            if not runs.needs_more_draws(posterior.checks):
                break
        self._complete(posterior, rng, predictive=predictive)
        return posterior

    def _announced(
        self, posterior: Posterior | None, interval: IntervalKind, seed: int, level: float
    ) -> Result:
        """The result, after its warnings have been issued."""
        result = self._result(posterior, interval, seed, level)
        of_model = result.warnings
        if posterior is not None:
            of_sampler = [f"{result.title}: {message}" for message in posterior.warnings]
            warn(of_sampler, SamplingWarning)
            of_model = tuple(message for message in of_model if message not in of_sampler)
        warn(of_model)
        return result

    def _result(
        self, posterior: Posterior | None, interval: IntervalKind, seed: int, level: float
    ) -> Result:
        if posterior is None:
            findings = self._findings_without_posterior()
        else:
            findings = self._findings(posterior, Summariser(interval, level))
        at_level = partial(self._result, posterior, interval, seed)
        result = findings.to_result(self.method, self.data, level, at_level)
        given = {name: described(prior) for name, prior in self.priors.items()}
        priors = {"default": defaults_in_words(self._parameters), **given}
        return replace(result, seed=seed, priors=priors)


def _checked_run(draws: int, chains: int) -> Run:
    run = Run(
        draws=whole_number(draws, "draws", _MOST_DRAWS),
        chains=whole_number(chains, "chains", _MOST_CHAINS),
    )
    if run.draws < _FEWEST_DRAWS or run.chains < 1:
        raise DataError(f"A fit needs at least {_FEWEST_DRAWS} draws and 1 chain.")
    return run
