"""The types of arrays that the whole package uses."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

type Floats = NDArray[np.float64]
type Ints = NDArray[np.int64]
type Flags = NDArray[np.bool_]


def read_only(values: ArrayLike, dtype: type[np.generic]) -> NDArray[Any]:
    """A copy that cannot be changed."""
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array


def any_from_here(flags: Flags) -> Flags:
    """For each cell of a table, whether it or a later one in its row is True."""
    return np.logical_or.accumulate(flags[:, ::-1], axis=1)[:, ::-1]
