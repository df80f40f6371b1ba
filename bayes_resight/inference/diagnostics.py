"""Summaries of sampled posteriors, and whether their draws can be trusted."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from numpy.typing import NDArray

from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.curve import Curve
from bayes_resight.inference.model import Distribution, Posterior

MAX_RHAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True, eq=False)
class Draws:
    """The sampled posterior of one parameter, with dimensions chain and draw."""

    values: Floats

    def quantile(self, probability: float) -> float:
        method: Any = "inverted_cdf" if self._is_whole else "linear"
        return np.quantile(self.values, probability, method=method).item()

    def highest_density(self, probability: float) -> tuple[float, float]:
        lower, upper = array_stats.hdi(self.values.ravel().astype(float), prob=probability)
        return (int(lower), int(upper)) if self._is_whole else (float(lower), float(upper))

    def standard_deviation(self) -> float | None:
        """None if the few largest draws rule it."""
        shares = np.sort((self.values.ravel() - self.values.mean()) ** 2)
        is_narrow = self._is_whole and np.ptp(self.values) < 100
        if not is_narrow and shares[-10:].sum() > 0.5 * shares.sum() and shares.size > 500:
            return None
        return float(self.values.std(ddof=1))

    def monte_carlo_error(self, probability: float) -> float:
        """The standard error of a quantile, from one run of the sampler to the next."""
        return float(array_stats.mcse(self.values, method="quantile", prob=probability))

    @property
    def _is_whole(self) -> bool:
        return bool(np.issubdtype(self.values.dtype, np.integer))


def summarise(idata: xr.DataTree, names: list[str]) -> Posterior:
    """The marginals of the named parameters, with the sampler's diagnostics."""
    values = {name: idata["posterior"][name].to_numpy() for name in names}
    checks = diagnose(values, int(idata["sample_stats"]["diverging"].sum()))
    marginals: dict[str, Distribution] = {name: Draws(v) for name, v in values.items()}
    warnings = [check.message for check in checks if not check.passed]
    curve, error = density_curve(values["N"]), Draws(values["N"]).monte_carlo_error
    return Posterior(idata, marginals, curve, warnings, checks, error)


def chains_agree(values: NDArray[Any]) -> bool:
    """A loose test, for short side runs. Draws have the shape (chain, draw, ...)."""
    with np.errstate(all="ignore"):
        rhats = array_stats.rhat(values.astype(float), chain_axis=0, draw_axis=1, method="z_scale")
    return not np.any(rhats > 1.1)


def diagnose(values: dict[str, Floats], divergences: int) -> tuple[Check, ...]:
    """Judge draws of shape (chain, draw) by R-hat, effective sample size and divergences."""
    # A whole number with nearly all of its mass on one value has no meaningful ranks.
    smooth = {name: v for name, v in values.items() if np.issubdtype(v.dtype, np.floating)}
    with np.errstate(all="ignore"):
        rhats = {name: float(array_stats.rhat(v)) for name, v in smooth.items()}
        sizes = {
            name: float(
                min(array_stats.ess(v), array_stats.ess(v, method="tail", prob=(0.05, 0.95)))
            )
            for name, v in smooth.items()
        }
    worst = max(rhats, key=lambda name: math.inf if math.isnan(rhats[name]) else rhats[name])
    least = min(sizes, key=lambda name: 0 if math.isnan(sizes[name]) else sizes[name])
    rhat, size = rhats[worst], sizes[least]
    if math.isnan(rhat):
        agreement = "R-hat cannot be computed, so convergence is unchecked. Run several chains."
    elif rhat > MAX_RHAT:
        agreement = (
            f"the chains disagree about {worst} (R-hat {rhat:.3f}, above {MAX_RHAT}), so do not "
            "rely on this fit. Ask for more draws."
        )
    else:
        agreement = "the chains agree."
    smoothness = "no step of the sampler diverged."
    if divergences:
        smoothness = (
            f"{divergences:,} of the sampler's steps diverged, so it may have missed part of the "
            "posterior. A more informative prior usually helps."
        )
    return (
        Check(
            "r-hat",
            agreement,
            rhat <= MAX_RHAT,
            None if math.isnan(rhat) else rhat,
            concern=Concern.MIXING,
        ),
        size_check(least, size),
        Check("divergences", smoothness, divergences == 0, divergences, concern=Concern.DIVERGENCE),
    )


def size_check(name: str, size: float) -> Check:
    message = f"the draws of {name} are worth {size:,.0f} independent ones"
    if not size >= MIN_ESS:
        message += f", fewer than {MIN_ESS}, so the limits are imprecise. Ask for more draws"
    return Check(
        "ess",
        f"{message}.",
        size >= MIN_ESS,
        None if math.isnan(size) else size,
        concern=Concern.PRECISION,
    )


def density_curve(draws: NDArray[Any]) -> Curve:
    """A density estimate, made on the log scale, where a long tail does not blur the peak."""
    if np.issubdtype(draws.dtype, np.integer) and np.quantile(draws, 0.99) - draws.min() < 40:
        counts = np.bincount((draws[draws < draws.min() + 200] - draws.min()).ravel())
        return Curve.from_first("posterior", int(draws.min()), counts.astype(float))
    grid, density, _ = array_stats.kde(np.log(draws.ravel()), bw="scott")
    abundance = np.exp(grid)
    height = density / abundance
    return Curve("posterior", abundance, height / height.max())
