"""A plan: the effort that a survey needs, as data and as a report."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_resight.core.files import replace_all
from bayes_resight.core.text import html, plain
from bayes_resight.core.text.document import (
    Block,
    Bullets,
    Paragraph,
    Passage,
    Section,
    Style,
    Table,
)
from bayes_resight.core.text.layout import percent
from bayes_resight.core.wording import counted
from bayes_resight.studies import files

FORMAT_VERSION = 1
_ARNASON_CRITERIA = (
    "If the number of marks will be unknown, Arnason et al. (1991) ask that you expect to see more "
    "than 5 marks (m'), more than twice each (m):"
)
_KEY = (
    "The half-width is that of the interval, as a share of N. Coverage is the share of intervals "
    "that held the true N. Where the aim is not reached, the effort is the most that was tried."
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

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the report and the table, as `--out` does.

        Parameters
        ----------
        folder : str or path
            It is made if need be. An earlier plan there is replaced.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Examples
        --------
        >>> import bayes_resight as br
        >>> plan = br.studies.plan(200, design="closed", capture=0.3, replicates=40)
        >>> [file.name for file in plan.write("plan")]
        ['plan.csv', 'plan.json', 'report.html']
        """
        files.require_usable_for_plan(Path(folder))
        return [Path(folder) / name for name in replace_all(Path(folder), self._fill)]

    def _fill(self, folder: Path) -> None:
        blocks = [
            _first_box(self),
            Section("Before you choose", [Bullets(self.advice)]),
            Section("The options", [_options_table(self), Passage([Paragraph(_KEY)], Style.SMALL)]),
            Section("Unknown marks", [_expectations_table(self)]),
        ]
        title = f"Survey plan: about {counted(self.abundance, 'animal')}"
        files.write_texts(folder, self, stem="plan", title=title, blocks=blocks)

    def _tables_and_advice(self) -> list[Block]:
        return [_options_table(self), _expectations_table(self), Bullets(self.advice)]

    def _repr_html_(self) -> str:
        return html.fragment([_first_box(self), *self._tables_and_advice()])

    def __repr__(self) -> str:
        return plain.render(self._tables_and_advice())


def _first_box(plan: Plan) -> Block:
    """The options that are enough, in words for any reader."""
    aim = f"count about {counted(plan.abundance, 'animal')} to within {percent(plan.precision)}"
    enough = [option for option in plan.options if option.reaches]
    if not enough:
        opening = f"None of the surveys that were tried is enough to {aim}."
        return Passage([Paragraph(opening, is_strong=True)], Style.ANSWER)
    least_coverage = min(option.coverage or 0 for option in enough)
    how_sure = (
        f"When they were simulated, {percent(plan.assurance)} of such surveys were that precise. "
        f"Their ranges, which should contain the true number {100 * plan.level:g} times in 100, "
        f"did so {100 * least_coverage:.0f} times{' or more' if len(enough) > 1 else ''}."
    )
    what_matters = (
        "The plan rests on your guess of the number of animals, and on their behaving like the "
        "simulated ones. Real surveys may need more effort."
    )
    if plan.advice:
        what_matters += " Read the points below before you choose."
    blocks: list[Block] = [
        Paragraph(
            f"To {aim}, you need{' one of these' if len(enough) > 1 else ''}:", is_strong=True
        ),
        Bullets([_in_words(option) for option in enough]),
        Paragraph(how_sure, lead="How sure:"),
        Paragraph(what_matters, lead="What matters most:"),
    ]
    return Passage(blocks, Style.ANSWER)


def _in_words(option: Effort) -> str:
    design = option.design
    if "marks" in design:
        return f"{design['marks']:,} marked animals, and {design['sightings']:,} sightings in all"
    occasions, share = counted(int(design["occasions"]), "occasion"), percent(design["capture"])
    return f"{occasions} in each survey, catching {share} of the animals on each"


def _options_table(plan: Plan) -> Block:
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
    return Passage([Paragraph(aim), Table(headings, lines, text_columns=())])


def _expectations_table(plan: Plan) -> Block:
    if not plan.expectations:
        return Passage([])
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
    return Passage([Paragraph(_ARNASON_CRITERIA), Table(headings, lines, text_columns=())])


def _formatted(value: float | None, form: str, missing: str = "-") -> str:
    return missing if value is None else format(value, form)
