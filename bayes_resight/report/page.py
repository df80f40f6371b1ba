"""The report: one page that needs no other file."""

import base64
import re
import tomllib
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from bayes_resight.observations.needs import Data
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings
from bayes_resight.report import inspection, period_text, series_text
from bayes_resight.report.html_tables import Table, estimates_table, templates
from bayes_resight.report.text import limits, number, p_value, percent
from bayes_resight.results.analysis import FORMAT_VERSION, Analysis
from bayes_resight.results.prior_sensitivity import tilted
from bayes_resight.results.recommendation import sampled_well
from bayes_resight.results.result import SAMPLER_CHECKS, Estimate, Result
from bayes_resight.wording import listed

FIGURES = {
    "intervals.png": "Each method's estimate and interval of N",
    "over-time.png": "The estimates and intervals in each period",
    "curves.png": "Posterior densities and likelihoods of N",
    "likelihood.png": "The joint likelihood of N and the number of marks",
}


@cache
def words() -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name("methods.toml").read_text(encoding="utf-8"))


def page(analysis: Analysis, provenance: Mapping[str, Any], folder: Path) -> str:
    """The figures that are in `folder` are embedded."""
    data, advice = analysis.data, analysis.recommended
    chosen = next(filter(advice.is_of, analysis.results), None)
    cautions = [*data.notes, *(chosen.warnings if chosen else analysis.warnings)]
    methods, references = _methods(analysis, chosen)
    return (
        templates()
        .get_template("report.html")
        .render(
            format_version=FORMAT_VERSION,
            name=Path(data.name).name,
            headline=_headline(chosen),
            reason=f"The method is {chosen.title}. {advice.reason}" if chosen else advice.reason,
            cautions=list(dict.fromkeys(cautions)),
            warnings=[text for text in analysis.warnings if text not in cautions],
            figures=[
                (text, "data:image/png;base64," + base64.b64encode(file.read_bytes()).decode())
                for name, text in FIGURES.items()
                if (file := folder / name).exists()
            ],
            abundance=_abundance(analysis),
            data=str(data),
            reading=" ".join(data.reading),
            notes=[] if data.notes else ["Nothing was set aside."],
            data_tables=_data_tables(data),
            checks=_checks(analysis),
            sampler=_sampler(analysis.results),
            tilts=_tilts(analysis.best_models),
            priors=[
                f"{result.method}, {name} prior: {text}"
                for result in analysis.best_models
                for name, text in result.priors.items()
            ],
            variants=estimates_table("N under other assumptions", analysis.sensitivity),
            assumptions=words()["assumptions"][analysis.command],
            is_of_captures=analysis.command != "resight",
            methods=methods,
            references=references,
            others=[
                estimates_table(result.title, rows)
                for result in analysis.best_models
                if (
                    rows := [
                        r for r in result.estimates if r.parameter not in ("N", "change", "decline")
                    ]
                )
            ],
            provenance=[
                f"Seed: {analysis.seed}",
                "Versions: " + ", ".join(map(" ".join, provenance["versions"].items())),
                f"SHA-256 of the data as read: {provenance['input_digest']}",
                *(f"SHA-256 of {name}: {value}" for name, value in provenance["files"].items()),
            ],
        )
    )


def _headline(result: Result | None) -> str:
    if result is None:
        return "These data do not give an estimate that can be defended."
    rows = [row for row in result.rows("N") if row.upper is not None]
    if isinstance(result.data, SightingPeriods) and not result.data.in_time:
        least, most = (pick(rows, key=lambda row: row.estimate or 0) for pick in (min, max))
        return f"The estimates run from {_animals(least)} to {_animals(most)}."
    return f"There were about {_animals(rows[-1])}."


def _animals(row: Estimate) -> str:
    where = "" if row.period is None else f" in period {row.period}"
    return (
        f"{row.estimate:,.0f} animals{where} ({percent(row.level)} interval {row.lower:,.0f} to "
        f"{row.upper:,.0f})"
    )


def _abundance(analysis: Analysis) -> list[Table]:
    results = analysis.headlines
    if any(result.runs_over_time for result in results):
        columns = [{row.period: row for row in result.rows("N")} for result in results]
        periods = series_text.in_order(results, (period for column in columns for period in column))
        rows = [
            [period, *(_with_limits(column.get(period)) for column in columns)]
            for period in periods
        ]
        caption = f"Abundance, with {percent(results[0].level)} intervals"
        tables = [Table(caption, ["period", *(result.method for result in results)], rows)]
    else:
        tables = [estimates_table("Abundance", [result["N"] for result in results])]
        tables[0].strong = [k for k, r in enumerate(results) if analysis.recommended.is_of(r)]
    for result in results:
        headings, changes = period_text.changes(result)
        tables += [Table(f"Change, by {result.title}", headings, changes)] if changes else []
    return tables + [Table(*series_text.ranking_cells(r)) for r in analysis.rankings]


def _with_limits(row: Estimate | None) -> str:
    return "-" if row is None or row.lower is None else f"{number(row.estimate)} ({limits(row)})"


def _data_tables(data: Data) -> list[Table]:
    tables = [Table("", *inspection.overview(data))]
    if isinstance(data, Sightings) and data.counts is not None:
        marks: dict[int, list[str]] = {}
        for mark, count in sorted(
            zip(data.ids, data.counts, strict=True), key=lambda pair: pair[1]
        ):
            marks.setdefault(count, []).append(mark)
        rows = [[f"{count:,}", f"{len(ids):,}", listed(ids, 20)] for count, ids in marks.items()]
        tables.append(Table("", ["sightings", "marks", "ids"], rows, left=(2,)))
    tables.append(Table("", *inspection.covariates(data), left=(0, 1, 2)))
    return [table for table in tables if table.rows]


def _checks(analysis: Analysis) -> Table:
    verdicts = {True: "passed", False: "FAILED", None: "-"}
    checks = [
        check
        for check in (*analysis.fit_tests, *analysis.model_checks)
        if check.name not in (*SAMPLER_CHECKS, "m-array")
    ]
    rows = [
        [
            ", ".join(filter(None, [check.name, check.period])),
            verdicts[check.passed],
            "" if check.p_value is None else p_value(check.p_value),
            check.message,
        ]
        for check in checks
    ]
    failed = [place for place, check in enumerate(checks) if check.passed is False]
    return Table("", ["check", "verdict", "p", "meaning"], rows, (0, 1, 3), failed)


def _sampler(results: Sequence[Result]) -> Table:
    rows = []
    for result in results:
        figures = {c.name: c.statistic for c in result.checks if c.name in SAMPLER_CHECKS}
        if not figures:
            continue
        cells = [
            "-" if (value := figures.get(name)) is None else f"{value:,.{3 * (name == 'r-hat')}f}"
            for name in SAMPLER_CHECKS
        ]
        rows.append([result.title, *cells, "passed" if sampled_well(result) else "FAILED"])
    return Table("", ["model", "R-hat", "effective draws", "divergences", "verdict"], rows)


def _tilts(results: Sequence[Result]) -> Table:
    rows: dict[str, dict[str, str]] = {}
    for row in (row for result in results for row in tilted(result)):
        cells = rows.setdefault(", ".join(filter(None, [row.method, row.period])), {})
        cells[row.model or ""] = "unstable" if row.estimate is None else _with_limits(row)
    headings = ["model", *next(iter(rows.values()), ())]
    return Table("", headings, [[label, *cells.values()] for label, cells in rows.items()])


def _methods(analysis: Analysis, chosen: Result | None) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    phrases, references = words()["methods"], words()["references"]
    names = sorted(
        {r.method: None for r in analysis.results},
        key=lambda name: name != (chosen and chosen.method),
    )
    text = f"We estimated abundance with {phrases[names[0]]}."
    if names[1:]:
        text += f" We compared it with {'; '.join(phrases[name] for name in names[1:])}."
    if any(name.startswith("bayes-") for name in names):
        text += (
            " Bayesian models were written in PyMC ({pymc}). Their estimates are posterior medians."
        )
    cited = sorted({references[key][1] for key in re.findall(r"\{(\w+)\}", text)})
    text = text.format_map({key: short for key, (short, _) in references.items()})
    if chosen and chosen.model:
        text += f" The reported model is {chosen.model}."
    return (
        f"{text} Intervals are at {percent(analysis.results[0].level)}. The software was "
        "bayes_resight.",
        cited,
    )
