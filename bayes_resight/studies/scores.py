"""A study's results: bias, error, coverage and length, with their Monte Carlo errors."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bayes_resight.core.version import __version__
from bayes_resight.studies.definition import Scenario, Study
from bayes_resight.studies.tally import Tally

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_SHOWN = (
    "scenario",
    "method",
    "replicates",
    "failed",
    "unbounded",
    "relative_bias",
    "relative_length",
    "coverage",
)
_COUNTS = ("replicates", "fits", "failed", "unbounded", "unconverged", "periods_without_n")


@dataclass(frozen=True, repr=False)
class StudyResult:
    """`rows` has the scores of each scenario and method. A score that is undefined is None."""

    study: Study
    rows: tuple[Mapping[str, Any], ...]
    _tallies: Mapping[tuple[str, str], Tally]

    @classmethod
    def of(cls, study: Study, tallies: Mapping[tuple[str, str], Tally]) -> StudyResult:
        rows = []
        for scenario in study.scenarios:
            for label, exact in scenario.exact.items():
                rows.append(_row(scenario, label, _scores(Tally()) | dict(exact)))
            for arm in scenario.arms:
                rows.append(_row(scenario, arm.label, _scores(tallies[scenario.name, arm.label])))
        return cls(study, tuple(rows), dict(tallies))

    def to_frame(self) -> pd.DataFrame:
        """A row for each scenario and method. A paper's value is in a column printed_SCORE."""
        import pandas as pd

        return pd.DataFrame(self.flat_rows())

    def flat_rows(self) -> list[dict[str, Any]]:
        return [
            {key: value for key, value in row.items() if key not in ("printed", "settings")}
            | {f"printed_{name}": value for name, value in row["printed"].items()}
            for row in self.rows
        ]

    def to_dataset(self) -> xr.Dataset:
        """The scores over the dimensions scenario and estimator. Settings are coordinates."""
        frame = self.to_frame().rename(columns={"method": "estimator"})  # sel() reserves method.
        order = {dim: list(dict.fromkeys(frame[dim])) for dim in ("scenario", "estimator")}
        dataset = frame.set_index(list(order)).astype(float).to_xarray().sel(order)
        scenarios = self.study.scenarios
        for name in dict.fromkeys(name for scenario in scenarios for name in scenario.settings):
            values = [scenario.settings.get(name) for scenario in scenarios]
            are_numbers = all(isinstance(value, int | float) for value in values)
            coordinate = f"setting_{name}" if name in (*order, *dataset) else name
            dataset.coords[coordinate] = "scenario", values if are_numbers else [*map(str, values)]
        dataset = dataset.assign_coords(order)
        return dataset.assign_attrs(
            {key: value for key, value in self.to_dict().items() if key != "results"}
        )

    def to_dict(self) -> dict[str, Any]:
        """The JSON output."""
        study = self.study
        about = {"study": study.name, "seed": study.seed, "level": study.level}
        about |= {"package_version": __version__, "digest": study.digest}
        return {
            "format_version": FORMAT_VERSION,
            **about,
            "results": [dict(row) for row in self.rows],
        }

    def plot(self) -> Figure:
        """Coverage against the interval's length, with a point for each scenario and method."""
        from bayes_resight.studies.plot import coverage_and_length

        return coverage_and_length(self.rows, self.study.name, self.study.level)

    def _repr_html_(self) -> str:
        from bayes_resight.core.text.html import fragment, records_table

        rows = self.flat_rows()
        printed = [name for row in self.rows for name in row["printed"]]
        names = [*_SHOWN, *(key for name in printed for key in (name, f"printed_{name}"))]
        shown = [{name: row.get(name) for name in names} for row in rows]
        return fragment([records_table(self.study.name, shown)])

    def __repr__(self) -> str:
        from bayes_resight.studies.text import study_text

        return study_text(self.rows, self.study.name, self.study.level)


def _scores(tally: Tally) -> dict[str, float]:
    rmse = math.sqrt(tally.mean("squared_error"))
    scores: dict[str, float] = {name: tally.counts[name] for name in _COUNTS} | {
        "relative_bias": tally.mean("relative_error"),
        "relative_bias_se": tally.error("relative_error"),
        "relative_rmse": rmse,
        "relative_rmse_se": tally.error("squared_error") / (2 * rmse) if rmse else 0.0,
        "coverage": tally.mean("covered"),
        "coverage_se": tally.error("covered"),
        "relative_length": tally.mean("length"),
        "relative_length_se": tally.error("length"),
        "median_relative_length": tally.length_quantile(0.5),
        "bias": tally.mean("error"),
        "mean": tally.mean("estimate"),
        "sd": tally.sd("estimate"),
        "mean_se": tally.mean("se"),
    }
    if variance := tally.mean("true_variance") if "true_variance" in tally.sums else 0:
        scores["cv"] = math.sqrt(variance) / scores["mean"]
        scores["variance_bias"] = tally.mean("stated_variance") / variance - 1
    if "no_repeat" in tally.sums:  # The further columns of Arnason et al.'s Table 1.
        attempts = 1 + tally.mean("no_repeat") + tally.mean("one_mark")
        truth = scores["mean"] - scores["bias"]
        scores |= {f"bad_{name}": tally.mean(name) / attempts for name in ("no_repeat", "one_mark")}
        scores |= {
            name: tally.mean(name) for name in ("marks_seen", "marked_sightings", "inadmissible")
        }
        scores["quarter_width"] = scores["relative_length"] * truth / 4 / scores["mean"]
        scores["cv"] = scores["mean_se"] / scores["mean"]
    return scores


def _row(scenario: Scenario, label: str, scores: Mapping[str, float]) -> dict[str, Any]:
    finite = {name: value if math.isfinite(value) else None for name, value in scores.items()}
    printed = dict(scenario.printed.get(label, {}))
    return {
        "scenario": scenario.name,
        "method": label,
        **finite,
        "settings": dict(scenario.settings),
        "printed": printed,
    }
