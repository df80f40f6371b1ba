"""The integrated posterior of the mixed model, against a plain sum that shares none of its code."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight.inference import integration
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.resight.models.unseen_marks import UnseenMarks

Mixed = br.models.MixedSighting
BADGERS = br.datasets.load("badgers")
TAILS = [0.025, 0.5, 0.975]
SPREADS = np.arange(0.025, 3.5, 0.05)[:, None, None]
RATES = np.geomspace(0.1, 40, 100)[:, None]
EFFECTS = np.linspace(-7, 7, 141)


def fitted(data, seed=1, **options):
    priors = {"sightability": pm.Gamma.dist(2, 0.5)}
    return Mixed(data, priors=priors).fit(predictive=False, random_seed=seed, **options)


def summed(data, edges):
    """The mass by heterogeneity, rate and N less unseen marks; and the chance of being seen."""
    own_rates = RATES * np.exp(SPREADS * EFFECTS - SPREADS**2 / 2)
    weights = (stats.norm.pdf(EFFECTS) / stats.norm.pdf(EFFECTS).sum())[:, None]
    seen = -np.expm1(-own_rates) @ weights
    mass = stats.gamma.pdf(SPREADS, 3, scale=0.4) * stats.gamma.pdf(RATES, 2, scale=2) * RATES
    for count in data.counts:
        mass = mass * (stats.poisson.pmf(count, own_rates) @ weights)
        mass = mass if data.marks_known else mass / seen
    unmarked, squared_cv = (edges[1:] + edges[:-1]) / 2 - len(data.counts), np.expm1(SPREADS**2)
    totals = stats.nbinom(unmarked / squared_cv, 1 / (1 + RATES * squared_cv))
    return mass * totals.pmf(data.unmarked_sightings) * np.diff(np.log(edges)), seen


def quantiles(edges, mass):
    return np.interp(TAILS, np.append(0, mass.cumsum()) / mass.sum(), edges)


def limits(row):
    return [row.lower, row.estimate, row.upper]


def test_known_marks():
    edges = np.geomspace(16, 120, 300)
    mass, _ = summed(BADGERS, edges)
    fit = fitted(BADGERS)
    assert limits(fit["N"]) == pytest.approx(quantiles(edges, mass.sum(axis=(0, 1))), rel=1e-3)
    of_spreads = quantiles(np.arange(0, 3.51, 0.05), mass.sum(axis=(1, 2)))
    assert limits(fit["heterogeneity"]) == pytest.approx(of_spreads, abs=0.01)
    assert not fit.checks
    assert "monte_carlo_error" not in fit.details


def test_unknown_marks_within_those_released():
    data = br.Sightings.from_counts([1, 1, 2, 2, 3, 6], 60, marked="unknown", released=12)
    edges = np.geomspace(7, 600, 400)
    mass, seen = summed(data, edges)
    # By the number of marks never seen, and N less those.
    joint = np.array(
        [(mass * seen * stats.nbinom.pmf(unseen, 6, seen)).sum(axis=(0, 1)) for unseen in range(7)]
    )
    below = sum(
        np.interp(edges - unseen, edges, np.append(0, own.cumsum()))
        for unseen, own in enumerate(joint)
    )
    fit = fitted(data)
    assert limits(fit["N"]) == pytest.approx(np.interp(TAILS, below / joint.sum(), edges), rel=4e-3)
    of_marks = joint.sum(axis=1).cumsum() / joint.sum()
    assert limits(fit["M"]) == (6 + np.searchsorted(of_marks, TAILS)).tolist()


@pytest.mark.parametrize("name", ["badgers", "eagles"])
def test_the_limits_owe_nothing_to_the_seed_or_to_few_draws(name):
    one, other = (fitted(br.datasets.load(name), seed, draws=5 * seed) for seed in (1, 2))
    assert limits(one["N"]) == pytest.approx(limits(other["N"]), rel=2e-4)
    assert other.idata["posterior"]["N"].shape == (4, 10)


def test_other_data_share_the_derived_functions_and_get_their_own_answer(monkeypatch):
    porcupines = br.datasets.load("porcupines")
    monkeypatch.setattr(integration, "_derived", GraphCache())
    alone = fitted(porcupines)
    monkeypatch.setattr(integration, "_derived", GraphCache())
    fitted(BADGERS)
    assert limits(fitted(porcupines)["N"]) == pytest.approx(limits(alone["N"]), rel=1e-9)
    assert len(integration._derived) == 1


class Capped(Mixed):
    def build(self, name=None):
        with super().build(name) as model:
            pm.Potential("cap", pm.math.switch(model["N"] < 31, 0.0, -2.0))
        return model


TWO_PEAKS = pm.Mixture.dist([0.5, 0.5], pm.LogNormal.dist(np.log([0.2, 5]), 0.15))


@pytest.mark.parametrize(
    ("model", "most_nodes"),
    [
        pytest.param(Mixed(BADGERS), 100, id="too many nodes"),
        pytest.param(Mixed(BADGERS, priors={"sightability": TWO_PEAKS}), 10**6, id="two peaks"),
        pytest.param(Capped(BADGERS), 10**6, id="a step"),
    ],
)
def test_what_cannot_be_integrated_is_left_to_the_sampler(monkeypatch, model, most_nodes):
    monkeypatch.setattr(integration, "_MOST_NODES", most_nodes)
    monkeypatch.setattr(Mixed, "_run_nuts", lambda *arguments: pytest.fail("sampled"))
    with pytest.raises(pytest.fail.Exception, match="sampled"):
        model.fit()


def test_a_vague_prior_of_heterogeneity_starts_where_its_density_can_be_computed():
    wide, narrow = (
        Mixed(BADGERS, priors={"heterogeneity": pm.Uniform.dist(0, most)}).fit(predictive=False)
        for most in (50, 4)
    )
    assert not wide.checks
    assert limits(wide["N"]) == pytest.approx(limits(narrow["N"]), rel=0.005)


def test_unseen_marks_are_drawn_within_the_room():
    chances = np.full((40_000, 1), 0.3)
    drawn = UnseenMarks(np.array([4]), chances, np.array([6.0])).draw(np.random.default_rng(0))
    expected = stats.nbinom.pmf(np.arange(7), 4, 0.3) / stats.nbinom.cdf(6, 4, 0.3)
    assert stats.chisquare(np.bincount(drawn[:, 0]), 40_000 * expected).pvalue > 0.001
