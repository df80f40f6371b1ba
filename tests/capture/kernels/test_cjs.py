"""The compiled likelihood against a sum over the times of death."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.special import expit

from bayes_resight.capture.kernels import cjs


def brute_force(history, end, survival, capture):
    """`survival[j]` and `capture[j]` belong to the step from j to j + 1."""
    first, last = np.flatnonzero(history)[[0, -1]]
    total = 0.0
    for last_alive in range(last, end + 1):
        chance = 1.0 if last_alive == end else 1 - survival[last_alive]
        for step in range(first, last_alive):
            chance *= survival[step] * (capture[step] if history[step + 1] else 1 - capture[step])
        total += chance
    return total


def arrange(captures, ends, intervals, surveyed, of_survival, of_capture):
    row, step = cjs.followed_steps(captures.argmax(axis=1), captures.shape[1])
    matrices = (sparse.csr_array(design[row, step]) for design in (of_survival, of_capture))
    return cjs.lay_out(captures, ends, intervals, surveyed, *matrices)


@given(st.integers(0, 10**6), st.integers(1, 150), st.integers(2, 8))
def test_value_and_gradient_on_random_studies(seed, rows, occasions):
    rng = np.random.default_rng(seed)
    surveyed = np.append(True, rng.random(occasions - 1) < 0.8)
    captures = (rng.random((rows, occasions)) < 0.4) & surveyed
    captures[~captures.any(axis=1), 0] = True
    captures = captures[np.argsort(captures.argmax(axis=1))]
    last = occasions - 1 - captures[:, ::-1].argmax(axis=1)
    ends = np.where(rng.random(rows) < 0.2, last, occasions - 1)
    intervals = rng.choice([1.0, 0.4, 2.5], occasions - 1)
    designs = rng.normal(size=(2, rows, occasions - 1, 4))
    designs[..., 0] = 1
    designs[..., 1] = designs[:, :1, :, 1]
    designs[..., 2] = designs[..., 2] > 0.5
    layout = arrange(captures, ends, intervals, surveyed, *designs)
    beta, weights = rng.normal(size=4), rng.integers(1, 9, rows).astype(float)

    total, gradient, pointwise = cjs.evaluate(beta, weights, *layout)
    survival, capture = expit(designs @ beta)
    chances = map(brute_force, captures, ends, survival**intervals, capture * surveyed[1:])
    assert pointwise == pytest.approx(np.log(list(chances)), abs=1e-10)
    assert total == pytest.approx(weights @ pointwise)
    for shift, slope in zip(1e-6 * np.eye(4), gradient, strict=True):
        above, below = (cjs.evaluate(beta + s, weights, *layout)[0] for s in (shift, -shift))
        assert slope == pytest.approx((above - below) / 2e-6, rel=1e-5, abs=1e-5)


def test_all_histories_sum_to_one():
    rng = np.random.default_rng(1)
    captures = np.array([(1, *rest) for rest in itertools.product((0, 1), repeat=7)], bool)
    designs = np.broadcast_to(rng.normal(size=(2, 1, 7, 3)), (2, 128, 7, 3))
    layout = arrange(captures, np.full(128, 7), rng.uniform(0.5, 2, 7), np.ones(8, bool), *designs)
    pointwise = cjs.evaluate(rng.normal(size=3), np.ones(128), *layout)[2]
    assert np.exp(pointwise).sum() == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("logit", [-200.0, -40.0, -3.0, 0.0, 40.0, 200.0])
def test_long_unlikely_histories_keep_their_digits(logit):
    captures = np.zeros((1, 1000), bool)
    captures[0, ::3] = True
    layout = arrange(
        captures, np.array([999]), np.ones(999), np.ones(1000, bool), *np.ones((2, 1, 999, 1))
    )
    total, gradient, _ = cjs.evaluate(np.array([logit]), np.ones(1), *layout)
    log_yes, log_no = -np.logaddexp(0, -logit), -np.logaddexp(0, logit)
    assert total == pytest.approx((999 + 333) * log_yes + 666 * log_no, rel=1e-13)
    assert gradient[0] == pytest.approx(1332 * expit(-logit) - 666 * expit(logit), rel=1e-10)


@given(st.floats(-600, 600))
def test_the_exponential(x):
    assert cjs._exp(x) == pytest.approx(math.exp(x), rel=1e-15, abs=0)
