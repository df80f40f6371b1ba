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
