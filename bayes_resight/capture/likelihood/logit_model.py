"""What every likelihood of logistic rates shares: its submodels side by side, and its maximum."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import require_choice
from bayes_resight.formulas.formula import Formula, Values
from bayes_resight.formulas.submodel import Cells, ReportedRates, Submodel, distinct, group_label
from bayes_resight.inference.optimum import Logits, Optimum

if TYPE_CHECKING:
    import pandas as pd

_MAX_GROUPS = 40


class LogitModel(ABC):
    """The coefficients of all the submodels form one vector, in the order of `submodels`.

    Identical rows of `histories` are collapsed: `rows` has one of each, `weights` the animals that
    it stands for, and `member` the place in `rows` of every row of the data.
    """

    submodels: dict[str, Submodel]
    further_logits = 0  # Parameters of the likelihood that follow those of the submodels.

    def __init__(self, histories: Histories, formulas: Sequence[Formula]) -> None:
        self.histories = histories
        self.label = " ".join(map(str, formulas))
        # First capture leads, as big-endian bytes, so that the sorted rows follow it.
        first = histories.first.astype(">u2")[:, None]
        parts = [first, np.packbits(histories.captures, axis=1), histories.lost[:, None]]
        variables = {
            name: covariate
            for formula in formulas
            for name, covariate in formula.variables.items()
            if covariate.by_animal and name not in formula.built_in
        }
        parts += [self._telling(covariate.values) for covariate in variables.values()]
        keys = np.hstack([np.ascontiguousarray(part).view(np.uint8) for part in parts])
        _, self.rows, self.member = np.unique(
            keys.view(f"V{keys.shape[1]}").ravel(), return_index=True, return_inverse=True
        )
        self.weights = np.bincount(self.member, histories.freq).astype(float)

    def _telling(self, values: Floats) -> Floats:
        """A covariate's values, less any that cannot matter and would keep rows apart."""
        return values

    @abstractmethod
    def log_likelihood(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        """The weighted total, its gradient, and the log-probability of each of `rows`."""

    @cached_property
    def optimum(self) -> Optimum:
        return self.maximise(self.weights)

    def maximise(self, weights: Floats, start: Floats | None = None) -> Optimum:
        def objective(coefficients: Floats) -> tuple[float, Floats]:
            return self.log_likelihood(coefficients, weights)[:2]

        further = sparse.eye_array(self.further_logits)
        grams = [sparse.csr_array(part.gram) for part in self.submodels.values()]
        gram = sparse.block_diag([*grams, further * self.histories.animals]).toarray()
        cells = sparse.block_diag([self._used_cells, further], format="csr")
        return Optimum(
            objective, cells, gram, np.append(self.centre, further.diagonal() * 0), start
        )

    def logits_of(self, rates: ReportedRates) -> Logits:
        """The reported rates at the maximum, and what the data determine of them."""
        return self.optimum.logits(rates.matrix)

    def even_odds(self, parameter: str) -> tuple[float, float]:
        """The logit at which a rate is one half, and the logits that there count as one.

        For survival that is over a typical interval, whatever the unit of time.
        """
        length = float(np.median(self.histories.intervals)) if parameter == "phi" else 1.0
        log_rate = max(math.log(0.5) / length, -50)
        against = -math.expm1(log_rate)
        return log_rate - math.log(against), log_rate / math.log(0.5) / (2 * against)

    @cached_property
    def centre(self) -> Floats:
        """The coefficients that put every rate at `even_odds`, as nearly as the formulas allow."""
        parts = self.submodels.items()
        return np.concatenate([self.even_odds(name)[0] * part.constant() for name, part in parts])

    @cached_property
    def _used_cells(self) -> sparse.csr_array:
        used = [part.matrix[part.cells.weights > 0] for part in self.submodels.values()]
        return sparse.block_diag(used, format="csr")

    @property
    def names(self) -> list[str]:
        return [name for submodel in self.submodels.values() for name in submodel.names]

    @cached_property
    def to_user(self) -> sparse.csr_array:
        return sparse.block_diag([part.to_user for part in self.submodels.values()], format="csr")

    def columns_of(self, parameter: str) -> slice:
        start = self.names.index(self.submodels[parameter].names[0])
        return slice(start, start + len(self.submodels[parameter].columns))

    def widened(self, parameter: str, matrix: sparse.csr_array) -> sparse.csr_array:
        """Rows of one submodel's design, with a column for every coefficient of the model."""
        columns = matrix.indices + self.columns_of(parameter).start
        shape = matrix.shape[0], len(self.names)
        return sparse.csr_array((matrix.data, columns, matrix.indptr), shape=shape)

    def reported_rates(self, parameter: str, by_occasion: bool = False) -> ReportedRates:
        rates = self.submodels[parameter].reported_rates(
            self.occasion_labels(parameter), by_occasion
        )
        return replace(rates, matrix=self.widened(parameter, rates.matrix))

    def occasion_labels(self, parameter: str) -> tuple[str, ...]:
        """For each occasion, the period that a rate is reported under."""
        return self.histories.labels

    def groups(self, rows: Ints) -> tuple[Ints, list[str]]:
        """Each row's combination of the model's lifelong classes, if there are a few of them."""
        factors = {
            name: (submodel.formula, covariate.values[rows, 0])
            for submodel in self.submodels.values()
            for name, covariate in submodel.formula.variables.items()
            if covariate.by_animal and not covariate.by_occasion
            if covariate.levels or np.isin(covariate.values, (0, 1)).all()
            if name not in submodel.formula.built_in
        }
        chosen, member = distinct([codes for _, codes in factors.values()], len(rows))
        if not 1 < len(chosen) <= _MAX_GROUPS:
            return np.zeros_like(member), []
        return member, [
            ", ".join(
                group_label(name, formula, codes[row]) for name, (formula, codes) in factors.items()
            )
            for row in chosen
        ]

    def table(self, parameter: str) -> pd.DataFrame:
        require_choice("parameter", parameter, self.submodels)
        return self.submodels[parameter].table(self.histories.labels)

    def describe(self, rows: Ints, occasions: Ints, cell: int, by_animal: bool = True) -> str:
        """Name a cell for the user."""
        data = self.histories
        animal = f", {data.origin(int(rows[cell]))}" if by_animal else ""
        return f"{data.name}{animal}, occasion {data.labels[occasions[cell]]}"

    def _submodel(self, formula: Formula, cells: Cells, given: Values | None = None) -> Submodel:
        """A cell of no weight needs no values. If its own are new, it borrows earlier ones."""
        values = {**formula.values_at(cells.rows, cells.occasions), **(given or {})}
        needed = cells.weights > 0
        for name, column in values.items() if not needed.all() else ():
            usable = needed | np.isin(column, column[needed])
            source = np.maximum.accumulate(np.where(usable, np.arange(len(cells)), -1))
            values[name] = column[np.where(source < 0, usable.argmax(), source)]
        by_animal = any(covariate.by_animal for covariate in formula.variables.values())
        return Submodel(
            formula,
            cells,
            values,
            lambda cell: self.describe(cells.rows, cells.occasions, cell, by_animal),
        )
