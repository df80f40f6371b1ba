"""Frequentist estimators and tests of fit. Nothing here imports PyMC."""

from bayes_resight.classical.arnason import arnason, arnason_surface
from bayes_resight.classical.averaging import model_average
from bayes_resight.classical.bailey import bailey
from bayes_resight.classical.bowden import bowden, bowden_log
from bayes_resight.classical.cjs import cjs
from bayes_resight.classical.cjs_fit_tests import cjs_fit_tests
from bayes_resight.classical.fit_tests import (
    dispersion_test,
    equal_sightability_test,
    survey_consistency_test,
    truncated_poisson_test,
)
from bayes_resight.classical.joint_hypergeometric import joint_hypergeometric
from bayes_resight.classical.jolly_seber import jolly_seber
from bayes_resight.classical.minta_mangel import minta_mangel, minta_mangel_mc
from bayes_resight.classical.pseudo_ml import pseudo_ml
from bayes_resight.classical.sensitivity import minta_mangel_sensitivity

__all__ = [
    "arnason",
    "arnason_surface",
    "bailey",
    "bowden",
    "bowden_log",
    "cjs",
    "cjs_fit_tests",
    "dispersion_test",
    "equal_sightability_test",
    "joint_hypergeometric",
    "jolly_seber",
    "minta_mangel",
    "minta_mangel_mc",
    "minta_mangel_sensitivity",
    "model_average",
    "pseudo_ml",
    "survey_consistency_test",
    "truncated_poisson_test",
]
