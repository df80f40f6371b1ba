"""The tables of a study and of a plan."""

from collections.abc import Mapping, Sequence
from typing import Any

from bayes_resight.core.text.layout import grid, paragraph, percent

type Rows = Sequence[Mapping[str, Any]]

_HEADINGS = {
    "bad_no_repeat": "m'=m",
    "bad_one_mark": "m'=1",
    "marks_seen": "m'",
    "marked_sightings": "m",
    "quarter_width": "CIQW",
    "mean_se": "mean SE",
    "variance_bias": "bias of variance",
}


def study_text(rows: Rows, name: str, level: float) -> str:
    parts = [paragraph(f"{name}: estimates of N, with {percent(level)} intervals.")]
    for method in dict.fromkeys(row["method"] for row in rows):
        own = [row for row in rows if row["method"] == method]
        parts.append(_scores(method, own))
        parts += _beside_printed(method, own)
    if any(row["replicates"] for row in rows):
        parts.append(
            paragraph(
                "Bias, RMSE and the mean length are shares of N, and brackets hold Monte Carlo "
                "errors. Fits that failed gave no N, and are in no score. Open ones gave no upper "
                "limit, and are not in the length."
            )
        )
    return "\n\n".join(parts)


def _scores(method: str, rows: Rows) -> str:
    def share(row: Mapping[str, Any], name: str) -> str:
        if row[name] is None:
            return "-"
        error = row[f"{name}_se"]
        digits = 3 if abs(row[name]) < 10 else 0
        text = f"{row[name]:z.{digits}f}"
        return text if error is None or not digits else f"{text}({error:.3f})".replace("(0.", "(.")

    names = {
        "relative_bias": "bias",
        "relative_rmse": "RMSE",
        "coverage": "coverage",
        "relative_length": "length",
    }
    if not rows[0]["replicates"]:
        lines = [[row["scenario"], *(share(row, name) for name in list(names)[:2])] for row in rows]
        return f"{method}, exact\n{grid(['scenario', 'bias', 'RMSE'], lines)}"
    lines = [[row["scenario"], *(share(row, name) for name in names)] for row in rows]
    table = grid(["scenario", *names.values()], lines, gap=0)
    text = f"{method}, {rows[0]['replicates']:,} replicates\n{table}"
    counts = {
        "fits": "fits",
        "failed": "failed",
        "unbounded": "open",
        "unconverged": "sampler warned",
    }
    counts["periods_without_n"] = "periods without N"
    shown = [name for name in counts if any(row[name] for row in rows)]
    lines = [
        [row["scenario"], *(f"{row[name]:,}" for name in shown)]
        for row in rows
        if any(row[name] for name in shown[1:])
    ]
    return text + (
        f"\n\n{grid(['scenario', *map(counts.__getitem__, shown)], lines)}" if lines else ""
    )


def _beside_printed(method: str, rows: Rows) -> list[str]:
    def digits(value: float | None) -> str:
        return (
            "-"
            if value is None
            else f"{value:z.{1 if abs(value) >= 2 else 2 if abs(value) >= 1 else 3}f}"
        )

    names = list(dict.fromkeys(name for row in rows for name in row["printed"]))
    tables = []
    for start in range(0, len(names), 4):
        shown = names[start : start + 4]
        lines = [
            [
                row["scenario"],
                *(f"{digits(row.get(n))} / {digits(row['printed'].get(n))}" for n in shown),
            ]
            for row in rows
        ]
        table = grid(["scenario", *(_HEADINGS.get(name, name) for name in shown)], lines, gap=0)
        tables.append(f"{method}: ours / printed\n{table}")
    return tables


def plan_text(plan: Mapping[str, Any]) -> str:
    def shown(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    aim = (
        f"For N near {plan['abundance']:,}, the least effort at which {percent(plan['assurance'])} "
        f"of surveys give a {percent(plan['level'])} interval within {percent(plan['precision'])} "
        f"of N on each side, by {plan['method']}:"
    )
    lines = [
        [
            *(f"{value:,}" for value in option["design"].values()),
            shown(option["half_width"], ".1%"),
            shown(option["coverage"], ".2f"),
            shown(option["relative_bias"], "+z.1%"),
            "yes" if option["reaches"] else "no",
        ]
        for option in plan["options"]
    ]
    headings = [*plan["options"][0]["design"], "half-width", "coverage", "bias", "reached"]
    parts = [f"{paragraph(aim)}\n{grid(headings, lines, left=())}"]
    if plan["expectations"]:
        lines = [
            [
                f"{row['marks']:,}",
                f"{row['sightings']:,}",
                f"{row['expected_marked_sightings']:,.1f}",
                f"{row['expected_marks_seen']:,.1f}",
                "yes" if row["acceptable"] else "no",
                "none"
                if row["least_acceptable_sightings"] is None
                else f"{row['least_acceptable_sightings']:,}",
            ]
            for row in plan["expectations"]
        ]
        criteria = (
            "If the number of marks will be unknown, Arnason et al. (1991) ask that you expect to "
            "see more than 5 marks (m'), more than twice each (m):"
        )
        headings = ["marks", "sightings", "E(m)", "E(m')", "enough", "least sightings"]
        parts.append(f"{paragraph(criteria)}\n{grid(headings, lines, left=())}")
    return "\n\n".join(
        [*parts, "\n".join(paragraph(text, "- ", "  ") for text in plan["advice"])]
    ).rstrip()
