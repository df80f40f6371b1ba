"""The full likelihood of Schwarz & Arnason (1996), from counts by group and occasion.

Every array has a row for each group. Its columns are the occasions, or the intervals between them.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import special
from scipy.linalg import lapack

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.arrays import Flags, Floats, Ints

_TINY = 1e-300  # Stands in for a chance of 0, which a count of 0 may multiply.
_MANY = 1e5  # From here on a difference of digammas is more exact by its series.


class Parameters(NamedTuple):
    """The model on its natural scales, or the slopes of its log-likelihood by each of them."""

    log_survival: Floats  # Over each whole interval.
    log_capture: Floats
    escape: Floats  # 1 − p, kept apart so that it has all its digits where p is near 1.
    shares: Floats  # Of the superpopulation, by the occasion on which they are first present.
    never_caught: Floats  # A number of animals for each group.


@dataclass(frozen=True, eq=False)
class GroupCounts:
    """All that the likelihood needs of the histories."""

    first_caught: Floats
    caught: Floats
    missed: Floats  # Not caught, but caught both before and after.
    lost: Floats
    last_released: Floats  # Released, and never caught again.
    surveyed: Flags  # One row, for all groups.

    @classmethod
    def of(cls, data: Histories, rows: Ints, weights: Floats, groups: Ints) -> Self:
        """From some `rows` of the data, with the animals and the group of each."""
        shape = int(groups.max()) + 1, data.occasions

        def tally(chosen: Ints, occasions: Ints) -> Floats:
            cells = np.ravel_multi_index((groups[chosen], occasions), shape)
            return (
                np.bincount(cells, weights[chosen], math.prod(shape)).reshape(shape).astype(float)
            )

        first, last = data.first[rows], data.last[rows]
        every, lost = np.arange(len(rows)), np.flatnonzero(data.lost[rows])
        first_caught, last_caught = tally(every, first), tally(every, last)
        caught, removed = tally(*np.nonzero(data.captures[rows])), tally(lost, last[lost])
        known_alive = np.cumsum(first_caught - last_caught, axis=1) + last_caught
        missed, last_released = known_alive - caught, last_caught - removed
        return cls(first_caught, caught, missed, removed, last_released, data.surveyed)

    @cached_property
    def animals(self) -> Floats:
        return np.asarray(self.first_caught.sum(axis=1))

    @cached_property
    def survivors(self) -> Floats:
        """The animals that were caught both before and after each interval."""
        return (self.caught + self.missed - self.first_caught)[:, 1:]


def carried_forward(kept: Floats, added: Floats) -> Floats:
    """The series x[0] = added[0], x[j + 1] = kept[j] x[j] + added[j + 1], in each row."""
    return _recurrence(kept, added, "N")


def carried_back(kept: Floats, added: Floats) -> Floats:
    """The series x[j] = kept[j] x[j + 1] + added[j], from the last column back."""
    return _recurrence(kept, added, "T")


def _recurrence(kept: Floats, added: Floats, transposed: str) -> Floats:
    """As one bidiagonal system, which takes a small part of the time of a loop in Python."""
    bands = np.zeros((*added.shape, 2))
    bands[:, :-1, 1] = -kept
    series, _ = lapack.dtbtrs(bands.reshape(-1, 2).T, added.ravel(), "L", transposed, "U")
    return np.asarray(series).reshape(added.shape)


def present_and_unmarked(parameters: Parameters) -> Floats:
    """An animal's chance of being present on each occasion, and not caught before it."""
    kept = parameters.escape[:, :-1] * np.exp(parameters.log_survival)
    return carried_forward(kept, parameters.shares).clip(min=_TINY)


def log_likelihood(counts: GroupCounts, parameters: Parameters) -> tuple[float, Parameters]:
    """Its value and its slopes. With u first captures and w their chances, a group contributes::

        N! / ((N − n)! Π u!) × Π wᵘ × (1 − Σ w)^(N − n) × the Cormack–Jolly–Seber likelihood

    A loss on capture ends a history, and has no term of its own.
    """
    log_survival, log_capture, escape, shares, never_caught = parameters
    survival, animals, survivors = np.exp(log_survival), counts.animals, counts.survivors
    unmarked = present_and_unmarked(parameters)
    slips_by = survival * escape[:, 1:]
    leaves = np.ones_like(shares)
    leaves[:, :-1] = -np.expm1(log_survival)
    unseen_after = carried_back(slips_by, leaves).clip(min=_TINY)  # The usual χ.

    # Of the chance of never being caught and its complement, the smaller has the more digits.
    unseen = (shares * escape * unseen_after).sum(axis=1).clip(min=_TINY)
    capture = np.exp(log_capture) * counts.surveyed
    seen = (unmarked * capture).sum(axis=1)
    most_are_seen = unseen < 0.5
    log_unseen = np.where(most_are_seen, np.log(unseen), np.log1p(-seen.clip(max=0.5)))

    total = (
        log_orderings(animals, never_caught).sum()
        - special.gammaln(counts.first_caught + 1).sum()
        + never_caught @ log_unseen
        + np.vdot(counts.first_caught, np.log(unmarked))
        + np.vdot(counts.caught, log_capture)
        + np.vdot(counts.missed, np.log(escape))
        + np.vdot(survivors, log_survival)
        + np.vdot(counts.last_released, np.log(unseen_after))
    )

    # The slopes run through each recurrence in the opposite direction.
    by_unseen = np.where(most_are_seen, never_caught / unseen, 0)[:, None]
    by_seen = np.where(most_are_seen, 0, -never_caught / unseen)[:, None]
    by_unmarked = carried_back(
        escape[:, :-1] * survival, counts.first_caught / unmarked + by_seen * capture
    )
    by_unseen_after = carried_forward(
        slips_by, counts.last_released / unseen_after + by_unseen * shares * escape
    )[:, :-1]
    by_kept = by_unmarked[:, 1:] * unmarked[:, :-1]
    by_survival = by_kept * escape[:, :-1] + by_unseen_after * ((escape * unseen_after)[:, 1:] - 1)
    by_escape = counts.missed / escape + by_unseen * shares * unseen_after
    by_escape[:, :-1] += by_kept * survival
    by_escape[:, 1:] += by_unseen_after * survival * unseen_after[:, 1:]
    return float(total), Parameters(
        log_survival=survivors + by_survival * survival,
        log_capture=counts.caught + by_seen * unmarked * capture,
        escape=by_escape,
        shares=by_unmarked + by_unseen * escape * unseen_after,
        never_caught=_slope_of_log_orderings(animals, never_caught) + log_unseen,
    )


def log_orderings(caught: Floats, never_caught: Floats) -> Floats:
    """log N! / (N − n)!, in a form that keeps its digits when N is huge."""
    return np.asarray(special.gammaln(caught) - special.betaln(never_caught + 1, caught))


def _slope_of_log_orderings(caught: Floats, never_caught: Floats) -> Floats:
    exact = special.digamma(never_caught + caught + 1) - special.digamma(never_caught + 1)
    return np.where(never_caught < _MANY, exact, np.log1p(caught / (never_caught + 0.5)))
