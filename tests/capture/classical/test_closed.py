"""Closed-population estimators on simulated truths and thin data."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import bayes_resight as br
from bayes_resight import classical
from bayes_resight.capture.simulators.trapping import trapping_study

EVERY = [
    "petersen",
    "chapman",
    "bailey",
    "schnabel",
    "schumacher_eschmeyer",
    "m0",
    "mt",
    "mb",
    "jackknife",
    "chao",
    "huggins",
]


def from_text(freq, **options):
    captures = [[int(symbol) for symbol in history] for history in freq]
    return br.Histories.from_arrays(captures, freq=list(freq.values()), **options)


def simulated(seed, occasions=6, size=300, **truth):
    return trapping_study(np.random.default_rng(seed), [occasions], size, **truth).data


def test_the_profile_interval_with_losses_against_a_plain_likelihood():
    data = simulated(1, loss=0.1)
    exposed = np.where(data.lost, data.last + 1, 6).sum()

    def height(size):
        trials, caught = exposed + 6 * (size - data.animals), data.captures.sum()
        ways = special.gammaln(size + 1) - special.gammaln(size - data.animals + 1)
        return (
            ways
            + caught * np.log(caught / trials)
            + (trials - caught) * np.log(1 - caught / trials)
        )

    fit = classical.m0(data)
    assert height(fit.estimate) > max(height(fit.estimate + step) for step in (-0.01, 0.01))
    for limit in fit.lower, fit.upper:
        assert 2 * (height(fit.estimate) - height(limit)) == pytest.approx(stats.chi2.ppf(0.95, 1))


@pytest.mark.parametrize(
    ("method", "options", "truth"),
    [
        ("m0", {}, {"loss": 0.1}),
        ("mt", {}, {"loss": 0.1}),
        ("mb", {}, {"response": 1, "loss": 0.1}),
        ("huggins", {"p": "~c"}, {"response": -1, "loss": 0.1}),
        ("chapman", {}, {"loss": 0.1}),
    ],
)
def test_coverage_of_a_known_total(method, options, truth):
    fits = [getattr(classical, method)(simulated(seed, **truth), **options) for seed in range(100)]
    assert np.mean([fit.lower <= 300 <= fit.upper for fit in fits]) >= 0.89
    assert np.median([fit.estimate for fit in fits]) == pytest.approx(300, rel=0.02)


def test_exact_limits_of_two_samples():
    fit = classical.petersen(from_text({"11": 9, "10": 187, "01": 81}))
    below = stats.hypergeom.cdf(9, [fit.lower - 1, fit.lower], 196, 90)
    above = stats.hypergeom.sf(8, [fit.upper + 1, fit.upper], 196, 90)
    assert below[0] <= 0.025 < below[1]
    assert above[0] <= 0.025 < above[1]


@pytest.mark.parametrize("method", EVERY)
def test_no_recaptures_are_unbounded(method):
    fit = getattr(classical, method)(from_text({"1000": 30, "0100": 12, "0010": 7, "0001": 2}))
    assert (fit.estimate, fit.upper) == (None, None)
    assert "unbounded" in " ".join(fit.warnings)


@pytest.mark.parametrize("new", [(10, 10, 10), (5, 10, 20)])
def test_no_decline_in_first_captures_is_unbounded(new):
    data = from_text({"110": new[0], "011": new[1], "001": new[2]})
    for fit in classical.mb(data), classical.huggins(data, p="~c"):
        assert (fit.estimate, fit.upper) == (None, None)
        assert "did not decline" in fit.warnings[0]


def test_a_removal_study():
    data = from_text({"10": 60, "01": 20}, lost=[1, 1])
    assert classical.huggins(data).estimate == pytest.approx(60**2 / (60 - 20))
    assert classical.m0(data).estimates[0].se == pytest.approx(classical.mb(data).se)
    assert classical.mt(data).estimate is None


def test_time_and_behaviour_in_full_cannot_give_n():
    assert classical.huggins(simulated(2), p="~time * c").upper is None


def test_chaos_fallback():
    fit = classical.chao(from_text({"100": 4, "001": 2, "111": 3}))
    assert fit.estimate == 9 + 6 * 5 / 2
    assert "exactly twice" in fit.warnings[0]


@given(st.integers(0, 10**6), st.integers(2, 7), st.floats(-3, 3), st.sampled_from([0, 0.3]))
def test_any_small_study_gives_an_ordered_result(seed, occasions, logit, loss):
    try:
        data = simulated(seed, occasions, 15, logit=logit, heterogeneity=1, loss=loss)
    except br.DataError:
        return  # Nothing was caught.
    for method in EVERY:
        try:
            fit = getattr(classical, method)(data)
        except br.UnsuitableDataError:
            continue
        assert fit.estimate is None or fit.estimate < 1e4, method
        assert fit.upper is not None or fit.warnings, method
        values = [value for value in (fit.lower, fit.estimate, fit.upper) if value is not None]
        assert values == sorted(values) or "known to be alive" in fit.warnings[-1], method


@pytest.mark.parametrize(
    ("truth", "name"),
    [({"response": -1.5}, "behaviour"), ({"heterogeneity": 1.2}, "heterogeneity")],
)
def test_the_tests_of_fit_find_what_was_simulated(truth, name):
    checks = {check.name: check for check in classical.closed_fit_tests(simulated(0, **truth))}
    assert checks[name].passed is False
    assert checks["closure"].passed or name == "behaviour"


def test_the_tests_of_fit_hold_their_size():
    rejected = [
        [not test.passed for test in classical.closed_fit_tests(simulated(seed))]
        for seed in range(200)
    ]
    assert (np.mean(rejected, axis=0) < 0.1).all()


def test_the_closure_test_finds_turnover():
    study = trapping_study(np.random.default_rng(0), [1] * 8, 300, logit=0, survival=0.7)
    assert classical.closure_test(study.data.pooled()).p_value < 0.001


def test_full_and_conditional_likelihoods_are_not_ranked_together():
    data = simulated(0, response=1.5)
    assert br.rank(classical.m0(data), classical.mt(data), classical.mb(data)).best.method == "mb"
    with pytest.raises(br.UnsuitableDataError, match="different parts"):
        br.rank(classical.m0(data), classical.huggins(data))


def test_bounded_counts():
    with pytest.warns(br.ResightWarning, match="counted twice"):
        row = classical.bounded_counts([40, 52, 47, 49], level=0.9)
    assert (row.estimate, row.lower, row.upper) == pytest.approx((55, 52, 79))
    assert classical.bounded_counts([5, 5]).upper is None
