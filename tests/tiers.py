"""`make test` leaves the tests that are marked `thorough` to `make test-all`.

The mark is for the notebooks, and for a slow test of a further form of what `make test` checks
already. Every model keeps its calibration in `make test`.
"""

import pytest


def cases(names, *, thorough):
    """The `names`, for `parametrize`. Those in `thorough` get the mark."""
    assert set(thorough) <= set(names)
    mark = pytest.mark.thorough
    return [pytest.param(name, marks=mark if name in thorough else ()) for name in names]
