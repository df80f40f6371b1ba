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

_SHUFFLES = 399
_ROUNDS_OF_A_SHUFFLE = 12
_MOST_MARKS = 120
_MOST_SURVEYS = 60


def togetherness_test(data: Sightings, *, random_seed: int | None = DEFAULT_SEED) -> Check:
    """Compare how often pairs of marks share a survey with shuffles of the same table.

    Parameters
    ----------
    data : Sightings
        From a log, which says in which surveys each mark was seen.
    random_seed : int or None
        The same seed gives the same shuffles.

    Returns
    -------
    Check
        It fails at p ≤ 0.05, or outright if the log's clusters show two marks together twice or
        more, and in most sightings of one. The statistic is about 1 for a shuffle.

    Notes
    -----
    The statistic is the sum of squares of the surveys that each pair of marks shares, over its
    mean in 399 shuffles. Shuffles keep the total of every mark and survey, so neither bold animals
    nor good days count. They all start from one shuffle of the data, which makes the test exact
    (Besag & Clifford 1989). It uses the 120 marks and 60 surveys with the most sightings.

    References
    ----------
    Fattorini, Marcheselli, Monaco & Pisani, Estimating population size by means of mark-resighting
    counts, for what groups do to the estimators.

    Examples
    --------
    Marks a, b and c keep together, and so do d, e and f.

    >>> import bayes_resight as br
    >>> import pandas as pd
    >>> seen = ["abc", "def", "abc", "abc", "def", "def"]
    >>> log = [(survey, mark) for survey, marks in enumerate(seen) for mark in marks]
    >>> frame = pd.DataFrame(log, columns=["occasion", "id"])
    >>> data = br.read_sightings(frame, marked=6, unmarked=50)
    >>> br.classical.togetherness_test(data).passed
    False
    """
    require(needs.encounters, data, NAME)
    assert data.encounters is not None
    pairs = _constant_companions(data.encounters)
    if pairs > 0:
        finding = (
            f"The clusters show {counted(pairs, 'pair')} of marks that were mostly seen together"
        )
        return Check(NAME, f"{finding}, {_CONSEQUENCE}", passed=False, concern=Concern.COMPANY)

    seen = _busiest_table(data.encounters)[None]
    rng = np.random.default_rng(random_seed)
    common_start = _shuffled(seen, rng)
    shuffles = _shuffled(np.repeat(common_start, _SHUFFLES, axis=0), rng)
    observed, by_chance = _overlap(seen)[0], _overlap(shuffles)
    if (by_chance == observed).all():
        return Check(NAME, "These data cannot show whether marks travel together.")

    p_value = (1 + int(np.count_nonzero(by_chance >= observed))) / (1 + _SHUFFLES)
    passed = p_value > SIGNIFICANCE
    if passed:
        message = (
            "No sign that marks are seen together. With few surveys, this test often misses it."
        )
    else:
        message = f"Some marks are seen together more often than by chance, {_CONSEQUENCE}"
    return Check(
        NAME,
        message,
        passed=passed,
        statistic=float(observed / by_chance.mean()),
        p_value=p_value,
        concern=Concern.COMPANY,
    )


def _constant_companions(encounters: Encounters) -> int:
    """Pairs that shared a group at least twice, and in most sightings of the one seen less."""
    from scipy import sparse

    if encounters.groups is None or len(encounters.marks) == 0:
        return 0
    cells = encounters.marks, encounters.groups.of_encounters
    marks_by_groups = sparse.csr_array((np.ones(len(encounters.marks)), cells))
    shared = sparse.triu(marks_by_groups @ marks_by_groups.T, k=1, format="coo")
    sightings = np.bincount(encounters.marks)
    of_the_rarer = np.minimum(sightings[shared.row], sightings[shared.col])
    return int(np.count_nonzero((shared.data >= 2) & (shared.data > of_the_rarer / 2)))


def _busiest_table(encounters: Encounters) -> Flags:
    """Which survey saw which mark, for those of each with the most encounters."""
    surveys, marks = _ranks(encounters.surveys), _ranks(encounters.marks)
    n_surveys = min(int(surveys.max(initial=0)) + 1, _MOST_SURVEYS)
    n_marks = min(int(marks.max(initial=0)) + 1, _MOST_MARKS)
    is_kept = (surveys < n_surveys) & (marks < n_marks)
    seen = np.zeros((n_surveys, n_marks), dtype=bool)
    seen[surveys[is_kept], marks[is_kept]] = True
    return seen


def _ranks(positions: Ints) -> Ints:
    """Renumber the marks, or the surveys, so that 0 has the most encounters."""
    _, inverse, encounters = np.unique(positions, return_inverse=True, return_counts=True)
    busiest_first = np.argsort(-encounters, kind="stable")
    return np.asarray(np.argsort(busiest_first)[inverse])


def _overlap(tables: Flags) -> Floats:
    """For each table, the sum of squares of the surveys that each pair of marks shares.

    With each mark also paired with itself, that equals the like sum over pairs of surveys, which
    are usually fewer.
    """
    seen = tables.astype(np.float32)
    shared_by_surveys = (seen @ seen.transpose(0, 2, 1)).astype(float)
    counts_of_marks = seen.sum(axis=1)
    return np.asarray((shared_by_surveys**2).sum(axis=(1, 2)) - (counts_of_marks**2).sum(axis=1))


def _shuffled(tables: Flags, rng: np.random.Generator) -> Flags:
    """Pair the surveys at random, and deal out afresh the marks that just one of a pair saw."""
    n_tables, n_surveys, n_marks = tables.shape
    n_pairs = n_surveys // 2
    each_table = np.arange(n_tables)[:, None]
    tables = tables.copy()
    for _ in range(_ROUNDS_OF_A_SHUFFLE):
        order = rng.random((n_tables, n_surveys)).argsort(axis=1)
        firsts, seconds = order[:, :n_pairs], order[:, n_pairs : 2 * n_pairs]
        by_first, by_second = tables[each_table, firsts], tables[each_table, seconds]
        by_both, by_one = by_first & by_second, by_first ^ by_second

        # The marks to be dealt queue up first, in random order. Each survey keeps its total.
        lots = rng.random((n_tables, n_pairs, n_marks))
        place_in_queue = np.where(by_one, lots - 1, lots).argsort().argsort()
        due_to_first = (by_first & by_one).sum(axis=2, keepdims=True)
        to_first = place_in_queue < due_to_first
        tables[each_table, firsts] = by_both | to_first
        tables[each_table, seconds] = by_both | (by_one & ~to_first)
    return tables
