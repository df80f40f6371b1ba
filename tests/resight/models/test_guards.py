"""Only a prior that bounds N may give an estimate where the sightings do not."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight.inference.power_laws import power_law
from bayes_resight.models import (
    BinomialSighting,
    ClusteredSighting,
    HeterogeneousSighting,
    OccupancySighting,
    PeriodSighting,
)

NO_MARK_SEEN = br.Sightings.from_counts([0, 0, 0], 20)
NO_REPEAT = br.Sightings.from_counts([1] * 4, 30, marked="unknown")


def fit(model, data, priors):
    return model(data, priors).fit(draws=4, predictive=False, random_seed=1)


@pytest.mark.parametrize(
    ("model", "priors"),
    [
        (BinomialSighting, {"N": power_law(1, 3)}),
        (BinomialSighting, {"N": pm.HalfFlat.dist()}),
        (BinomialSighting, {"N": pm.Pareto.dist(0.01, 1)}),
        (BinomialSighting, {"N": pm.DiscreteUniform.dist(1, 10**14)}),
        (HeterogeneousSighting, {"N": pm.HalfFlat.dist()}),
        (HeterogeneousSighting, {"heterogeneity": pm.HalfNormal.dist(1)}),
    ],
)
def test_a_vague_prior_does_not_stand_in_for_marked_sightings(model, priors):
    result = fit(model, NO_MARK_SEEN, priors)
    assert (result.estimate, result.upper, result.idata) == (None, None, None)


def test_a_proper_prior_does():
    sizes = np.arange(4, 10**6)
    weights = stats.binom.pmf(0, 20, 3 / sizes) * stats.lognorm.pdf(sizes, 1, scale=np.exp(5))
    expected = sizes[np.searchsorted(np.cumsum(weights) / weights.sum(), [0.5, 0.975])]
    result = fit(BinomialSighting, NO_MARK_SEEN, {"N": pm.LogNormal.dist(5, 1)})
    assert [result.estimate, result.upper] == expected.tolist()


@pytest.mark.parametrize(
    ("priors", "is_bounded"),
    [
        ({"M": power_law(2, 4)}, False),
        ({"M": pm.HalfCauchy.dist(5)}, False),  # Its tail is the default's.
        ({"N": power_law(1, 4)}, False),
        ({"M": pm.DiscreteUniform.dist(4, 30)}, True),
        ({"N": pm.DiscreteUniform.dist(1, 500)}, True),
    ],
)
def test_which_priors_stand_in_for_repeat_sightings(priors, is_bounded):
    result = fit(OccupancySighting, NO_REPEAT, priors)
    assert (result.upper is not None) == (result["M"].upper is not None) == is_bounded


@pytest.mark.parametrize(
    ("prior", "is_bounded"),
    [
        (pm.LogNormal.dist(0, 5), False),
        (pm.Exponential.dist(1), False),
        (pm.HalfFlat.dist(), False),
        (pm.LogNormal.dist(-0.7, 0.2), True),
        (pm.Uniform.dist(0.1, 100), True),
    ],
)
def test_a_prior_that_keeps_sightability_from_zero_bounds_n(prior, is_bounded):
    priors = {"sightability": prior}
    periods = br.SightingPeriods({"a": NO_MARK_SEEN, "b": NO_REPEAT})
    assert HeterogeneousSighting(NO_MARK_SEEN, priors)._has_posterior == is_bounded
    assert HeterogeneousSighting(NO_REPEAT, priors)._is_bounded == is_bounded
    assert PeriodSighting(periods, priors=priors)._has_posterior == is_bounded


@pytest.fixture(scope="module")
def unmarked_herds():
    """Six herds of five are seen on each of four days. The six marked herds never are."""
    rows = [(day, herd, None, 5) for day in range(4) for herd in "uvwxyz"]
    log = pd.DataFrame(rows, columns=["occasion", "cluster", "id", "cluster_size"])
    return br.read_sightings(log, marked=6)


def test_a_prior_of_the_unmarked_clusters_bounds_n(unmarked_herds):
    def with_priors(priors):
        return ClusteredSighting(unmarked_herds, priors).fit(predictive=False, random_seed=1)

    vague = with_priors({"sightability": pm.Beta.dist(1, 1)})
    assert vague.estimate is None
    assert "a prior for unmarked_clusters" in vague.warnings[0]
    firm = with_priors({"unmarked_clusters": pm.DiscreteUniform.dist(20, 40)})
    assert 5 * (6 + 20) <= firm.lower < firm.estimate < firm.upper <= 5 * (6 + 40)


def test_a_prior_that_allows_fewer_clusters_than_were_seen_at_once(unmarked_herds):
    with pytest.raises(br.DataError, match="unmarked_clusters is at least 6"):
        fit(ClusteredSighting, unmarked_herds, {"unmarked_clusters": pm.DiscreteUniform.dist(0, 2)})


def test_a_prior_of_n_that_cannot_be_cut_at_the_animals_known_alive():
    prior = pm.Truncated.dist(pm.LogNormal.dist(3, 1), upper=200)
    with pytest.raises(br.DataError, match="lower limit of at least 4"):
        HeterogeneousSighting(NO_MARK_SEEN, {"N": prior}).build()


def test_a_prior_of_m_does_not_give_n_a_finite_variance():
    data = br.Sightings.from_counts([2], 30, marked="unknown")
    of_marks = {"M": pm.DiscreteUniform.dist(1, 5)}
    assert OccupancySighting(data, of_marks)._has_infinite_variance("N")
    assert fit(OccupancySighting, data, of_marks)["M"].se is not None
    assert fit(OccupancySighting, data, {"N": pm.DiscreteUniform.dist(1, 500)}).se is not None
