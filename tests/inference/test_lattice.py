"""The lattice against densities whose quantiles are known."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from bayes_resight.inference import lattice

TAILS = np.array([0.005, 0.025, 0.5, 0.975, 0.995])


def points_of(log_density, start, count=8000, most_nodes=120_000):
    return lattice.integrate(log_density, np.array(start, float), most_nodes).points(count)


def quantiles(values):
    return np.quantile(values, TAILS, method="hazen")


@given(size=st.integers(1, 4), seed=st.integers(0, 1000))
def test_a_normal_of_any_scale_and_correlation(size, seed):
    rng = np.random.default_rng(seed)
    scales = 10 ** rng.uniform(-3, 0.5, size)
    root = scales[:, None] * (np.tril(rng.normal(0, 3, (size, size)), -1) + np.eye(size))
    centre, sds = rng.normal(0, 3, size), np.linalg.norm(root, axis=1)

    def log_density(points):
        return -(np.linalg.solve(root, points - centre[:, None]) ** 2).sum(axis=0) / 2

    standardised = (points_of(log_density, np.zeros(size)) - centre[:, None]) / sds[:, None]
    assert quantiles(standardised[0]) == pytest.approx(stats.norm.ppf(TAILS), abs=0.002)
    # 8,000 independent draws would have errors of 0.011 and 0.008.
    assert standardised.mean(axis=1) == pytest.approx(0, abs=0.004)
    assert standardised.std(axis=1) == pytest.approx(1, abs=0.005)


@pytest.mark.parametrize("shape", [1, 2, 30])
def test_a_long_tail_along_a_bent_and_narrowing_ridge(shape):
    def log_density(points):
        log_gamma, other = points
        sd = np.exp(-log_gamma / 6) / 4
        ridge = stats.norm.logpdf(other, np.logaddexp(0, log_gamma), sd)
        return shape * log_gamma - np.exp(log_gamma) + ridge

    log_gamma, other = points_of(log_density, [0, 0])
    assert np.exp(quantiles(log_gamma)) == pytest.approx(stats.gamma.ppf(TAILS, shape), rel=0.004)
    residuals = (other - np.logaddexp(0, log_gamma)) * 4 * np.exp(log_gamma / 6)
    assert residuals.std() == pytest.approx(1, abs=0.02)


def test_a_second_mode_within_reach_is_found():
    def log_density(points):
        return np.logaddexp(np.log(3) - points[0] ** 2 / 2, -((points[0] - 7) ** 2) / 2)

    (values,) = points_of(log_density, [8])
    assert (values > 3.5).mean() == pytest.approx(0.25, abs=0.001)


@pytest.mark.parametrize(
    "log_density",
    [
        pytest.param(lambda x: 0 * x[0], id="flat"),
        pytest.param(lambda x: x[0], id="rising for ever"),
        pytest.param(lambda x: -np.log1p(x[0] ** 2) / 2, id="improper tail"),
        pytest.param(lambda x: np.where(x[0] > -0.7, -(x[0] ** 2) / 2, -np.inf), id="cliff"),
        pytest.param(lambda x: np.full(x.shape[1], np.nan), id="nowhere"),
    ],
)
def test_what_it_cannot_resolve_is_refused(log_density):
    with pytest.raises(lattice.UnresolvedError):
        points_of(log_density, [0.1], most_nodes=2000)
