"""A design matrix laid out so that a compiled loop handles many animals in each instruction.

Animals go into blocks of equal width. A strip is one block at one occasion, and a lane is one
animal's place in it. A column that is zero across a strip costs nothing there, and one that is
constant across it costs one number.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from bayes_resight.capture.kernels.compiling import compiled, compiled_sums
from bayes_resight.core.arrays import Floats, Ints

# An entry has a column of the design, its place in `values`, and whether it varies between lanes.
_COLUMN, _PLACE, _VARIES = range(3)


class StripDesign(NamedTuple):
    """Strip s has the entries from `starts[s]` to `starts[s + 1]`.

    An entry has one number in `values`, or one for each lane if it varies.
    """

    starts: Ints
    entries: Ints
    values: Floats


def pack(matrix: sparse.csr_array, slots: Ints, strips: int, width: int) -> StripDesign:
    """Row i of the matrix goes to lane `slots[i] % width` of strip `slots[i] // width`."""
    n_columns = matrix.shape[1]
    strip_of_value, lane_of_value = np.divmod(np.repeat(slots, np.diff(matrix.indptr)), width)
    keys, entry_of_value = np.unique(
        strip_of_value * n_columns + matrix.indices, return_inverse=True
    )
    strip_of_entry, column_of_entry = np.divmod(keys, n_columns)

    # An entry is constant if every lane in use has the same value as any one of them.
    any_value = np.empty(len(keys))
    any_value[entry_of_value] = matrix.data
    lanes_alike = np.bincount(entry_of_value, matrix.data == any_value[entry_of_value], len(keys))
    lanes_in_use = np.bincount(slots // width, minlength=strips)
    varies = lanes_alike < lanes_in_use[strip_of_entry]

    sizes = np.where(varies, width, 1)
    places = np.cumsum(sizes) - sizes
    offsets = np.where(varies[entry_of_value], lane_of_value, 0)
    values = np.zeros(sizes.sum())
    values[places[entry_of_value] + offsets] = matrix.data
    starts = np.searchsorted(strip_of_entry, np.arange(strips + 1))
    entries = np.column_stack([column_of_entry, places, varies])
    return StripDesign(starts.astype(np.int64), entries.astype(np.int64), values)


@compiled
def multiply(
    coefficients: Floats, starts: Ints, entries: Ints, values: Floats, logits: Floats
) -> None:
    """Fill `logits`, which has a row for each strip, with the design times the coefficients."""
    width = logits.shape[1]
    for strip in range(len(starts) - 1):
        shared = 0.0
        for entry in range(starts[strip], starts[strip + 1]):
            if not entries[entry, _VARIES]:
                shared += coefficients[entries[entry, _COLUMN]] * values[entries[entry, _PLACE]]
        for lane in range(width):
            logits[strip, lane] = shared
        for entry in range(starts[strip], starts[strip + 1]):
            if entries[entry, _VARIES]:
                coefficient = coefficients[entries[entry, _COLUMN]]
                # An unsigned index needs no test of its sign, which would stop vectorisation.
                place = np.uint64(entries[entry, _PLACE])
                for lane in range(width):
                    logits[strip, lane] += coefficient * values[place + np.uint64(lane)]


@compiled_sums
def add_gradient(
    scores: Floats, starts: Ints, entries: Ints, values: Floats, gradient: Floats
) -> None:
    """Add to `gradient` the transpose of the design times the derivatives by the logits."""
    width = scores.shape[1]
    for strip in range(len(starts) - 1):
        total = 0.0
        for lane in range(width):
            total += scores[strip, lane]
        for entry in range(starts[strip], starts[strip + 1]):
            place = np.uint64(entries[entry, _PLACE])
            term = total * values[place]
            if entries[entry, _VARIES]:
                term = 0.0
                for lane in range(width):
                    term += scores[strip, lane] * values[place + np.uint64(lane)]
            gradient[entries[entry, _COLUMN]] += term
