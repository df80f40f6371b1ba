"""The cells on which a formula is worked out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bayes_resight.core.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Cells:
    """Pairs of a row of the data and an occasion.

    `weights` are the animals whose likelihood uses each cell. Where that includes what might have
    happened to an animal, `animals` counts only those that really were in the cell.
    """

    rows: Ints
    occasions: Ints
    weights: Floats
    animals: Floats | None = None

    def __len__(self) -> int:
        return len(self.rows)


def distinct(keys: Sequence[NDArray[np.generic]], size: int) -> tuple[Ints, Ints]:
    """One cell for each distinct combination of the keys, in order, and each cell's combination."""
    combination = np.zeros(size, np.int64)
    chosen = combination[:1]
    for key in keys:
        values, codes = np.unique(key, return_inverse=True)
        _, chosen, combination = np.unique(
            combination * len(values) + codes, return_index=True, return_inverse=True
        )
    return chosen, combination
