"""Against 60-digit arithmetic."""

import mpmath
import numpy as np
import pytest

from bayes_resight.inference.log_gamma import log_hypergeometric, log_rising
from bayes_resight.resight.models.occupancy_law import draw_distinct, log_partitions

mpmath.mp.dps = 60


@pytest.mark.parametrize("x", [1e-3, 1, 29.5, 30.5, 1e3, 1e9, 1e15])
@pytest.mark.parametrize("k", [0, 0.5, 1, 1e3, 1e6])
def test_log_rising(x, k):
    exact = mpmath.loggamma(mpmath.mpf(x) + k) - mpmath.loggamma(x)
    assert log_rising(x, k) == pytest.approx(float(exact), rel=1e-13, abs=1e-13)


@pytest.mark.parametrize("abundance", [1_001_000, 10**7, 10**9, 10**12, 10**15])
def test_hypergeometric_with_a_million_seen(abundance):
    marks, marked, seen = 1000, 7, 1_000_007
    ways = mpmath.binomial(marks, marked) * mpmath.binomial(abundance - marks, seen - marked)
    exact = mpmath.log(ways / mpmath.binomial(abundance, seen))
    found = log_hypergeometric(*map(float, (marked, seen, marks, abundance)))
    assert found == pytest.approx(float(exact), abs=1e-10)


def test_stirling_numbers_match_their_recurrence():
    row = [1]
    for sightings in range(1, 301):
        row = [k * a + b for k, (a, b) in enumerate(zip([*row, 0], [0, *row], strict=True))]
        if sightings in (1, 2, 7, 68, 300):
            found = [log_partitions(sightings, k) for k in range(1, sightings + 1)]
            assert found == pytest.approx([float(mpmath.log(s)) for s in row[1:]], abs=1e-9)


def test_drawn_occupancy_has_the_exact_mean():
    rng = np.random.default_rng(1)
    drawn = [draw_distinct(rng, 12, 9) for _ in range(5000)]
    assert np.mean(drawn) == pytest.approx(9 * (1 - (8 / 9) ** 12), abs=0.05)
