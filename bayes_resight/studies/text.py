"""A study's results as plain text."""

from collections.abc import Mapping, Sequence
from itertools import batched
from typing import Any

from bayes_resight.core.text.layout import grid, paragraph, percent

type Row = Mapping[str, Any]

# Each of these tables gives the heading of a column of the results.
_EXACT_SCORES = {"relative_bias": "bias", "relative_rmse": "RMSE"}
_SCORES = _EXACT_SCORES | {"coverage": "coverage", "relative_length": "length"}
_MISHAPS = {
    "failed": "failed",
    "unbounded": "open",
    "unconverged": "sampler warned",
    "periods_without_n": "periods without N",
}
_PRINTED_SCORES = {
    "bad_no_repeat": "m'=m",
    "bad_one_mark": "m'=1",
    "marks_seen": "m'",
    "marked_sightings": "m",
    "quarter_width": "CIQW",
    "mean_se": "mean SE",
    "variance_bias": "bias of variance",
}
_PRINTED_SCORES_IN_A_TABLE = 4
_KEY = (
    "Bias, RMSE and the mean length are shares of N, and brackets hold Monte Carlo errors. Fits "
    "that failed gave no N, and are in no score. Open ones gave no upper limit, and are not in the "
    "length."
)


def study_text(rows: Sequence[Row], name: str, level: float) -> str:
    """For each method: its scores, the fits that went wrong, and a paper's values."""
    parts = [paragraph(f"{name}: estimates of N, with {percent(level)} intervals.")]
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        parts.append(_scores_table(method, own))
        parts += _mishap_tables(own)
        parts += _printed_tables(method, own)
    if any(row["replicates"] for row in rows):
        parts.append(paragraph(_KEY))
    return "\n\n".join(parts)


def _scores_table(method: str, rows: Sequence[Row]) -> str:
    if replicates := rows[0]["replicates"]:
        title, scores, gap = f"{method}, {replicates:,} replicates", _SCORES, 0
    else:
        title, scores, gap = f"{method}, exact", _EXACT_SCORES, 1
    lines = []
    for row in rows:
        cells = [_with_error(row[name], row[f"{name}_se"]) for name in scores]
        lines.append([row["scenario"], *cells])
    return f"{title}\n{grid(['scenario', *scores.values()], lines, gap=gap)}"


def _with_error(score: float | None, error: float | None) -> str:
    """Such as 0.953(.007)."""
    if score is None:
        return "-"
    if abs(score) >= 10:
        return f"{score:z.0f}"
    if error is None:
        return f"{score:z.3f}"
    short_error = f"{error:.3f}".removeprefix("0")
    return f"{score:z.3f}({short_error})"


def _mishap_tables(rows: Sequence[Row]) -> list[str]:
    """One table of the scenarios in which some fit went wrong, or none."""
    mishaps = [name for name in _MISHAPS if any(row[name] for row in rows)]
    if not mishaps:
        return []
    lines = []
    for row in rows:
        if any(row[name] for name in mishaps):
            lines.append([row["scenario"], *(f"{row[name]:,}" for name in ("fits", *mishaps))])
    return [grid(["scenario", "fits", *(_MISHAPS[name] for name in mishaps)], lines)]


def _printed_tables(method: str, rows: Sequence[Row]) -> list[str]:
    """Our values beside a paper's, in as many tables as the width of a page needs."""
    scores = dict.fromkeys(name for row in rows for name in row["printed"])
    tables = []
    for shown in batched(scores, _PRINTED_SCORES_IN_A_TABLE):
        headings = ["scenario", *(_PRINTED_SCORES.get(name, name) for name in shown)]
        lines = [[row["scenario"], *(_beside_printed(row, name) for name in shown)] for row in rows]
        tables.append(f"{method}: ours / printed\n{grid(headings, lines, gap=0)}")
    return tables


def _beside_printed(row: Row, name: str) -> str:
    return f"{_rounded(row.get(name))} / {_rounded(row['printed'].get(name))}"


def _rounded(value: float | None) -> str:
    """To about the digits that the papers print."""
    if value is None:
        return "-"
    if abs(value) >= 2:
        return f"{value:z.1f}"
    if abs(value) >= 1:
        return f"{value:z.2f}"
    return f"{value:z.3f}"
