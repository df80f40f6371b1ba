"""How a file was read, for the user to check."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayes_resight.observations.covariates import Covariate
from bayes_resight.observations.histories import counts_of
from bayes_resight.observations.needs import Data
from bayes_resight.observations.occasions import CaptureData
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.report import period_text
from bayes_resight.report.text import grid, paragraph
from bayes_resight.results.analysis import FORMAT_VERSION
from bayes_resight.wording import listed

_MOST_OCCASIONS = 80


def as_dict(data: Data, analyses: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    covariates = data.covariates if isinstance(data, CaptureData) else {}
    return {
        "format_version": FORMAT_VERSION,
        "data": data.summary(),
        "covariates": [_described(name, covariate) for name, covariate in covariates.items()],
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
    if isinstance(data, SightingPeriods):
        parts.append(period_text.data_text(data))
    else:
        parts.append(
            _surveys(data) if isinstance(data, Sightings) else _occasions(data, found["data"])
        )
    if found["covariates"]:
        rows = [
            [
                each["name"],
                " and ".join(each["varies_by"]),
                "{:g} to {:g}".format(*each["range"])
                if each["range"]
                else listed(each["levels"] or ["none"], 5),
                f"{each['missing']:,}",
            ]
            for each in found["covariates"]
        ]
        parts.append(
            f"Covariates\n{grid(['name', 'varies by', 'values', 'missing'], rows, left=(0, 1, 2))}"
        )
    covariates = data.covariates.values() if isinstance(data, CaptureData) else ()
    problems = [covariate.doubt for covariate in covariates if covariate.doubt]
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


def _occasions(data: CaptureData, summary: Mapping[str, Any]) -> str:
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
    more = f"\n--format json has all {len(rows):,}." * (len(rows) > _MOST_OCCASIONS)
    return grid(headings, rows[:_MOST_OCCASIONS]) + more


def _surveys(data: Sightings) -> str:
    rows = [
        [s.label, f"{s.marked_seen:,}", f"{s.unmarked_seen:,}"]
        for s in data.surveys[:_MOST_OCCASIONS]
    ]
    return grid(["survey", "marked seen", "unmarked seen"], rows) if rows else ""
