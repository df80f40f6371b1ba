"""The likelihood of the robust design, given each animal's first period with a capture.

An animal gives its captures and misses in each period with a capture, over p* of the first such
period, times the chance of its path through the later ones.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from bayes_resight.capture.likelihood import terms
from bayes_resight.capture.likelihood.ever_caught import odds_against
from bayes_resight.capture.likelihood.terms import CAUGHT_BEFORE, LEAVING, PHI, STAYING_AWAY, P
from bayes_resight.capture.robust.classical.kendall_paths import Chance, Paths, softplus
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.formulas.cells import distinct

if TYPE_CHECKING:
    from bayes_resight.capture.likelihood.design import CaptureDesign


class _LinearMap:
    """A sparse matrix, with the transpose that carries slopes `back` through it.

    In a small study, making the transpose takes longer than using it.
    """

    def __init__(self, matrix: sparse.csr_array) -> None:
        self._matrix, self._transpose = matrix, matrix.T

    def __call__(self, values: Floats) -> Floats:
        return np.asarray(self._matrix @ values)

    def back(self, slopes: Floats) -> Floats:
        return np.asarray(self._transpose @ slopes)


class KendallLikelihood:
    """Its arrays run by occasion, period or interval, and then by the design's classes."""

    def __init__(
        self, design: CaptureDesign, emigration: str, *, is_seen: Flags, is_at_large: Flags
    ) -> None:
        """Each of the design's rows `is_seen` in some periods, and `is_at_large` between some."""
        self._emigration = emigration
        self._lengths = np.array(design.histories.intervals)[:, None]
        self._n_classes = n_classes = len(design.classes)
        self._first_cells = is_seen.argmax(axis=1) * n_classes + design.class_of_row
        self._paths, self._path_of_row = _distinct_paths(design, is_seen, is_at_large)

        # Recaptures have cells of their own only if the formula sets them apart.
        capture, surveyed = design.submodels[P.name], design.histories.surveyed
        has_response = bool(capture.formula.uses(CAUGHT_BEFORE))
        grid = np.arange(len(capture.cells)).reshape(n_classes, 2, -1).transpose(1, 2, 0)
        cells = (grid if has_response else grid[0]).ravel()
        self._capture_logits = _LinearMap(design.widened(P.name, capture.matrix[cells]))
        self._tried, self._caught = _outcomes(design, is_seen, has_response=has_response)

        occasions, classes = np.nonzero(np.outer(surveyed, np.ones(n_classes)))
        places = design.period_of[occasions] * n_classes + classes, occasions * n_classes + classes
        shape = design.n_periods * n_classes, len(cells)
        self._over_surveys = _LinearMap(sparse.csr_array((np.ones(len(classes)), places), shape))

        # The cells of the rates between periods, by interval and path.
        intervals = np.arange(design.n_periods - 1)[:, None]
        of_paths = (self._paths.classes * len(intervals) + intervals).ravel()
        self._logits_between = {
            name: _LinearMap(design.widened(name, submodel.matrix[of_paths]))
            for name, submodel in design.submodels.items()
            if name != P.name
        }
        self._ends_of_intervals = (intervals + 1) * n_classes + self._paths.classes

    # Where a search has strayed so far that a history is impossible, its slopes overflow.
    @np.errstate(over="ignore", invalid="ignore")
    def evaluate(self, coefficients: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
        """The weighted total, its gradient, and the log-probability of each row of the design."""
        logits = self._capture_logits(coefficients)
        hazards = softplus(logits)  # −log(1 − p)
        of_periods = self._over_surveys(hazards)  # −log(1 − p*)
        first_odds = odds_against(of_periods[self._first_cells])
        between, gradient, by_periods = self._between_periods(coefficients, of_periods, weights)
        pointwise = self._caught(logits) - self._tried(hazards) + np.log1p(first_odds) + between

        by_periods -= np.bincount(self._first_cells, weights * first_odds, len(of_periods))
        by_hazards = self._over_surveys.back(by_periods) - self._tried.back(weights)
        by_logits = self._caught.back(weights) - by_hazards * np.expm1(-hazards)
        gradient += self._capture_logits.back(by_logits)
        return float(weights @ pointwise), gradient, pointwise

    def _between_periods(
        self, coefficients: Floats, hazards: Floats, weights: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Each row's log-probability, and the total's slopes by coefficients and by `hazards`."""
        lengths = self._lengths
        logits = {
            name: of(coefficients).reshape(len(lengths), -1)
            for name, of in self._logits_between.items()
        }
        survival = Chance.of_lasting(logits[PHI.name], lengths)
        if self._emigration == "markov":
            leaving = Chance.of_happening(logits[LEAVING.name], lengths)
            staying_away = Chance.of_lasting(logits[STAYING_AWAY.name], lengths)
        elif self._emigration == "random":
            leaving = staying_away = Chance.of_lasting(logits[LEAVING.name], 1)
        else:
            never = np.zeros_like(lengths)
            leaving = staying_away = Chance(never, 1 - never, never)
        missed = np.exp(-hazards[self._ends_of_intervals])
        log_chances, slopes = self._paths.log_probabilities(survival, leaving, staying_away, missed)

        by_logits = {PHI.name: slopes.survival}
        if self._emigration == "markov":
            by_logits |= {LEAVING.name: slopes.leaving, STAYING_AWAY.name: slopes.staying_away}
        elif self._emigration == "random":
            by_logits[LEAVING.name] = slopes.leaving + slopes.staying_away
        animals = np.bincount(self._path_of_row, weights)
        gradient = np.zeros(len(coefficients))
        for name, by_path in by_logits.items():
            gradient += self._logits_between[name].back((by_path * animals).ravel())
        by_missed = (slopes.log_missed * animals).ravel()
        by_hazards = -np.bincount(self._ends_of_intervals.ravel(), by_missed, len(hazards))
        return log_chances[self._path_of_row], gradient, by_hazards


def _outcomes(
    design: CaptureDesign, is_seen: Flags, *, has_response: bool
) -> tuple[_LinearMap, _LinearMap]:
    """Sums over the cells of p on which each row was tried, and over those on which it was caught.

    It was tried on the surveys of its periods with a capture, until any loss.
    """
    data, n_classes = design.histories, len(design.classes)
    captures, occasions = data.captures[design.rows], np.arange(data.occasions)
    is_gone = data.lost[design.rows, None] & (occasions > data.last[design.rows, None])
    rows, trials = np.nonzero(is_seen[:, design.period_of] & data.surveyed & ~is_gone)
    cells, n_cells = trials * n_classes + design.class_of_row[rows], data.occasions * n_classes
    if has_response:
        cells += terms.is_known(data, captures)[rows, trials] * n_cells
        n_cells *= 2
    shape = len(design.rows), n_cells
    tried = sparse.csr_array((np.ones(len(rows)), (rows, cells)), shape)
    caught = sparse.csr_array((captures[rows, trials].astype(float), (rows, cells)), shape)
    caught.eliminate_zeros()
    return _LinearMap(tried), _LinearMap(caught)


def _distinct_paths(
    design: CaptureDesign, is_seen: Flags, is_at_large: Flags
) -> tuple[Paths, Ints]:
    """The distinct paths, and that of each row."""
    is_lost = design.histories.lost[design.rows]
    keys = [design.class_of_row, is_lost, *np.packbits(is_seen, axis=1).T]
    chosen, path_of_row = distinct(keys, len(design.rows))
    is_followed = np.ascontiguousarray(is_at_large[chosen].T)
    is_unseen = is_followed & ~is_seen[chosen, 1:].T
    return Paths(design.class_of_row[chosen], is_followed, is_unseen), path_of_row
