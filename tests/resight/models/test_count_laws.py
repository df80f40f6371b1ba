import numpy as np
import pytest
from scipy import stats

from bayes_resight.resight.models.count_laws import BetaBinomial, GammaPoisson


def one_animal(chance, heterogeneity, surveys):
    shapes = 1 / (heterogeneity**2 * (1 - chance)), 1 / (heterogeneity**2 * chance)
    return stats.betabinom.pmf(np.arange(surveys + 1), surveys, *shapes)


def summed(pmf, animals):
    total = np.ones(1)
    for _ in range(animals):
        total = np.convolve(total, pmf)
    return total


def test_the_gamma_poisson_total_is_the_sum_over_animals():
    counts = np.arange(300.0)
    pmf = stats.nbinom.pmf(counts, 1 / 0.8**2, 1 / (1 + 2.5 * 0.8**2))
    found = np.exp(GammaPoisson.logp(counts, 7.0, 2.5, 0.8))
    np.testing.assert_allclose(found, summed(pmf, 7)[:300], atol=1e-13)


def test_alike_animals_are_poisson_even_in_a_huge_population():
    found = GammaPoisson.logp(1e6, 2e5, 5.0, 1e-7)
    assert found == pytest.approx(stats.poisson.logpmf(1e6, 1e6), abs=1e-7)


@pytest.mark.parametrize(
    ("animals", "distance"), [(1, 1e-12), (3, 0.02), (10, 0.006), (100, 0.002)]
)
@pytest.mark.parametrize(
    "parameters", [(0.3, 1.0, 6), (0.1, 0.7, 12), (0.8, 0.5, 3), (0.4, 1.0, 1)]
)
def test_the_bounded_total_is_close_to_the_sum_over_animals(animals, distance, parameters):
    exact = summed(one_animal(*parameters), animals)
    counts = np.arange(len(exact), dtype=float)
    found = np.exp(BetaBinomial.logp(counts, float(animals), *parameters))
    for power in (0, 1, 2):
        assert found @ counts**power == pytest.approx(exact @ counts**power, rel=1e-6)
    assert np.abs(found - exact).sum() / 2 < distance


@pytest.mark.parametrize(
    ("law", "parameters"), [(GammaPoisson, (0.7, 1.2)), (BetaBinomial, (0.2, 1.2, 5))]
)
def test_each_simulator_follows_its_density(law, parameters):
    rng, counts = np.random.default_rng(2), np.arange(5.0)
    drawn = law.draw(rng, np.full(40_000, 3.0), *parameters)
    expected = np.exp(law.logp(counts, 3.0, *parameters))
    np.testing.assert_allclose(np.bincount(drawn)[:5] / 40_000, expected, atol=0.008)

    single = np.exp(law.logp(counts, 1.0, *parameters))
    assert np.exp(law.log_missed(*parameters)) == pytest.approx(single[0])
    seen = np.bincount(law.draw_seen(rng, 40_000, *parameters))[:5] / 40_000
    np.testing.assert_allclose(seen, [0, *single[1:] / (1 - single[0])], atol=0.008)


def test_a_tiny_chance_is_still_a_chance():
    assert BetaBinomial.log_missed(1e-25, 0.7, 12.0) < 0
