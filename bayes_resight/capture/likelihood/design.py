"""A model of captures that include each animal's first, ready for the `captures` kernel."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse, special

from bayes_resight.capture import cautions
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.kernels import capture_rates as kernel
from bayes_resight.capture.kernels import pieces
from bayes_resight.capture.kernels.captures import evaluate
from bayes_resight.capture.likelihood import terms
from bayes_resight.capture.likelihood.entry import EntryDesign, require_groups_and_times
from bayes_resight.capture.likelihood.ever_caught import status_of_classes
from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.capture.likelihood.terms import CAUGHT_BEFORE, ENTRY, PHI, RATES, P
from bayes_resight.core.arrays import Flags, Floats, Ints, any_from_here
from bayes_resight.core.checks import Concern
from bayes_resight.formulas.cells import Cells, distinct
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.submodel import Submodel
from bayes_resight.inference.optimum import Status

if TYPE_CHECKING:
    import pandas as pd

_TERM_OF_CONCERN = {Concern.TIME: "time", Concern.BEHAVIOUR: CAUGHT_BEFORE}


class CaptureDesign(LogitModel):
    """Capture within primary periods, and survival between them if there are several.

    The chance of never being caught needs an animal's covariates on every occasion. Animals that
    share them all form a class. `classes` has a row of the data for each, `class_weights` its
    animals and `class_groups` its group. `class_of_row` is the class of each of `rows`.

    `bounds` has each period's first occasion, and then the number of occasions.
    """

    def __init__(
        self,
        data: Histories,
        p: str,
        phi: str | None = None,
        emigration_parameters: int = 0,
        entry: str | None = None,
    ) -> None:
        """`emigration_parameters` is 0 for no temporary emigration, 1 if random and 2 if Markov.

        A formula for `entry` does not bind `log_likelihood`, in which every share is free.
        """
        if phi is not None:
            data = terms.in_periods(data)
        self.bounds, self.period_of = terms.period_bounds(data), terms.period_of_occasions(data)
        self.n_periods = len(self.bounds) - 1
        capture = P.parse(p, data.covariates, terms.capture_terms(data))
        survival = None
        if phi is not None:
            survival = PHI.parse(phi, data.covariates, terms.period_terms(data))
        arrival = None
        if entry is not None:
            arrival = ENTRY.parse(entry, data.covariates, terms.period_terms(data))
        super().__init__(data, [each for each in (survival, capture, arrival) if each is not None])

        self.classes, self.class_of_row = self._distinct_classes()
        self.class_weights = np.bincount(self.class_of_row, self.weights)
        self.codes = self._encode(data.captures[self.rows], data.lost[self.rows])
        self.submodels = {}
        if survival is not None:
            self.submodels[PHI.name] = self._survival_submodel(survival)
        self.submodels[P.name] = self._capture_submodel(capture)
        self.class_groups, self.group_labels = self.groups(self.classes)
        self.entry = None if arrival is None else self._entry_design(arrival)

        self._emigration_parameters = emigration_parameters
        self._n_groups = max(len(self.group_labels), 1)
        self.further_logits = emigration_parameters + self._n_groups * (self.n_periods - 1)

    def _distinct_classes(self) -> tuple[Ints, Ints]:
        columns = [
            column
            for covariate in self._covariates_of_animals
            for column in covariate.values[self.rows].T
        ]
        chosen, class_of_row = distinct(columns, len(self.rows))
        return self.rows[chosen], class_of_row

    def _encode(self, captures: Flags, lost: Flags) -> kernel.Codes:
        """What happened to each animal on each occasion. A lost one is followed no further."""
        is_yet_to_be_caught = any_from_here(captures)
        is_followed = self.histories.surveyed & (is_yet_to_be_caught | ~lost[:, None])
        is_known = terms.is_known(self.histories, captures)
        codes = np.where(captures, np.int8(kernel.CAUGHT), np.int8(kernel.MISSED))
        codes[is_known & captures] = kernel.CAUGHT_KNOWN
        codes[is_known & ~captures] = kernel.MISSED_KNOWN
        codes[~is_followed] = kernel.SKIPPED
        return codes

    def animals_by_class(self, where: Flags) -> Floats:
        """For each class and each column of `where`, the animals whose row of `rows` is True."""
        row_numbers = np.arange(len(self.rows))
        by_class = sparse.csr_array((self.weights, (self.class_of_row, row_numbers)))
        return np.asarray(by_class @ where)

    def _survival_submodel(self, formula: Formula) -> Submodel:
        """Each class has a cell on the last occasion of every period but the final one."""
        data = self.histories
        last_occasions = self.bounds[1:-1] - 1
        is_lost = data.lost[self.rows, None] & (data.last[self.rows, None] <= last_occasions)
        cells = Cells(
            rows=np.repeat(self.classes, len(last_occasions)),
            occasions=np.tile(last_occasions, len(self.classes)),
            weights=np.repeat(self.class_weights, len(last_occasions)),
            animals=self.animals_by_class(~is_lost).ravel(),
        )
        return self._submodel(formula, cells)

    def _entry_design(self, formula: Formula) -> EntryDesign:
        """Each group has a cell where survival has, for the interval in which its animals enter."""
        require_groups_and_times(formula, has_groups=bool(self.group_labels))
        _, first_classes = np.unique(self.class_groups, return_index=True)
        last_occasions = self.bounds[1:-1] - 1
        cells = Cells(
            rows=np.repeat(self.classes[first_classes], len(last_occasions)),
            occasions=np.tile(last_occasions, len(first_classes)),
            weights=np.ones(len(first_classes) * len(last_occasions)),
        )
        return EntryDesign.of(self._submodel(formula, cells), groups=len(first_classes))

    def _capture_submodel(self, formula: Formula) -> Submodel:
        """Each class has a cell for a first capture on every occasion, then one for a recapture."""
        data, n_classes = self.histories, len(self.classes)
        unknown = self.animals_by_class(np.isin(self.codes, (kernel.MISSED, kernel.CAUGHT)))
        known = self.animals_by_class(self.codes >= kernel.MISSED_KNOWN)
        # Every animal's chance of never being caught uses every cell of a first capture.
        everyone = np.outer(self.class_weights, data.surveyed)
        cells = Cells(
            rows=np.repeat(self.classes, 2 * data.occasions),
            occasions=np.tile(np.arange(data.occasions), 2 * n_classes),
            weights=np.hstack([everyone, known]).ravel(),
            animals=np.hstack([unknown, known]).ravel(),
        )
        given = dict.fromkeys(formula.keys_of(CAUGHT_BEFORE), self.is_recapture.astype(float))
        return self._submodel(formula, cells, given)

    @property
    def is_recapture(self) -> Flags:
        """For each cell of p, whether it is that of an animal already caught in the period."""
        return np.tile(np.repeat([False, True], self.histories.occasions), len(self.classes))

    def table(self, parameter: str) -> pd.DataFrame:
        if parameter == ENTRY.name and self.entry is not None:
            return self.entry.submodel.table(self.histories.labels).drop(columns="animals")
        return super().table(parameter)

    def occasion_labels(self, parameter: str) -> tuple[str, ...]:
        """A rate that changes only between primary periods takes their labels."""
        data = self.histories
        if not data.primaries or self._changes_within_periods(parameter):
            return data.labels
        return tuple(data.periods[period] for period in self.period_of)

    def _changes_within_periods(self, parameter: str) -> bool:
        if RATES[parameter].spans_interval:
            return False
        starts = self.bounds[self.period_of]
        variables = self.submodels[parameter].formula.variables.values()
        return any(
            not np.array_equal(covariate.values, covariate.values[:, starts], equal_nan=True)
            for covariate in (variable.covariate for variable in variables)
            if covariate.by_occasion and not covariate.by_animal
        )

    def lay_out(
        self, mixing: str = kernel.MIXINGS[0], designs: Mapping[str, sparse.csr_array] | None = None
    ) -> kernel.Layout:
        """The kernel's arguments. `designs` gives the logits of each rate's cells from the vector.

        By default that begins with this design's coefficients.
        """
        data = self.histories
        codes, lost, classes = self.codes, data.lost[self.rows], self.class_of_row
        if designs is None:
            designs = {
                name: self.widened(name, each.matrix) for name, each in self.submodels.items()
            }
        never_caught = np.where(data.surveyed, kernel.MISSED, kernel.SKIPPED)
        members = np.argsort(classes, kind="stable")
        class_starts = np.searchsorted(classes[members], np.arange(len(self.classes) + 1))
        intervals = data.intervals[: self.n_periods - 1]
        design = self._design_by_class(designs)
        return kernel.Layout(
            codes=np.vstack([codes, never_caught]).astype(np.int8),
            spans=self._spans(codes, lost),
            members=members.astype(np.int64),
            class_starts=class_starts.astype(np.int64),
            groups=self.class_groups.astype(np.int64),
            bounds=self.bounds.astype(np.int64),
            settings=np.array([kernel.MIXINGS.index(mixing), *intervals], float),
            indptr=design.indptr.astype(np.int64),
            indices=design.indices.astype(np.int64),
            values=design.data,
            **self._pieces._asdict(),
        )

    @cached_property
    def _pieces(self) -> pieces.Pieces:
        lost = self.histories.lost[self.rows]
        return pieces.cut(self.codes, lost, self.class_of_row, self.bounds)

    def _spans(self, codes: kernel.Codes, lost: Flags) -> Ints:
        """The first and last period of capture, and the last that is followed, for each row."""
        final = self.n_periods - 1
        caught = (codes == kernel.CAUGHT) | (codes == kernel.CAUGHT_KNOWN)
        first = self.period_of[caught.argmax(axis=1)]
        last = self.period_of[::-1][caught[:, ::-1].argmax(axis=1)]
        spans = np.column_stack([first, last, np.where(lost, last, final)])
        never_caught = [final, -1, final]  # It may have entered in any period, and died in any.
        return np.vstack([spans, never_caught]).astype(np.int64)

    def _design_by_class(self, designs: Mapping[str, sparse.csr_array]) -> sparse.csr_array:
        """Every cell's row of the design: class by class, and capture before survival."""
        matrices = [designs[rate.name] for rate in (P, PHI) if rate.name in designs]
        classes = np.arange(len(self.classes))
        class_of_cell = np.concatenate(
            [np.repeat(classes, matrix.shape[0] // len(classes)) for matrix in matrices]
        )
        return sparse.vstack(matrices, format="csr")[np.argsort(class_of_cell, kind="stable")]

    @cached_property
    def _layout(self) -> kernel.Layout:
        return self.lay_out()

    def log_likelihood(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        """Without heterogeneity. The further logits are of emigration, then of later entries."""
        size = len(self.names)
        entries_start = size + self._emigration_parameters
        away = special.expit(coefficients[size:entries_start])
        later_entries = coefficients[entries_start:].reshape(self._n_groups, -1)
        entry = special.softmax(np.column_stack([np.zeros(self._n_groups), later_entries]), axis=1)
        extras = np.zeros(kernel.EXTRAS)
        if len(away):  # Random emigration has one chance for both.
            extras[kernel.LEAVE], extras[kernel.STAY_AWAY] = away[0], away[-1]
        vector = np.concatenate([coefficients[:size], extras, entry.ravel()])
        total, slopes, pointwise = evaluate(vector, weights, *self._layout)

        # The kernel's slopes are by probabilities, which the chain rule carries to their logits.
        by_away = slopes[size + kernel.LEAVE : size + kernel.STAY_AWAY + 1]
        if len(away) < len(by_away):
            by_away = by_away.sum(keepdims=True)
        by_away_logits = by_away * away * (1 - away)
        by_entry = slopes[size + kernel.EXTRAS :].reshape(entry.shape)
        by_entry_logits = entry * (by_entry - (entry * by_entry).sum(axis=1, keepdims=True))
        gradient = np.concatenate([slopes[:size], by_away_logits, by_entry_logits[:, 1:].ravel()])
        return total, gradient, pointwise

    def emigration_status(self) -> Ints:
        """What the data determine of each parameter of temporary emigration."""
        size, count = len(self.names), self._emigration_parameters
        rows = sparse.eye_array(count, size + count, k=size, format="csr")
        return self.optimum.logits(rows).status

    @cached_property
    def first_capture_rows(self) -> sparse.csr_array:
        """The design of p for an animal not yet caught, by class and then by occasion surveyed."""
        data = self.histories
        of_one_class = np.append(data.surveyed, np.zeros(data.occasions, bool))
        wanted = np.tile(of_one_class, len(self.classes))
        return self.widened(P.name, self.submodels[P.name].matrix[wanted])

    def _first_capture_status(self) -> Ints:
        """A row for each class, and a column for each occasion surveyed."""
        return self.optimum.logits(self.first_capture_rows).status.reshape(len(self.classes), -1)

    def confounded(self) -> Flags:
        """For each class and period, whether the data leave the chance of a first capture open."""
        return np.asarray((self._first_capture_status() == Status.CONFOUNDED) @ self._in_period)

    def uncatchable(self) -> Flags:
        """For each class and period, whether the chance of a first capture is estimated as 0."""
        is_zero = (self._first_capture_status() == Status.AT_ZERO) & self.optimum.converged
        return np.asarray(~(~is_zero @ self._in_period) & self._in_period.any(axis=0))

    @property
    def _in_period(self) -> Flags:
        """For each occasion surveyed, and each period."""
        periods = self.period_of[self.histories.surveyed]
        return np.asarray(periods[:, None] == np.arange(self.n_periods))

    def free_periods(self, submodel: Submodel) -> Flags:
        """The periods, or intervals after them, to which a formula gives a value of their own."""
        occasions = np.split(np.arange(self.histories.occasions), self.bounds[1:-1])
        return np.array([submodel.is_free_on(own) for own in occasions])

    def class_status(self) -> Ints:
        """In a closed population, the status of each class's chance of being caught."""
        if not self.optimum.converged:
            return np.full(len(self.classes), Status.ESTIMABLE)
        return status_of_classes(self._first_capture_status())

    @property
    def allows(self) -> tuple[Concern, ...]:
        """The ways of Otis et al. (1978) in which the formula lets capture vary."""
        formula = self.submodels[P.name].formula
        return tuple(concern for concern, term in _TERM_OF_CONCERN.items() if formula.uses(term))

    def why_unbounded(self) -> list[str]:
        """In a closed population, a warning if the data put no upper bound on N."""
        status, formula = self.class_status(), self.submodels[P.name].formula
        if (status == Status.CONFOUNDED).any():
            return [
                f"under {formula} the chance of a first capture is confounded, so N is unbounded."
            ]
        if not (status == Status.AT_ZERO).any():
            return []
        if formula.uses(CAUGHT_BEFORE) or not self.histories.counts.marks_at_large.any():
            return [cautions.NO_DECLINE]
        return ["one kind of animal was never caught again, so N is unbounded."]
