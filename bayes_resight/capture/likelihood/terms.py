"""The rates that take a formula, and the built-in terms of an animal's own history."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayes_resight.capture.data.histories import Histories
from bayes_resight.formulas.formula import Formula
from bayes_resight.formulas.variables import BuiltIns, times_of
from bayes_resight.tables.covariates import Covariate

CAUGHT_BEFORE = "c"
# These describe an animal's past captures, so they have no value for one that was never caught.
OF_MARKED_ANIMALS = ("cohort", "Cohort", "tsm", "Tsm")

_DECIMALS_OF_TIME = 9  # Times since marking that differ only by rounding are one level.


@dataclass(frozen=True)
class Rate:
    """A probability with a formula. It belongs to an occasion, or to the interval after one."""

    name: str
    spans_interval: bool

    def parse(self, text: str, covariates: Mapping[str, Covariate], built_ins: BuiltIns) -> Formula:
        hint = "For random effects of occasions, use --year-effects."
        return Formula.parse(self.name, text, covariates, built_ins, hint_for_random_effects=hint)


PHI = Rate("phi", spans_interval=True)
P = Rate("p", spans_interval=False)
RATES = {rate.name: rate for rate in (PHI, P)}


def marking_terms(data: Histories) -> BuiltIns:
    """The occasion of marking and the time since, as factors and, with a capital, as trends."""
    times = times_of(data.intervals)

    def time_since_marking() -> Covariate:
        return Covariate(np.maximum(times - times[data.first, None], 0).round(_DECIMALS_OF_TIME))

    return {
        "cohort": lambda: Covariate(data.first[:, None].astype(float), data.labels),
        "Cohort": lambda: Covariate(times[data.first, None]),
        "tsm": lambda: time_since_marking().as_factor(),
        "Tsm": time_since_marking,
    }
