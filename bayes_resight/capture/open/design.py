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
from bayes_resight.capture.likelihood.terms import OF_MARKED_ANIMALS, marking_terms
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.errors import UnsuitableDataError
from bayes_resight.core.wording import named
from bayes_resight.formulas import variables
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.submodel import Cells, ReportedRates, distinct
from bayes_resight.inference.optimum import Logits, Status

_VAGUE = 1.5  # An SE of a logit at which its interval runs from 0.05 to 0.95.


@dataclass(frozen=True, eq=False)
class Catch:
    """The animals caught from the second occasion on, in classes that share a capture probability.

    Each row of `totals` picks the classes of one abundance, whose occasion and group are in
    `occasions` and `groups`.
    """

    cells: Cells
    matrix: sparse.csr_array
    totals: sparse.csr_array
    occasions: list[int]
    groups: list[str | None]


class CjsDesign(LogitModel):
    def __init__(self, data: CaptureData, phi: str, p: str) -> None:
        histories = histories_behind(data)
        self.has_animals = histories is data
        times = variables.times_of(data.intervals)
        marking = marking_terms(histories) if self.has_animals else {}
        survival, capture = (
            Formula.parse(
                name,
                text,
                data.covariates,
                {**variables.time_terms(data.labels, times, lag), **marking},
            )
            for name, text, lag in (("phi", phi, 0), ("p", p, 1))
        )
        super().__init__(histories, [survival, capture])
        last_survey = np.flatnonzero(histories.surveyed)[-1]
        if not histories.counts.released[:last_survey].any():
            raise UnsuitableDataError("no animal was released before the last survey")
        self.first = histories.first[self.rows]
        self.ends = np.where(histories.lost, histories.last, data.occasions - 1)[self.rows]
        self.cell_rows, self.cell_steps = kernel.followed_steps(self.first, data.occasions)
        rows, steps = self.rows[self.cell_rows], self.cell_steps
        # Nothing is learnt of survival after the last survey.
        followed = steps < np.minimum(self.ends, last_survey)[self.cell_rows]
        weights = self.weights[self.cell_rows] * followed
        self.submodels = {
            "phi": self._submodel(survival, Cells(rows, steps, weights)),
            "p": self._submodel(
                capture, Cells(rows, steps + 1, weights * histories.surveyed[steps + 1])
            ),
        }

    def _telling(self, values: Floats) -> Floats:
        if values.shape[1] == 1:
            return values
        return np.where(np.arange(values.shape[1]) < self.histories.first[:, None], 0, values)

    def log_likelihood(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        return kernel.evaluate(coefficients, weights, *self._layout)

    @cached_property
    def _layout(self) -> kernel.Layout:
        survival, capture = (
            self.widened(name, part.matrix) for name, part in self.submodels.items()
        )
        return self.lay_out(survival, capture)

    def lay_out(
        self,
        survival: sparse.csr_array,
        capture: sparse.csr_array,
        rows: Ints | None = None,
        captures: Flags | None = None,
    ) -> kernel.Layout:
        """The kernel's arguments, for the data or for other `captures` of some of the `rows`."""
        data, ends = self.histories, self.ends
        if rows is None or captures is None:
            captures = data.captures[self.rows]
        else:
            place, step = kernel.followed_steps(self.first[rows], data.occasions)
            cells = self.cell_at(rows[place], step)
            survival, capture, ends = survival[cells], capture[cells], ends[rows]
        intervals = np.array(data.intervals)
        return kernel.lay_out(captures, ends, intervals, data.surveyed, survival, capture)

    def cell_at(self, rows: Ints, steps: Ints | int) -> Ints:
        """The places in the submodels' cells of some of `rows`, at steps after their marking."""
        count = self.histories.occasions - 1
        return np.asarray((np.cumsum(count - self.first) - count)[rows] + steps)

    @cached_property
    def catch(self) -> Catch:
        data, formula = self.histories, self.submodels["p"].formula
        row, occasion = np.nonzero(data.captures[self.rows, 1:])
        rows, occasion = self.rows[row], occasion + 1
        values = formula.values_at(rows, occasion)
        group, labels = self.groups(self.rows)
        chosen, member = distinct([occasion, group[row], *values.values()], len(row))
        cells = Cells(rows[chosen], occasion[chosen], np.bincount(member, self.weights[row]))
        classes = {name: column[chosen] for name, column in values.items()}
        matrix = self.widened("p", self.submodels["p"].rows(classes, len(cells)))

        # Each class counts in its occasion's whole population, and again in its group.
        keys = [cells.occasions * (len(labels) + 1)]
        keys += [keys[0] + group[row][chosen] + 1] if labels else []
        totals, total = np.unique(np.concatenate(keys), return_inverse=True)
        picks = (np.ones(len(total)), (total, np.tile(np.arange(len(cells)), len(keys))))
        occasions, groups = np.divmod(totals, len(labels) + 1)
        names = [[None, *labels][number] for number in groups]
        return Catch(cells, matrix, sparse.csr_array(picks), occasions.tolist(), names)

    @cached_property
    def _last_rates_trade_off(self) -> bool:
        """If the last phi and p are both free, only the form of other terms tells them apart.

        It seldom can. The fit then slides until one is 1, where the Hessian hides the ridge.
        """
        final = self.histories.occasions - 1
        last = {"phi": final - 1, "p": final}
        if not all(part.is_free_on(last[name]) for name, part in self.submodels.items()):
            return False
        for name, part in self.submodels.items():
            cells = (part.cells.occasions == last[name]) & (part.cells.weights > 0)
            logits = self.optimum.logits(self.widened(name, part.matrix[cells]))
            if (logits.status == Status.AT_ONE).any() or np.median(logits.se) > _VAGUE:
                return True
        return False

    def logits_of(self, rates: ReportedRates) -> Logits:
        logits = super().logits_of(rates)
        if self._last_rates_trade_off:
            last = self.histories.labels[-2 if rates.parameter == "phi" else -1]
            logits.status[[period == last for period, _ in rates.periods_and_groups]] = (
                Status.CONFOUNDED
            )
        return logits

    def abundance_status(self, omits_confounded: bool = True) -> tuple[Ints, list[str]]:
        """The worst status among the capture probabilities behind each total, and the reasons."""
        data, catch, formula = self.histories, self.catch, self.submodels["p"].formula
        if terms := formula.uses(*OF_MARKED_ANIMALS):
            return np.full(len(catch.occasions), Status.UNKNOWN), [
                f"p depends on {terms[0]}, which an animal has only once it is marked. The model "
                "does not give the chance of a first capture, so there is no N."
            ]
        of_classes = self.optimum.logits(catch.matrix).status
        if self._last_rates_trade_off:
            of_classes[catch.cells.occasions == data.occasions - 1] = Status.CONFOUNDED
        status = np.where(catch.totals @ (of_classes != Status.AT_ONE), 0, Status.AT_ONE)
        for worse in Status.AT_ZERO, Status.CONFOUNDED, Status.UNKNOWN:
            status[catch.totals @ (of_classes == worse) > 0] = worse

        def occasions_with(kind: Status) -> list[str]:
            return list(
                dict.fromkeys(data.labels[j] for j in catch.cells.occasions[of_classes == kind])
            )

        reasons = []
        outcome = "is not given" if omits_confounded else "rests on your priors"
        if labels := occasions_with(Status.CONFOUNDED):
            reasons.append(f"p is confounded on {named('occasion', labels)}, so N {outcome} there.")
        if labels := occasions_with(Status.UNKNOWN):
            cell = int((of_classes == Status.UNKNOWN).argmax())
            reasons.append(
                f"N is not given on {named('occasion', labels)}: it needs p for each animal "
                f"caught, and {formula} has a missing value or a new level at a first capture "
                f"({self.describe(catch.cells.rows, catch.cells.occasions, cell)})."
            )
        empty = np.flatnonzero(data.surveyed & (data.counts.caught == 0))
        if labels := [data.labels[occasion] for occasion in empty if occasion]:
            reasons.append(
                f"nothing was caught on {named('occasion', labels)}, so N is not given there. If "
                "nobody surveyed, write a dot in the histories: a 0 lowers the estimate of p."
            )
        return status, reasons
