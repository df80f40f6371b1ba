"""One model's part of the draws that a user made, perhaps of a larger model."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import xarray as xr

from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.core.wording import listed
from bayes_resight.inference.building import prefix_for
from bayes_resight.inference.densities import observed_data
from bayes_resight.inference.graphs import value_of
from bayes_resight.inference.posterior import DRAW_DIMS
from bayes_resight.inference.runs import FEWEST_DRAWS

_SEPARATOR = "::"
_GROUPS_BY_DRAW = ("posterior", "sample_stats", "log_likelihood", "log_prior")
_GROUPS_OF_DATA = ("observed_data", "constant_data")

type Groups = dict[str, xr.Dataset]


def select(
    draws: xr.DataTree | xr.Dataset, model: pm.Model, needed: Sequence[str], name: str | None
) -> xr.DataTree:
    """A copy of the draws, with the variables under the names that `model` has when it is alone.

    Without a `name`, the model is found by the `needed` variables and by its data.
    """
    groups = _groups(draws)
    names = _names_in(groups["posterior"])
    if name is not None:
        require_choice("model name", prefix_for(name), names)
        names = [prefix_for(name)]
    parts = {each: _part(groups, each, needed) for each in names}
    faults = {each: _fault(part, model, needed) for each, part in parts.items()}
    fitting = [each for each in names if faults[each] is None]
    # An outer variable may have the name of one that is needed, but has no data beside it.
    fitting = [each for each in fitting if parts[each].get("observed_data")] or fitting
    if len(fitting) > 1:
        choices = listed(repr(each) for each in fitting)
        raise DataError(f"The draws hold this model more than once. Give its name: {choices}.")
    if not fitting:
        reasons = [
            f"The draws of {each!r} {fault}." if each else f"The draws {fault}."
            for each, fault in faults.items()
        ]
        raise DataError(" ".join(reasons))

    part = parts[fitting[0]]
    by_draw = {group: part[group] for group in _GROUPS_BY_DRAW if part.get(group)}
    return xr.DataTree.from_dict(by_draw | {"observed_data": observed_data(model)})


def _groups(draws: xr.DataTree | xr.Dataset) -> Groups:
    """With chain and draw first, and numbered from 0."""
    groups = {}
    if isinstance(draws, xr.Dataset):
        groups = {"posterior": draws}
    elif isinstance(draws, xr.DataTree):
        nodes = draws.children or {"posterior": draws}
        groups = {group: node.to_dataset() for group, node in nodes.items()}
    posterior = groups.get("posterior")
    if not posterior or not set(DRAW_DIMS) <= set(posterior.dims):
        raise DataError(
            "The draws must be what pm.sample returns: a DataTree with a posterior group that has "
            "the dimensions chain and draw."
        )
    if posterior.sizes["draw"] < FEWEST_DRAWS:
        raise DataError(f"A summary needs at least {FEWEST_DRAWS} draws in each chain.")

    numbers = {dim: np.arange(posterior.sizes[dim]) for dim in DRAW_DIMS}
    kept = {group: groups[group] for group in _GROUPS_OF_DATA if group in groups}
    for group in _GROUPS_BY_DRAW:
        dataset = groups.get(group, xr.Dataset())
        if all(dataset.sizes.get(dim) == posterior.sizes[dim] for dim in DRAW_DIMS):
            kept[group] = dataset.transpose(*DRAW_DIMS, ...).assign_coords(numbers)
    return kept


def _names_in(posterior: xr.Dataset) -> list[str]:
    """The names of the models that have variables here. The outermost has the empty name."""
    return sorted({str(variable).rpartition(_SEPARATOR)[0] for variable in posterior.data_vars})


def _part(groups: Groups, name: str, needed: Sequence[str]) -> Groups:
    """The variables of one model, without its prefix, and the statistics of the sampler."""
    prefix = name + _SEPARATOR if name else ""
    part = dict(groups)
    for group in groups.keys() - {"sample_stats"}:
        dataset = groups[group]
        others = [each for each in dataset if str(each).rpartition(_SEPARATOR)[0] != name]
        own = dataset.drop_vars(others)
        in_use = {dim for variable in own.values() for dim in variable.dims}
        own = own.drop_dims(own.sizes.keys() - in_use - set(DRAW_DIMS))
        every_name = map(str, {*own.variables, *own.dims})
        part[group] = own.rename({each: each.removeprefix(prefix) for each in every_name})

    # What `pm.do` has fixed is no longer drawn.
    posterior, constants = part["posterior"], part.get("constant_data", xr.Dataset())
    leading = {dim: posterior[dim] for dim in DRAW_DIMS}
    fixed = {
        each: constants[each].expand_dims(leading)
        for each in needed
        if each not in posterior and each in constants
    }
    return part | {"posterior": posterior.assign(fixed)}


def _fault(part: Groups, model: pm.Model, needed: Sequence[str]) -> str | None:
    """Why these cannot be draws of the model."""
    posterior = part["posterior"]
    if lacking := [name for name in needed if name not in posterior]:
        return f"lack {listed(lacking)}"
    for name in [each.name for each in model.unobserved_RVs if each.name in posterior]:
        dims = model.named_vars_to_dims.get(name, ())
        labels = [[str(label) for label in model.coords[dim]] for dim in dims]
        drawn = posterior[name]
        if labels != [[str(label) for label in drawn[dim].values] for dim in drawn.dims[2:]]:
            return f"have a {name} of another model, with other labels"
        if name in needed and not np.isfinite(drawn).all():
            return f"have values of {name} that are not finite"

    data = {variable.name: value_of(variable) for variable in model.data_vars}
    data |= {str(name): values.to_numpy() for name, values in observed_data(model).items()}
    for name, values in data.items():
        theirs = [part[group][name] for group in _GROUPS_OF_DATA if name in part.get(group, ())]
        if any(not np.array_equal(np.ravel(each), np.ravel(values)) for each in theirs):
            return f"are of other data or another model: their {name} differs"
    return None
