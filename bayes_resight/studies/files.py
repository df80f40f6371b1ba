"""The files of a finished study, and the JSON and CSV of a study or a plan."""

import json
from pathlib import Path

from bayes_resight.core.files import csv_text, draw, replace_all
from bayes_resight.studies.plan_result import Plan
from bayes_resight.studies.study_result import StudyResult


def as_json(result: StudyResult | Plan) -> str:
    return json.dumps(result.to_dict(), indent=2, allow_nan=False)


def as_csv(result: StudyResult | Plan) -> str:
    return csv_text(result.flat_rows())


def save(result: StudyResult, folder: Path) -> list[str]:
    """Write a study's results beside its batches, all or none, and give the names of the files."""

    def fill(staging: Path) -> None:
        (staging / "results.json").write_text(as_json(result) + "\n", encoding="utf-8")
        (staging / "results.csv").write_text(as_csv(result) + "\n", encoding="utf-8")
        result.to_dataset().to_netcdf(staging / "results.nc", engine="scipy")
        draw({"coverage.png": result.plot}, staging)

    return replace_all(folder, fill)
