import numpy as np
import pymc as pm
import pytest

from bayes_resight.inference.power_laws import power_law


@pytest.mark.parametrize(("exponent", "lower", "upper"), [(1, 1, 6), (2, 1, 6), (2, 3, 8)])
def test_power_law_draws_follow_its_density(exponent, lower, upper):
    prior = power_law(exponent, lower, upper)
    values = np.arange(lower, upper + 1)
    expected = values ** -float(exponent) / np.sum(values ** -float(exponent))
    assert np.exp(pm.logp(prior, values).eval(mode="FAST_COMPILE")) == pytest.approx(expected)
    drawn = pm.draw(prior, 20_000, random_seed=1, mode="FAST_COMPILE")
    assert np.bincount(drawn)[lower:] / 20_000 == pytest.approx(expected, abs=0.012)
