"""One parameter's linear predictor: its design, its scaling and where it is reported."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.formulas.formula import Encoding, Formula, Values

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Cells:
    """Pairs of a row of the data and an occasion, with the animals that each stands for."""

    rows: Ints
    occasions: Ints
    weights: Floats

    def __len__(self) -> int:
        return len(self.rows)


@dataclass(frozen=True, eq=False)
class ReportedRates:
    """The period and group of each reported rate. Measurements are held at their means."""

    parameter: str
    periods_and_groups: list[tuple[str | None, str | None]]
    matrix: sparse.csr_array
    held_at: dict[str, float]

    def describe(self, number: int) -> str:
        period, group = self.periods_and_groups[number]
        return self.parameter + f" at {period}" * bool(period) + f" ({group})" * bool(group)


class Submodel:
    """A formula on the cells that a likelihood uses.

    `matrix` has its measurements centred, so that one such as a year loses no digits. The user's
    coefficients are `to_user @ coefficients`.
    """

    def __init__(
        self, formula: Formula, cells: Cells, values: Values, describe: Callable[[int], str]
    ) -> None:
        """`describe` names a cell for the user: its file, animal and occasion."""
        self.formula, self.cells, self.values = formula, cells, values
        for name, column in values.items():
            if (missing := np.isnan(column) & (cells.weights > 0)).any():
                earliest = np.flatnonzero(missing)[cells.rows[missing].argmin()]
                others = f", and in {missing.sum() - 1:,} more places" * bool(missing.sum() > 1)
                raise DataError(
                    f"{describe(earliest)}: {formula} needs {name}, which is missing "
                    f"there{others}. Fill it in or choose another model."
                )
        self._encoding = Encoding(formula, values, len(cells))
        self.columns = self._encoding.columns
        plain = self._encoding.matrix
        if not (finite := np.abs(plain.data) < 1e100).all():
            entry = int(finite.argmin())
            term = self.columns[np.searchsorted(plain.indptr, entry, side="right") - 1]
            raise DataError(
                f"{describe(plain.indices[entry])}: {term} is {plain.data[entry]} in {formula}."
            )
        self.to_user = _centring(plain)
        self.matrix = sparse.csr_array(plain @ self.to_user)

    @property
    def names(self) -> list[str]:
        return [f"{self.formula.parameter}:{column}" for column in self.columns]

    @property
    def is_constant(self) -> bool:
        """Whether the formula is ~1."""
        return not self.formula.variables

    def rows(self, values: Values, cells: int) -> sparse.csr_array:
        """The design of other cells, with NaN in the row of any that it cannot describe."""
        return sparse.csr_array(self._encoding.rows(values, cells) @ self.to_user)

    @cached_property
    def gram(self) -> Floats:
        return _gram(self.matrix, self.cells.weights)

    def constant(self) -> Floats:
        """The coefficients that come closest to a logit of 1 in every cell."""
        if self.columns[0] == "Intercept":
            return np.eye(1, len(self.columns)).ravel()
        return np.asarray(np.linalg.lstsq(self.gram, self.cells.weights @ self.matrix)[0])

    def is_free_on(self, occasion: int) -> bool:
        """Whether the coefficients can move one occasion's logits and leave all the others."""
        weights = self.cells.weights * (self.cells.occasions == occasion)
        scales = 1 / np.sqrt(np.diag(self.gram)).clip(1e-150)
        target = weights @ self.matrix * scales
        explained = target @ np.linalg.lstsq(self.gram * np.outer(scales, scales), target, 1e-12)[0]
        return bool(weights.any() and explained > (1 - 1e-6) * weights.sum())

    def standardisation(self) -> Floats:
        """The upper triangular map from standardised coefficients to those of `matrix`.

        Each term is centred on the terms inside it, and scaled so that independent coefficients of
        SD 1 move the logit by about 1. A factor's levels weigh alike, so none is a baseline, and
        neither the origin nor the unit of a measurement matters.
        """
        result = np.zeros((len(self.columns), len(self.columns)))
        terms = self._encoding.terms
        for number, (variables, own) in enumerate(terms):
            inner = [c for names, columns in terms[:number] if names <= variables for c in columns]
            factors = [self.values[name] for name in sorted(variables) if self._is_discrete(name)]
            level = distinct(factors, len(self.cells))[1]
            totals = np.bincount(level, self.cells.weights)[level]
            weights = np.divide(self.cells.weights, totals, np.zeros(len(level)), where=totals > 0)
            gram = _gram(self.matrix[:, inner + own], weights / max(weights.sum(), 1e-300))
            block = _orthonormal(gram)[:, len(inner) :]
            result[np.ix_(inner + own, own)] = block / np.sqrt(len(own))
        return result

    def _is_discrete(self, name: str) -> bool:
        column = self.values[name]
        is_factor = self.formula.variables[name].levels is not None
        return is_factor or bool(((column == 0) | (column == 1)).all())

    def reported_rates(self, labels: tuple[str, ...], by_occasion: bool) -> ReportedRates:
        """One rate for each occasion on which it can differ, and each class of animal."""
        used = self.cells.weights > 0
        weights, occasions = self.cells.weights[used], self.cells.occasions[used]
        values = {name: column[used] for name, column in self.values.items()}
        covariates = self.formula.variables
        shared = [name for name in values if not covariates[name].by_animal]
        classes = [name for name in values if name not in shared and self._is_discrete(name)]
        by_occasion |= any(covariates[name].by_occasion for name in shared)
        periods_of = np.array([labels.index(label) for label in labels])
        keys = [periods_of[occasions]] * by_occasion + [values[name] for name in classes]
        chosen = distinct(keys, len(weights))[0]
        held_at = {
            name: float(np.average(values[name], weights=weights))
            for name in values
            if name not in shared + classes and len(weights)
        }
        grid = {name: column[chosen] for name, column in values.items()}
        grid |= {name: np.full(len(chosen), mean) for name, mean in held_at.items()}
        groups = [
            ", ".join(group_label(name, self.formula, values[name][cell]) for name in classes)
            for cell in chosen
        ]
        periods = [labels[occasions[cell]] if by_occasion else None for cell in chosen]
        places = [(period, group or None) for period, group in zip(periods, groups, strict=True)]
        return ReportedRates(self.formula.parameter, places, self.rows(grid, len(chosen)), held_at)

    def table(self, labels: tuple[str, ...]) -> pd.DataFrame:
        """Each distinct row of the design on each occasion, and the animals that it applies to."""
        import pandas as pd

        keys = [self.cells.occasions, *self.values.values()]
        chosen, member = distinct(keys, len(self.cells))
        about = {
            "occasion": [labels[occasion] for occasion in self.cells.occasions[chosen]],
            "animals": np.bincount(member, self.cells.weights, len(chosen)).astype(np.int64),
        }
        for name, column in self.values.items():
            covariate = self.formula.variables[name]
            if name not in (*about, *self.columns):
                about[name] = [covariate.label(value) for value in column[chosen]]
        design = pd.DataFrame(self._encoding.matrix.tocsr()[chosen].toarray(), columns=self.columns)
        table = pd.concat([pd.DataFrame(about), design], axis=1)
        return pd.DataFrame(table.loc[table["animals"] > 0].reset_index(drop=True))


def group_label(name: str, formula: Formula, value: float) -> str:
    return f"{name.removeprefix('C(').removesuffix(')')}={formula.variables[name].label(value)}"


def distinct(keys: Sequence[NDArray[np.generic]], size: int) -> tuple[Ints, Ints]:
    """One cell for each distinct combination of the keys, in order, and each cell's combination."""
    member = np.zeros(size, np.int64)
    chosen = member[:1]
    for key in keys:
        values, codes = np.unique(key, return_inverse=True)
        _, chosen, member = np.unique(
            member * len(values) + codes, return_index=True, return_inverse=True
        )
    return chosen, member


def _centring(matrix: sparse.csc_array) -> sparse.csc_array:
    """Take from each measurement its median, by way of a 0/1 column that covers the same cells."""
    spans = [slice(*matrix.indptr[column : column + 2]) for column in range(matrix.shape[1])]
    change = np.eye(len(spans))
    indicators: dict[bytes, int] = {}
    for column, span in enumerate(spans):
        covered = matrix.indices[span].tobytes()
        if (matrix.data[span] == 1).all():
            indicators.setdefault(covered, column)
        elif covered in indicators:
            change[indicators[covered], column] = -np.median(matrix.data[span])
    return sparse.csc_array(change)


def _gram(matrix: sparse.csr_array, weights: Floats) -> Floats:
    return np.asarray((matrix.T @ matrix.multiply(weights[:, None])).toarray())


def _orthonormal(gram: Floats) -> Floats:
    """Gram–Schmidt, as an upper triangular map. A column that adds nothing is only rescaled."""
    sizes = np.sqrt(np.diag(gram))
    basis = np.diag(1 / np.where(sizes > 0, sizes, 1))
    independent: list[int] = []
    for column in range(len(gram)):
        earlier = basis[:, independent]
        residual = basis[:, column]
        for _ in range(2):  # The second pass removes the rounding error of the first.
            residual = residual - earlier @ (earlier.T @ (gram @ residual))
        if (variance := residual @ gram @ residual) > 1e-12:
            basis[:, column] = residual / np.sqrt(variance)
            independent.append(column)
    return basis
