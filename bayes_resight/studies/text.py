"""A study's results as tables."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_resight.core.text.document import Block, Paragraph, Passage, Split, Style, Table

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


def by_method(rows: Sequence[Row]) -> dict[str, list[Row]]:
    """The rows under the label of their method, in the study's order."""
    methods = dict.fromkeys(row["method"] for row in rows)
    return {method: [row for row in rows if row["method"] == method] for method in methods}


def score_tables(rows: Sequence[Row]) -> list[Block]:
    """For each method: its scores, the fits that went wrong, and a paper's values."""
    blocks: list[Block] = []
    for method, own in by_method(rows).items():
        blocks += [table(method, own) for table in (_scores, _mishaps, _beside_the_paper)]
    if any(row["replicates"] for row in rows):
        blocks.append(Passage([Paragraph(_KEY)], Style.SMALL))
    return blocks


def _scores(method: str, rows: Sequence[Row]) -> Table:
    if replicates := rows[0]["replicates"]:
        caption, scores = f"{method}, {replicates:,} replicates", _SCORES
    else:
        caption, scores = f"{method}, exact", _EXACT_SCORES
    lines = []
    for row in rows:
        cells = [_with_error(row[name], row[f"{name}_se"]) for name in scores]
        lines.append([row["scenario"], *cells])
    return Table(["scenario", *scores.values()], lines, caption=caption, is_dense=bool(replicates))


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


def _mishaps(method: str, rows: Sequence[Row]) -> Table:
    """The scenarios in which some fit went wrong."""
    mishaps = [name for name in _MISHAPS if any(row[name] for row in rows)]
    lines = [
        [row["scenario"], *(f"{row[name]:,}" for name in ("fits", *mishaps))]
        for row in rows
        if any(row[name] for name in mishaps)
    ]
    headings = ["scenario", "fits", *(_MISHAPS[name] for name in mishaps)]
    return Table(headings, lines, caption=f"{method}: fits that went wrong")


def _beside_the_paper(method: str, rows: Sequence[Row]) -> Table:
    scores = dict.fromkeys(name for row in rows for name in row["printed"])
    lines = [[row["scenario"], *(_beside_printed(row, name) for name in scores)] for row in rows]
    return Table(
        ["scenario", *(_PRINTED_SCORES.get(name, name) for name in scores)],
        lines if scores else [],
        caption=f"{method}: ours / printed",
        split=Split(label_columns=1, columns_per_part=_PRINTED_SCORES_IN_A_TABLE),
        is_dense=True,
    )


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
