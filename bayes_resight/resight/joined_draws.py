"""The draws of periods that were fitted one by one, as those of a single posterior."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from bayes_resight.core.options import DEFAULT_SEED
from bayes_resight.core.result import Result

if TYPE_CHECKING:
    import xarray as xr

_BY_DRAW = ("posterior", "log_prior", "log_likelihood")
_OF_DATA = ("log_likelihood", "posterior_predictive", "observed_data")


def abundances(results: Mapping[str, Result]) -> xr.DataTree | None:
    """The draws of N along `period`."""
    import xarray as xr

    drawn = {
        label: xr.DataTree.from_dict({"posterior": result.idata["posterior"].to_dataset()[["N"]]})
        for label, result in results.items()
        if result.idata is not None
    }
    return _joined(drawn) if drawn else None


def every_group(results: Mapping[str, Result]) -> xr.DataTree:
    """All that ArviZ needs. It has the groups that every period has."""
    drawn = {label: result._full_idata for label, result in results.items()}
    return _joined({label: idata for label, idata in drawn.items() if idata is not None})


def _joined(drawn: Mapping[str, xr.DataTree]) -> xr.DataTree:
    import xarray as xr

    draws = min(idata["posterior"].sizes["draw"] for idata in drawn.values())
    rng = np.random.default_rng(DEFAULT_SEED)
    periods = {label: _shuffled(idata, draws, rng) for label, idata in drawn.items()}
    groups = {}
    for name in dict.fromkeys(_BY_DRAW + _OF_DATA):
        if all(name in each for each in periods.values()):
            datasets = {label: each[name] for label, each in periods.items()}
            if name == "log_prior":
                datasets = _with_every_prior(datasets)
            groups[name] = _end_to_end(datasets) if name in _OF_DATA else _side_by_side(datasets)
    return xr.DataTree.from_dict(groups)


def _shuffled(idata: xr.DataTree, draws: int, rng: np.random.Generator) -> dict[str, xr.Dataset]:
    """Fits with one seed have related draws, so each period's are put in an order of their own.

    One whose sampler ran longer keeps only as many as the others have.
    """
    import xarray as xr

    groups = {name: node.to_dataset() for name, node in idata.children.items()}
    sizes = groups["posterior"].sizes
    order = rng.permuted(np.tile(np.arange(sizes["draw"]), (sizes["chain"], 1)), axis=1)
    picks = xr.DataArray(order[:, :draws], dims=("chain", "pick"))
    for name in groups.keys() & _BY_DRAW:
        groups[name] = groups[name].drop_vars("draw").isel(draw=picks).rename(pick="draw")
    return {
        name: group.assign_coords(draw=np.arange(group.sizes["draw"]))
        if "draw" in group.dims
        else group
        for name, group in groups.items()
    }


def _with_every_prior(datasets: Mapping[str, xr.Dataset]) -> dict[str, xr.Dataset]:
    """A period that lacks a parameter, as one of known marks lacks M, has a term of 0 for it."""
    import xarray as xr

    zeros = {name: xr.zeros_like(term) for each in datasets.values() for name, term in each.items()}
    return {label: xr.Dataset(zeros).assign(each) for label, each in datasets.items()}


def _side_by_side(datasets: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Each quantity that every period has, with the further dimension `period`."""
    import xarray as xr

    first = next(iter(datasets.values()))
    shared = [name for name in first if all(name in each for each in datasets.values())]
    parts = [each[shared].expand_dims(period=[label]) for label, each in datasets.items()]
    return xr.concat(parts, "period", join="inner").transpose("chain", "draw", ...)


def _end_to_end(datasets: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """Each kind of data in one series, labelled by period and then by any animal or survey."""
    import xarray as xr

    series: dict[str, list[xr.DataArray]] = {}
    for label, dataset in datasets.items():
        for name, values in dataset.items():
            dim = f"{name}_at"
            if own := [each for each in values.dims if each not in ("chain", "draw")]:
                labels = [f"{label}: {each}" for each in values[own[0]].to_numpy()]
                part = values.rename({own[0]: dim}).assign_coords({dim: labels})
            else:
                part = values.expand_dims({dim: [label]}, axis=-1)
            series.setdefault(str(name), []).append(part)
    joined = {name: xr.concat(parts, f"{name}_at", join="inner") for name, parts in series.items()}
    return xr.merge([values.rename(name) for name, values in joined.items()], join="inner")
