"""How a file was read, for the user to check."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_resight.capture.data.histories import counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.data import Data
from bayes_resight.core.text.layout import grid, paragraph
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.core.wording import listed
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.tables.covariates import Covariate

type Cells = tuple[list[str], list[list[str]]]  # Headings and rows.

_MOST_OCCASIONS = 80


def as_dict(data: Data, analyses: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    every = data.covariates if isinstance(data, CaptureData) else {}
    return {
        "format_version": FORMAT_VERSION,
        "data": data.summary(),
        "covariates": [_described(name, covariate) for name, covariate in every.items()],
        "analyses": dict(analyses),
        "warnings": list(data.notes),
    }


def _described(name: str, covariate: Covariate) -> dict[str, Any]:
    given = covariate.values[~np.isnan(covariate.values)]
    owners = ["animal"] * (covariate.by_animal or not covariate.by_occasion)
    return {
        "name": name,
        "varies_by": owners + ["occasion"] * covariate.by_occasion,
        "levels": covariate.levels,
        "range": [given.min(), given.max()] if given.size and covariate.levels is None else None,
        "missing": covariate.values.size - given.size,
        "problem": covariate.conflict or covariate.doubt,
    }


def as_text(readings: Sequence[Data], found: Mapping[str, Any]) -> str:
    data = readings[0]
    parts = [paragraph(f"{data}.") + "\n" + paragraph(" ".join(data.reading))]
    headings, rows = overview(data)
    more = f"\n--format json has all {len(rows):,}." * (
        len(rows) > _MOST_OCCASIONS and isinstance(data, CaptureData)
    )
    parts += [grid(headings, rows[:_MOST_OCCASIONS]) + more] if rows else []
    parts += (
        [f"Covariates\n{grid(*covariates(data), left=(0, 1, 2))}"] if found["covariates"] else []
    )
    every = data.covariates.values() if isinstance(data, CaptureData) else ()
    problems = [covariate.doubt for covariate in every if covariate.doubt]
    notes = [text.removeprefix(data.name).lstrip(":, ") for text in (*data.notes, *problems)]
    parts.append(
        "\n".join(
            [
                "Set aside or doubtful",
                *(paragraph(text, "- ", "  ") for text in notes or ["Nothing."]),
            ]
        )
    )
    lines = [
        paragraph(f"{command}: {', '.join(names)}", "- ", "  ")
        for command, names in found["analyses"].items()
    ]
    if len(readings) > 1:
        lines.append(paragraph(f"The table can also be read as {readings[1]}."))
    elif (
        "open" in found["analyses"]
        and found["data"]["kind"] == "capture-histories"
        and data.summary()["occasions"] > 3
    ):
        lines.append("- robust: give --primaries, if the occasions fall in closed periods")
    parts.append("\n".join(["Analyses that fit", *(lines or ["None."])]))
    return "\n\n".join(filter(None, parts))


def covariates(data: Data) -> Cells:
    rows = [
        [
            each["name"],
            " and ".join(each["varies_by"]),
            "{:g} to {:g}".format(*each["range"])
            if each["range"]
            else listed(each["levels"] or ["none"], 5),
            f"{each['missing']:,}",
        ]
        for each in as_dict(data, {})["covariates"]
    ]
    return ["name", "varies by", "values", "missing"], rows


def overview(data: Data) -> Cells:
    """A row for each survey, period or occasion."""
    if isinstance(data, Sightings):
        rows = [[s.label, f"{s.marked_seen:,}", f"{s.unmarked_seen:,}"] for s in data.surveys]
        return ["survey", "marked seen", "unmarked seen"], rows
    if isinstance(data, SightingPeriods):
        rows = [
            [
                label,
                f"{each.least_marks:,}" + " or more" * (not each.marks_known),
                *map(
                    "{:,}".format,
                    (each.marked_sightings, each.unmarked_sightings, each.known_alive),
                ),
            ]
            for label, each in data.periods.items()
        ]
        return ["period", "marks", "marked seen", "unmarked seen", "known alive"], rows
    assert isinstance(data, CaptureData)
    return _occasions(data)


def _occasions(data: CaptureData) -> Cells:
    summary = data.summary()
    counts = counts_of(data)
    skipped = summary.get("not_surveyed", ())
    columns = (
        counts.labels,
        counts.caught,
        counts.marked,
        counts.released,
        [*map("{:g}".format, counts.intervals), ""],
    )
    rows = [
        [
            label,
            *(
                ["no survey", "", ""]
                if label in skipped
                else [f"{n:,}", f"{m:,}", f"{n - released:,}"]
            ),
            after,
        ]
        for label, n, m, released, after in zip(*columns, strict=True)
    ]
    headings = ["occasion", "caught", "recaught", "not released", "time to next"]
    if primaries := summary.get("primaries"):
        headings = ["period", "occasions", *headings[1:]]
        rows = [[row[0], str(size), *row[1:]] for row, size in zip(rows, primaries, strict=True)]
    return headings, rows
