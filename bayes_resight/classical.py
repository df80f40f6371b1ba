"""Frequentist estimators and tests of fit. Nothing here imports PyMC.

Each classical method of the command is a function of the same name, with _ for -. The star imports
bring those in, so a new estimator needs no line here.
"""

from bayes_resight.capture.closed.checks import closed_fit_tests, closure_test
from bayes_resight.capture.closed.classical import *  # noqa: F403
from bayes_resight.capture.closed.classical import bailey_of_captures
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.open.checks import cjs_fit_tests
from bayes_resight.capture.open.classical import *  # noqa: F403
from bayes_resight.capture.robust.classical import *  # noqa: F403
from bayes_resight.core.errors import warn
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


def _names_of_estimators() -> set[str]:
    methods = [method for kind in KINDS.values() for method in kind.methods]
    return {method.name.replace("-", "_") for method in methods if not method.is_bayesian}


__all__ += sorted(_names_of_estimators().difference(__all__))


def bailey(
    data: Sightings | CaptureData, *, level: float = DEFAULT_LEVEL, split: int | None = None
) -> Result:
    """Bailey's form of the Petersen estimate, for sightings or for two samples of captures.

    Parameters
    ----------
    data : Sightings, Histories or OccasionCounts
        Sightings need the same known number of marks in every survey.
    level : float
        The level of the interval.
    split : int, optional
        For captures only: the occasions that are pooled into the first sample. By default, half.

    Returns
    -------
    Result
        N with a Wald interval for sightings, or exact binomial limits for captures. If no mark was
        found again there is only a lower limit, which is the exact binomial one.

    Notes
    -----
    With M marks, and m marked among n sightings or second captures, N = M (n + 1) / (m + 1). Its
    variance is M² (n + 1) (n − m) / ((m + 1)² (m + 2)) (Minta & Mangel 1989, eqs 3 to 5).

    The population is closed, and each sighting or capture is independent and equally likely to be
    of any animal. If animals differ, the interval is too narrow.

    References
    ----------
    Bailey (1951), Biometrika 38:293–306.

    Minta & Mangel (1989), Ecology 70:1738–1751.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.classical.bailey(br.datasets.load("badgers"))
    >>> round(result.estimate, 2), round(result.lower, 2), round(result.upper, 2)
    (23.48, 20.17, 26.78)
    """
    if isinstance(data, CaptureData):
        return bailey_of_captures(data, level=level, split=split)
    if split is not None:
        warn(["bailey: split is not used, as it divides the occasions of captures."])
    return bailey_of_sightings(data, level=level)
