"""A study's results, and the forms in which they are shown."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bayes_resight.core.files import draw, replace_all
from bayes_resight.core.text import html, plain
from bayes_resight.core.text.document import Picture
from bayes_resight.core.version import __version__
from bayes_resight.studies import contents, files
from bayes_resight.studies.checkpoints import Checkpoints
from bayes_resight.studies.definition import Scenario, Study
from bayes_resight.studies.scores import usual_scores
from bayes_resight.studies.simulators import SIMULATORS
from bayes_resight.studies.tally import Tally

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_FIGURE = "coverage.png"


@dataclass(frozen=True, repr=False)
class StudyResult:
    """How each method did in each scenario of a study. `run` makes it.

    Attributes
    ----------
    study : Study
        The study as it ran.
    rows : tuple of dict
        One for each scenario and method. It has the `scenario`, `method`, `settings` and a paper's
        `printed` values; counts such as `replicates`, `failed` and `unbounded`; and scores such as
        `relative_bias`, `relative_rmse`, `coverage` and `relative_length`. A score's Monte Carlo
        error ends in `_se`, and a score that is undefined is None.

    Notes
    -----
    Relative scores are shares of the true N. A fit that gave no N is counted as `failed`, and is
    in no score. One without an upper limit is counted as `unbounded`, and is not in the length.

    Examples
    --------
    >>> import bayes_resight as br
    >>> result = br.studies.run("pollock-1982", methods=["jackknife"], replicates=5, workers=1)
    >>> row = result.rows[0]
    >>> row["scenario"], round(row["mean"]), round(row["printed"]["mean"])
    ('trial 1, no turnover', 327, 331)
    """

    study: Study
    rows: tuple[Mapping[str, Any], ...]

    @classmethod
    def of(cls, study: Study, tallies: Mapping[tuple[str, str], Tally]) -> StudyResult:
        """Score the tallies, which are keyed by a scenario's name and an arm's label."""
        rows = []
        for scenario in study.scenarios:
            for label, exact in scenario.exact.items():
                rows.append(_row(scenario, label, {**usual_scores(Tally()), **exact}))
            score = SIMULATORS[scenario.simulator].score
            for arm in scenario.arms:
                rows.append(_row(scenario, arm.label, score(tallies[scenario.name, arm.label])))
        return cls(study, tuple(rows))

    def flat_rows(self) -> list[dict[str, Any]]:
        """The rows without their settings, and with a paper's values as printed_SCORE."""
        flat_rows = []
        for row in self.rows:
            own = {key: value for key, value in row.items() if key not in ("printed", "settings")}
            printed = {f"printed_{name}": value for name, value in row["printed"].items()}
            flat_rows.append(own | printed)
        return flat_rows

    def to_frame(self) -> pd.DataFrame:
        """The scores as a table.

        Returns
        -------
        pandas.DataFrame
            A row for each scenario and method. A paper's value is in a column printed_SCORE.

        Examples
        --------
        >>> import bayes_resight as br
        >>> table = br.studies.run("minta-mangel-1989").to_frame()
        >>> table[["scenario", "mean", "printed_mean"]].head(2).round(1)
                       scenario  mean  printed_mean
        0  N=20+20 t=9,1 p=0.05  78.7          79.0
        1   N=20+20 t=9,1 p=0.1  58.2          58.0
        """
        import pandas as pd

        return pd.DataFrame(self.flat_rows())

    def to_dataset(self) -> xr.Dataset:
        """The scores as labelled arrays.

        Returns
        -------
        xarray.Dataset
            Each score over the dimensions `scenario` and `estimator`. The scenarios' settings are
            coordinates.

        Examples
        --------
        >>> import bayes_resight as br
        >>> scores = br.studies.run("minta-mangel-1989").to_dataset()
        >>> bias = scores["relative_bias"].sel(estimator="petersen")
        >>> round(float(bias.where(scores["marking"] == 0.05).max()), 2)
        0.97
        """
        frame = self.to_frame().rename(columns={"method": "estimator"})  # sel() reserves method.
        labels = {dim: list(dict.fromkeys(frame[dim])) for dim in ("scenario", "estimator")}
        dataset = frame.set_index(list(labels)).astype(float).to_xarray()
        dataset = dataset.sel(labels)  # The study's order, in place of the alphabet's.
        for name, values in self._settings_by_scenario().items():
            is_taken = name in labels or name in dataset.data_vars
            dataset.coords[f"setting_{name}" if is_taken else name] = "scenario", values
        return dataset.assign_coords(labels).assign_attrs(self._provenance())

    def _settings_by_scenario(self) -> dict[str, list[Any]]:
        """Each setting's values, as text unless all of them are numbers."""
        scenarios = self.study.scenarios
        settings = {}
        for name in dict.fromkeys(name for scenario in scenarios for name in scenario.settings):
            values = [scenario.settings.get(name) for scenario in scenarios]
            if all(isinstance(value, int | float) for value in values):
                settings[name] = values
            else:
                settings[name] = [str(value) for value in values]
        return settings

    def to_dict(self) -> dict[str, Any]:
        """The JSON output."""
        return self._provenance() | {"results": [dict(row) for row in self.rows]}

    def _provenance(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            "study": self.study.name,
            "seed": self.study.seed,
            "level": self.study.level,
            "package_version": __version__,
            "digest": self.study.digest,
        }

    def plot(self) -> Figure:
        """Coverage against the interval's length, with a point for each scenario and method.

        The best method is on the line of the nominal level, and furthest to the left.

        Returns
        -------
        matplotlib.figure.Figure

        Raises
        ------
        UnsuitableDataError
            If no method gave an interval.

        Examples
        --------
        >>> import bayes_resight as br
        >>> result = br.studies.run("fattorini", methods=["bowden"], replicates=5, workers=1)
        >>> result.plot().axes[0].get_xlabel()
        'Median length of the interval, over N'
        """
        from bayes_resight.studies.plot import coverage_and_length

        return coverage_and_length(self.study, self.rows)

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the report, the tables and the figure, as `--out` does.

        Parameters
        ----------
        folder : str or path
            It is made if need be. It may be the `out` of this study, but not of another.

        Returns
        -------
        list of pathlib.Path
            The files that were written.

        Examples
        --------
        >>> import bayes_resight as br
        >>> result = br.studies.run("fattorini", methods=["bowden"], replicates=5, workers=1)
        >>> [file.name for file in result.write("study")]
        ['coverage.png', 'report.html', 'results.csv', 'results.json', 'results.nc']
        """
        Checkpoints(Path(folder), self.study)  # This claims the folder.
        return [Path(folder) / name for name in replace_all(Path(folder), self._fill, [_FIGURE])]

    def _fill(self, folder: Path) -> None:
        self.to_dataset().to_netcdf(folder / "results.nc", engine="scipy")
        draw({_FIGURE: self.plot}, folder)
        pictures = Picture.if_drawn("Coverage against the length of the interval", folder / _FIGURE)
        title = f"Simulation study: {self.study.name}"
        blocks = contents.of_page(self.study, self.rows, pictures)
        files.write_texts(folder, self, stem="results", title=title, blocks=blocks)

    def _repr_html_(self) -> str:
        return html.fragment(contents.without_figure(self.study, self.rows), self.study.warnings)

    def __repr__(self) -> str:
        return plain.render(contents.without_figure(self.study, self.rows), self.study.warnings)


def _row(scenario: Scenario, label: str, scores: Mapping[str, float]) -> dict[str, Any]:
    finite = {name: value if math.isfinite(value) else None for name, value in scores.items()}
    return {
        "scenario": scenario.name,
        "method": label,
        **finite,
        "settings": dict(scenario.settings),
        "printed": dict(scenario.printed.get(label, {})),
    }
