"""A model of a closed population, or of a robust design, ready for the `captures` kernel."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import sparse, special

from bayes_resight.capture import cautions
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.kernels import captures as kernel
from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.checks import Concern
from bayes_resight.formulas import variables
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.submodel import Cells, Submodel, distinct
from bayes_resight.inference.optimum import Status
from bayes_resight.tables.covariates import Covariate


class CaptureDesign(LogitModel):
    """The chance of never being caught needs an animal's covariates on every occasion."""

    def __init__(
        self, data: Histories, p: str, phi: str | None = None, emigration_parameters: int = 0
    ) -> None:
        """`emigration_parameters` counts the parameters of temporary emigration."""
        self.histories = data
        self.bounds = np.cumsum([0, *(data.primaries or [data.occasions])])
        self.period_of = np.repeat(np.arange(len(self.bounds) - 1), np.diff(self.bounds))
        formulas = [Formula.parse("p", p, data.covariates, self._capture_terms())]
        if phi is not None:
            terms = variables.spread(self._period_terms(), self.period_of)
            formulas.insert(0, Formula.parse("phi", phi, data.covariates, terms))
        super().__init__(data, formulas)

        columns = [
            column
            for formula in formulas
            for name, covariate in formula.variables.items()
            if covariate.by_animal and name not in formula.built_in
            for column in covariate.values[self.rows].T
        ]
        chosen, self.class_of_row = distinct(columns, len(self.rows))
        self.classes = self.rows[chosen]
        self.class_weights = np.bincount(self.class_of_row, self.weights)
        self.codes = self._encode(data.captures[self.rows], data.lost[self.rows])
        self.submodels = {formula.parameter: self._part(formula) for formula in formulas}
        self.class_groups, self.group_labels = self.groups(self.classes)
        self._emigration_parameters = emigration_parameters
        self.further_logits = emigration_parameters + max(len(self.group_labels), 1) * (
            len(self.bounds) - 2
        )

    def _period_terms(self) -> variables.BuiltIns:
        data = self.histories
        return variables.time_terms(data.periods, variables.times_of(data.intervals))

    def _capture_terms(self) -> variables.BuiltIns:
        data = self.histories
        behaviour = {"c": lambda: Covariate(self._known(data.captures).astype(float))}
        if not data.primaries:
            return {**self._period_terms(), **behaviour}
        places = np.arange(max(data.primaries))
        within = variables.time_terms(tuple(map(str, places + 1)), places.astype(float))
        between = variables.spread(self._period_terms(), self.period_of)
        return {
            "session": between["time"],
            "Session": between["Time"],
            **variables.spread(within, np.arange(data.occasions) - self.bounds[self.period_of]),
            **behaviour,
        }

    def _known(self, captures: Flags) -> Flags:
        """Whether an animal was caught earlier in the same period."""
        before = np.cumsum(captures, axis=1, dtype=np.int16) - captures
        return np.asarray(before > before[:, self.bounds[self.period_of]])

    def _encode(self, captures: Flags, lost: Flags) -> kernel.Codes:
        to_come = np.logical_or.accumulate(captures[:, ::-1], axis=1)[:, ::-1]
        followed = self.histories.surveyed & (to_come | ~lost[:, None])
        return np.asarray(
            (kernel.MISSED + captures + 2 * self._known(captures)) * followed, np.int8
        )

    def _part(self, formula: Formula) -> Submodel:
        data, count = self.histories, len(self.classes)
        if formula.parameter == "phi":
            ends = self.bounds[1:-1] - 1
            weights = np.repeat(self.class_weights, len(ends))
            return self._submodel(
                formula, Cells(np.repeat(self.classes, len(ends)), np.tile(ends, count), weights)
            )
        by_class = sparse.csr_array((self.weights, (self.class_of_row, np.arange(len(self.rows)))))
        exposures = (
            np.outer(self.class_weights, data.surveyed),
            by_class @ (self.codes >= kernel.MISSED_KNOWN),
        )
        cells = Cells(
            np.repeat(self.classes, 2 * data.occasions),
            np.tile(np.arange(data.occasions), 2 * count),
            np.hstack(exposures).ravel(),
        )
        known = np.tile(np.repeat([0.0, 1.0], data.occasions), count)
        return self._submodel(
            formula, cells, dict.fromkeys(formula.built_in & {"c", "C(c)"}, known)
        )

    def occasion_labels(self, parameter: str) -> tuple[str, ...]:
        """A rate that changes only between primary periods takes their labels."""
        data = self.histories
        starts = self.bounds[self.period_of]
        changes_within = any(
            not np.array_equal(covariate.values, covariate.values[:, starts], equal_nan=True)
            for name, covariate in self.submodels[parameter].formula.variables.items()
            if covariate.by_occasion and not covariate.by_animal
        )
        if not data.primaries or (parameter == "p" and changes_within):
            return data.labels
        return tuple(data.periods[period] for period in self.period_of)

    def lay_out(
        self, mixing: str = kernel.MIXINGS[0], other: tuple[Flags, Flags, Ints] | None = None
    ) -> kernel.Layout:
        """The kernel's arguments, for the data or for `other` captures, losses and classes."""
        data, final = self.histories, len(self.bounds) - 2
        codes, lost, classes = self.codes, data.lost[self.rows], self.class_of_row
        if other is not None:
            codes, lost, classes = self._encode(*other[:2]), *other[1:]
        caught = (codes == kernel.CAUGHT) | (codes == kernel.CAUGHT_KNOWN)
        first = self.period_of[caught.argmax(axis=1)]
        last = self.period_of[::-1][caught[:, ::-1].argmax(axis=1)]
        spans = np.vstack(
            [np.column_stack([first, last, np.where(lost, last, final)]), [final, -1, final]]
        )
        members = np.argsort(classes, kind="stable")

        parts = [
            self.widened(name, self.submodels[name].matrix)
            for name in ("p", "phi")
            if name in self.submodels
        ]
        owner = [
            np.repeat(np.arange(len(self.classes)), part.shape[0] // len(self.classes))
            for part in parts
        ]
        design = sparse.vstack(parts, format="csr")[
            np.argsort(np.concatenate(owner), kind="stable")
        ]
        return kernel.Layout(
            np.vstack([codes, data.surveyed * kernel.MISSED]).astype(np.int8),
            spans.astype(np.int64),
            members.astype(np.int64),
            np.searchsorted(classes[members], np.arange(len(self.classes) + 1)).astype(np.int64),
            self.class_groups.astype(np.int64),
            self.bounds.astype(np.int64),
            np.array([kernel.MIXINGS.index(mixing), *data.intervals[:final]], float),
            design.indptr.astype(np.int64),
            design.indices.astype(np.int64),
            design.data,
        )

    @cached_property
    def _layout(self) -> kernel.Layout:
        return self.lay_out()

    def log_likelihood(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        """Without heterogeneity. The further logits are of emigration, then of later entries."""
        size, groups = len(self.names), self.class_groups.max() + 1
        away = special.expit(coefficients[size : size + self._emigration_parameters])
        later = coefficients[size + self._emigration_parameters :].reshape(groups, -1)
        entry = special.softmax(np.column_stack([np.zeros(groups), later]), axis=1)
        extras = [0, away[0], away[-1]] if len(away) else [0, 0, 0]
        vector = np.concatenate([coefficients[:size], extras, entry.ravel()])
        total, slopes, pointwise = kernel.evaluate(vector, weights, *self._layout)
        of_away = slopes[size + kernel.LEAVE : size + kernel.EXTRAS]
        of_away = (of_away if len(away) == 2 else of_away.sum()) * away * (1 - away)
        of_entry = slopes[size + kernel.EXTRAS :].reshape(entry.shape)
        of_entry = entry * (of_entry - (entry * of_entry).sum(axis=1, keepdims=True))
        return total, np.concatenate([slopes[:size], of_away, of_entry[:, 1:].ravel()]), pointwise

    def emigration_status(self) -> Ints:
        size = len(self.names)
        rows = sparse.eye_array(
            self._emigration_parameters, size + self._emigration_parameters, k=size, format="csr"
        )
        return self.optimum.logits(rows).status

    def confounded_periods(self) -> Flags:
        """The periods in which the data do not determine the chance of a first capture."""
        status = self.optimum.logits(self.first_capture_rows).status.reshape(len(self.classes), -1)
        periods = self.period_of[self.histories.surveyed]
        return (
            np.bincount(periods, (status == Status.CONFOUNDED).any(axis=0), len(self.bounds) - 1)
            > 0
        )

    @cached_property
    def first_capture_rows(self) -> sparse.csr_array:
        """The design of p for an animal not yet caught, by class and then by occasion surveyed."""
        data, part = self.histories, self.submodels["p"]
        wanted = np.tile(
            np.append(data.surveyed, np.zeros(data.occasions, bool)), len(self.classes)
        )
        return self.widened("p", part.matrix[wanted])

    @property
    def allows(self) -> tuple[Concern, ...]:
        """The ways of Otis et al. (1978) in which the formula lets capture vary."""
        uses = self.submodels["p"].formula.uses
        terms = {Concern.TIME: "time", Concern.BEHAVIOUR: "c"}
        return tuple(effect for effect, term in terms.items() if uses(term))

    def why_unbounded(self) -> list[str]:
        status, formula = self.class_status(), self.submodels["p"].formula
        if (status == Status.CONFOUNDED).any():
            return [
                f"under {formula} the chance of a first capture is confounded, so N is unbounded."
            ]
        if not (status == Status.AT_ZERO).any():
            return []
        if formula.uses("c") or not self.histories.counts.marks_at_large.any():
            return [cautions.NO_DECLINE]
        return ["one kind of animal was never caught again, so N is unbounded."]

    def class_status(self) -> Ints:
        """In a closed population, the status of each class's chance of being caught."""
        if not self.optimum.converged:
            return np.full(len(self.classes), Status.ESTIMABLE)
        of_cells = self.optimum.logits(self.first_capture_rows).status.reshape(
            len(self.classes), -1
        )
        return np.select(
            [
                (of_cells == Status.CONFOUNDED).any(axis=1),
                (of_cells == Status.AT_ONE).any(axis=1),
                (of_cells == Status.AT_ZERO).all(axis=1),
            ],
            [Status.CONFOUNDED, Status.AT_ONE, Status.AT_ZERO],
            Status.ESTIMABLE,
        )
