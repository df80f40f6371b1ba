"""What every model shares: priors by name, and the way from a specification to a result."""

from __future__ import annotations

import secrets
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import partial
from typing import ClassVar, Self

import numpy as np
import pymc as pm
import pytensor
import xarray as xr

from bayes_resight.core import progress
from bayes_resight.core.data import Data, require
from bayes_resight.core.errors import SamplingWarning, require_choice, warn
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.findings import Findings
from bayes_resight.core.lazy import Lazy
from bayes_resight.core.methods import Method
from bayes_resight.core.options import DEFAULT_DRAWS, DRAWS, HDI, LEVEL, SEED, Settings
from bayes_resight.core.result import Result
from bayes_resight.inference import (
    arviz_groups,
    densities,
    diagnostics,
    integration,
    nuts,
    outer_priors,
    own_draws,
    runs,
)
from bayes_resight.inference.arviz_groups import FOR_FILES, FOR_PYTHON, Budget
from bayes_resight.inference.building import prefix_for
from bayes_resight.inference.parameters import Parameter, Support, defaults_in_words
from bayes_resight.inference.posterior import (
    DRAW_DIMS,
    Distribution,
    EvenPoints,
    Posterior,
    picked,
)
from bayes_resight.inference.priors import Priors, described
from bayes_resight.inference.runs import Run
from bayes_resight.inference.summaries import IntervalKind, Quantity, Summariser

_DEFAULT_CHAINS = 4
_FEWEST_EVEN_POINTS = 4_000


class Model[D: Data](ABC):
    """A cheap specification. `priors` maps names in `prior_names` to PyMC `.dist` objects.

    A model lists its `_parameters` and builds its PyMC model. `_sample` draws from that, or the
    user does. Either way `_with_summed_out` adds what the model sums out, such as N, and
    `_findings` says what the draws show.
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
        self._outer_priors: Priors = {}  # Those that a copy which stands alone has exchanged.
        self._check_priors(self.priors)

    @property
    def prior_names(self) -> tuple[str, ...]:
        """The priors that can be replaced."""
        return tuple(parameter.name for parameter in self._parameters if parameter.is_replaceable)

    @abstractmethod
    def build(self, name: str | None = None) -> pm.Model:
        """A new `pm.Model`, to inspect, extend or sample. With a `name` it nests in an open one."""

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
            Whether `idata` also gets posterior predictive draws, the pointwise log-likelihood and
            the log-prior. Where those would be very large, `idata` keeps only some of the draws.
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
        summariser = Summariser.checked(interval, level)
        run = Run.checked(draws, chains)
        attempts = [run, *runs.longer_runs(run, keep_every_draw=False)]
        seed = _seed(random_seed)
        with progress.shown(), progress.step(f"fitting {self.method}"):
            posterior = self._posterior(attempts, seed)
        return self._announced(posterior, summariser, seed, FOR_PYTHON if predictive else None)

    def summarise(
        self,
        draws: xr.DataTree | xr.Dataset,
        *,
        name: str | None = None,
        level: float = DEFAULT_LEVEL,
        interval: IntervalKind = "equal-tailed",
        predictive: bool = True,
        random_seed: int | None = None,
    ) -> Result:
        """Turn your own draws of the built model, or of one that extends it, into a result.

        Parameters
        ----------
        draws : xarray.DataTree or xarray.Dataset
            What `pm.sample` returned, or its posterior group. It is not changed.
        name : str, optional
            The name that was given to `build`. It is needed only if the draws hold several such
            models, and their data do not tell them apart.
        level : float, default 0.95
            The probability within each interval.
        interval : {"equal-tailed", "hdi"}, default "equal-tailed"
            The kind of interval.
        predictive : bool, default True
            As for `fit`. The groups cover this model's own data and fixed priors.
        random_seed : int, optional
            For the draws of what the model sums out, such as the animals never caught.

        Returns
        -------
        Result
            As from `fit`, with N and the checks of the sampler. Its `idata` has this model's
            variables, without the prefix of a name.

        Raises
        ------
        DataError
            If the draws lack one of the model's variables, or show that they are of other data.

        Notes
        -----
        Nothing is fitted again: draws that fail their checks get a `SamplingWarning`, and there are
        no further fits for `sensitivity`. What this model's data and priors leave unbounded is
        withheld, as in `fit`.

        Examples
        --------
        >>> import bayes_resight as br
        >>> import pymc as pm
        >>> model = br.models.BinomialSighting(br.datasets.load("badgers"))
        >>> with model.build():
        ...     draws = pm.sample(4000, chains=2, cores=1, random_seed=1, quiet=True)
        >>> model.summarise(draws, predictive=False).estimate
        24
        """
        summariser, seed = Summariser.checked(interval, level), _seed(random_seed)
        alone = self._standing_alone()
        built = alone.build()
        idata = own_draws.select(draws, built, alone._needed_variables(built), name)
        posterior = None
        if alone._has_posterior:
            rng = np.random.default_rng(seed)
            posterior = alone._posterior_of(idata, rng)
            alone._check_fit(posterior, rng)
        return alone._announced(posterior, summariser, seed, FOR_PYTHON if predictive else None)

    def fit_with(self, settings: Settings) -> Result:
        """Fit as the commands do: keep all of any longer run, and predict only for the files."""
        summariser = Summariser.checked("hdi" if settings[HDI] else "equal-tailed", settings[LEVEL])
        run = Run.checked(settings[DRAWS], _DEFAULT_CHAINS)
        attempts = [run, *runs.longer_runs(run, keep_every_draw=True)]
        posterior = self._posterior(attempts, settings[SEED])
        if posterior is not None:
            posterior.for_files = Lazy(self._for_arviz, posterior, settings[SEED], FOR_FILES)
        return self._announced(posterior, summariser, settings[SEED], budget=None)

    # What a model must say.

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
    def _monitored(self, draws: xr.Dataset) -> list[Quantity]:
        """What the sampler's diagnostics look at."""

    @property
    @abstractmethod
    def _points(self) -> int:
        """About how many terms the pointwise log-likelihood has."""

    @abstractmethod
    def _replicated(
        self, posterior: Posterior, draws: xr.Dataset, rng: np.random.Generator
    ) -> xr.Dataset:
        """The posterior predictive group, from these `draws` unless a check has made it."""

    @abstractmethod
    def _findings(self, posterior: Posterior, summariser: Summariser) -> Findings:
        """The rows and warnings that a posterior gives."""

    @abstractmethod
    def _findings_without_posterior(self) -> Findings:
        """Why there is no estimate."""

    # What a model may add.

    def _needed_variables(self, built: pm.Model) -> list[str]:
        """Those that a user's draws must have."""
        return [variable.name for variable in (*built.free_RVs, *built.deterministics)]

    def _with_summed_out(self, draws: xr.Dataset, rng: np.random.Generator) -> xr.Dataset:
        """The draws of the built model, with draws of whatever it sums out."""
        return draws

    def _check_fit(self, posterior: Posterior, rng: np.random.Generator) -> None:  # noqa: B027
        """Add any check of the data against the model's predictions."""

    def _add_variants(self, posterior: Posterior, rng: np.random.Generator) -> None:  # noqa: B027
        """Add any further fits under other assumptions."""

    def _log_likelihood(self, built: pm.Model, draws: xr.Dataset) -> xr.Dataset | None:
        return densities.terms_at(built, built.observed_RVs, draws)

    def _log_priors_of_summed_out(self, draws: xr.Dataset) -> dict[str, xr.DataArray]:
        """The log-priors of what `_with_summed_out` draws."""
        return {}

    @property
    def _prior_titles(self) -> Mapping[str, str | None]:
        """The report's name for a variable's prior, if not its own. None for a random effect."""
        return {each.variable: each.name for each in self._parameters if each.variable}

    # Building.

    def _check_priors(self, priors: Priors) -> None:
        for name, prior in priors.items():
            require_choice("prior", name, self.prior_names)
            self._parameter(name).check(prior, self.method)

    def _parameter(self, name: str) -> Parameter:
        added_by_subclass = Parameter(name, name, Support.ANY)
        return next((each for each in self._parameters if each.name == name), added_by_subclass)

    def _new_model(self, name: str | None) -> pm.Model:
        """An empty model: nested in the open one if it has a name, and otherwise alone."""
        if not (prefix := prefix_for(name)):
            outer_priors.require_none(self.priors, self.method)
            return pm.Model(model=None)
        model = pm.Model(prefix)
        outer_priors.require_within(model, self.priors, self.method)
        # Only in their open model is it plain which priors are variables.
        self._check_priors(outer_priors.among(self.priors))
        return model

    def _standing_alone(self) -> Self:
        """A copy in which each prior from an outer model has a fixed one in its place."""
        alone = copy(self)
        alone._outer_priors = outer_priors.among(self.priors)
        alone.priors = self.priors | {
            name: outer_priors.stand_in(self._parameter(name), prior)
            for name, prior in alone._outer_priors.items()
        }
        return alone

    # From draws to a result.

    def _posterior(self, attempts: Sequence[Run], seed: int) -> Posterior | None:
        outer_priors.require_none(self.priors, self.method)
        if not self._has_posterior:
            return None
        rng = np.random.default_rng(seed)
        with pytensor.config.change_flags(traceback__limit=0):  # Or each variable notes its maker.
            for run in attempts:
                posterior = self._sample(run, rng)
                if not runs.needs_more_draws(posterior.checks):
                    break
            progress.tell("checking the fit")
            self._check_fit(posterior, rng)
            self._add_variants(posterior, rng)
        return posterior

    def _run_nuts(self, tuning: nuts.Tuning, run: Run, rng: np.random.Generator) -> Posterior:
        built = self.build()
        idata = nuts.sample(built, tuning, run, rng)
        idata["observed_data"] = densities.observed_data(built)
        return self._posterior_of(idata, rng, run.thinning)

    def _integrate(self, run: Run, rng: np.random.Generator) -> Posterior | None:
        """None unless the unknowns are few and real. Only the order of its draws is random."""
        built, count = self.build(), run.chains * run.draws
        points = integration.even_points(built, max(count, _FEWEST_EVEN_POINTS))
        if points is None:
            return None
        points = self._with_summed_out(points, rng)
        chosen = rng.permutation(points.sizes["draw"])[:count].reshape(run.chains, run.draws)
        groups = {
            "posterior": picked(points, chosen),
            "observed_data": densities.observed_data(built),
        }
        return Posterior(xr.DataTree.from_dict(groups), exact=self._marginals(points))

    def _marginals(self, points: xr.Dataset) -> dict[str, Distribution]:
        """Those of the scalars, from points that are spread evenly through the posterior."""
        scalars = {str(name): each for name, each in points.items() if each.dims == DRAW_DIMS}
        return {name: EvenPoints(values.to_numpy()) for name, values in scalars.items()}

    def _posterior_of(
        self, idata: xr.DataTree, rng: np.random.Generator, thinning: int = 1
    ) -> Posterior:
        """From any sampler's draws of the built model."""
        idata["posterior"] = draws = self._with_summed_out(idata["posterior"].to_dataset(), rng)
        return diagnostics.checked(idata, self._monitored(draws), thinning)

    def _for_arviz(self, posterior: Posterior, seed: int, budget: Budget) -> xr.DataTree:
        """The draws, with the groups that ArviZ needs for predictive plots, LOO and sensitivity."""
        (rng,), built = np.random.default_rng(seed).spawn(1), self.build()
        makers = arviz_groups.GroupMakers(
            self._points,
            log_likelihood=partial(self._log_likelihood, built),
            log_prior=partial(self._log_prior, built),
            replicated=partial(self._replicated, posterior, rng=rng),
        )
        return makers.add_groups(posterior, budget, rng)

    def _log_prior(self, built: pm.Model, draws: xr.Dataset) -> xr.Dataset:
        from_outside = {self._parameter(name).variable or name for name in self._outer_priors}
        fixed = [each for each in built.free_RVs if each.name in draws.keys() - from_outside]
        terms = densities.terms_at(built, fixed, draws) if fixed else xr.Dataset()
        terms = terms.assign(self._log_priors_of_summed_out(draws))
        return arviz_groups.with_titles(terms, self._prior_titles)

    def _announced(
        self, posterior: Posterior | None, summariser: Summariser, seed: int, budget: Budget | None
    ) -> Result:
        """The result, after its warnings have been issued. With a `budget` it has every group."""
        if posterior is not None and budget is not None:
            posterior.complete = self._for_arviz(posterior, seed, budget)
        result = self._result(posterior, summariser.interval, seed, summariser.level)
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
        if posterior is not None:
            idata = posterior.idata if posterior.complete is None else posterior.complete
            result = replace(result, idata=idata, _idata_for_files=posterior.for_files)
        given = {**self.priors, **self._outer_priors}
        in_words = {name: described(prior) for name, prior in given.items()}
        priors = {"default": defaults_in_words(self._parameters), **in_words}
        return replace(result, seed=seed, priors=priors)


def _seed(random_seed: int | None) -> int:
    return secrets.randbits(32) if random_seed is None else random_seed
