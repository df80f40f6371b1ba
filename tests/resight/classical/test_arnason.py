"""Expected values: Table 2 of Arnason, Schwarz & Gerrard (1991), recomputed to more digits."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

import bayes_resight as br
from bayes_resight.classical import arnason, arnason_surface

TABLE_2 = {
    "eagles": ((2.5931, 0.6531, 2.03, 5.85), (39.637, 17.590, 18.47, 110.71), 45.857),
    "arnason-hypothetical": ((9.5989, 1.3705, 8.13, 14.18), (45.709, 11.009, 29.49, 76.39), 42.857),
    "badgers": ((12.3521, 0.3407, 12.02, 13.45), (19.436, 1.521, 16.74, 22.75), 20.456),
}


def unknown(counts, unmarked, **options):
    return br.Sightings.from_counts(counts, unmarked, marked="unknown", **options)


@pytest.mark.parametrize("name", TABLE_2)
def test_table_2(name):
    marks, abundance, least = TABLE_2[name]
    result = arnason(br.datasets.load(name))
    for row, expected, digits in (
        (result["M_unconstrained"], marks, 5e-5),
        (result["N_unconstrained"], abundance, 5e-4),
    ):
        assert (row.estimate, row.se) == pytest.approx(expected[:2], abs=digits)
        assert (row.lower, row.upper) == pytest.approx(expected[2:], abs=0.005)
    assert result.details["least_admissible_N"] == pytest.approx(least, abs=5e-4)
    assert result.estimate == pytest.approx(max(least, abundance[0]), abs=5e-4)


def test_survival_is_the_admissible_m_over_the_marks_released():
    survival = arnason(br.datasets.load("eagles", released=50))["phi"]
    assert (survival.estimate, survival.lower) == (0.06, 0.06)
    assert survival.upper == pytest.approx(5.85 / 50, abs=1e-4)


@given(st.lists(st.integers(1, 6), min_size=2, max_size=15), st.integers(1, 300))
def test_the_simplified_formulas_are_the_printed_ones(counts, unmarked):
    data = unknown([counts[0] + 1, *counts[1:]], unmarked)
    result = arnason(data)
    marks, abundance = result["M_unconstrained"], result["N_unconstrained"]
    steps = marks.estimate - np.arange(len(counts))
    assert data.marked_sightings / marks.estimate == pytest.approx(np.sum(1 / steps))
    a = unmarked / (abundance.estimate - marks.estimate) ** 2
    b, c = np.sum(steps**-2.0), data.total_sightings / abundance.estimate**2
    d = a * b - c * (a + b)
    assert (abundance.se**2, marks.se**2) == pytest.approx(((a + b) / d, (a - c) / d))
    assert result.details["covariance_N_M"] == pytest.approx(a / d)


def test_the_surface_is_the_appendix_likelihood_and_bounds_the_profile_intervals():
    data = br.datasets.load("arnason-hypothetical")
    n, m = np.linspace(25, 90, 1301), np.linspace(8.01, 16, 800)[:, None]
    log = 79 * np.log(1 - m / n) - 21 * np.log(n) + special.gammaln(m + 1) - special.gammaln(m - 8)
    surface = arnason_surface(data, abundance=n, marks=m.ravel())
    np.testing.assert_allclose(surface, np.exp(log - log.max()), atol=1e-4)

    result = arnason(data, interval="profile")
    inside = n[surface.max("M").to_numpy() >= 0.15]
    assert (result.lower, result.upper) == pytest.approx((inside[0], inside[-1]), abs=0.05)


def test_case_1_no_mark_seen():
    result = arnason(unknown([], 30))
    assert (result.estimate, result.lower, result.upper) == (None, None, None)


def test_case_2_one_mark_seen_several_times():
    result = arnason(unknown([4], 36))
    assert (result.estimate, result["M"].estimate, result.se, result.upper) == (10, 1, None, None)


@pytest.mark.parametrize("counts", [[1], [1, 1, 1, 1]])
def test_case_3_no_mark_seen_twice(counts):
    result = arnason(unknown(counts, 30, released=20))
    assert (result.estimate, result.upper, result["M"].estimate) == (None, None, None)
    assert result.lower > len(counts)
    assert "no upper bound" in result.warnings[0]


def test_m_is_held_to_the_marks_released():
    result = arnason(unknown([1] * 9 + [2], 44, released=12))
    assert (result["M"].estimate, result["M"].upper, result["phi"].estimate) == (12, 12, 1)
    assert result["M"].lower < 12
    assert result.estimate == pytest.approx(12 * 55 / 11)


def test_the_cube_root_interval_may_have_no_upper_limit():
    result = arnason(unknown([2, 1], 100), level=0.9999)
    assert result.upper is None
    assert "upper limit" in result.warnings[0]


def test_an_interval_that_misses_the_adjusted_estimate_is_withheld():
    result = arnason(unknown([40, 35, 44, 50, 38], 300))
    assert result.estimate > result["N_unconstrained"].upper
    assert (result.lower, result.upper) == (None, None)
    assert any("do not report it" in text for text in result.warnings)


def test_no_unmarked_animal_makes_n_equal_m():
    result = arnason(unknown([1, 1, 1, 2, 2, 1], 0), interval="profile")
    marks = result["M_unconstrained"]
    assert (result.estimate, result.se) == pytest.approx((marks.estimate, marks.se))
    assert result.upper == pytest.approx(marks.upper)
