"""What a result and a comparison look like as plain text."""

from collections.abc import Sequence

from bayes_resight.core.estimate import Estimate
from bayes_resight.core.record import ResultRecord
from bayes_resight.core.text import series as series_text
from bayes_resight.core.text.layout import (
    estimates_grid,
    paragraph,
    warning_lines,
)

_MEANINGS = {
    "M": "marks present",
    "phi": "share of the released marks still present",
    "N_unconstrained": "N before M is held to the marks seen and released",
    "sightability": "an animal's mean count, or its chance in a survey that counts it once",
    "heterogeneity": "how much that differs between animals (0 if they are alike)",
    "identification": "the chance of reading a mark that is seen",
    "unmarked_clusters": "clusters without a mark",
    "size_effect": "0 if large clusters are no easier to see, 1 if each member can give one away",
    "alpha": "the median animal's rate",
    "p": "the median animal's chance in a survey",
    "sigma": "the SD of the animals' log rates or logits",
}


def result_as_text(result: ResultRecord) -> str:
    if result.data.timeline is None:
        parts = [abundance_and_others(result.estimates)]
    else:
        parts = [series_text.result_text(result)]
    if result.runs_over_time and result.rows("N"):
        parts.insert(0, series_text.abundance_text([result]))
    if result.sensitivity:
        parts.append(sensitivity_as_text(result.sensitivity))
    return "\n".join(["\n\n".join(parts), *warning_lines(result.warnings)])


def comparison_as_text(results: Sequence[ResultRecord], rows: dict[str, Estimate]) -> str:
    if any(result.runs_over_time for result in results):
        text = series_text.abundance_text(results)
    else:
        text = abundance_and_others(list(rows.values()), list(rows))
    warnings = dict.fromkeys(text for result in results for text in result.warnings)
    return "\n".join([text, *warning_lines(warnings)])


def sensitivity_as_text(rows: Sequence[Estimate]) -> str:
    if rows[0].period is not None:
        return f"Sensitivity of N in {rows[0].method}\n{series_text.sensitivity_text(rows)}"
    kinds = len({row.interval for row in rows}) > 1
    return (
        f"Sensitivity of N\n{estimates_grid(rows, list(map(_with_model, rows)), 'variant', kinds)}"
    )


def _with_model(row: Estimate) -> str:
    return f"{row.method}: {row.model}" if row.model else row.method


def abundance_and_others(rows: Sequence[Estimate], labels: Sequence[str] = ()) -> str:
    abundance = [row for row in rows if row.parameter == "N"]
    names = labels or [row.method for row in abundance]
    if len(set(names)) < len(names):
        names = [_with_model(row) for row in abundance]
    text = f"Abundance (N)\n{estimates_grid(abundance, names, 'method')}"
    if others := [row for row in rows if row.parameter != "N"]:
        names = [f"{row.method}: {row.parameter} {row.group or ''}".strip() for row in others]
        table = estimates_grid(others, names, "method: quantity", kinds=False)
        text += f"\n\nOther quantities\n{table}"
        meanings = {row.parameter: _MEANINGS.get(row.parameter) for row in others}
        key = "; ".join(f"{name}: {meaning}" for name, meaning in meanings.items() if meaning)
        text += f"\n{paragraph(key + '.')}"
    return text
