"""The contingency tables behind Tests 2 and 3 of the Cormack–Jolly–Seber model, and their test.

Each table has two rows, and belongs to one occasion. Occasions without captures are skipped. The
handling of sparse tables is that of U-CARE and R2ucare.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from bayes_resight.capture.data.histories import Histories, counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.arrays import Ints
from bayes_resight.inference.log_gamma import log_hypergeometric

_LEAST_EXPECTED = 2
_SMALLEST_P = 1e-300  # Its chi-square is still finite.
_ROUNDING_ERROR = 1e-12
_TIE = 1e-7  # Log-probabilities that are this close count as equal.

type Tables = Iterator[tuple[str, Ints]]
"""Each occasion's label and table."""


@dataclass(frozen=True)
class Independence:
    """The test of one table. `signed` is the statistic's root, above 0 if the first cell is."""

    statistic: float
    df: int
    test: str
    signed: float


def whether_seen_again(data: CaptureData) -> Tables:
    """Test 3.SR: old and new animals, by whether they were ever caught again."""
    for label, next_caught, never_caught in _old_and_new(data):
        yield label, np.column_stack([next_caught.sum(axis=1), never_caught])


def when_seen_again(data: CaptureData) -> Tables:
    """Test 3.SM: old and new animals that were caught again, by when."""
    for label, next_caught, _ in _old_and_new(data):
        yield label, _pooled(next_caught)


def whether_caught_next_time(data: CaptureData) -> Tables:
    """Test 2.CT: animals missed and caught, by whether their next capture came at once."""
    for label, next_caught in _missed_and_caught(data):
        at_once, later = next_caught[:, 0], next_caught[:, 1:]
        if later.shape[1] > 0:
            yield label, np.column_stack([at_once, later.sum(axis=1)])


def when_caught_later(data: CaptureData) -> Tables:
    """Test 2.CL: animals missed and caught whose next capture did not come at once, by when."""
    for label, next_caught in _missed_and_caught(data):
        later = next_caught[:, 1:]
        if later.shape[1] > 1:
            yield label, _pooled(later)


def independence(table: Ints) -> Independence:
    """Pearson's test, or for a sparse table the chi-square that has Fisher's exact p."""
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return Independence(statistic=0.0, df=0, test="none", signed=0.0)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    if expected.min() >= _LEAST_EXPECTED:
        test, statistic = "Pearson", float(((table - expected) ** 2 / expected).sum())
    else:
        test, statistic = "Fisher", _chi_square_of_exact_test(table)
    signed = 0.0
    if statistic > 0:
        signed = math.copysign(math.sqrt(statistic), table[0, 0] - expected[0, 0])
    return Independence(statistic=statistic, df=table.shape[1] - 1, test=test, signed=signed)


def _chi_square_of_exact_test(table: Ints) -> float:
    p_value = max(_fishers_p(table), _SMALLEST_P)
    if p_value > 1 - _ROUNDING_ERROR:
        return 0.0
    return float(special.chdtri(1, p_value))


def _fishers_p(table: Ints) -> float:
    """The chance of a 2 × 2 table that is no more likely than this one, with the same margins.

    SciPy's `fisher_exact` gives the same, but its module takes longer to import than all the tests.
    """
    (in_row, _), (in_column, _), total = table.sum(axis=1), table.sum(axis=0), table.sum()
    corners = np.arange(max(in_row + in_column - total, 0), min(in_row, in_column) + 1)
    log_chances = log_hypergeometric(corners, in_row, in_column, total)
    own = log_chances[table[0, 0] - corners[0]]
    return float(np.exp(log_chances[log_chances <= own + _TIE]).sum())


def _inner_occasions(data: CaptureData) -> Iterator[tuple[int, Ints]]:
    """Each occasion with captures but the first and last, and those with captures after it."""
    occasions = np.flatnonzero(counts_of(data).caught)
    for occasion in occasions[1:-1]:
        yield occasion, occasions[occasions > occasion]


def _old_and_new(data: CaptureData) -> Iterator[tuple[str, Ints, Ints]]:
    """Each occasion's releases of animals marked before (row 0) and just now (row 1).

    They are counted by their next capture, and then those that had none.
    """
    assert isinstance(data, Histories)
    row, released_on, next_caught_on = data.releases
    age = np.where(released_on == data.first[row], 1, 0)
    fates = np.zeros((data.occasions, 2, data.occasions + 1), np.int64)  # The last fate is "never".
    np.add.at(fates, (released_on, age, next_caught_on), data.freq[row])
    for occasion, later in _inner_occasions(data):
        yield data.labels[occasion], fates[occasion][:, later], fates[occasion][:, -1]


def _missed_and_caught(data: CaptureData) -> Tables:
    """The marked animals missed (row 0) and caught (row 1) on each occasion, by next capture."""
    m_array = counts_of(data).m_array
    assert m_array is not None
    for occasion, later in _inner_occasions(data):
        missed, caught = m_array[:occasion].sum(axis=0), m_array[occasion]
        yield data.labels[occasion], np.stack([missed[later], caught[later]])


def _pooled(table: Ints) -> Ints:
    """Merge the last two columns, and from then on the two at the emptier end, while sparse."""
    total, smaller_row = int(table.sum()), int(table.sum(axis=1).min())
    columns = [tuple(column) for column in table.T.tolist()]

    def is_sparse() -> bool:
        """Whether the least expected count, smallest column × smaller row / total, is too low."""
        return min(map(sum, columns)) * smaller_row < _LEAST_EXPECTED * total

    while len(columns) > 2 and is_sparse():
        last, before = columns.pop(), columns.pop()
        columns.append((before[0] + last[0], before[1] + last[1]))
        if sum(columns[0]) < sum(columns[-1]):
            columns.reverse()
    return np.array(columns).T
