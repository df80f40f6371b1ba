"""A closed estimator applied to each primary period of a robust design."""

from collections.abc import Callable
from dataclasses import dataclass

from bayes_resight.capture.data.histories import Histories
from bayes_resight.core.errors import UnsuitableDataError, silenced
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.like_warnings import once_each
from bayes_resight.core.result import Result


@dataclass(frozen=True, eq=False)
class PeriodFits:
    """Each period's result, or the reason why it has none."""

    of_period: dict[str, Result | str]

    def at_level(self, level: float) -> tuple[list[Estimate], list[str]]:
        """N in each period, and each warning once with the periods that it applies to."""
        rows = []
        warnings = {}
        for period, fit in self.of_period.items():
            if isinstance(fit, Result):
                result = fit.at_level(level)
                rows.append(result["N"].labelled("N", period))
                warnings[period] = result.untitled_warnings
            else:
                warnings[period] = [f"no N, as {fit}."]
        return rows, once_each(warnings, len(warnings))


def fit_each_period(
    data: Histories, name: str, estimate: Callable[[Histories], Result]
) -> PeriodFits:
    """Apply the estimator of that name. A period that is too thin does not stop the others."""
    fits: dict[str, Result | str] = {}
    for period in data.periods:
        try:
            captures = data.within(period)
        except UnsuitableDataError as refusal:
            fits[period] = refusal.cause
            continue
        try:
            with silenced():
                fits[period] = estimate(captures)
        except UnsuitableDataError as refusal:
            fits[period] = f"{name} {refusal.cause}"
    return PeriodFits(fits)
