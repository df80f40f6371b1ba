"""Every model's posterior is calibrated, and the same check fails when the posterior is spoiled."""

import numpy as np
import pytest
from scipy import stats

import bayes_resight as br

from ... import tiers
from . import capture_references, reference, sighting_references, simulated_truths
from .criterion import LEVEL, allowed_counts

REPLICATES = 200
REFERENCES = sighting_references.CASES | capture_references.CASES
CASES = [*simulated_truths.CASES, *REFERENCES]
THOROUGH = {
    "bayes-heterogeneous, surveys, unknown marks",
    "bayes-heterogeneous, surveys, unread marks",
    "bayes-heterogeneous, unknown and unread marks",
    "bayes-periods, shared, unknown and unread marks",
    "bayes-robust, emigration",
}


def evidence_of(name):
    if name in REFERENCES:
        return reference.evidence_of(REFERENCES[name], seed=0)
    case = simulated_truths.CASES[name]
    replicates = (simulated_truths.replicate(case, seed) for seed in range(REPLICATES))
    return simulated_truths.evidence_of(replicates)


def test_every_model_has_a_case():
    for name in br.models.__all__:
        assert getattr(br.models, name).method in set(CASES) - THOROUGH


@pytest.mark.parametrize("name", tiers.cases(CASES, thorough=THOROUGH))
def test_the_posterior_is_calibrated_and_a_spoiled_one_is_not(name):
    """One test has both halves, so that a model is fitted once however the tests are shared out."""
    found = evidence_of(name)
    assert any(quantity.parameter == "N" for quantity in found)
    for quantity, evidence in found.items():
        assert evidence.is_calibrated(), (quantity, evidence.shares())
        assert not evidence.widened(0.5).is_calibrated(), quantity
        assert not evidence.widened(5).is_calibrated(), quantity
        if quantity.parameter == "N":
            assert not evidence.shifted(0.1).is_calibrated(), quantity
            assert not evidence.shifted(-0.1).is_calibrated(), quantity


def chance_of_passing(truths, expected_share, true_share):
    fewest, most = allowed_counts(truths, expected_share)
    return stats.binom.pmf(np.arange(fewest, most + 1), truths, true_share).sum()


@pytest.mark.parametrize(("truths", "cv"), [(REPLICATES, 0.14), (reference.WORTH, 0.19)])
def test_the_check_has_its_stated_power(truths, cv):
    limit = stats.norm.ppf((1 + LEVEL) / 2)
    for factor in (0.5, 5):
        inside = 2 * stats.norm.cdf(factor * limit) - 1
        assert chance_of_passing(truths, LEVEL, inside) < 1e-9
    assert chance_of_passing(truths, 0.5, stats.norm.cdf(0.1 / cv)) < 1e-3
