"""What a run says to report, and the rules that the advice of every kind of survey shares."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from bayes_resight.core.checks import Concern
from bayes_resight.core.methods import Method
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.result import Result

NONE_DEFENSIBLE = "No method gave an N whose interval can be defended; see the warnings."


@dataclass(frozen=True)
class Recommendation:
    """`method` is None when no result can be defended.

    `assumption` is the one that matters most if no check fails, in words for any reader.
    """

    method: str | None
    reason: str
    model: str | None = None
    assumption: str = ""

    def is_of(self, result: ResultRecord) -> bool:
        return (self.method, self.model) == (result.method, result.model)


@dataclass(frozen=True)
class Candidate:
    """A result, with the method that gave it."""

    method: Method
    result: Result

    def is_by(self, method: Method) -> bool:
        return self.method.name == method.name

    @property
    def allows(self) -> set[Concern]:
        """What the method always allows for, and what this model of it does."""
        return {*self.method.allows, *self.result.traits.allows}

    @property
    def preference(self) -> int | None:
        return self.method.preference_for(self.result.data)

    def recommended(
        self, sentences: Sequence[str], assumption: str, reason: str | None = None
    ) -> Recommendation:
        """Recommend it, for the method's reason and with these remarks, if its draws are sound.

        A failed sampler never hands the recommendation to a method with stronger assumptions.
        """
        if not self.result.sampled_well:
            return Recommendation(
                None,
                f"The sampler of {self.method.name} failed its checks; see the warnings. No other "
                "method is recommended in its place, as they assume more.",
            )
        text = " ".join([reason or self.method.reason, *sentences])
        return Recommendation(self.method.name, text, self.result.model, assumption)


def by_preference(candidates: Iterable[Candidate]) -> list[Candidate]:
    """Those whose methods can be recommended, the most preferred first."""
    eligible = [candidate for candidate in candidates if candidate.preference is not None]
    return sorted(eligible, key=lambda candidate: candidate.preference or 0)
