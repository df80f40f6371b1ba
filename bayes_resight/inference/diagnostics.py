"""Whether a sampler's draws can be trusted."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from bayes_resight.core.arrays import Floats
from bayes_resight.core.checks import Check, Concern
from bayes_resight.inference import array_statistics
from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.runs import MAX_RHAT, MIN_ESS
from bayes_resight.inference.summaries import Quantity

_MAX_RHAT_OF_SHORT_RUN = 1.1


def checked(idata: xr.DataTree, monitored: Iterable[Quantity], thinning: int = 1) -> Posterior:
    """The draws that are kept of some chains, with their checks. Every divergent step counts."""
    divergences = None
    if "sample_stats" in idata and "diverging" in idata["sample_stats"]:
        divergences = int(idata["sample_stats"]["diverging"].sum())
    if thinning > 1:
        for name in ("posterior", "sample_stats"):
            kept = idata[name].to_dataset().thin(draw=thinning)
            idata[name] = kept.assign_coords(draw=np.arange(kept.sizes["draw"]))
    draws = idata["posterior"].to_dataset()
    values = {str(quantity): quantity.draws_in(draws) for quantity in monitored}
    return Posterior(idata, diagnose(values, divergences))


def chains_agree(values: NDArray[Any]) -> bool:
    """A loose test, for short side runs. Draws have the shape (chain, draw, ...)."""
    with np.errstate(all="ignore"):
        rhats = array_statistics.load().rhat(
            values.astype(float), chain_axis=0, draw_axis=1, method="z_scale"
        )
    return not np.any(rhats > _MAX_RHAT_OF_SHORT_RUN)


def diagnose(values: Mapping[str, NDArray[Any]], divergences: int | None) -> tuple[Check, ...]:
    """Judge draws of shape (chain, draw) by R-hat, effective sample size and any divergences."""
    judged = _worth_judging(values)
    with np.errstate(all="ignore"):
        rhats = {name: float(array_statistics.load().rhat(draws)) for name, draws in judged.items()}
        sizes = {name: _effective_size(draws) for name, draws in judged.items()}
    least_mixed = max(rhats, key=lambda name: np.nan_to_num(rhats[name], nan=math.inf))
    least_precise = min(sizes, key=lambda name: np.nan_to_num(sizes[name], nan=0))
    checks = (
        _mixing_check(least_mixed, rhats[least_mixed]),
        size_check(least_precise, sizes[least_precise]),
    )
    return checks if divergences is None else (*checks, _divergence_check(divergences))


def _worth_judging(values: Mapping[str, NDArray[Any]]) -> Mapping[str, Floats]:
    """Those that the user has not fixed. Each draw of a whole number is spread over its unit.

    Without that, one with nearly all of its mass on one value would have no meaningful ranks.
    """
    moving = {name: draws for name, draws in values.items() if np.ptp(draws) > 0}
    if not moving:  # The sampler is stuck, which no statistic can pass.
        return {name: draws.astype(float) for name, draws in values.items()}
    rng = np.random.default_rng(0)
    return {
        name: draws if draws.dtype.kind == "f" else draws + rng.random(draws.shape)
        for name, draws in moving.items()
    }


def _effective_size(draws: Floats) -> float:
    """In the bulk or in the tails, whichever is less."""
    in_tails = array_statistics.load().ess(draws, method="tail", prob=(0.05, 0.95))
    return float(min(array_statistics.load().ess(draws), in_tails))


def _mixing_check(name: str, rhat: float) -> Check:
    if math.isnan(rhat):
        message = "R-hat cannot be computed, so convergence is unchecked. Run several chains."
        return Check("r-hat", message, passed=False, concern=Concern.MIXING)
    passed = rhat <= MAX_RHAT
    message = "the chains agree."
    if not passed:
        message = (
            f"the chains disagree about {name} (R-hat {rhat:.3f}, above {MAX_RHAT}), so do not "
            "rely on this fit. Ask for more draws."
        )
    return Check("r-hat", message, passed, statistic=rhat, concern=Concern.MIXING)


def size_check(name: str, size: float) -> Check:
    """Whether the draws of `name`, which are worth `size` independent ones, are enough."""
    passed = size >= MIN_ESS
    message = f"the draws of {name} are worth {size:,.0f} independent ones"
    if not passed:
        message += f", fewer than {MIN_ESS}, so the limits are imprecise. Ask for more draws"
    statistic = None if math.isnan(size) else size
    return Check("ess", f"{message}.", passed, statistic, concern=Concern.PRECISION)


def _divergence_check(divergences: int) -> Check:
    message = "no step of the sampler diverged."
    if divergences:
        message = (
            f"{divergences:,} of the sampler's steps diverged, so it may have missed part of the "
            "posterior. A more informative prior usually helps."
        )
    passed = divergences == 0
    return Check("divergences", message, passed, divergences, concern=Concern.DIVERGENCE)
