"""A test of whether marks are seen together more often than chance allows."""

import numpy as np

from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern
from bayes_resight.core.data import require
from bayes_resight.core.options import DEFAULT_SEED
from bayes_resight.core.wording import counted
from bayes_resight.resight import needs
from bayes_resight.resight.data.encounters import Encounters
from bayes_resight.resight.data.sightings import Sightings

NAME = "togetherness"
_CONSEQUENCE = "so they are not independent. Only bayes-clustered allows for that."
_SHUFFLES, _ROUNDS = 399, 12
_MOST_MARKS, _MOST_SURVEYS = 120, 60


def togetherness_test(data: Sightings, *, random_seed: int | None = DEFAULT_SEED) -> Check:
    """Compare how often pairs of marks share a survey with shuffles of the same table.

    Shuffles keep the total of every mark and survey, so neither bold animals nor good days count.
    They all start from one shuffle of the data, which makes the test exact (Besag & Clifford 1989).
    """
    require(needs.encounters, data, NAME)
    assert data.encounters is not None
    if pairs := _companions(data.encounters):
        message = (
            f"The clusters show {counted(pairs, 'pair')} of marks that were mostly seen together"
        )
        return Check(NAME, f"{message}, {_CONSEQUENCE}", False, concern=Concern.COMPANY)
    marks = _busiest(data.encounters.marks, _MOST_MARKS)
    surveys = _busiest(data.encounters.surveys, _MOST_SURVEYS)
    kept = (marks >= 0) & (surveys >= 0)
    seen = np.zeros((1, surveys.max(initial=0) + 1, marks.max(initial=0) + 1), bool)
    seen[0, surveys[kept], marks[kept]] = True
    rng = np.random.default_rng(random_seed)
    shuffled = _shuffled(np.repeat(_shuffled(seen, rng), _SHUFFLES, axis=0), rng)
    observed, by_chance = _sharing(seen)[0], _sharing(shuffled)
    if (by_chance == observed).all():
        return Check(NAME, "These data cannot show whether marks travel together.")
    p_value = float((1 + (by_chance >= observed).sum()) / (1 + _SHUFFLES))
    message = "No sign that marks are seen together. With few surveys, this test often misses it."
    if p_value <= SIGNIFICANCE:
        message = f"Some marks are seen together more often than by chance, {_CONSEQUENCE}"
    return Check(
        NAME,
        message,
        p_value > SIGNIFICANCE,
        float(observed / by_chance.mean()),
        None,
        p_value,
        concern=Concern.COMPANY,
    )


def _companions(encounters: Encounters) -> int:
    """Pairs that shared a group at least twice, and in most sightings of the one seen less."""
    from scipy import sparse

    if encounters.groups is None or not len(encounters.marks):
        return 0
    places = encounters.marks, encounters.groups.of_encounters
    seen = sparse.csr_array((np.ones(len(encounters.marks)), places))
    shared, totals = sparse.triu(seen @ seen.T, 1, "coo"), np.bincount(encounters.marks)
    fewer = np.minimum(totals[shared.row], totals[shared.col])
    return int(((shared.data >= 2) & (shared.data > fewer / 2)).sum())


def _busiest(positions: Ints, most: int) -> Ints:
    """New positions by rank, with −1 beyond the `most` that have the most encounters."""
    _, inverse, totals = np.unique(positions, return_inverse=True, return_counts=True)
    ranks = np.argsort(np.argsort(-totals, kind="stable"))[inverse]
    return np.where(ranks < most, ranks, -1)


def _sharing(tables: Flags) -> Floats:
    """The sum of squares of the surveys that each pair of marks shares."""
    values = tables.astype(np.float32)
    shared = (values @ values.transpose(0, 2, 1)).astype(float)
    return np.asarray((shared**2).sum(axis=(1, 2)) - (values.sum(axis=1) ** 2).sum(axis=1))


def _shuffled(tables: Flags, rng: np.random.Generator) -> Flags:
    """Pair the surveys at random, and deal out afresh the marks that just one of a pair saw."""
    tables, (count, surveys, marks) = tables.copy(), tables.shape
    each, half = np.arange(count)[:, None], surveys // 2
    for _ in range(_ROUNDS):
        order = rng.random((count, surveys)).argsort(axis=1)
        pair = order[:, :half], order[:, half : 2 * half]
        first, second = tables[each, pair[0]], tables[each, pair[1]]
        both, differs = first & second, first ^ second
        ranks = (rng.random((count, half, marks)) - differs).argsort().argsort()
        to_first = ranks < (first & differs).sum(axis=2, keepdims=True)
        tables[each, pair[0]], tables[each, pair[1]] = both | to_first, both | (differs & ~to_first)
    return tables
