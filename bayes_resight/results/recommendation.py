"""What a run says to report."""

from collections.abc import Sequence
from dataclasses import dataclass

from bayes_resight.results.result import SAMPLER_CHECKS, Result


@dataclass(frozen=True)
class Recommendation:
    """`method` is None when no result can be defended."""

    method: str | None
    reason: str
    model: str | None = None

    def is_of(self, result: Result) -> bool:
        return (self.method, self.model) == (result.method, result.model)


def sampled_well(result: Result) -> bool:
    return all(check.passed for check in result.checks if check.name in SAMPLER_CHECKS)


def none_usable(results: Sequence[Result], floor: str = "") -> Recommendation:
    reason = "No method gave an N whose interval can be defended; see the warnings."
    if failed := [r.method for r in results if has_intervals(r) and not sampled_well(r)]:
        reason = f"The sampler of {failed[0]} failed its checks; see the warnings."
    return Recommendation(None, f"{reason} {floor}".strip())


def has_intervals(result: Result) -> bool:
    """Whether some N of the whole population has an estimate and both limits."""
    return any(None not in (row.estimate, row.lower, row.upper) for row in result.rows("N"))
