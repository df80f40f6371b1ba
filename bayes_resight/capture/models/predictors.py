"""The priors of logistic submodels, and the draws of their rates."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse, special

from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.formulas.submodel import ReportedRates
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.priors import Priors

# The normal law of a logit that comes closest to a uniform probability.
LOGIT_SD = 1.7


class Predictors:
    """The kernel's vector is the design's coefficients, followed by any effects of occasions."""

    def __init__(
        self,
        design: LogitModel,
        year_effects: str | Iterable[str] = (),
        intercept_sd: Mapping[str, float] | None = None,
    ) -> None:
        self.design, self._intercept_sd = design, intercept_sd or {}
        wanted = [year_effects] if isinstance(year_effects, str) else list(year_effects)
        for parameter in wanted:
            require_choice("parameter for year effects", parameter, design.submodels)
            if design.submodels[parameter].formula.uses("time"):
                raise DataError(
                    f"{design.submodels[parameter].formula} already has an effect of each "
                    "occasion. Use time or random year effects, not both."
                )
        self.years = {
            parameter: np.unique(part.cells.occasions)
            for parameter, part in design.submodels.items()
            if parameter in wanted
        }
        self.rates = {name: self._reported(name) for name in design.submodels}

    @property
    def label(self) -> str:
        return " ".join(
            str(part.formula)[:-1] + " + (1|year)" * (name in self.years) + ")"
            for name, part in self.design.submodels.items()
        )

    @property
    def prior_names(self) -> tuple[str, ...]:
        """A rate that is one constant can also be given a prior as a probability."""
        parts = self.design.submodels.items()
        constants = [name for name, part in parts if part.columns == ("Intercept",)]
        return *self.design.names, *constants, *(f"{name}_year_sd" for name in self.years)

    def check(self, priors: Priors) -> None:
        for name, prior in priors.items():
            if name not in self.prior_names:
                continue
            if not prior.dtype.startswith("float"):
                raise DataError(f"The prior of {name} must be continuous.")
            lower, upper = prior_tools.support(prior)
            if name in self.design.submodels and (lower < 0 or upper > 1):
                raise DataError(
                    f"The prior of {name} is that of a probability, such as pm.Beta.dist(8, 2). "
                    f"For its logit, name it {name}:Intercept."
                )
            if name in self.design.submodels and f"{name}:Intercept" in priors:
                raise DataError(f"Give a prior for {name} or for {name}:Intercept, not both.")
            if name.endswith("_year_sd") and lower < 0:
                raise DataError(f"The prior of {name} must have only positive values.")

    def extended(
        self, parameter: str, matrix: sparse.csr_array, occasions: Ints
    ) -> sparse.csr_array:
        """Widened rows of a design, with the columns of the year effects added."""
        blocks = [matrix]
        for name, years in self.years.items():
            place = np.searchsorted(years, occasions).clip(max=len(years) - 1)
            hits = (years[place] == occasions) * float(name == parameter)
            blocks.append(sparse.eye_array(len(years), format="csr")[place].multiply(hits[:, None]))
        extended = sparse.hstack(blocks, format="csr")
        extended.eliminate_zeros()
        return sparse.csr_array(extended)

    def cells(self, parameter: str) -> sparse.csr_array:
        """The design of a submodel's own cells, over the whole of the kernel's vector."""
        part = self.design.submodels[parameter]
        return self.extended(
            parameter, self.design.widened(parameter, part.matrix), part.cells.occasions
        )

    def _reported(self, parameter: str) -> ReportedRates:
        return self.design.reported_rates(parameter, by_occasion=parameter in self.years)

    def build(self, priors: Priors, drift: Tensor = None) -> Tensor:
        """Add the priors to the model under construction, and return the kernel's vector.

        The sampler sees each intercept plus `drift`. That leaves its prior as it is, and can
        straighten a curved ridge of the posterior.
        """
        pieces = [self._coefficients(name, priors, drift) for name in self.design.submodels]
        labels = self.design.histories.labels
        for name, years in self.years.items():
            dim = f"{name}_year"
            pm.modelcontext(None).add_coord(dim, [labels[year] for year in years])
            prior = priors.get(f"{dim}_sd", pm.HalfNormal.dist(1))
            scale = prior_tools.register(f"{dim}_sd", prior)
            standardised = pm.Normal(f"{dim}_standardised", dims=dim)
            pieces.append(pm.Deterministic(f"{dim}_effects", scale * standardised, dims=dim))
        return pt.concatenate(pieces)

    @cached_property
    def _standardisations(self) -> dict[str, Floats]:
        maps = {}
        for name, part in self.design.submodels.items():
            maps[name] = part.standardisation() * self.design.even_odds(name)[1]
            if part.columns[0] == "Intercept":
                maps[name][:, 0] *= self._intercept_sd.get(name, LOGIT_SD) / LOGIT_SD
        return maps

    def start(self, priors: Priors) -> dict[str, Floats]:
        """Standardised coefficients near the maximum, for each submodel with default priors."""
        design, start = self.design, {}
        for name, part in design.submodels.items():
            if not priors.keys() & {name, *part.names}:
                columns = design.columns_of(name)
                shift = design.optimum.coefficients[columns] - design.centre[columns]
                values = np.linalg.solve(self._standardisations[name], shift)
                start[f"{name}_standardised"] = values * (np.abs(values).max() < 2.5 * LOGIT_SD)
        return start

    def _coefficients(self, parameter: str, priors: Priors, drift: Tensor) -> Tensor:
        """A user's prior is on the reported scale, and replaces one standardised coefficient."""
        part, model = self.design.submodels[parameter], pm.modelcontext(None)
        standardisation = self._standardisations[parameter]
        to_user = part.to_user @ standardisation
        given = {
            column: prior_tools.register(name.replace("/", "_"), priors[name])
            for column, name in enumerate(part.names)
            if name in priors
        }
        if parameter in priors:
            given[0] = pm.math.logit(
                prior_tools.register(f"{parameter}_constant", priors[parameter])
            )
        rest = [column for column in range(len(part.columns)) if column not in given]
        centre = np.linalg.solve(
            standardisation, self.design.centre[self.design.columns_of(parameter)]
        )
        free = [pt.stack(list(given.values()))] if given else []
        if rest:
            dim = f"{parameter}_axis"
            model.add_coord(dim, [part.columns[column] for column in rest])
            is_intercept = np.array([part.columns[column] == "Intercept" for column in rest])
            mean = (
                0
                if drift is None
                else drift * pytensor.shared(is_intercept / standardisation[0, 0])
            )
            free.append(
                pm.Normal(f"{parameter}_standardised", mean, LOGIT_SD, dims=dim)
                - mean
                + pytensor.shared(centre[rest])
            )
        to_free = np.vstack([to_user[list(given)], np.eye(len(to_user))[rest]])
        from_free = np.linalg.inv(to_free)
        vector = pt.concatenate(free)
        model.add_coord(f"{parameter}_term", part.columns)
        pm.Deterministic(
            f"{parameter}_coefficients",
            _times(to_user @ from_free, vector),
            dims=f"{parameter}_term",
        )
        return _times(standardisation @ from_free, vector)

    def vectors(self, draws: xr.Dataset) -> Floats:
        """The kernel's vector at each chain and draw."""
        pieces = []
        for name, part in self.design.submodels.items():
            to_centred = 2 * np.eye(len(part.columns)) - part.to_user.toarray()
            pieces.append(draws[f"{name}_coefficients"].to_numpy() @ to_centred.T)
        pieces += [draws[f"{name}_year_effects"].to_numpy() for name in self.years]
        return np.concatenate(pieces, axis=-1)

    def rate_draws(self, vectors: Floats) -> dict[str, xr.DataArray]:
        """Each parameter's reported rates. A rate that is one number has no further dimension."""
        drawn = {}
        for name, rates in self.rates.items():
            labels = self.design.occasion_labels(name)
            occasions = np.array(
                [labels.index(p) if p else -1 for p, _ in rates.periods_and_groups], np.int64
            )
            matrix = self.extended(name, rates.matrix, occasions)
            logits = vectors[..., : matrix.shape[1]] @ matrix.toarray().T
            drawn[name] = by_place(name, special.expit(logits), rates.periods_and_groups)
        return drawn


def by_place(
    name: str, values: NDArray[np.generic], places: Sequence[tuple[str | None, str | None]]
) -> xr.DataArray:
    """Label draws of shape (chain, draw, place) with each place's period and group."""
    if places == [(None, None)]:
        return xr.DataArray(values[..., 0], dims=("chain", "draw"))
    labels = [", ".join(filter(None, place)) for place in places]
    return xr.DataArray(values, dims=("chain", "draw", f"{name}_at"), coords={f"{name}_at": labels})


def _times(matrix: Floats, vector: Tensor) -> Tensor:
    """The matrices are small, and a plain sum compiles far sooner than a call to BLAS."""
    return (pytensor.shared(np.ascontiguousarray(matrix)) * vector).sum(axis=-1)
