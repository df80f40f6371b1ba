"""Printed limits hold the computed ones, and are no wider than their digits require."""

from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayes_resight as br
from bayes_resight.core.text.layout import limits, lower_limit, upper_limit

PARAMETERS = st.sampled_from(["N", "B", "M", "p", "phi", "trend", "p_year_sd", "p:effort"])
VALUES = st.builds(
    lambda digits, power, sign: sign * digits * 10.0**power,
    st.floats(1, 10),
    st.integers(-7, 15),
    st.sampled_from([1, -1]),
)


def read(text):
    return Decimal(text.replace(",", ""))


@settings(max_examples=1000)
@given(VALUES | st.floats(0.99, 1), PARAMETERS)
def test_limits_are_rounded_outward_by_less_than_their_last_digit(value, parameter):
    lower, upper = read(lower_limit(value, parameter)), read(upper_limit(value, parameter))
    last_digit = Decimal(10) ** min(lower.as_tuple().exponent, upper.as_tuple().exponent)
    noise = last_digit / 10**6 + abs(Decimal(value)) / 10**15
    assert lower - noise <= Decimal(value) <= upper + noise
    assert upper - lower <= last_digit


@settings(max_examples=500)
@given(st.integers(1, 9_999), st.integers(-50, 50))
def test_noise_moves_no_limit(tenths, last_bits):
    value = tenths / 10 * (1 + last_bits * 2**-52)
    assert lower_limit(value) == upper_limit(value) == f"{tenths // 10}.{tenths % 10}"


@pytest.mark.parametrize(
    ("parameter", "lower", "upper", "text"),
    [
        ("N", 17.89, 28.71, "17.8 to 28.8"),
        ("N", 21, 28, "21 to 28"),
        ("N", 0.7 * 30, 0.1 * 3 * 100, "21.0 to 30.0"),
        ("N", 1234.9, 5678.1, "1,234 to 5,679"),
        ("N", 17.89, None, "17.8 or more"),
        ("B", -3.21, -0.01, "-3.3 to 0.0"),
        ("p", 0.0, 0.9991, "0.000 to 1.000"),
        ("p", 0.000996, 0.5, "9.9e-04 to 0.500"),
        ("trend", 0.9996, 1.0004, "0.999 to 1.001"),
    ],
)
def test_examples(parameter, lower, upper, text):
    assert limits(br.Estimate(parameter=parameter, lower=lower, upper=upper)) == text


def test_people_get_rounded_limits_and_programs_get_every_digit():
    analysis = br.analyse("badgers", "resight", method="bowden")
    assert 17.85 < analysis.best.lower < 17.9
    assert 28.7 < analysis.best.upper < 28.75
    assert "95% interval 17.8 to 28.8" in str(analysis)
    assert "(95% interval 17 to 29)" in analysis._repr_html_()
    assert analysis.to_dict()["estimates"][0]["lower"] == analysis.best.lower
