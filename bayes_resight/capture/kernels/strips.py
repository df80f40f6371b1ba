"""A design matrix laid out so that a compiled loop handles many animals in each instruction.

Animals go into blocks of equal width. A strip is one block at one occasion, and a lane is one
animal's place in it. A column that is zero across a strip costs nothing there, and one that is
constant across it costs one number.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayes_resight.core.arrays import Floats, Ints


class StripDesign(NamedTuple):
    """Strip s has the entries from `starts[s]` to `starts[s + 1]`.

    Each entry is a column, and the place in `values` of its one value or its value in each lane.
    """

    starts: Ints
    entries: Ints  # Rows of column, place, and whether it differs between lanes.
    values: Floats


def pack(matrix: sparse.csr_array, slots: Ints, strips: int, width: int) -> StripDesign:
    """Row i of the matrix goes to lane `slots[i] % width` of strip `slots[i] // width`."""
    columns = matrix.shape[1]
    slot = np.repeat(slots, np.diff(matrix.indptr))
    keys, entry = np.unique(slot // width * columns + matrix.indices, return_inverse=True)
    any_value = np.empty(len(keys))
    any_value[entry] = matrix.data
    alike = np.bincount(entry, matrix.data == any_value[entry], len(keys))
    varies = alike < np.bincount(slots // width, minlength=strips)[keys // columns]

    sizes = np.where(varies, width, 1)
    places = np.cumsum(sizes) - sizes
    values = np.zeros(sizes.sum())
    values[places[entry] + varies[entry] * (slot % width)] = matrix.data
    starts = np.searchsorted(keys // columns, np.arange(strips + 1))
    entries = np.column_stack([keys % columns, places, varies])
    return StripDesign(starts.astype(np.int64), entries.astype(np.int64), values)
