"""What the terminal, a notebook and the page say about a study, and in what order."""

from collections.abc import Mapping, Sequence
from statistics import median
from typing import Any

from bayes_resight.core.text.document import (
    Block,
    Bullets,
    Paragraph,
    Passage,
    Picture,
    Section,
    Style,
    Table,
)
from bayes_resight.core.text.layout import percent
from bayes_resight.core.version import __version__
from bayes_resight.core.wording import counted, listed
from bayes_resight.studies.definition import Study
from bayes_resight.studies.scores import least_coverage
from bayes_resight.studies.text import Row, by_method, score_tables

_KEY = (
    "Coverage is the share of intervals that held the true N, among the fits that gave an N. The "
    "length is that of a typical interval, over N."
)


def without_figure(study: Study, rows: Sequence[Row]) -> list[Block]:
    """For the terminal and a notebook."""
    aim = Paragraph(f"{study.name}: estimates of N, with {percent(study.level)} intervals.")
    return [aim, _verdict(study, rows), _overview(rows), *score_tables(rows)]


def of_page(study: Study, rows: Sequence[Row], pictures: Sequence[Picture]) -> list[Block]:
    """The same, with the figure, the scenarios and what is needed to repeat the study."""
    settings = [
        [scenario.name, scenario.simulator, _in_words(scenario.settings)]
        for scenario in study.scenarios
    ]
    provenance = [
        f"Seed: {study.seed}",
        f"Version: bayes_resight {__version__}",
        f"Digest of the scenarios and methods: {study.digest}",
    ]
    return [
        _verdict(study, rows),
        Passage([Bullets(study.warnings)], Style.CAUTION),
        Section("The methods side by side", [_overview(rows), *pictures]),
        Section("Each method in each scenario", score_tables(rows)),
        Section(
            "The scenarios",
            [Table(["scenario", "simulator", "settings"], settings, text_columns=(0, 1, 2))],
        ),
        Section("To repeat this study", [Passage([Bullets(provenance)], Style.SMALL)]),
    ]


def _in_words(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in settings.items())


def _scored(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """Each method's rows that have a coverage."""
    return by_method([row for row in rows if row["coverage"] is not None])


def _falling_short(study: Study, rows: Sequence[Row]) -> list[Row]:
    least = least_coverage(study.level, study.replicates)
    return [row for row in rows if row["coverage"] < least]


def _verdict(study: Study, rows: Sequence[Row]) -> Block:
    """Which intervals held the truth as often as they claim, and how sure the study is of that."""
    scored = _scored(rows)
    if not scored:
        text = "No interval was scored, so this study cannot say which one to trust."
        return Passage([Paragraph(text, is_strong=True)], Style.ANSWER)
    short = {method: _falling_short(study, own) for method, own in scored.items()}
    if sound := [method for method in scored if not short[method]]:
        opening = f"No scenario showed the intervals of {listed(sound)} to miss N too often."
    else:
        opening = "Every method's intervals missed N too often in some scenario."
    shortfalls = [
        f"{method} in {len(own):,} of {counted(len(scored[method]), 'scenario')}"
        for method, own in short.items()
        if own
    ]
    least = max(least_coverage(study.level, study.replicates), 0)
    how_sure = (
        f"With {counted(study.replicates, 'simulated survey')} of each scenario, a "
        f"{percent(study.level)} interval is found wanting only if it holds N in under "
        f"{least:.0%} of them. Real surveys that differ from these may do worse."
    )
    paragraphs = [
        Paragraph(opening, is_strong=True),
        Paragraph(
            f"{listed(shortfalls, most=len(short))}." if shortfalls else "",
            lead="Missed too often:",
        ),
        Paragraph(how_sure, lead="How sure:"),
    ]
    return Passage(paragraphs, Style.ANSWER)


def _overview(rows: Sequence[Row]) -> Block:
    """A row for each method, over all of its scenarios."""
    lines, every = [], by_method(rows)
    for method, own in _scored(rows).items():
        coverages = [row["coverage"] for row in own]
        lengths = [row["median_relative_length"] for row in own]
        known_lengths = [length for length in lengths if length is not None]
        failed, fits = (sum(row[name] for row in every[method]) for name in ("failed", "fits"))
        lines.append(
            [
                method,
                f"{min(coverages):.3f}",
                f"{median(coverages):.3f}",
                f"{median(known_lengths):.2f}" if known_lengths else "-",
                f"{failed / fits:.1%}",
            ]
        )
    if not lines:
        return Passage([])
    table = Table(["method", "least coverage", "median coverage", "length", "gave no N"], lines)
    return Passage([table, Passage([Paragraph(_KEY)], Style.FOOTNOTES)])
