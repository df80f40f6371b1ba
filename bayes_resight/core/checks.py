"""Tests of fit and diagnostics, and what their failures point to."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum, auto
from typing import Any

from bayes_resight.core.encoding import NOT_SAVED, saved_as, saved_fields

SIGNIFICANCE = 0.05


class Concern(StrEnum):
    """A way in which a fit can go wrong. A check looks for one, and a method may allow for it."""

    TIME = auto()  # Capture differs between occasions.
    BEHAVIOUR = auto()  # A first capture changes the chance of the next.
    HETEROGENEITY = auto()  # Animals differ.
    TRANSIENCE = auto()  # Newly marked animals return less often than the others.
    AGEING = auto()  # They return more often.
    TRAP_SHYNESS = auto()  # Animals just caught are less often caught next time.
    TRAP_HAPPINESS = auto()  # They are more often caught.
    COMPANY = auto()  # Marks travel together.
    SURVEYS = auto()  # Surveys disagree about the marked share.
    CLOSURE = auto()  # Animals entered or left.
    PREDICTION = auto()  # A model does not reproduce the data.
    MIXING = auto()  # A sampler's chains disagree.
    PRECISION = auto()  # A sampler has too few effective draws.
    DIVERGENCE = auto()  # A sampler missed a part of the posterior.


OF_THE_SAMPLER = (Concern.MIXING, Concern.PRECISION, Concern.DIVERGENCE)


@saved_as("check")
@dataclass(frozen=True)
class Check:
    """A test of fit, or a diagnostic of a sampler.

    Attributes
    ----------
    name : str
        Such as "dispersion", "3.SR" or "r-hat".
    message : str
        What the outcome means.
    passed : bool or None
        None if the data do not allow the test.
    statistic, df, p_value : float or None
        The figures, where the test has them.
    table : tuple of dict
        The observed and expected counts, or the components of a sum.
    details : dict
        What only this test has.
    period : str or None
        The period that was tested, if the data have several.
    concern : str or None
        What a failure points to, such as "heterogeneity". The advice is drawn from it.

    Notes
    -----
    A test of fit fails at p < 0.05. With few animals, a pass is weak evidence.

    Examples
    --------
    >>> import bayes_resight as br
    >>> check = br.classical.dispersion_test(br.datasets.load("badgers"))
    >>> check.passed, round(check.p_value, 3)
    (False, 0.002)
    """

    name: str
    message: str
    passed: bool | None = None
    statistic: float | None = None
    df: int | None = None
    p_value: float | None = None
    table: tuple[Mapping[str, Any], ...] = ()
    details: Mapping[str, float] = field(default_factory=dict)
    period: str | None = None
    concern: Concern | None = field(default=None, compare=False, repr=False, metadata=NOT_SAVED)

    @property
    def failed(self) -> bool:
        """Whether the check was made, and did not pass."""
        return self.passed is not None and not self.passed

    @property
    def is_of_sampler(self) -> bool:
        """Whether it judges the draws, and not the model."""
        return self.concern in OF_THE_SAMPLER

    def to_dict(self) -> dict[str, Any]:
        """An entry of `checks` in the JSON output."""
        return saved_fields(self)


@dataclass(frozen=True)
class MArray(Check):
    """The table of releases and next captures, which is shown and has no verdict."""


def concerns_raised(checks: Iterable[Check]) -> set[Concern]:
    """What the failed checks point to."""
    return {check.concern for check in checks if check.failed and check.concern}
