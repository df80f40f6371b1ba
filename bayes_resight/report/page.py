"""The report: one page that needs no other file."""

import base64
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2

from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.checks import OF_THE_SAMPLER, Concern, MArray
from bayes_resight.core.data import Data
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.ranking import ranking_cells
from bayes_resight.core.references import PYMC
from bayes_resight.core.result import Result
from bayes_resight.core.text import series as series_text
from bayes_resight.core.text.html import Table, estimates_table, templates
from bayes_resight.core.text.layout import limits, number, p_value, percent
from bayes_resight.core.version import FORMAT_VERSION
from bayes_resight.core.wording import listed
from bayes_resight.report import inspection, period_text
from bayes_resight.report.prior_sensitivity import tilted
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import KINDS

FIGURES = {
    "intervals.png": "Each method's estimate and interval of N",
    "over-time.png": "The estimates and intervals in each period",
    "curves.png": "Posterior densities and likelihoods of N",
    "likelihood.png": "The joint likelihood of N and the number of marks",
}


def page(analysis: Outcome, provenance: Mapping[str, Any], folder: Path) -> str:
    """The figures that are in `folder` are embedded."""
    data, advice = analysis.data, analysis.recommended
    chosen = next(filter(advice.is_of, analysis.results), None)
    cautions = [*data.notes, *(chosen.warnings if chosen else analysis.warnings)]
    methods, references = _methods(analysis, chosen)
    return (
        _templates()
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
            assumptions=KINDS[analysis.kind].assumptions,
            is_of_captures=isinstance(data, CaptureData),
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


def _abundance(analysis: Outcome) -> list[Table]:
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
    return tables + [Table(*ranking_cells(r)) for r in analysis.rankings]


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


def _checks(analysis: Outcome) -> Table:
    verdicts = {True: "passed", False: "FAILED", None: "-"}
    checks = [
        check
        for check in (*analysis.fit_tests, *analysis.model_checks)
        if not (check.is_of_sampler or isinstance(check, MArray))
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
        figures = {c.concern: c.statistic for c in result.checks if c.is_of_sampler}
        if not figures:
            continue
        cells = [
            "-"
            if (value := figures.get(name)) is None
            else f"{value:,.{3 if name is Concern.MIXING else 0}f}"
            for name in OF_THE_SAMPLER
        ]
        rows.append([result.title, *cells, "passed" if result.sampled_well else "FAILED"])
    return Table("", ["model", "R-hat", "effective draws", "divergences", "verdict"], rows)


def _tilts(results: Sequence[Result]) -> Table:
    rows: dict[str, dict[str, str]] = {}
    for row in (row for result in results for row in tilted(result)):
        cells = rows.setdefault(", ".join(filter(None, [row.method, row.period])), {})
        cells[row.model or ""] = "unstable" if row.estimate is None else _with_limits(row)
    headings = ["model", *next(iter(rows.values()), ())]
    return Table("", headings, [[label, *cells.values()] for label, cells in rows.items()])


def _methods(analysis: Outcome, chosen: Result | None) -> tuple[str, list[str]]:
    """The paragraph, and the references that it cites."""
    methods = sorted(
        analysis.methods, key=lambda method: method.name != analysis.recommended.method
    )
    phrases = [
        method.description.format(method.reference and method.reference.cited) for method in methods
    ]
    cited = {method.reference for method in methods if method.reference}
    text = f"We estimated abundance with {phrases[0]}."
    if phrases[1:]:
        text += f" We compared it with {'; '.join(phrases[1:])}."
    if any(method.is_bayesian for method in methods):
        text += f" Bayesian models were written in PyMC ({PYMC.cited})."
        text += " Their estimates are posterior medians."
        cited.add(PYMC)
    if chosen and chosen.model:
        text += f" The reported model is {chosen.model}."
    text += (
        f" Intervals are at {percent(analysis.results[0].level)}. The software was bayes_resight."
    )
    return text, sorted(reference.full for reference in cited)


def _templates() -> jinja2.Environment:
    own = jinja2.PackageLoader("bayes_resight.report")
    shared = templates()
    assert shared.loader is not None
    return shared.overlay(loader=jinja2.ChoiceLoader([own, shared.loader]))
