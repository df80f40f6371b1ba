"""Estimates on the bundled simulated data, against the figures that R packages give for them.

The figures are carried here, so these comparisons run in any checkout.
"""

import pytest

import bayes_resight as br

# secr 5.4.1, closedN: N and its SE for mice-simulated, rounded to two decimals.
SECR_MICE = {
    "m0": (128.60, 5.09),
    "mt": (128.32, 5.03),
    "mb": (143.08, 14.38),
    "jackknife": (150.64, 10.15),
    "chao": (139.31, 9.91),
}
SECR_ROUNDING = 0.005

# mra 2.16.11: Huggins' model of mice-simulated, with p ~1.
MRA_MICE = {"neg2loglik": 852.53689188, "N": 129.36373556, "se": 5.15815171}

# mra 2.16.11: CJS models of bears-simulated with phi ~1, by their formula for p. Each has its
# -2 log L, and N with its SE from the second occasion on.
MRA_BEARS = {
    "~1": (
        3060.42997325,
        [
            (320.6757373, 25.04740104),
            (219.67550508, 19.99816091),
            (267.65061538, 22.46198928),
            (239.87555152, 21.05278784),
            (164.12537736, 16.92720805),
            (232.30053411, 20.66049808),
            (237.35054572, 20.9224319),
            (361.07583019, 26.94504997),
            (277.75063861, 22.96419311),
            (239.87555152, 21.05278784),
            (280.27564441, 23.08896601),
        ],
    ),
    "~radio + effort": (
        2222.22385486,
        [
            (412.91162947, 60.54139701),
            (386.80270095, 50.31219946),
            (380.34943309, 45.62844236),
            (406.75675387, 54.76935069),
            (341.86581471, 56.32324692),
            (461.30515937, 57.95646829),
            (533.17369568, 70.5932096),
            (469.47453989, 55.69902431),
            (479.65036751, 59.04126373),
            (465.19520449, 66.49750659),
            (548.40577224, 68.16172328),
        ],
    ),
}

# mra's figures have eight decimals, but are only as good as its search and its numerical Hessian.
MRA_LIKELIHOOD = 1e-7
MRA_ESTIMATE = 2e-6
MRA_SE = 1e-6
# Effort runs into the hundreds, where a Hessian's differences need a much smaller step. With one,
# a plain likelihood gives 60.4992 for the first SE of N, as we do, and not mra's 60.5414.
MRA_SE_WITH_EFFORT = 1e-3


@pytest.mark.parametrize("method", SECR_MICE)
def test_closed_estimators_against_secr(method):
    fit = getattr(br.classical, method)(br.datasets.load("mice-simulated"))
    assert (fit.estimate, fit.se) == pytest.approx(SECR_MICE[method], abs=SECR_ROUNDING)


def test_huggins_against_mra():
    fit = br.classical.huggins(br.datasets.load("mice-simulated"))
    assert fit.maximum.neg2loglik == pytest.approx(MRA_MICE["neg2loglik"], abs=MRA_LIKELIHOOD)
    assert fit.estimate == pytest.approx(MRA_MICE["N"], rel=MRA_ESTIMATE)
    assert fit.se == pytest.approx(MRA_MICE["se"], rel=MRA_SE)


@pytest.mark.parametrize(
    ("p", "se_tolerance"), [("~1", MRA_SE), ("~radio + effort", MRA_SE_WITH_EFFORT)]
)
def test_cjs_against_mra(p, se_tolerance):
    fit = br.classical.cjs(br.datasets.load("bears-simulated"), p=p)
    neg2loglik, abundances = MRA_BEARS[p]
    assert fit.maximum.neg2loglik == pytest.approx(neg2loglik, abs=MRA_LIKELIHOOD)
    for row, (estimate, se) in zip(fit.rows("N"), abundances, strict=True):
        assert row.estimate == pytest.approx(estimate, rel=MRA_ESTIMATE)
        assert row.se == pytest.approx(se, rel=se_tolerance)
