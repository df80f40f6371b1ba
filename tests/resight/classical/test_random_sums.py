"""Fourier inversion against the plain recursion of Fattorini et al. (eq. 6)."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayes_resight.resight.classical import random_sums

COUNTS = st.lists(st.integers(0, 14), min_size=1, max_size=9).filter(any)


def by_recursion(pmf, total, animals):
    running = np.zeros(total + 1)
    running[0] = 1
    exactly, at_most = [], []
    for _ in range(animals):
        exactly.append(running[total])
        at_most.append(running.sum())
        running = np.convolve(running, pmf)[: total + 1]
    exactly = np.array(exactly)
    exceeds = -np.diff(at_most, prepend=1.0)
    equals = exactly - pmf[0] * np.concatenate([[0], exactly[:-1]])
    return exactly, exceeds, equals


@given(COUNTS, st.integers(0, 400))
def test_all_three_laws(counts, total):
    pmf = np.bincount(counts) / len(counts)
    laws = [
        function(pmf, total)
        for function in (
            random_sums.likelihood_of_total,
            random_sums.first_to_exceed,
            random_sums.first_to_equal,
        )
    ]
    animals = max(law.first + len(law.weights) for law in laws) + 20
    for law, expected in zip(laws, by_recursion(pmf, total, animals), strict=True):
        found = np.zeros(animals)
        found[law.first : law.first + len(law.weights)] = law.weights
        np.testing.assert_allclose(found, expected, atol=1e-11)


@pytest.mark.parametrize("chance", [0.37, 0.011])
def test_a_million_sightings_match_the_closed_forms(chance):
    pmf, total = np.array([1 - chance, chance]), 10**6
    law = random_sums.first_to_exceed(pmf, total)
    animals = law.first + np.arange(len(law.weights))
    expected = stats.nbinom.pmf(animals - total - 1, total + 1, chance)
    np.testing.assert_allclose(law.weights, expected, atol=2e-8 * expected.max())
    assert law.mode == int(total / chance) + 1
    assert random_sums.likelihood_of_total(pmf, total).mode == int(total / chance)
