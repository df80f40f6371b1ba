"""Only a prior that bounds N, or M, may give an estimate where the sightings do not."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayes_resight as br
from bayes_resight.inference.power_laws import power_law
from bayes_resight.models import BinomialSighting, HeterogeneousSighting, OccupancySighting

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


def test_only_a_prior_of_n_gives_it_a_finite_variance():
    data = br.Sightings.from_counts([2], 30, marked="unknown")
    of_marks = {"M": pm.DiscreteUniform.dist(1, 5)}
    assert OccupancySighting(data, of_marks)._has_infinite_variance("N")
    assert fit(OccupancySighting, data, of_marks)["M"].se is not None
    assert fit(OccupancySighting, data, {"N": pm.DiscreteUniform.dist(1, 500)}).se is not None
