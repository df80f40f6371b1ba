"""What the jackknife and Chao's estimator share, as both use only the capture frequencies."""

import math

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.arrays import Floats
from bayes_resight.core.findings import Findings
from bayes_resight.inference.intervals import log_normal

_FEW_RECAUGHT = 5


def frequency_findings(
    data: Histories,
    frequencies: Floats,
    level: float,
    *,
    abundance: float,
    variance: float,
    warnings: list[str],
) -> Findings:
    """Add the animals that were lost to an estimate of the rest, and give it an interval."""
    warnings = list(warnings)
    lost = data.animals - int(frequencies.sum())
    if lost:
        warnings.append("animals lost on capture are left out of the estimate, then added to it.")
    row = log_normal(abundance + lost, math.sqrt(max(variance, 0)), data.animals, level)
    if row.upper is None:
        warnings.append("too few animals were caught just once to give an SE or an upper limit.")
    if frequencies[1:].sum() < _FEW_RECAUGHT:
        warnings.append(
            f"fewer than {_FEW_RECAUGHT} animals were caught again, so do not rely on the interval."
        )
    return Findings([row], warnings, details={"frequencies": frequencies.astype(int).tolist()})
