"""The formulas of `kendall` on the cells that its likelihood uses."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.likelihood import terms
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.likelihood.logit_model import EvenOdds
from bayes_resight.capture.likelihood.terms import LEAVING, PHI, STAYING_AWAY, P
from bayes_resight.capture.robust.classical.kendall_likelihood import KendallLikelihood
from bayes_resight.capture.robust.classical.kendall_paths import Chance
from bayes_resight.capture.robust.options import AWAY
from bayes_resight.core.arrays import Flags, Floats
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.formulas.cells import Cells
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.submodel import Submodel
from bayes_resight.formulas.variables import Values
from bayes_resight.inference.optimum import Optimum, Status

# The rates that each kind of temporary emigration has. Under "random" one serves for both.
_RATES_OF_ABSENCE = {"none": (), "random": (LEAVING,), "markov": (LEAVING, STAYING_AWAY)}

_NEGLIGIBLE_CHANCE = 0.01
_FAR_OUT = 20  # A change in the logit of a chance over a whole interval.
_ROUNDING = 1e-8  # In a log-likelihood.


class KendallDesign(CaptureDesign):
    """The cells of `CaptureDesign`, with those of survival again for each chance of being away.

    Nothing is said of an animal before the period of its first capture or after its loss, so its
    covariates may be missing there.
    """

    def __init__(
        self, data: Histories, *, phi: str, p: str, emigration: str = "none", away: str = AWAY.usual
    ) -> None:
        """A formula that cannot be read raises `DataError`.

        One that these data cannot fill raises `UnsuitableDataError`, since a method that fits each
        period alone may still take it.
        """
        self.emigration = emigration
        of_periods = terms.period_terms(data)
        PHI.parse(phi, data.covariates, of_periods)
        P.parse(p, data.covariates, terms.capture_terms(data))
        absence = Formula.parse(AWAY.name, away, data.covariates, of_periods)
        self.further_formulas = [
            replace(absence, parameter=rate.name) for rate in _RATES_OF_ABSENCE[emigration]
        ]
        try:
            super().__init__(data, p, phi)
            for formula in self.further_formulas:
                self.submodels[formula.parameter] = self._survival_submodel(formula)
        except DataError as failure:
            raise UnsuitableDataError(str(failure)) from None
        self.further_logits = 0  # Entry is no part of this likelihood.
        self.label = f"{self.submodels[PHI.name].formula} {self.submodels[P.name].formula}"
        if self.further_formulas:
            self.label += f" {absence}, {emigration} emigration"

    @cached_property
    def is_seen(self) -> Flags:
        """For each of `rows`, the periods with a capture."""
        captures = self.histories.captures[self.rows]
        return np.asarray(np.logical_or.reduceat(captures, self.bounds[:-1], axis=1))

    @cached_property
    def is_marked(self) -> Flags:
        """For each of `rows`, the periods after that of its first capture."""
        return np.arange(self.n_periods) > self.is_seen.argmax(axis=1)[:, None]

    @cached_property
    def is_removed(self) -> Flags:
        """For each of `rows`, the periods by whose end it had been lost on capture."""
        data = self.histories
        last = self.period_of[data.last[self.rows]]
        return np.asarray(data.lost[self.rows, None] & (np.arange(self.n_periods) >= last[:, None]))

    @cached_property
    def is_at_large(self) -> Flags:
        """For each of `rows`, the intervals after its first release and before any loss."""
        return self.is_marked[:, 1:] & ~self.is_removed[:, :-1]

    def _submodel(self, formula: Formula, cells: Cells, given: Values | None = None) -> Submodel:
        """Only the animals that are followed in a cell's period, or in its interval, bear on it."""
        is_followed = self.is_at_large
        if formula.parameter == P.name:
            is_followed = self.is_seen | np.pad(is_followed, ((0, 0), (1, 0)))
        elif formula.parameter == STAYING_AWAY.name:
            is_followed = is_followed & ~self.is_seen[:, :-1]
        if not is_followed.any():
            raise UnsuitableDataError(_why_nothing_is_known(formula.parameter))
        classes = self.class_of_row[self.member[cells.rows]]
        animals = self.animals_by_class(is_followed)[classes, self.period_of[cells.occasions]]
        weights = np.minimum(cells.weights, animals)
        return super()._submodel(formula, replace(cells, weights=weights, animals=weights), given)

    def survival_rows(self, period: int, is_wanted: Flags) -> sparse.csr_array:
        """The design of phi after a period, for each class. Those not wanted repeat one that is.

        The likelihood has no use for the row of a class whose animals were all lost by then.
        """
        submodel = self.submodels[PHI.name]
        rows = np.where(is_wanted, self.classes, self.classes[is_wanted.argmax()])
        values = submodel.formula.values_at(rows, np.full(len(rows), self.bounds[period + 1] - 1))
        return self.widened(PHI.name, submodel.rows(values, len(rows)))

    def even_odds(self, parameter: str) -> EvenOdds:
        """Markov leaving is the complement of a rate that lasts. The random chance has no unit."""
        if parameter != LEAVING.name:
            return super().even_odds(parameter)
        if self.emigration == "random":
            return super().even_odds(P.name)
        staying = super().even_odds(parameter)
        return staying._replace(logit=-staying.logit)

    @cached_property
    def _likelihood(self) -> KendallLikelihood:
        return KendallLikelihood(
            self, self.emigration, is_seen=self.is_seen, is_at_large=self.is_at_large
        )

    def log_likelihood(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        return self._likelihood.evaluate(coefficients, weights)

    def maximise(self, weights: Floats, start: Floats | None = None) -> Optimum:
        optimum = super().maximise(weights, start)
        if self.emigration == "markov" and optimum.converged:
            self._end_short_absences_at_zero(optimum, weights)
        return optimum

    def _end_short_absences_at_zero(self, optimum: Optimum, weights: Floats) -> None:
        """Move a chance of staying away that is nearly 0 over an interval right to its boundary.

        Over 30 days the likelihood is flat below a daily chance of 0.6, where a search stops. That
        would pass for confounding, so the count of parameters would depend on the unit of time.
        """
        submodel = self.submodels[STAYING_AWAY.name]
        is_used = submodel.cells.weights > 0
        rows = self.widened(STAYING_AWAY.name, submodel.matrix[is_used])
        lengths = np.tile(self.histories.intervals, len(self.classes))[is_used]
        logits = optimum.logits(rows)
        is_negligible = Chance.of_lasting(logits.value, lengths).of < _NEGLIGIBLE_CHANCE
        is_out = is_negligible & (logits.status != Status.ESTIMABLE)
        if not is_out.any():
            return
        direction = np.linalg.lstsq((rows.T @ rows).toarray(), is_out @ rows)[0]
        further = optimum.coefficients - direction * _FAR_OUT / min(lengths.min(), 1)
        height = self.log_likelihood(further, weights)[0]
        if height >= optimum.log_likelihood - _ROUNDING:
            optimum.coefficients, optimum.log_likelihood = further, height


def _why_nothing_is_known(parameter: str) -> str:
    if parameter == STAYING_AWAY.name:
        return (
            "Markov emigration needs a marked animal that was missed in a period before the last, "
            "and so at least 3 primary periods"
        )
    return "needs an animal that was released before the last primary period"
