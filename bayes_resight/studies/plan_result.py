"""A plan: the effort that a survey needs, as data and as plain text."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from bayes_resight.core.text.layout import grid, paragraph, percent

FORMAT_VERSION = 1
_ARNASON_CRITERIA = (
    "If the number of marks will be unknown, Arnason et al. (1991) ask that you expect to see more "
    "than 5 marks (m'), more than twice each (m):"
)


@dataclass(frozen=True)
class Effort:
    """The least effort that reaches the precision, or the most that was tried if none does.

    `design` has the marks and sightings, or the capture probability and occasions. `half_width` is
    the interval's, over N, that the wanted share of simulated surveys stays within.
    """

    design: Mapping[str, float]
    reaches: bool
    half_width: float | None
    coverage: float | None
    relative_bias: float | None


@dataclass(frozen=True, repr=False)
class Plan:
    """The effort that a wanted precision needs. `plan` makes it, and it prints as a table.

    Attributes
    ----------
    design : str
        "resight", "closed" or "robust".
    method : str
        The method whose intervals were measured.
    abundance : int
        The guess of N.
    precision : float
        The wanted half-width of the interval, as a share of N.
    assurance : float
        The share of surveys that must reach it.
    level : float
        The level of the interval.
    options : tuple
        One for each number of marks, or each capture probability. Its `design` has the least
        effort that `reaches` the precision, or else the most that was tried. `half_width`,
        `coverage` and `relative_bias` are those at that effort.
    expectations : tuple of dict
        For sightings, how each option meets the criteria of Arnason et al. (1991).
    advice : tuple of str
        What to consider before choosing an option.

    Examples
    --------
    >>> import bayes_resight as br
    >>> plan = br.studies.plan(200, design="closed", capture=0.3, replicates=40)
    >>> option = plan.options[0]
    >>> plan.method, option.design, round(option.half_width, 2)
    ('mt', {'capture': 0.3, 'occasions': 3}, 0.21)
    """

    design: str
    method: str
    abundance: int
    precision: float
    assurance: float
    level: float
    options: tuple[Effort, ...]
    expectations: tuple[Mapping[str, Any], ...]
    advice: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The JSON output."""
        return {"format_version": FORMAT_VERSION, **asdict(self)}

    def flat_rows(self) -> list[dict[str, Any]]:
        """The CSV output: a row for each option."""
        rows = []
        for option in self.options:
            scores = asdict(option)
            design = scores.pop("design")
            rows.append(design | scores)
        return rows

    def __repr__(self) -> str:
        parts = [_options_table(self)]
        if self.expectations:
            parts.append(_expectations_table(self))
        if self.advice:
            parts.append("\n".join(paragraph(text, "- ", "  ") for text in self.advice))
        return "\n\n".join(parts)


def _options_table(plan: Plan) -> str:
    aim = (
        f"For N near {plan.abundance:,}, the least effort at which {percent(plan.assurance)} of "
        f"surveys give a {percent(plan.level)} interval within {percent(plan.precision)} of N on "
        f"each side, by {plan.method}:"
    )
    headings = [*plan.options[0].design, "half-width", "coverage", "bias", "reached"]
    lines = [
        [
            *(f"{value:,}" for value in option.design.values()),
            _formatted(option.half_width, ".1%"),
            _formatted(option.coverage, ".2f"),
            _formatted(option.relative_bias, "+z.1%"),
            "yes" if option.reaches else "no",
        ]
        for option in plan.options
    ]
    return f"{paragraph(aim)}\n{grid(headings, lines, left=())}"


def _expectations_table(plan: Plan) -> str:
    headings = ["marks", "sightings", "E(m)", "E(m')", "enough", "least sightings"]
    lines = [
        [
            f"{row['marks']:,}",
            f"{row['sightings']:,}",
            f"{row['expected_marked_sightings']:,.1f}",
            f"{row['expected_marks_seen']:,.1f}",
            "yes" if row["acceptable"] else "no",
            _formatted(row["least_acceptable_sightings"], ",", missing="none"),
        ]
        for row in plan.expectations
    ]
    return f"{paragraph(_ARNASON_CRITERIA)}\n{grid(headings, lines, left=())}"


def _formatted(value: float | None, form: str, missing: str = "-") -> str:
    return missing if value is None else format(value, form)
