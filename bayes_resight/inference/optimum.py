"""The maximum of a likelihood of logits, and what the data do and do not determine there.

The search runs in coordinates where a unit step moves the logits by about 1, so the scale of a
covariate cannot matter. Directions in which the Hessian is flat belong to parameters that are
confounded or on a boundary.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from scipy import sparse

from bayes_resight.core.arrays import Floats, Ints

type Objective = Callable[[Floats], tuple[float, Floats]]

_FLAT = 1e-7  # The mean information of a cell, which is at most 0.25.
_SATURATED = 6.0  # A logit that is flat and beyond this may be on a boundary.
_DIFFERENCE = 1e-4
_MAX_NEWTON_STEPS = 60
_MAX_BOUNDARIES = 2_000
_THIN = 5_000  # Cells.
_MORE_STARTS = 4


class Status(IntEnum):
    ESTIMABLE = 0
    AT_ZERO = 1
    AT_ONE = 2
    CONFOUNDED = 3
    UNKNOWN = 4  # The row of the design could not be formed.


@dataclass(frozen=True, eq=False)
class Logits:
    """Linear functions of the coefficients. `se` means something only where they are estimable."""

    value: Floats
    se: Floats
    status: Ints


class Optimum:
    """The maximum of `objective`, which returns a log-likelihood and its gradient.

    `design` holds the cells' rows over all the coefficients, and `gram` is their weighted X'X.
    `centre` holds the coefficients at which every rate is about one half.
    """

    def __init__(
        self,
        objective: Objective,
        design: sparse.csr_array,
        gram: Floats,
        centre: Floats,
        start: Floats | None = None,
    ) -> None:
        self._objective, self._design, self._centre = objective, design, centre
        self._whiten(gram)
        point = self._approach(start)
        self.converged = False
        for _ in range(_MAX_NEWTON_STEPS):
            self.log_likelihood, gradient = self._at(point)
            curvatures, directions = np.linalg.eigh(np.nan_to_num(self._information(point)))
            flat = np.abs(curvatures) < _FLAT
            self.coefficients = centre + self._basis @ point
            step = directions[:, ~flat] @ (gradient @ directions[:, ~flat] / abs(curvatures[~flat]))
            reach = np.abs(design @ (self._basis @ step)).max(initial=0)
            if reach < 1e-6:
                self.converged = bool((curvatures > -_FLAT).all())
                if self.converged:
                    break
                step = directions[:, 0]  # A saddle, which symmetry can lead to.
                reach = np.abs(design @ (self._basis @ step)).max()
            moved = self._line_search(point, step * min(1, 3 / reach), reach > 0.3)
            if moved is None:
                self.converged = bool(gradient @ step < 1e-6 and (curvatures > -1e-5).all())
                break
            point = moved
        flat = curvatures < _FLAT
        self._flat = directions[:, flat]
        self._root = self._basis @ directions[:, ~flat] / np.sqrt(curvatures[~flat])
        self._boundaries: dict[bytes, bool] = {}

    @cached_property
    def covariance(self) -> Floats:
        """Valid for estimable functions. Parameters on a boundary are taken as fixed there."""
        return np.asarray(self._root @ self._root.T)

    @cached_property
    def n_parameters(self) -> int:
        """One on a boundary was estimated, so it counts. Confounded ones count once together."""
        count = int(self._root.shape[1])
        if self._flat.size:
            saturated = self._design[
                np.abs(self._design @ (self.coefficients - self._centre)) > _SATURATED
            ]
            status = self.logits(saturated).status
            bounded = saturated[(status == Status.AT_ZERO) | (status == Status.AT_ONE)]
            if bounded.shape[0]:
                along = _unit(bounded @ self._basis) @ self._flat
                count += int((np.linalg.eigvalsh(along.T @ along) > 1e-4).sum())
        return count

    def logits(self, rows: sparse.csr_array) -> Logits:
        """Rows may leave out the last coefficients."""
        rows = sparse.csr_array(
            (rows.data, rows.indices, rows.indptr), (rows.shape[0], len(self.coefficients))
        )
        value = rows @ self.coefficients
        status = np.where(np.isfinite(value), Status.ESTIMABLE, Status.UNKNOWN)
        se = np.full(len(value), np.nan)
        known = np.flatnonzero(status == Status.ESTIMABLE)
        for part in np.array_split(known, len(known) * len(self.coefficients) // 2_000_000 + 1):
            se[part] = np.linalg.norm(rows[part] @ self._root, axis=1)
            if self._flat.size or self._aliased.size:
                status[part] = self._status(rows[part], value[part] - rows[part] @ self._centre)
        return Logits(value, se, status)

    def _status(self, rows: sparse.csr_array, value: Floats) -> Ints:
        aliased = np.linalg.norm(_unit(rows @ np.diag(self._scales)) @ self._aliased, axis=1) > 1e-7
        whitened = rows @ self._basis
        along_flat = whitened @ self._flat
        is_flat = np.linalg.norm(along_flat, axis=1) > 1e-3 * np.linalg.norm(whitened, axis=1)
        status = np.where(aliased | is_flat, Status.CONFOUNDED, Status.ESTIMABLE)
        for row in np.flatnonzero(is_flat & ~aliased & (np.abs(value) > _SATURATED)):
            if self._is_boundary(along_flat[row], value[row]):
                status[row] = Status.AT_ONE if value[row] > 0 else Status.AT_ZERO
        return status

    def _is_boundary(self, along_flat: Floats, logit: float) -> bool:
        """Whether the data object to a probability of one half. If not, it just drifted here."""
        key = (np.sign(logit) * along_flat / np.linalg.norm(along_flat)).round(2) + 0.0
        if key.tobytes() not in self._boundaries:
            if len(self._boundaries) >= _MAX_BOUNDARIES:
                return False
            back = self._basis @ self._flat @ along_flat * logit / (along_flat @ along_flat)
            drop = self.log_likelihood - self._objective(self.coefficients - back)[0]
            self._boundaries[key.tobytes()] = bool(drop > 0.01)
        return self._boundaries[key.tobytes()]

    def _whiten(self, gram: Floats) -> None:
        sizes = np.sqrt(np.diag(gram))
        self._scales = 1 / np.where(sizes > 0, sizes, 1)
        spreads, axes = np.linalg.eigh(gram * np.outer(self._scales, self._scales))
        real = spreads > 1e-12
        self._aliased = axes[:, ~real]
        self._basis = self._scales[:, None] * axes[:, real] / np.sqrt(spreads[real])
        self._from_coefficients = self._basis.T @ gram
        reaches = [np.abs(self._design @ axis).max(initial=0) for axis in self._basis.T]
        self._differences = _DIFFERENCE / np.array(reaches)

    def _at(self, point: Floats) -> tuple[float, Floats]:
        value, gradient = self._objective(self._centre + self._basis @ point)
        return value, gradient @ self._basis

    def _approach(self, start: Floats | None) -> Floats:
        """A slight pull toward one half keeps the first steps off the flat ground far out."""
        from scipy import optimize

        if not self._basis.size:
            return np.zeros(0)
        pull = min(1e-4, 1e-2 * (self._differences / _DIFFERENCE).min() ** -2)

        def penalised(point: Floats) -> tuple[float, Floats]:
            value, gradient = self._at(point)
            return pull * float(point @ point) / 2 - value, pull * point - gradient

        size = self._basis.shape[1]
        firsts = [
            np.zeros(size) if start is None else self._from_coefficients @ (start - self._centre)
        ]
        if start is None and self._design.shape[0] <= _THIN:
            # Thin data can have several maxima. These starts are the same in every run.
            for direction in np.random.default_rng(0).normal(size=(_MORE_STARTS, size)):
                logits = self._design @ (self._basis @ direction)
                firsts.append(1.5 * direction / np.sqrt(np.mean(logits**2)))
        options = {"maxcor": 30, "maxiter": 500, "ftol": 1e-12, "gtol": 1e-4}
        found = [
            optimize.minimize(penalised, first, jac=True, method="L-BFGS-B", options=options)
            for first in firsts
        ]
        heights = np.nan_to_num([each.fun for each in found], nan=1e300, posinf=1e300)
        return np.asarray(found[int(np.argmax(heights <= heights.min() + 1e-3))].x)

    def _information(self, point: Floats) -> Floats:
        """Minus the Hessian, by central differences of the analytic gradient."""
        information = np.empty((len(point), len(point)))
        for axis, shift in enumerate(np.diag(self._differences)):
            change = self._at(point - shift)[1] - self._at(point + shift)[1]
            information[axis] = change / (2 * shift[axis])
        return (information + information.T) / 2

    def _line_search(self, point: Floats, step: Floats, may_double: bool) -> Floats | None:
        """Halve the step until it helps. Toward a boundary, where Newton crawls, double it."""
        noise = 1e-14 * abs(self.log_likelihood)
        for halvings in range(25):
            if (value := self._at(point + step)[0]) > self.log_likelihood - noise * (not halvings):
                break
            step = step / 2
        else:
            return None
        for _ in range(2 if may_double and not halvings else 0):
            if (further := self._at(point + 2 * step)[0]) <= value:
                break
            value, step = further, 2 * step
        return point + step


def _unit(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return np.asarray(rows / np.where(lengths > 0, lengths, 1))
