"""Frequentist estimators and tests of fit. Nothing here imports PyMC."""

from bayes_resight.classical.arnason import arnason, arnason_surface
from bayes_resight.classical.averaging import model_average
from bayes_resight.classical.bailey import bailey
from bayes_resight.classical.bounded_counts import bounded_counts
from bayes_resight.classical.bowden import bowden, bowden_log
from bayes_resight.classical.cjs import cjs
from bayes_resight.classical.cjs_fit_tests import cjs_fit_tests
from bayes_resight.classical.closed_fit_tests import closed_fit_tests, closure_test
from bayes_resight.classical.fit_tests import (
    dispersion_test,
    equal_sightability_test,
    survey_consistency_test,
    truncated_poisson_test,
)
from bayes_resight.classical.full_likelihood import m0, mb, mt
from bayes_resight.classical.heterogeneity import chao, jackknife
from bayes_resight.classical.huggins import huggins
from bayes_resight.classical.joint_hypergeometric import joint_hypergeometric
from bayes_resight.classical.jolly_seber import jolly_seber
from bayes_resight.classical.minta_mangel import minta_mangel, minta_mangel_mc
from bayes_resight.classical.mixed_models import logit_normal, poisson_lognormal
from bayes_resight.classical.pollock import pollock
from bayes_resight.classical.pseudo_ml import pseudo_ml
from bayes_resight.classical.schnabel import schnabel, schumacher_eschmeyer
from bayes_resight.classical.sensitivity import minta_mangel_sensitivity
from bayes_resight.classical.togetherness import togetherness_test
from bayes_resight.classical.two_samples import chapman, petersen

__all__ = [
    "arnason",
    "arnason_surface",
    "bailey",
    "bounded_counts",
    "bowden",
    "bowden_log",
    "chao",
    "chapman",
    "cjs",
    "cjs_fit_tests",
    "closed_fit_tests",
    "closure_test",
    "dispersion_test",
    "equal_sightability_test",
    "huggins",
    "jackknife",
    "joint_hypergeometric",
    "jolly_seber",
    "logit_normal",
    "m0",
    "mb",
    "minta_mangel",
    "minta_mangel_mc",
    "minta_mangel_sensitivity",
    "model_average",
    "mt",
    "petersen",
    "poisson_lognormal",
    "pollock",
    "pseudo_ml",
    "schnabel",
    "schumacher_eschmeyer",
    "survey_consistency_test",
    "togetherness_test",
    "truncated_poisson_test",
]
