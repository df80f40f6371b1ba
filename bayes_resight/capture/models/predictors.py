"""The priors of logistic submodels, and the draws of their rates."""

from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from scipy import sparse, special

from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError, require_choice
from bayes_resight.inference import priors as prior_tools
from bayes_resight.inference.graphs import Tensor
from bayes_resight.inference.parameters import Law, Link, NormalTerms, Parameter, Support
from bayes_resight.inference.priors import Priors
from bayes_resight.inference.summaries import Quantity, by_period_and_group

# The normal law of a logit that comes closest to a uniform probability.
LOGIT_SD = 1.7

_FARTHEST_START = 2.5 * LOGIT_SD  # A maximum beyond this is on a boundary, and no place to start.
_MEANINGS = {"phi": "the chance of survival", "p": "the chance of capture"}


class Predictors:
    """The kernel's vector is the design's coefficients, followed by any effects of occasions.

    `years` has the occasions of each rate with such effects, and `rates` the periods and groups
    for which each rate is reported.
    """

    def __init__(
        self,
        design: LogitModel,
        year_effects: str | Iterable[str] = (),
        intercept_sds: Mapping[str, float] | None = None,
    ) -> None:
        self.design = design
        self._intercept_sds = dict.fromkeys(design.submodels, LOGIT_SD) | dict(intercept_sds or {})
        varying = [year_effects] if isinstance(year_effects, str) else list(year_effects)
        for rate in varying:
            require_choice("parameter for year effects", rate, design.submodels)
            formula = design.submodels[rate].formula
            if formula.uses("time"):
                raise DataError(
                    f"{formula} already has an effect of each occasion. Use time or random year "
                    "effects, not both."
                )
        self.years = {
            rate: np.unique(submodel.cells.occasions)
            for rate, submodel in design.submodels.items()
            if rate in varying
        }
        self.rates = {
            rate: design.reported_rates(rate, by_occasion=rate in self.years)
            for rate in design.submodels
        }

    @property
    def label(self) -> str:
        """The formulas, such as phi(~1) p(~sex + (1|year))."""
        labels = []
        for rate, submodel in self.design.submodels.items():
            label = str(submodel.formula)
            if rate in self.years:
                label = label.removesuffix(")") + " + (1|year))"
            labels.append(label)
        return " ".join(labels)

    @property
    def parameters(self) -> list[Parameter]:
        coefficients = [
            Parameter(name, "a coefficient on the logit scale", Support.REAL)
            for name in self.design.names
        ]
        return [*coefficients, *map(self._rate, self.design.submodels), *map(_year_sd, self.years)]

    def _rate(self, rate: str) -> Parameter:
        """A rate that is one constant can be given a prior as a probability."""
        submodel = self.design.submodels[rate]
        return Parameter(
            rate,
            _MEANINGS[rate],
            Support.PROBABILITY,
            NormalTerms(term_sd=LOGIT_SD, intercept_sd=self._intercept_sds[rate]),
            link=Link.LOGIT,
            formula=str(submodel.formula),
            is_replaceable=submodel.has_only_intercept,
        )

    def require_one_prior_each(self, priors: Priors) -> None:
        """A rate has a prior of its own only where its one coefficient is the intercept."""
        for rate, submodel in self.design.submodels.items():
            if rate in priors and submodel.names[0] in priors:
                raise DataError(f"Give a prior for {rate} or for {submodel.names[0]}, not both.")

    @property
    def quantities(self) -> list[Quantity]:
        """The coefficients and standard deviations, under the names that they are reported by."""
        coefficients = [
            Quantity(name, variable=f"{rate}_coefficients", coordinates={f"{rate}_term": column})
            for rate, submodel in self.design.submodels.items()
            for name, column in zip(submodel.names, submodel.columns, strict=True)
        ]
        return coefficients + [Quantity(_year_sd(rate).name) for rate in self.years]

    def with_year_effects(
        self, rate: str, matrix: sparse.csr_array, occasions: Ints
    ) -> sparse.csr_array:
        """Widened rows of a rate's design, with the columns of the year effects added."""
        blocks = [matrix]
        for owner, years in self.years.items():
            if owner != rate:
                blocks.append(sparse.csr_array((len(occasions), len(years))))
                continue
            rows = np.flatnonzero(np.isin(occasions, years))
            entries = np.ones(len(rows)), (rows, np.searchsorted(years, occasions[rows]))
            blocks.append(sparse.csr_array(entries, shape=(len(occasions), len(years))))
        extended = sparse.csr_array(sparse.hstack(blocks, format="csr"))
        extended.eliminate_zeros()
        return extended

    def cells(self, rate: str) -> sparse.csr_array:
        """The design of a submodel's own cells, over the whole of the kernel's vector."""
        submodel = self.design.submodels[rate]
        widened = self.design.widened(rate, submodel.matrix)
        return self.with_year_effects(rate, widened, submodel.cells.occasions)

    def build(self, priors: Priors, intercept_shift: Tensor | None = None) -> Tensor:
        """Add the priors to the model under construction, and return the kernel's vector.

        The sampler sees each intercept plus `intercept_shift`. That leaves its prior as it is, and
        can straighten a curved ridge of the posterior.
        """
        parts = [
            self._coefficients(rate, priors, intercept_shift) for rate in self.design.submodels
        ]
        parts += [self._year_effects(rate, priors) for rate in self.years]
        return pt.concatenate(parts)

    def _year_effects(self, rate: str, priors: Priors) -> Tensor:
        dim, labels = f"{rate}_year", self.design.histories.labels
        pm.modelcontext(None).add_coord(dim, [labels[year] for year in self.years[rate]])
        sd = _year_sd(rate).register(priors)
        standardised = pm.Normal(f"{dim}_standardised", dims=dim)
        return pm.Deterministic(f"{dim}_effects", sd * standardised, dims=dim)

    def _coefficients(self, rate: str, priors: Priors, intercept_shift: Tensor | None) -> Tensor:
        """A user's prior is on the reported scale, and replaces one standardised coefficient."""
        submodel, standardisation = self.design.submodels[rate], self._standardisations[rate]
        given = self._register_given(rate, priors)
        others = [column for column in range(len(submodel.columns)) if column not in given]
        parts = []
        if given:
            parts.append(pt.stack(list(given.values())))
        if others:
            parts.append(self._register_standardised(rate, others, intercept_shift))
        sampled = pt.concatenate(parts)

        # These maps start from the standardised coefficients, or return to them.
        to_reported = submodel.to_user @ standardisation
        to_sampled = np.vstack([to_reported[list(given)], np.eye(len(to_reported))[others]])
        from_sampled = np.linalg.inv(to_sampled)
        pm.modelcontext(None).add_coord(f"{rate}_term", submodel.columns)
        reported = _product(to_reported @ from_sampled, sampled)
        pm.Deterministic(f"{rate}_coefficients", reported, dims=f"{rate}_term")
        return _product(standardisation @ from_sampled, sampled)

    def _register_given(self, rate: str, priors: Priors) -> dict[int, Tensor]:
        """The coefficients that have a user's prior, by column."""
        if rate in priors:
            constant = prior_tools.register(f"{rate}_constant", priors[rate])
            return {0: self._rate(rate).link.of(constant)}
        return {
            column: prior_tools.register(variable_name(name), priors[name])
            for column, name in enumerate(self.design.submodels[rate].names)
            if name in priors
        }

    def _register_standardised(
        self, rate: str, columns: list[int], intercept_shift: Tensor | None
    ) -> Tensor:
        """The coefficients that have the default prior, which is centred on even odds."""
        design, standardisation = self.design, self._standardisations[rate]
        submodel = design.submodels[rate]
        terms = [submodel.columns[column] for column in columns]
        pm.modelcontext(None).add_coord(f"{rate}_axis", terms)
        shift = 0
        if intercept_shift is not None:
            direction = np.zeros(len(submodel.columns))
            if submodel.has_intercept:
                direction[0] = 1 / standardisation[0, 0]
            shift = intercept_shift * pytensor.shared(direction[columns])
        shifted = pm.Normal(f"{rate}_standardised", shift, LOGIT_SD, dims=f"{rate}_axis")
        centre = np.linalg.solve(standardisation, design.centre[design.columns_of(rate)])
        return shifted - shift + pytensor.shared(centre[columns])

    @cached_property
    def _standardisations(self) -> dict[str, Floats]:
        """For each rate, the map from standardised coefficients to those of its design."""
        maps = {}
        for rate, submodel in self.design.submodels.items():
            _, unit = self.design.even_odds(rate)
            maps[rate] = submodel.standardisation() * unit
            if submodel.has_intercept:
                maps[rate][:, 0] *= self._intercept_sds[rate] / LOGIT_SD
        return maps

    def start(self, priors: Priors) -> dict[str, Floats]:
        """Standardised coefficients near the maximum, for each submodel with default priors.

        Chains that start there are not thrown far out by their first steps.
        """
        design, start = self.design, {}
        for rate, submodel in design.submodels.items():
            if any(name in priors for name in (rate, *submodel.names)):
                continue
            columns = design.columns_of(rate)
            from_centre = design.optimum.coefficients[columns] - design.centre[columns]
            values = np.linalg.solve(self._standardisations[rate], from_centre)
            is_near = np.abs(values).max() < _FARTHEST_START
            start[f"{rate}_standardised"] = values if is_near else np.zeros_like(values)
        return start

    def vectors(self, draws: xr.Dataset) -> Floats:
        """The kernel's vector at each chain and draw."""
        parts = []
        for rate, submodel in self.design.submodels.items():
            # The centring only subtracts from some columns, so its inverse adds the same back.
            from_reported = 2 * np.eye(len(submodel.columns)) - submodel.to_user.toarray()
            parts.append(draws[f"{rate}_coefficients"].to_numpy() @ from_reported.T)
        parts += [draws[f"{rate}_year_effects"].to_numpy() for rate in self.years]
        return np.concatenate(parts, axis=-1)

    def rate_draws(self, vectors: Floats) -> dict[str, xr.DataArray]:
        """The draws of each reported rate. One that is a single number has no further dimension."""
        draws = {}
        for rate, reported in self.rates.items():
            labels, no_occasion = self.design.occasion_labels(rate), -1
            occasions = [
                labels.index(period) if period else no_occasion
                for period, _ in reported.periods_and_groups
            ]
            matrix = self.with_year_effects(rate, reported.matrix, np.array(occasions, np.int64))
            chances = special.expit(vectors[..., : matrix.shape[1]] @ matrix.toarray().T)
            draws[rate] = by_period_and_group(rate, chances, reported.periods_and_groups)
        return draws


def variable_name(name: str) -> str:
    """PyMC does not allow a slash, which a factor's level may have."""
    return name.replace("/", "_")


def _year_sd(rate: str) -> Parameter:
    description = f"the SD between occasions of the logit of {rate}"
    return Parameter(f"{rate}_year_sd", description, Support.POSITIVE, Law(pm.HalfNormal, (1,)))


def _product(matrix: Floats, vector: Tensor) -> Tensor:
    """The matrices are small, and a plain sum compiles far sooner than a call to BLAS."""
    return (pytensor.shared(np.ascontiguousarray(matrix)) * vector).sum(axis=-1)
