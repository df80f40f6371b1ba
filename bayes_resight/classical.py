"""Frequentist estimators and tests of fit. Nothing here imports PyMC."""

from bayes_resight.capture.closed.checks import closed_fit_tests, closure_test
from bayes_resight.capture.closed.classical import *  # noqa: F403
from bayes_resight.capture.closed.classical import bailey_of_captures
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.open.checks import cjs_fit_tests
from bayes_resight.capture.open.classical import *  # noqa: F403
from bayes_resight.capture.robust.classical import *  # noqa: F403
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.result import Result
from bayes_resight.inference.averaging import model_average
from bayes_resight.resight.checks.sightability import (
    dispersion_test,
    equal_sightability_test,
    survey_consistency_test,
    truncated_poisson_test,
)
from bayes_resight.resight.checks.togetherness import togetherness_test
from bayes_resight.resight.classical import *  # noqa: F403
from bayes_resight.resight.classical import bailey_of_sightings
from bayes_resight.resight.classical.arnason import arnason_surface
from bayes_resight.resight.classical.bounded_counts import bounded_counts
from bayes_resight.resight.classical.minta_mangel import minta_mangel_sensitivity
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.registry import KINDS

__all__ = [
    "arnason_surface",
    "bailey",
    "bounded_counts",
    "cjs_fit_tests",
    "closed_fit_tests",
    "closure_test",
    "dispersion_test",
    "equal_sightability_test",
    "minta_mangel_sensitivity",
    "model_average",
    "survey_consistency_test",
    "togetherness_test",
    "truncated_poisson_test",
]
# Each classical method is a function of the same name, with _ for -.
__all__ += sorted(
    {
        method.name.replace("-", "_")
        for kind in KINDS.values()
        for method in kind.methods
        if not method.is_bayesian
    }.difference(__all__)
)


def bailey(
    data: Sightings | CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Result:
    """N = M (n + 1) / (m + 1), for sightings or for two samples of captures."""
    if isinstance(data, CaptureData):
        return bailey_of_captures(data, level=level, split=split)
    return bailey_of_sightings(data, level=level)
