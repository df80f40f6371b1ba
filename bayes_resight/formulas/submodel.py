"""One parameter's linear predictor: its design, its scaling and where it is reported."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import DataError
from bayes_resight.formulas import scaling
from bayes_resight.formulas.cells import Cells, distinct
from bayes_resight.formulas.encoding import EncodedTerm, Encoding
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.syntax import variables_in
from bayes_resight.formulas.variables import Values

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_VALUE = 1e100  # Sums of squares of anything larger could overflow.
_LEAST_SIZE = 1e-150  # Stands in for the size of a column of zeros.
_RANK_TOLERANCE = 1e-12
_NEARLY_ALL = 1 - 1e-6


@dataclass(frozen=True, eq=False)
class ReportedRates:
    """The period and group of each reported rate. Measurements are held at their means."""

    parameter: str
    periods_and_groups: list[tuple[str | None, str | None]]
    matrix: sparse.csr_array
    held_at: dict[str, float]
    classes: Values  # The values of the variables that make the groups.

    def rows_of(self, labels: tuple[str, ...], occasions: Ints, values: Values) -> Ints:
        """Each cell's rate, or −1 if none is of its period and group. `labels` are by occasion."""
        count = len(self.periods_and_groups)
        keys = [np.append(column, values[key]) for key, column in self.classes.items()]
        if periods := [labels.index(period) for period, _ in self.periods_and_groups if period]:
            keys.append(np.append(periods, _period_of(labels)[occasions]))
        chosen, combination = distinct(keys, count + len(occasions))
        first_alike = chosen[combination[count:]]
        return np.where(first_alike < count, first_alike, -1)

    def describe(self, number: int) -> str:
        """Such as 'phi at 1984 (sex=F)'."""
        period, group = self.periods_and_groups[number]
        text = self.parameter
        if period:
            text += f" at {period}"
        if group:
            text += f" ({group})"
        return text


@dataclass(frozen=True, eq=False)
class Grouping:
    """The levels of a random effect, such as the observers, and the level of each cell."""

    name: str
    levels: list[str]
    of_cells: Ints


class Submodel:
    """A formula on the cells that a likelihood uses.

    `matrix` has its measurements centred, so that one such as a year loses no digits. The user's
    coefficients are `to_user @ coefficients`. An intercept is the first column. The `offset` of
    each cell is added to its predictor.
    """

    def __init__(
        self, formula: Formula, cells: Cells, values: Values, describe: Callable[[int], str]
    ) -> None:
        """`describe` names a cell for the user: its file, animal and occasion."""
        self.formula, self.cells, self.values = formula, cells, values
        self._require_values(describe)
        self._encoding = Encoding(formula, values, len(cells))
        self.columns = self._encoding.columns
        self._require_finite(describe)
        self.to_user = scaling.centring(self._encoding.matrix)
        self.matrix = sparse.csr_array(self._encoding.matrix @ self.to_user)
        self.offset: Floats = sum(self._encoding.offsets.values(), np.zeros(len(cells)))

    def _require_values(self, describe: Callable[[int], str]) -> None:
        for key, column in self.values.items():
            missing = np.flatnonzero(np.isnan(column) & (self.cells.weights > 0))
            if len(missing):
                earliest = missing[self.cells.rows[missing].argmin()]
                others = f", and in {len(missing) - 1:,} more places" if len(missing) > 1 else ""
                raise DataError(
                    f"{describe(earliest)}: {self.formula} needs {key}, which is missing "
                    f"there{others}. Fill it in or choose another model."
                )

    def _require_finite(self, describe: Callable[[int], str]) -> None:
        matrix = self._encoding.matrix
        is_finite = np.abs(matrix.data) < _LARGEST_VALUE
        if not is_finite.all():
            entry = int(is_finite.argmin())
            column = self.columns[np.searchsorted(matrix.indptr, entry, side="right") - 1]
            raise DataError(
                f"{describe(matrix.indices[entry])}: {column} is {matrix.data[entry]} in "
                f"{self.formula}."
            )
        for name, values in self._encoding.offsets.items():
            if not np.isfinite(values).all():
                cell = int(np.isfinite(values).argmin())
                raise DataError(f"{describe(cell)}: {name} is {values[cell]} in {self.formula}.")

    @cached_property
    def groupings(self) -> list[Grouping]:
        """Those of the random effects. Each distinct value of a number is a level."""
        groupings = []
        for term in self.formula.groupings:
            keys = [key for name in term for key in variables_in(name)]
            chosen, of_cells = distinct([self.values[key] for key in keys], len(self.cells))
            variables = [(self.formula.variables[key], self.values[key]) for key in keys]
            levels = [
                ":".join(variable.covariate.label(values[cell]) for variable, values in variables)
                for cell in chosen
            ]
            name = ":".join(variable.name for variable, _ in variables)
            groupings.append(Grouping(name, levels, of_cells))
        return groupings

    @property
    def names(self) -> list[str]:
        """The names of the coefficients, such as 'phi:sex[T.M]'."""
        return [f"{self.formula.parameter}:{column}" for column in self.columns]

    @property
    def has_intercept(self) -> bool:
        return self.formula.has_intercept

    @property
    def has_only_intercept(self) -> bool:
        """Whether the intercept is the one column, as with ~1 or a factor of one level."""
        return self.has_intercept and len(self.columns) == 1

    @property
    def is_constant(self) -> bool:
        """Whether the formula is ~1."""
        return not self.formula.variables

    def rows(self, values: Values, cells: int) -> sparse.csr_array:
        """The design of other cells, with NaN in the row of any that it cannot describe."""
        return sparse.csr_array(self._encoding.rows(values, cells) @ self.to_user)

    @cached_property
    def gram(self) -> Floats:
        """The inner products of the columns, with each cell at its weight."""
        return scaling.gram_of(self.matrix, self.cells.weights)

    def constant(self) -> Floats:
        """The coefficients that come closest to a linear predictor of 1 in every cell."""
        if self.has_intercept:
            return np.eye(1, len(self.columns)).ravel()
        return np.asarray(np.linalg.lstsq(self.gram, self.cells.weights @ self.matrix)[0])

    def is_free_on(self, occasions: int | Ints) -> bool:
        """Whether the coefficients can move these occasions' cells and leave all the others.

        They can if a regression on the columns explains all of the occasions' indicator.
        """
        weights = np.where(np.isin(self.cells.occasions, occasions), self.cells.weights, 0)
        scales = 1 / np.sqrt(np.diag(self.gram)).clip(min=_LEAST_SIZE)
        target = weights @ self.matrix * scales
        scaled_gram = self.gram * np.outer(scales, scales)
        explained = target @ np.linalg.lstsq(scaled_gram, target, rcond=_RANK_TOLERANCE)[0]
        return bool(weights.any() and explained > _NEARLY_ALL * weights.sum())

    def standardisation(self) -> Floats:
        """The upper triangular map from standardised coefficients to those of `matrix`.

        Each term is centred on the terms inside it, and scaled so that independent coefficients of
        SD 1 move the linear predictor by about 1. A factor's levels weigh alike, so none is a
        baseline, and neither the origin nor the unit of a measurement matters.
        """
        result = np.zeros((len(self.columns), len(self.columns)))
        terms = self._encoding.terms
        for number, term in enumerate(terms):
            inner_terms = [other for other in terms[:number] if other.variables <= term.variables]
            inner = [column for other in inner_terms for column in other.columns]
            columns = inner + term.columns
            gram = scaling.gram_of(self.matrix[:, columns], self._balanced_weights(term))
            block = scaling.orthonormalising(gram)[:, len(inner) :]
            result[np.ix_(columns, term.columns)] = block / np.sqrt(len(term.columns))
        return result

    def _balanced_weights(self, term: EncodedTerm) -> Floats:
        """Weights that sum to 1, and are shared equally between the classes of a term."""
        in_logicals = {key for logical in term.logicals_in_full for key in variables_in(logical)}
        keys = sorted(term.variables - in_logicals)
        factors = [self.values[key] for key in keys if self._is_discrete(key)]
        factors += [self._encoding.truth_of(each, self.values) for each in term.logicals_in_full]
        _, class_of_cell = distinct(factors, len(self.cells))
        totals = np.bincount(class_of_cell, self.cells.weights)[class_of_cell]
        weights = np.divide(self.cells.weights, totals, out=np.zeros(len(totals)), where=totals > 0)
        return np.asarray(weights / weights.sum()) if weights.any() else weights

    def _is_discrete(self, key: str) -> bool:
        return self.formula.variables[key].is_discrete(self.values[key])

    def reported_rates(self, labels: tuple[str, ...], by_occasion: bool) -> ReportedRates:
        """One rate for each period in which it can differ, and each class of animal.

        `labels` has each occasion's period. `by_occasion` asks for every period, whatever the
        formula.
        """
        used = self.cells.weights > 0
        weights, occasions = self.cells.weights[used], self.cells.occasions[used]
        values = {key: column[used] for key, column in self.values.items()}

        classes, held_at = [], {}
        for key, variable in self.formula.variables.items():
            if not variable.covariate.by_animal:
                by_occasion = by_occasion or variable.covariate.by_occasion
            elif self._is_discrete(key):
                classes.append(key)
            elif used.any():
                held_at[key] = float(np.average(values[key], weights=weights))

        sort_keys: list[Floats | Ints] = [values[key] for key in classes]
        if by_occasion:
            sort_keys.insert(0, _period_of(labels)[occasions])
        chosen, _ = distinct(sort_keys, len(weights))

        periods_and_groups = []
        for cell in chosen:
            period = labels[occasions[cell]] if by_occasion else None
            group = [self.formula.variables[key].group_label(values[key][cell]) for key in classes]
            periods_and_groups.append((period, ", ".join(group) or None))
        grid = {key: column[chosen] for key, column in values.items()}
        grid |= {key: np.full(len(chosen), mean) for key, mean in held_at.items()}
        matrix = self.rows(grid, len(chosen))
        of_groups = {key: grid[key] for key in classes}
        return ReportedRates(self.formula.parameter, periods_and_groups, matrix, held_at, of_groups)

    def table(self, labels: tuple[str, ...]) -> pd.DataFrame:
        """Each distinct row of the design on each occasion, and the animals that it applies to."""
        import pandas as pd

        cells = self.cells
        chosen, row_of_cell = distinct([cells.occasions, *self.values.values()], len(cells))
        animals = cells.weights if cells.animals is None else cells.animals
        about = {
            "occasion": [labels[occasion] for occasion in cells.occasions[chosen]],
            "animals": np.bincount(row_of_cell, animals, len(chosen)).astype(np.int64),
        }
        for key, column in self.values.items():
            covariate = self.formula.variables[key].covariate
            if key not in about and key not in self.columns:
                about[key] = [covariate.label(value) for value in column[chosen]]
        design = pd.DataFrame(self._encoding.matrix.tocsr()[chosen].toarray(), columns=self.columns)
        table = pd.concat([pd.DataFrame(about), design], axis=1)
        is_used = np.bincount(row_of_cell, cells.weights, len(chosen)) > 0
        return pd.DataFrame(table.loc[is_used].reset_index(drop=True))


def _period_of(labels: tuple[str, ...]) -> Ints:
    """For each occasion, the first that has the same label."""
    return np.array([labels.index(label) for label in labels])
