"""A Cormack–Jolly–Seber model of one data set, ready for maximum likelihood or for NUTS."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from bayes_resight.capture.data.histories import histories_behind
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.kernels import cjs as kernel
from bayes_resight.capture.likelihood.logit_model import LogitModel
from bayes_resight.capture.likelihood.terms import OF_MARKED_ANIMALS, PHI, RATES, P, marking_terms
from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.wording import named
from bayes_resight.formulas.cells import Cells, distinct
from bayes_resight.formulas.submodel import ReportedRates
from bayes_resight.formulas.variables import time_terms, times_of
from bayes_resight.inference.optimum import Logits, Status

_VAGUE = 1.5  # An SE of a logit at which its interval runs from 0.05 to 0.95.


@dataclass(frozen=True, eq=False)
class Catch:
    """The animals caught from the second occasion on, in classes that share a capture probability.

    `matrix` is each class's design of p. Each row of `totals` picks the classes of one abundance,
    whose occasion and group are in `occasions` and `groups`.
    """

    cells: Cells
    matrix: sparse.csr_array
    totals: sparse.csr_array
    occasions: list[int]
    groups: list[str | None]


class CjsDesign(LogitModel):
    """Survival and capture after each animal's `first` capture, until its `ends`.

    Step j leads from occasion j to j + 1. Both submodels have a cell for each of `rows` and each
    step after its marking, which are in `cell_rows` and `cell_steps`. `has_animals` is False for a
    summary table, whose histories only stand in for the real ones.
    """

    def __init__(self, data: CaptureData, phi: str, p: str) -> None:
        histories = histories_behind(data)
        self.has_animals = histories is data
        times = times_of(data.intervals)
        marking = marking_terms(histories) if self.has_animals else {}
        # A trend is 0 on the first occasion that has the rate, which for p is the second.
        survival = PHI.parse(phi, data.covariates, {**time_terms(data.labels, times), **marking})
        capture_terms = {**time_terms(data.labels, times, origin=1), **marking}
        capture = P.parse(p, data.covariates, capture_terms)
        super().__init__(histories, [survival, capture])

        last_survey = np.flatnonzero(histories.surveyed)[-1]
        if not histories.counts.released[:last_survey].any():
            raise UnsuitableDataError("no animal was released before the last survey")
        self.first = histories.first[self.rows]
        self.ends = np.where(histories.lost, histories.last, data.occasions - 1)[self.rows]
        self.cell_rows, self.cell_steps = kernel.followed_steps(self.first, data.occasions)
        rows, steps = self.rows[self.cell_rows], self.cell_steps
        # Nothing is learnt of survival after the last survey.
        is_followed = steps < np.minimum(self.ends, last_survey)[self.cell_rows]
        followed = np.where(is_followed, self.weights[self.cell_rows], 0)
        sought = np.where(histories.surveyed[steps + 1], followed, 0)
        self.submodels = {
            PHI.name: self._submodel(survival, Cells(rows, steps, weights=followed)),
            P.name: self._submodel(capture, Cells(rows, steps + 1, weights=sought)),
        }

    def _values_that_matter(self, values: Floats) -> Floats:
        """Those from before an animal's first capture do not."""
        if values.shape[1] == 1:
            return values
        return np.where(np.arange(values.shape[1]) < self.histories.first[:, None], 0, values)

    def log_likelihood(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        return kernel.evaluate(coefficients, weights, *self._layout)

    @cached_property
    def _layout(self) -> kernel.Layout:
        return self.lay_out(
            survival=self.widened(PHI.name, self.submodels[PHI.name].matrix),
            capture=self.widened(P.name, self.submodels[P.name].matrix),
        )

    def lay_out(self, survival: sparse.csr_array, capture: sparse.csr_array) -> kernel.Layout:
        """The kernel's arguments. Each matrix gives the logits of its cells from the vector."""
        data = self.histories
        captures, intervals = data.captures[self.rows], np.array(data.intervals)
        return kernel.lay_out(captures, self.ends, intervals, data.surveyed, survival, capture)

    def cell_at(self, rows: Ints, steps: Ints | int) -> Ints:
        """The places in the submodels' cells of some of `rows`, at steps after their marking."""
        n_steps = self.histories.occasions - 1
        cells_until_end = np.cumsum(n_steps - self.first)
        return np.asarray(cells_until_end[rows] - n_steps + steps)

    @cached_property
    def catch(self) -> Catch:
        """What the Horvitz–Thompson abundances add up."""
        submodel = self.submodels[P.name]
        caught, steps = np.nonzero(self.histories.captures[self.rows, 1:])
        rows, occasions = self.rows[caught], steps + 1
        values = submodel.formula.values_at(rows, occasions)
        group_of_row, labels = self.groups(self.rows)
        groups = group_of_row[caught]

        chosen, class_of_capture = distinct([occasions, groups, *values.values()], len(rows))
        animals = np.bincount(class_of_capture, self.weights[caught])
        cells = Cells(rows[chosen], occasions[chosen], weights=animals)
        of_classes = {key: column[chosen] for key, column in values.items()}
        matrix = self.widened(P.name, submodel.rows(of_classes, len(cells)))
        return Catch(cells, matrix, *_totals(cells.occasions, groups[chosen], labels))

    def _last_occasion_of(self, parameter: str) -> int:
        final = self.histories.occasions - 1
        return final - 1 if RATES[parameter].spans_interval else final

    @cached_property
    def _last_rates_trade_off(self) -> bool:
        """If the last phi and p are both free, only the form of other terms tells them apart.

        It seldom can. The fit then slides until one is 1, where the Hessian hides the ridge.
        """
        are_both_free = all(
            submodel.is_free_on(self._last_occasion_of(parameter))
            for parameter, submodel in self.submodels.items()
        )
        return are_both_free and any(map(self._is_last_rate_adrift, self.submodels))

    def _is_last_rate_adrift(self, parameter: str) -> bool:
        """Whether it is estimated as 1, or hardly at all."""
        submodel = self.submodels[parameter]
        is_last = submodel.cells.occasions == self._last_occasion_of(parameter)
        rows = submodel.matrix[is_last & (submodel.cells.weights > 0)]
        logits = self.optimum.logits(self.widened(parameter, rows))
        return bool((logits.status == Status.AT_ONE).any() or np.median(logits.se) > _VAGUE)

    def logits_of(self, rates: ReportedRates) -> Logits:
        logits = super().logits_of(rates)
        if self._last_rates_trade_off:
            last = self.histories.labels[self._last_occasion_of(rates.parameter)]
            is_last = [period == last for period, _ in rates.periods_and_groups]
            logits.status[is_last] = Status.CONFOUNDED
        return logits

    def abundance_status(self, omits_confounded: bool = True) -> tuple[Ints, list[str]]:
        """The worst status among the capture probabilities behind each total, and the reasons."""
        catch = self.catch
        terms = self.submodels[P.name].formula.uses(*OF_MARKED_ANIMALS)
        if terms:
            return np.full(len(catch.occasions), Status.UNKNOWN), [
                f"p depends on {terms[0]}, which an animal has only once it is marked. The model "
                "does not give the chance of a first capture, so there is no N."
            ]
        of_classes = self.optimum.logits(catch.matrix).status
        if self._last_rates_trade_off:
            of_classes[catch.cells.occasions == self._last_occasion_of(P.name)] = Status.CONFOUNDED
        are_all_certain = catch.totals @ (of_classes != Status.AT_ONE) == 0
        status = np.where(are_all_certain, Status.AT_ONE, Status.ESTIMABLE)
        for worse in Status.AT_ZERO, Status.CONFOUNDED, Status.UNKNOWN:
            status[catch.totals @ (of_classes == worse) > 0] = worse
        return status, self._why_not_given(of_classes, omits_confounded)

    def _why_not_given(self, of_classes: Ints, omits_confounded: bool) -> list[str]:
        """Warnings about the occasions without an N, from the status of each class of the catch."""
        data, cells = self.histories, self.catch.cells
        reasons = []
        confounded = cells.occasions[of_classes == Status.CONFOUNDED]
        if len(confounded):
            outcome = "is not given" if omits_confounded else "rests on your priors"
            reasons.append(f"p is confounded on {self._named(confounded)}, so N {outcome} there.")
        unknown = np.flatnonzero(of_classes == Status.UNKNOWN)
        if len(unknown):
            reasons.append(
                f"N is not given on {self._named(cells.occasions[unknown])}: it needs p for each "
                f"animal caught, and {self.submodels[P.name].formula} has a missing value or a new "
                f"level at a first capture ({self.describe(cells, unknown[0])})."
            )
        empty = np.flatnonzero(data.surveyed & (data.counts.caught == 0))
        empty = empty[empty > 0]  # The first occasion never has an N.
        if len(empty):
            reasons.append(
                f"nothing was caught on {self._named(empty)}, so N is not given there. If "
                "nobody surveyed, write a dot in the histories: a 0 lowers the estimate of p."
            )
        return reasons

    def _named(self, occasions: Ints) -> str:
        return named("occasion", (self.histories.labels[each] for each in np.unique(occasions)))


def _totals(
    occasions: Ints, groups: Ints, labels: list[str]
) -> tuple[sparse.csr_array, list[int], list[str | None]]:
    """The `totals`, `occasions` and `groups` of a catch, given each class's occasion and group.

    A class counts in its occasion's whole population, and again in its group.
    """
    names = [None, *labels]
    classes = np.arange(len(occasions))
    keys = occasions * len(names)
    if labels:
        classes = np.append(classes, classes)
        keys = np.append(keys, keys + groups + 1)
    key_of_total, totals = np.unique(keys, return_inverse=True)
    picks = sparse.csr_array((np.ones(len(keys)), (totals, classes)))
    occasion_of_total, name_of_total = np.divmod(key_of_total, len(names))
    return picks, occasion_of_total.tolist(), [names[number] for number in name_of_total]
