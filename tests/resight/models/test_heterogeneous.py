"""NUTS against quadrature of a likelihood written here with SciPy alone."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayes_resight as br
from bayes_resight.inference.diagnostics import diagnose
from bayes_resight.inference.graphs import PYTHON
from bayes_resight.models import BinomialSighting, HeterogeneousSighting

PROBABILITIES = [0.025, 0.5, 0.975]


def fit(data, priors=None, **options):
    return HeterogeneousSighting(data, priors).fit(predictive=False, random_seed=1, **options)


def quadrature(data, sizes):
    """Posterior weights over whole numbers of animals and of marks, with exact sums of counts."""
    counts, total, surveys = np.array(data.counts), data.unmarked_sightings, data.once_per_survey
    marks = np.arange(len(counts), (len(counts) if data.marks_known else data.released) + 1)
    unmarked = sizes[:, None] - marks
    weights = np.zeros(unmarked.shape)
    for cv in np.linspace(0.03, 3.03, 51):
        for x in np.linspace(-4, 4, 121):
            if surveys:
                chance = special.expit(x)
                shapes = 1 / (cv**2 * (1 - chance)), 1 / (cv**2 * chance)
                pmf = stats.betabinom.pmf(np.arange(surveys + 1), surveys, *shapes)
                prior = chance**0.1 * (1 - chance)
                running, by_animals = np.eye(1, total + 1)[0], []
                for _ in range(sizes[-1]):
                    by_animals.append(running[total])
                    running = np.convolve(running, pmf)[: total + 1]
                of_total = np.array(by_animals)[np.maximum(unmarked, 0)]
            else:
                success = 1 / (1 + np.exp(x) * cv**2)
                pmf = stats.nbinom.pmf(np.arange(counts.max() + 1), cv**-2, success)
                prior = np.exp(-(x**2) / 50)
                of_total = stats.nbinom.pmf(total, np.maximum(unmarked, 1e-300) / cv**2, success)
            unseen = special.comb(marks, len(counts)) * pmf[0] ** (marks - len(counts)) / marks**2
            weights += prior * np.exp(-(cv**2) / 2) * pmf[counts].prod() * unseen * of_total
    weights *= (unmarked >= 0) / sizes[:, None]
    return marks, weights / weights.sum()


@pytest.mark.parametrize(
    ("name", "options", "largest"),
    [
        ("badgers", {}, 80),
        ("bison-1976", {}, 400),
        pytest.param("arnason-hypothetical", {"released": 30}, 400, marks=pytest.mark.thorough),
        ("badgers", {"surveys": 12}, 60),
        pytest.param(
            "porcupines",
            {"surveys": 4, "marked": "unknown", "released": 8},
            130,
            marks=pytest.mark.thorough,
        ),
    ],
)
def test_the_posterior_matches_quadrature(name, options, largest):
    data = br.datasets.load(name, **options)
    result = fit(data, draws=4000)
    assert all(check.passed for check in result.checks)
    sizes = np.arange(data.known_alive, largest)
    marks, weights = quadrature(data, sizes)
    reached = np.interp(
        [result.lower, result.estimate, result.upper], sizes + 0.5, np.cumsum(weights.sum(1))
    )
    # Within four Monte Carlo standard errors, at an effective sample of 4,000.
    assert np.all(np.abs(reached - PROBABILITIES) < [0.01, 0.032, 0.01])
    if not data.marks_known:
        drawn = result.idata["posterior"]["M"].to_numpy()
        assert [np.mean(drawn == m) for m in marks] == pytest.approx(weights.sum(0), abs=0.03)


def test_alike_animals_give_the_binomial_posterior():
    bison = br.datasets.load("bison-1976")
    result = fit(bison, {"heterogeneity": pm.HalfNormal.dist(1e-4)})
    exact = BinomialSighting(bison).fit(predictive=False)
    assert (result.lower, result.estimate, result.upper) == pytest.approx(
        (exact.lower, exact.estimate, exact.upper), rel=0.015
    )


@pytest.mark.parametrize("marked", [None, "unknown"])
def test_a_simulated_truth_is_recovered(marked):
    rng = np.random.default_rng(5)
    counts = rng.poisson(rng.gamma(1 / 0.7**2, 2 * 0.7**2, 5000))
    data = br.Sightings.from_counts(counts[:300], counts[300:].sum(), marked=marked)
    result = fit(data, level=0.99, draws=1000)
    for name, truth in {"N": 5000, "sightability": 2, "heterogeneity": 0.7}.items():
        assert result[name].lower < truth < result[name].upper
    assert result.upper < 2 * result.lower


def test_wide_cells_of_m_sum_as_single_values_do(monkeypatch):
    data = br.Sightings.from_counts([1] * 30 + [2] * 3, 500, released=3000)
    point = {"N_interval__": 8.0, "sightability_log__": -1.6, "heterogeneity_log__": -1.0}

    def logp():
        return HeterogeneousSighting(data).build().compile_logp(mode=PYTHON)(point)

    coarse = logp()
    monkeypatch.setattr("bayes_resight.resight.models.unknown_marks._SINGLE_VALUES", 10**6)
    assert coarse == pytest.approx(logp(), abs=0.01)


def test_a_bounded_prior_is_cut_at_the_animals_known_to_be_alive():
    result = fit(br.datasets.load("badgers"), {"N": pm.Uniform.dist(0, 22)})
    draws = result.idata["posterior"]["N"]
    assert 16 <= draws.min() < draws.max() <= 22
    assert all(check.passed for check in result.checks)


def test_a_prior_for_m_is_used():
    result = fit(br.datasets.load("eagles"), {"M": pm.DiscreteUniform.dist(8, 9)}, draws=300)
    assert set(np.unique(result.idata["posterior"]["M"])) == {8, 9}


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"N": pm.DiscreteUniform.dist(1, 99)}, "must be continuous"),
        ({"N": pm.Uniform.dist(1, 9)}, "leaves no room"),
        ({"heterogeneity": pm.Normal.dist()}, "only positive"),
        ({"sigma": pm.HalfNormal.dist()}, "Choose from: N, sightability, heterogeneity"),
    ],
)
def test_bad_priors_are_explained(priors, message):
    with pytest.raises(br.DataError, match=message):
        HeterogeneousSighting(br.datasets.load("badgers"), priors)


def test_no_unmarked_animal_allows_that_all_are_marked():
    result = fit(br.Sightings.from_counts([3, 1, 0, 5, 2], 0))
    assert result.lower == 5 < result.upper


def test_no_unmarked_animal_and_unknown_marks():
    data = br.Sightings.from_counts([3, 2, 5, 4], 0, marked="unknown", released=30)
    posterior = fit(data).idata["posterior"]
    assert (posterior["N"] >= posterior["M"]).all()
    _, weights = quadrature(data, np.arange(4, 60))
    assert float((posterior["M"] == 4).mean()) == pytest.approx(weights[:, 0].sum(), abs=0.04)


def test_an_infinite_variance_has_no_standard_error():
    assert fit(br.Sightings.from_counts([1, 1, 0, 0, 0], 30), draws=300).se is None


def test_too_few_draws_warn_in_plain_words():
    with pytest.warns(br.SamplingWarning, match="Ask for more draws"):
        fit(br.datasets.load("badgers"), draws=30)


def test_diagnostics_catch_each_fault():
    good = np.random.default_rng(6).normal(size=(4, 1000))
    assert [check.passed for check in diagnose({"N": good}, 0)] == [True, True, True]
    apart = good + np.arange(4)[:, None]
    rhat, _, divergences = diagnose({"N": good, "sightability": apart}, 7)
    assert "disagree about sightability" in rhat.message
    assert (rhat.passed, divergences.passed, divergences.statistic) == (False, False, 7)
    assert not diagnose({"N": good[:1]}, 0)[0].passed
