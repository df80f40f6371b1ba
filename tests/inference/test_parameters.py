"""Every model's priors are named, checked and described by its parameters' specifications."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pymc as pm
import pytest

import bayes_resight as br
from bayes_resight import models
from bayes_resight.inference.parameters import Law, defaults_in_words
from bayes_resight.inference.priors import described
from bayes_resight.resight.simulators.herds import herds

BADGERS = br.datasets.load("badgers")
HERDS = herds(np.random.default_rng(1), abundance=200, marks=15, mean_size=5, detection=0.2).data


def periods(**changes):
    return br.SightingPeriods({"a": replace(BADGERS, **changes), "b": replace(BADGERS, **changes)})


MODELS = {
    "heterogeneous": lambda priors=None: models.HeterogeneousSighting(
        replace(BADGERS, unidentified_sightings=3), priors
    ),
    "clustered": lambda priors=None: models.ClusteredSighting(HERDS, priors),
    "periods": lambda priors=None: models.PeriodSighting(
        periods(unidentified_sightings=3), priors=priors
    ),
    "periods of surveys": lambda priors=None: models.PeriodSighting(
        periods(once_per_survey=12), priors=priors
    ),
    "shared periods": lambda priors=None: models.PeriodSighting(periods(), "shared", priors),
    "cjs": lambda priors=None: models.CormackJollySeber(
        br.datasets.load("bears-simulated"), year_effects="p", priors=priors
    ),
    "closed": lambda priors=None: models.ClosedCapture(
        br.datasets.load("mice-simulated"), priors=priors
    ),
    "robust": lambda priors=None: models.RobustDesign(
        br.datasets.load("voles-simulated"), emigration="markov", priors=priors
    ),
}


@pytest.mark.parametrize(
    ("model", "name", "prior", "message"),
    [
        ("shared periods", "period_sd", pm.HalfNormal.dist(), "Unknown prior 'period_sd'"),
        ("shared periods", "identification", pm.Beta.dist(2, 2), "Unknown prior"),
        ("periods", "N", pm.LogNormal.dist(3, 1), "Unknown prior 'N'"),
        ("periods", "heterogeneity", pm.Normal.dist(), "only positive values"),
        ("periods", "period_sd", pm.Uniform.dist(-1, 1), "only positive values"),
        ("periods", "sightability", pm.Poisson.dist(3), "must be continuous"),
        ("periods", "identification", pm.HalfNormal.dist(), "from 0 to 1"),
        ("periods of surveys", "sightability", pm.LogNormal.dist(), "from 0 to 1"),
        ("clustered", "sightability", pm.Normal.dist(), "from 0 to 1"),
        ("cjs", "p_year_sd", pm.Normal.dist(), "only positive values"),
        ("cjs", "p:Intercept", pm.Poisson.dist(1), "must be continuous"),
        ("closed", "heterogeneity", pm.Normal.dist(), "only positive values"),
        ("robust", "staying_away", pm.HalfNormal.dist(), "from 0 to 1"),
        ("robust", "entry", pm.Dirichlet.dist([1, 1]), "4 shares that add up to 1"),
        ("robust", "entry", pm.Beta.dist(1, 1), "distribution of a vector"),
    ],
)
def test_a_prior_that_would_be_ignored_or_has_the_wrong_support(model, name, prior, message):
    with pytest.raises(br.DataError, match=message):
        MODELS[model]({name: prior})


@pytest.mark.parametrize("model", ["heterogeneous", "periods", "shared periods"])
def test_every_prior_that_is_offered_is_used(model):
    for name in MODELS[model]().prior_names:
        prior = pm.Uniform.dist(100, 200) if name == "N" else pm.Beta.dist(7, 3)
        built = MODELS[model]({name: prior}).build()
        assert described(built[name]) == f"{name} ~ {described(prior)}"


@pytest.mark.parametrize("model", ["heterogeneous", "clustered", "periods of surveys"])
def test_the_words_state_the_defaults_that_are_built(model):
    specification = MODELS[model]()
    built, words = specification.build(), defaults_in_words(specification._parameters)
    for parameter in specification._parameters:
        if isinstance(parameter.default, Law):
            printed = described(built[parameter.name]).replace("HalfNormal(0, ", "HalfNormal(")
            assert printed.replace(" ~", "") in words


def test_the_result_lists_the_defaults_and_the_users_priors():
    fit = models.OccupancySighting(BADGERS, {"M": pm.Poisson.dist(15)}).fit(predictive=False)
    assert fit.priors == {"default": "N ∝ 1/N; M ∝ 1/M².", "M": "Poisson(15)"}


def test_a_users_prior_needs_nothing_else_to_have_been_imported():
    script = """
import numpy as np, pymc as pm
from bayes_resight.models import ClusteredSighting
from bayes_resight.resight.simulators.herds import herds
data = herds(np.random.default_rng(1), abundance=200, marks=15, mean_size=5).data
model = ClusteredSighting(data, {"heterogeneity": pm.Exponential.dist(1)})
print(model.fit(predictive=False).priors["heterogeneity"])
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout.startswith("Exponential("), run.stderr
