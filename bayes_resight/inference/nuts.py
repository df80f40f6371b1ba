"""Sampling a PyMC model with nutpie, on every core."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.core import cores, progress
from bayes_resight.core.arrays import Floats
from bayes_resight.core.errors import DataError
from bayes_resight.inference import array_statistics, internals
from bayes_resight.inference.compiled_density import CompiledDensity, compile_density
from bayes_resight.inference.flat_points import FlatPoints
from bayes_resight.inference.posterior import DRAW_DIMS, numbered
from bayes_resight.inference.runs import Run

_TUNING_STEPS, _BRIEF_TUNING_STEPS = 500, 200
_STATISTICS = (
    "depth",
    "diverging",
    "energy",
    "energy_error",
    "index_in_trajectory",
    "logp",
    "max_energy_error",
    "maxdepth_reached",
    "mean_tree_accept",
    "mean_tree_accept_sym",
    "n_steps",
    "step_size",
    "step_size_bar",
    "tuning",
)


@dataclass(frozen=True)
class Tuning:
    """Each later and slower target in `acceptances` is tried if steps diverge.

    Chains begin within `jitter` of the starting point, on the sampler's unconstrained scale.
    """

    acceptances: tuple[float, ...]
    jitter: float
    is_brief: bool = False  # For a short run, which would otherwise be mostly tuning.

    @property
    def steps(self) -> int:
        return min(_TUNING_STEPS, _BRIEF_TUNING_STEPS) if self.is_brief else _TUNING_STEPS


@dataclass
class _Attempt:
    """One run of the chains. Unless it `is_last`, it is given up at the first divergent step."""

    acceptance: float
    seed: int
    is_last: bool
    stage: str
    listener: progress.Listener | None
    has_diverged: bool = False

    def report(self, chains: list[Any]) -> None:
        """nutpie calls this from its own thread. It does not count divergences while tuning."""
        self.has_diverged = any(chain.divergences for chain in chains)
        if self.listener:
            done = sum(chain.finished_draws for chain in chains)
            self.listener(f"{self.stage}, {done / sum(chain.total_draws for chain in chains):.0%}")

    def is_wanted(self) -> bool:
        return self.is_last or not self.has_diverged


def sample(model: pm.Model, tuning: Tuning, run: Run, rng: np.random.Generator) -> xr.DataTree:
    """Every draw of a run, before thinning."""
    if model.discrete_value_vars:
        whole = ", ".join(value.name for value in model.discrete_value_vars)
        raise DataError(
            f"NUTS cannot sample the whole number {whole}. Sample the model that build() returns "
            "with pm.sample, and give the draws to summarise."
        )
    if all(value.ndim <= 1 for value in model.value_vars):
        try:
            return _sample_flat_points(model, tuning, run, rng)
        except internals.UnavailableError:
            pass
    return _sample_by_public_route(model, tuning, run, rng)


def _sample_flat_points(
    model: pm.Model, tuning: Tuning, run: Run, rng: np.random.Generator
) -> xr.DataTree:
    flat = FlatPoints(model)
    density = compile_density(model, flat.bounds)

    def starting_point(seed: int) -> Floats:
        jitter = np.random.default_rng(seed).uniform(-1, 1, len(flat.start))
        return flat.start + jitter * tuning.jitter

    idata = _until_smooth(partial(_chains, density, starting_point, tuning, run), tuning, rng)
    idata["posterior"] = flat.constrained(idata["posterior"]["point"].to_numpy())
    return idata


def _chains(
    density: CompiledDensity,
    starting_point: Callable[[int], Floats],
    tuning: Tuning,
    run: Run,
    attempt: _Attempt,
) -> xr.DataTree | None:
    """Each chain has its own random stream, so the draws do not depend on the number of cores."""
    settings = {
        "num_tune": tuning.steps,
        "num_draws": run.length,
        "num_chains": run.chains,
        "target_accept": attempt.acceptance,
    }
    chains = internals.Chains(
        density,
        starting_point,
        seed=attempt.seed,
        cores=min(run.chains, cores.available()),
        report=attempt.report,
        settings=settings,
    )
    # The checks will need ArviZ, and Python has nothing else to do.
    if not chains.wait(attempt.is_wanted, meanwhile=array_statistics.load):
        return None
    results = chains.results(_STATISTICS)
    coords = numbered(run.chains, run.length)
    points = xr.Dataset({"point": ((*DRAW_DIMS, "place"), results.pop("point"))}, coords)
    statistics = xr.Dataset({name: (DRAW_DIMS, each) for name, each in results.items()}, coords)
    statistics.attrs["inference_library"] = "nutpie"
    return xr.DataTree.from_dict({"posterior": points, "sample_stats": statistics})


def _sample_by_public_route(
    model: pm.Model, tuning: Tuning, run: Run, rng: np.random.Generator
) -> xr.DataTree:
    import nutpie

    progress.tell("compiling")
    compiled = nutpie.compile_pymc_model(model)

    def sampler(attempt: _Attempt) -> xr.DataTree:
        idata: xr.DataTree = nutpie.sample(
            compiled,
            draws=run.length,
            tune=tuning.steps,
            chains=run.chains,
            seed=attempt.seed,
            target_accept=attempt.acceptance,
            adaptation="low_rank",
            save_warmup=False,
            progress_bar=False,
            progress_callback=attempt.report,
        )
        return idata

    idata = _until_smooth(sampler, tuning, rng)
    names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    idata["posterior"] = idata["posterior"].to_dataset()[names]
    return idata


def _until_smooth(
    sampler: Callable[[_Attempt], xr.DataTree | None], tuning: Tuning, rng: np.random.Generator
) -> xr.DataTree:
    """The first attempt in which no step diverges, or the last."""
    for number, acceptance in enumerate(tuning.acceptances, start=1):
        attempt = _Attempt(
            acceptance,
            seed=int(rng.integers(2**32)),
            is_last=number == len(tuning.acceptances),
            stage="sampling" if number == 1 else "sampling more carefully",
            listener=progress.current_listener(),
        )
        idata = sampler(attempt)
        if idata is not None and not idata["sample_stats"]["diverging"].any():
            break
    assert idata is not None
    return idata
