"""The maximum-likelihood engine against closed forms, with and without an analytic gradient."""

import numpy as np
import pytest
from scipy import sparse, special

from bayes_resight.inference.optimum import Optimum, Status
from bayes_resight.inference.surface import WithoutGradient


@pytest.fixture(params=["analytic", "numerical"])
def maximise(request):
    """Fit a design, given the log-likelihood of its predictors and its slope in each."""

    def maximise(of_predictors, rows):
        rows = np.array(rows, dtype=float)

        def objective(coefficients):
            height, slopes = of_predictors(rows @ coefficients)
            return height, slopes @ rows

        chosen = objective
        if request.param == "numerical":
            chosen = WithoutGradient(lambda coefficients: objective(coefficients)[0])
        return Optimum(chosen, sparse.csr_array(rows), rows.T @ rows, np.zeros(rows.shape[1]))

    return maximise


def poisson(counts):
    def of_log_rates(log_rates):
        return float(counts @ log_rates - np.exp(log_rates).sum()), counts - np.exp(log_rates)

    return of_log_rates


def binomial(successes, trials):
    def of_logits(logits):
        height = successes @ logits - trials * np.logaddexp(0, logits).sum()
        return float(height), successes - trials * special.expit(logits)

    return of_logits


def rows_of(*rows):
    return sparse.csr_array(np.array(rows, dtype=float))


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_log_link_gives_the_rate_ratio_in_any_unit(maximise, unit):
    optimum = maximise(poisson([12, 8, 45]), [[1, 0], [1, 0], [1, unit]])
    assert optimum.is_regular
    assert optimum.n_parameters == 2
    assert optimum.coefficients == pytest.approx([np.log(10), np.log(4.5) / unit], rel=1e-5)
    ratio = optimum.derived(lambda coefficients: np.exp(coefficients[1] * unit))
    assert ratio.is_estimable
    assert (ratio.value, ratio.se) == pytest.approx((4.5, 4.5 * np.sqrt(1 / 20 + 1 / 45)), rel=1e-5)


def test_boundaries_are_found_and_counted(maximise):
    optimum = maximise(binomial([0, 3, 10], 10), np.eye(3))
    logits = optimum.logits(rows_of(*np.eye(3)))
    assert list(logits.status) == [Status.AT_ZERO, Status.ESTIMABLE, Status.AT_ONE]
    assert logits.se[1] == pytest.approx(np.sqrt(1 / 3 + 1 / 7), rel=1e-5)
    assert (optimum.converged, optimum.is_regular, optimum.n_parameters) == (True, False, 3)


def test_a_rate_of_zero_is_a_boundary(maximise):
    optimum = maximise(poisson([0, 5]), np.eye(2))
    assert list(optimum.logits(rows_of(*np.eye(2))).status) == [Status.AT_ZERO, Status.ESTIMABLE]


def test_only_the_sum_of_aliased_coefficients_is_estimable(maximise):
    optimum = maximise(poisson([7, 9]), [[1, 1], [1, 1]])
    status = optimum.logits(rows_of([1, 0], [1, 1], [np.nan, 1])).status
    assert list(status) == [Status.CONFOUNDED, Status.ESTIMABLE, Status.UNKNOWN]
    assert (optimum.is_regular, optimum.n_parameters) == (False, 1)
    assert not optimum.derived(lambda coefficients: coefficients[0]).is_estimable


def test_only_the_product_of_confounded_rates_is_estimable(maximise):
    def of_log_rates(log_rates):
        height, slope = poisson([16])(log_rates.sum(keepdims=True))
        return height, np.repeat(slope, 2)

    optimum = maximise(of_log_rates, np.eye(2))
    assert (optimum.converged, optimum.is_regular, optimum.n_parameters) == (True, False, 1)
    assert not optimum.derived(lambda log_rates: np.exp(log_rates[0])).is_estimable
    product = optimum.derived(lambda log_rates: np.exp(log_rates).prod())
    assert product.is_estimable
    assert (product.value, product.se) == pytest.approx((16, 4), rel=1e-5)


def test_parameters_without_a_formula_give_the_normal_mean_and_sd():
    sample = np.random.default_rng(0).normal(3, 2, 50)

    def log_likelihood(parameters):
        mean, sd = parameters
        return -len(sample) * np.log(sd) - ((sample - mean) ** 2).sum() / (2 * sd**2)

    # The likelihood is undefined below an SD of 0, which the search may step into.
    optimum = Optimum.of_parameters(WithoutGradient(log_likelihood), np.array([3.0, 9.0]))
    assert optimum.is_regular
    assert optimum.coefficients == pytest.approx([sample.mean(), sample.std()], rel=1e-5)
    variances = sample.var() / np.array([50, 100])
    np.testing.assert_allclose(optimum.covariance, np.diag(variances), atol=1e-6)


def test_a_start_on_a_saddle_is_left():
    objective = WithoutGradient(lambda point: -((point[0] ** 2 - 1) ** 2) - point[1] ** 2)
    optimum = Optimum.of_parameters(objective, np.zeros(2))
    assert optimum.is_regular
    assert np.abs(optimum.coefficients) == pytest.approx([1, 0], abs=1e-5)


@pytest.mark.parametrize(
    "log_likelihood",
    [
        pytest.param(lambda x, y: x - y**2, id="rises without end"),
        pytest.param(lambda x, y: -np.exp(-x) - y**2, id="rises to a limit"),
        pytest.param(lambda x, y: -np.log(1 - x) - y**2, id="rises to a wall"),
        pytest.param(lambda x, y: x - 1e13 * (y - x**2) ** 2, id="rises along a thin ridge"),
        pytest.param(lambda x, y: np.nan, id="undefined"),
    ],
)
def test_a_likelihood_without_a_maximum_is_not_regular(log_likelihood):
    objective = WithoutGradient(lambda point: log_likelihood(*point))
    assert not Optimum.of_parameters(objective, np.zeros(2)).is_regular


def test_an_undefined_likelihood_with_a_gradient_does_not_converge():
    optimum = Optimum.of_parameters(lambda point: (np.nan, point * np.nan), np.zeros(2))
    assert not optimum.converged
