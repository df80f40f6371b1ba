"""The built-in terms that describe when an animal was marked."""

import numpy as np

from bayes_resight.capture.data.histories import Histories
from bayes_resight.formulas.variables import BuiltIns, times_of
from bayes_resight.tables.covariates import Covariate

# These describe an animal's past captures, so they have no value for one that was never caught.
OF_MARKED_ANIMALS = ("cohort", "Cohort", "tsm", "Tsm")


def marking_terms(data: Histories) -> BuiltIns:
    """The occasion of marking and the time since, as factors and, with a capital, as trends."""
    times = times_of(data.intervals)

    def since() -> Covariate:
        return Covariate(np.maximum(times - times[data.first, None], 0).round(9))

    return {
        "cohort": lambda: Covariate(data.first[:, None].astype(float), data.labels),
        "Cohort": lambda: Covariate(times[data.first, None]),
        "tsm": lambda: since().as_factor(),
        "Tsm": since,
    }
