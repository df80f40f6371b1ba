"""The full likelihood of `popan`, against enumeration and against the conditional likelihood."""

from itertools import product

import numpy as np
import pytest
from scipy import special, stats

import bayes_resight as br
from bayes_resight.capture.likelihood.design import CaptureDesign
from bayes_resight.capture.open.classical.popan_likelihood import present_and_unmarked
from bayes_resight.capture.open.classical.popan_model import model_of
from bayes_resight.inference.surface import gradient_of

PHI, P = "~sex + Time", "~sex * effort"


@pytest.fixture
def design():
    """With groups, losses, unequal intervals, a covariate and an occasion without a survey."""
    rng = np.random.default_rng(0)
    surveyed = np.array([True, True, False, True, True])
    captures = (rng.random((60, 5)) < 0.4) & surveyed
    captures = captures[captures.any(axis=1)]
    data = br.Histories.from_arrays(
        captures,
        freq=rng.integers(1, 4, len(captures)),
        lost=rng.random(len(captures)) < 0.2,
        covariates={"sex": rng.choice(["M", "F"], len(captures))},
        occasion_covariates={"effort": [1, 3, np.nan, 2, 5]},
        surveyed=surveyed,
        intervals=[1, 0.5, 2, 1.5],
    )
    return model_of(data, PHI, P, "~sex * time")


@pytest.fixture
def coefficients(design):
    size = len(design.space.centre)
    return design.space.centre + np.random.default_rng(1).normal(0, 0.3, size)


def chance_of(history, is_lost, survival, p, shares):
    """A sum over every first and last occasion of an animal's presence."""
    caught, total = np.flatnonzero(history), 0.0
    for first, last in product(range(len(history)), repeat=2):
        if first > last or (caught < first).any() or (caught > last).any():
            continue
        if is_lost and last != caught[-1]:
            continue
        departs = 1 if is_lost or last == len(survival) else 1 - survival[last]
        seen = np.where(history, p, 1 - p)[first : last + 1].prod()
        total += shares[first] * survival[first:last].prod() * departs * seen
    return total


def test_against_a_sum_over_lives(design, coefficients):
    data, at, expected = design.histories, design.parameters(coefficients), 0.0
    for group, label in enumerate(design.group_labels):
        part = data.where(sex=label.removeprefix("sex="))
        rates = np.exp(at.log_survival[group]), 1 - at.escape[group], at.shares[group]
        missed = at.never_caught[group]
        expected += special.gammaln(part.animals + missed + 1) - special.gammaln(missed + 1)
        expected -= special.gammaln(np.bincount(part.first, part.freq) + 1).sum()
        expected += missed * np.log(chance_of(np.zeros(5, bool), False, *rates))
        for history, is_lost, animals in zip(part.captures, part.lost, part.freq, strict=True):
            expected += animals * np.log(chance_of(history, is_lost, *rates))
    assert design.full_log_likelihood(coefficients)[0] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("shift", [-2, 2], ids=["few are caught", "most are caught"])
def test_the_gradient(design, coefficients, shift):
    coefficients[design.names.index("p:Intercept")] += shift
    steps = np.full(len(coefficients), 1e-6)
    numerical = gradient_of(lambda at: design.full_log_likelihood(at)[0], coefficients, steps)
    assert design.full_log_likelihood(coefficients)[1] == pytest.approx(numerical, abs=1e-5)


def test_it_is_the_conditional_likelihood_times_a_binomial(design, coefficients):
    counts = design.counts
    coefficients[-2:] = np.log([20, 35])
    at = design.parameters(coefficients)
    of_rates = coefficients[: design.columns_of("p").stop]
    of_entry = np.log(at.shares[:, 1:] / at.shares[:, :1]).ravel()
    same_model = CaptureDesign(design.histories, p=P, phi=PHI)
    conditional, *_ = same_model.log_likelihood(np.append(of_rates, of_entry), same_model.weights)

    seen = (present_and_unmarked(at) * (1 - at.escape)).sum(axis=1)
    binomial = stats.binom.logpmf(counts.animals, counts.animals + np.array([20, 35]), seen).sum()
    orders = special.gammaln(counts.animals + 1).sum()
    orders -= special.gammaln(counts.first_caught + 1).sum()
    full, _ = design.full_log_likelihood(coefficients)
    assert full == pytest.approx(conditional + binomial + orders, rel=1e-10)


def test_it_levels_off_as_p_vanishes_and_n_grows_in_step():
    """The first captures become Poisson. 1 − p rounds to 1 long before the last of these."""
    design = model_of(br.Histories.from_arrays(np.eye(3), freq=[4, 4, 4]), "~1", "~1", "~1")
    heights = []
    for size in 20, 40, 100:
        coefficients = design.space.centre + np.array([0, -size, 0, size])
        heights.append(design.full_log_likelihood(coefficients)[0])
    present = np.array([1 / 2, 1 / 2, 1 / 2])  # Half die in each step, and a quarter enter.
    assert heights == pytest.approx([stats.poisson.logpmf(4, 12 * present).sum()] * 3, abs=1e-6)
