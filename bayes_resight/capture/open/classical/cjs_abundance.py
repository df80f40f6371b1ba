"""The Horvitz–Thompson abundance of a fitted Cormack–Jolly–Seber model, and its variance.

A "total" is the N of one occasion, for the whole population or for one group. The arrays here have
a value for each row of `design.catch.totals`, which sums the classes of the catch into totals.
"""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from bayes_resight.capture.likelihood.logit_fit import Abundance
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError, UnsuitableDataError
from bayes_resight.core.wording import named
from bayes_resight.inference.optimum import Status

if TYPE_CHECKING:
    from bayes_resight.capture.open.design import CjsDesign

_LARGEST_LOGIT = 100  # Keeps the odds and their squares finite.
_FEWEST_REPLICATES = 20
_MOST_REPLICATES = 100_000
_MOST_FAILURES = 0.025  # Of the replicates. More would hide the whole upper tail of an interval.


def abundances(design: CjsDesign, status: Ints, variance_from_p: Floats) -> list[Abundance]:
    """N = Σ 1/p over the animals caught, for each total whose p the data determine."""
    catch, labels = design.catch, design.histories.labels
    animals = catch.cells.weights
    odds = _odds_against_capture(design, design.optimum.coefficients)
    caught = catch.totals @ animals
    missed = catch.totals @ (animals * odds)
    variance_from_catch = catch.totals @ (animals * odds * (1 + odds))

    found = []
    for total, (occasion, group) in enumerate(zip(catch.occasions, catch.groups, strict=True)):
        if status[total] == Status.ESTIMABLE:
            estimate = caught[total] + missed[total]
            se = math.sqrt(variance_from_catch[total] + variance_from_p[total])
        elif status[total] == Status.AT_ONE:
            estimate, se = caught[total], None
        elif status[total] == Status.AT_ZERO:
            estimate, se = None, None
        else:
            continue
        found.append(
            Abundance(
                caught=caught[total], estimate=estimate, se=se, period=labels[occasion], group=group
            )
        )
    return found


def boundary_cautions(design: CjsDesign, status: Ints) -> list[str]:
    """Say where a p of 0 or 1 leaves N without an upper limit."""
    warnings = []
    at_zero, at_one = status == Status.AT_ZERO, status == Status.AT_ONE
    if at_zero.any():
        warnings.append(
            f"on {_occasions_of(design, at_zero)}, p is estimated as 0 for animals "
            "that were caught, so the data put no upper bound on N there."
        )
    if at_one.any():
        warnings.append(
            f"where p is estimated as 1, on {_occasions_of(design, at_one)}, N is just "
            "the number caught and has no upper limit. bayes-cjs gives one."
        )
    return warnings


def full_variance(design: CjsDesign) -> Floats:
    """What the uncertainty in p adds to the variance of each total, by the delta method."""
    catch, optimum = design.catch, design.optimum
    missed = catch.cells.weights * _odds_against_capture(design, optimum.coefficients)
    gradients = -(catch.totals @ catch.matrix.multiply(missed[:, None])).toarray()
    return np.asarray(((gradients @ optimum.covariance) * gradients).sum(axis=1))


def published_variance(design: CjsDesign) -> Floats:
    """As `full_variance`, but as if each animal's p were estimated apart from the others'."""
    catch, optimum = design.catch, design.optimum
    odds = _odds_against_capture(design, optimum.coefficients)
    se_of_odds = np.nan_to_num(optimum.logits(catch.matrix).se) * odds
    return np.asarray(catch.totals @ (catch.cells.weights * se_of_odds**2))


def bootstrap_variance(
    design: CjsDesign, status: Ints, replicates: int, rng: np.random.Generator
) -> tuple[Floats, list[str]]:
    """What the uncertainty in p adds to the variance of each total, and any warning of failures.

    Each refit is applied to the real catch, whose own sampling variance is known exactly.
    """
    if not design.has_animals:
        raise UnsuitableDataError("a bootstrap needs the histories, not a summary table")
    replicates = whole_number(replicates, "replicates", limit=_MOST_REPLICATES)
    if replicates < _FEWEST_REPLICATES:
        raise DataError(f"A bootstrap needs at least {_FEWEST_REPLICATES} replicates.")

    missed = np.array([_missed_in_a_replicate(design, rng) for _ in range(replicates)])
    share_failed = np.isnan(missed).mean(axis=0)
    is_reliable = share_failed <= _MOST_FAILURES
    variances = np.full(len(share_failed), np.inf)
    variances[is_reliable] = np.nanvar(missed[:, is_reliable], axis=0, ddof=1)

    affected = (share_failed > 0) & (status == Status.ESTIMABLE)
    if not affected.any():
        return variances, []
    return variances, [
        f"up to {share_failed[affected].max():.1%} of the bootstrap's replicates gave no finite N "
        f"on {_occasions_of(design, affected)}. They are left out; past {_MOST_FAILURES:.1%} there "
        "is no SE or upper limit."
    ]


def _missed_in_a_replicate(design: CjsDesign, rng: np.random.Generator) -> Floats:
    """The animals missed in each total under a refit to resampled histories, or NaN."""
    catch, animals = design.catch, design.histories.animals
    resampled = rng.multinomial(animals, design.weights / animals).astype(float)
    refit = design.maximise(resampled, start=design.optimum.coefficients)
    if not refit.converged:
        return np.full(len(catch.occasions), np.nan)
    is_finite = np.isin(refit.logits(catch.matrix).status, (Status.ESTIMABLE, Status.AT_ONE))
    missed = catch.cells.weights * _odds_against_capture(design, refit.coefficients)
    return np.asarray(catch.totals @ np.where(is_finite, missed, np.nan))


def _odds_against_capture(design: CjsDesign, coefficients: Floats) -> Floats:
    """(1 − p) / p for each class of the catch: the animals missed for each one caught."""
    logits = np.nan_to_num(design.catch.matrix @ coefficients)
    return np.asarray(np.exp(-np.clip(logits, -_LARGEST_LOGIT, _LARGEST_LOGIT)))


def _occasions_of(design: CjsDesign, totals: Flags) -> str:
    """Name the occasions of some totals, as in 'occasions 2 and 5'."""
    occasions = np.unique(np.array(design.catch.occasions)[totals])
    return named("occasion", [design.histories.labels[occasion] for occasion in occasions])
