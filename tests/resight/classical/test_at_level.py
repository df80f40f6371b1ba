"""Another level restates the interval from what a fit has already computed."""

import pickle

import numpy as np
import pytest

import bayes_resight as br
from bayes_resight import classical
from bayes_resight.core import estimator

BADGERS = br.datasets.load("badgers")
EAGLES = br.datasets.load("eagles")
SURVEYED = br.Sightings.from_counts([0, 0, 1, 1, 1, 2, 2, 3, 3, 4, 5, 5], 130, surveys=6)
TOTALS = br.Sightings.from_surveys(25, [8, 11, 6, 9], [32, 41, 31, 36])
PERIODS = br.SightingPeriods({"a": BADGERS, "b": br.Sightings.from_counts([0, 0], 9), "c": EAGLES})
EVEN = br.Sightings.from_counts([2, 4, 0], 1001)

FITS = [
    (classical.minta_mangel, BADGERS, {}),
    (classical.minta_mangel, BADGERS, {"interval": "symmetric", "distribution": "random"}),
    (classical.minta_mangel, EVEN, {"stopping_rule": "equals"}),
    (classical.minta_mangel_sensitivity, BADGERS, {}),
    (classical.minta_mangel_mc, BADGERS, {"interval": "quantile", "iterations": 200}),
    (classical.pseudo_ml, BADGERS, {}),
    (classical.pseudo_ml, EVEN, {}),
    (classical.joint_hypergeometric, TOTALS, {}),
    (classical.arnason, EAGLES, {}),
    (classical.arnason, br.datasets.load("arnason-hypothetical"), {"interval": "profile"}),
    (classical.poisson_lognormal, SURVEYED, {}),
    (classical.poisson_lognormal, PERIODS, {}),
    (classical.poisson_lognormal, PERIODS, {"sightability": "shared"}),
    (classical.logit_normal, SURVEYED, {}),
    (classical.logit_normal, TOTALS, {"survey_effects": True}),
]


def forbid_fitting(monkeypatch):
    """Every estimator starts by checking its data."""
    monkeypatch.setattr(estimator, "require", lambda *_: pytest.fail("it was fitted again"))


@pytest.mark.parametrize(("method", "data", "options"), FITS)
def test_it_equals_a_direct_fit_without_fitting(method, data, options, monkeypatch):
    first, direct = method(data, **options), method(data, level=0.6, **options)
    forbid_fitting(monkeypatch)
    pickled = pickle.dumps(first)
    restated = pickle.loads(pickled).at_level(0.6)

    assert restated.estimates == direct.estimates
    assert (restated.warnings, restated.details) == (direct.warnings, direct.details)
    assert restated.maximum == direct.maximum
    for before, after in zip(first.estimates, restated.estimates, strict=True):
        assert (after.estimate, after.se) == (before.estimate, before.se)
    assert restated.at_level(0.95).estimates == first.estimates
    assert len(pickled) < 30_000


@pytest.mark.parametrize("random_seed", [None, np.random.default_rng(0)])
def test_a_simulation_keeps_its_draws_without_a_fixed_seed(random_seed, monkeypatch):
    bison = br.datasets.load("bison-1976")
    first = classical.minta_mangel_mc(bison, iterations=50, random_seed=random_seed)
    forbid_fitting(monkeypatch)
    restated = pickle.loads(pickle.dumps(first)).at_level(0.5)
    assert np.array_equal(restated.curve.height, first.curve.height)
    assert first.lower <= restated.lower <= first.estimate == restated.estimate


def test_a_generator_gives_the_limits_of_its_seed():
    options = {"data": BADGERS, "iterations": 50, "interval": "quantile"}
    first = classical.minta_mangel_mc(random_seed=np.random.default_rng(4), **options)
    direct = classical.minta_mangel_mc(random_seed=4, level=0.5, **options)
    assert first.at_level(0.5).estimates == direct.estimates


def test_a_vast_distribution_is_not_kept():
    data = br.Sightings.from_counts([1] + [0] * 99, 10**6)
    result = classical.minta_mangel(data)
    assert len(pickle.dumps(result)) < 200_000
    row = result.at_level(0.5)["N"]
    assert result.lower < row.lower < row.estimate == result.estimate
