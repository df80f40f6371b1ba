"""The predictive draws and pointwise likelihood of each form of the models of one period."""

import pickle

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight import models
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.resight.simulators.herds import herds

from ... import tiers

SURVEYS = br.Sightings.from_surveys([20, 25, 25, 25], [8, 11, 6, 9], [32, 41, 31, 36])
BADGERS = br.datasets.load("badgers")
HERDS = herds(np.random.default_rng(1), abundance=200, marks=15, mean_size=5, detection=0.2).data
CASES = {
    "binomial": lambda: models.BinomialSighting(BADGERS),
    "binomial by survey": lambda: models.BinomialSighting(SURVEYS),
    "hypergeometric": lambda: models.HypergeometricSighting(SURVEYS),
    "occupancy": lambda: models.OccupancySighting(br.datasets.load("eagles")),
    "clustered": lambda: models.ClusteredSighting(HERDS),
    "heterogeneous": lambda: models.HeterogeneousSighting(BADGERS),
    "bounded": lambda: models.HeterogeneousSighting(br.datasets.load("badgers", surveys=12)),
    "unknown marks": lambda: models.HeterogeneousSighting(br.datasets.load("arnason-hypothetical")),
    "bounded, unknown marks": lambda: models.HeterogeneousSighting(
        br.datasets.load("badgers", surveys=12, marked="unknown")
    ),
}


@pytest.fixture(params=tiers.cases(CASES, thorough={"bounded, unknown marks"}))
def model(request):
    return CASES[request.param]()


def test_build_gives_an_ordinary_model(model):
    built = model.build()
    assert isinstance(built, pm.Model)
    assert built.observed_RVs
    assert not built.potentials
    assert np.isfinite(built.compile_logp(mode=PYTHON)(built.initial_point()))
    drawn = pm.sample_prior_predictive(
        5, built, random_seed=1, compile_kwargs={"mode": "FAST_COMPILE"}
    )
    assert drawn["prior"]["N"].size == 5


def test_prior_predictive_draws_are_possible(model):
    idata = model.prior_predictive(60, random_seed=1)
    prior = idata["prior"].dataset
    assert prior.sizes["draw"] == 60
    assert (prior["N"] >= prior.get("M", model.data.least_marks)).all()
    assert set(idata["prior_predictive"].data_vars) == set(idata["observed_data"].data_vars)
    assert all((values >= 0).all() for values in idata["prior_predictive"].data_vars.values())


def test_fit_has_predictive_draws_and_a_pointwise_likelihood(model):
    result = model.fit(draws=150, random_seed=1)
    idata = result.idata
    for name, observed in idata["observed_data"].data_vars.items():
        pointwise, predicted = idata["log_likelihood"][name], idata["posterior_predictive"][name]
        assert pointwise.dims == predicted.dims == ("chain", "draw", *observed.dims)
        assert ((pointwise <= 1e-9) & np.isfinite(pointwise)).all()
        low, high = np.quantile(predicted.sum(observed.dims), [0.05, 0.95])
        assert low <= observed.sum() <= high
    again = model.fit(draws=150, random_seed=1, predictive=False)
    assert again.estimates == result.estimates
    assert pickle.loads(pickle.dumps(again)).at_level(0.5).upper < result.upper


def test_the_pointwise_unit_is_the_survey():
    idata = models.HypergeometricSighting(SURVEYS).fit(draws=500, random_seed=1).idata
    _, marks, marked, seen = SURVEYS.survey_columns()
    abundance = idata["posterior"]["N"].to_numpy()[..., None]
    expected = stats.hypergeom.logpmf(marked, abundance, marks, seen)
    np.testing.assert_allclose(idata["log_likelihood"]["marked_seen"], expected, atol=1e-10)
    assert az.loo(idata).n_data_points == 4


def test_the_pointwise_unit_is_the_animal():
    idata = models.HeterogeneousSighting(BADGERS).fit(draws=500, random_seed=1).idata
    rate, cv = (
        idata["posterior"][n].to_numpy()[..., None] for n in ("sightability", "heterogeneity")
    )
    expected = stats.nbinom.logpmf(BADGERS.counts, cv**-2, 1 / (1 + rate * cv**2))
    np.testing.assert_allclose(idata["log_likelihood"]["sightings"], expected, atol=1e-8)
    assert az.loo(idata, var_name="sightings").n_data_points == 15


def test_prior_predictive_respects_the_marks_released_and_keeps_priors_independent():
    shared = pm.Poisson.dist(55)
    model = models.OccupancySighting(br.datasets.load("eagles"), {"N": shared, "M": shared})
    prior = model.prior_predictive(100, random_seed=1)["prior"]
    assert prior["phi"].max() <= 1
    assert (prior["N"] > prior["M"]).mean() > 0.8
