"""What the page knows of an analysis, beyond its outcome."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Self

from bayes_resight.core import encoding, saving
from bayes_resight.core.text.document import Picture
from bayes_resight.workflow.outcome import Outcome


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class WrittenOutcome(Outcome):
    """An outcome with its figures drawn, and with what is needed to repeat it."""

    pictures: Sequence[Picture]
    versions: Mapping[str, str]
    input_digest: str

    @classmethod
    def of(cls, outcome: Outcome, pictures: Sequence[Picture]) -> Self:
        return cls(
            **{field.name: getattr(outcome, field.name) for field in fields(Outcome)},
            pictures=pictures,
            versions=saving.versions(),
            input_digest=encoding.digest(outcome.data),
        )
