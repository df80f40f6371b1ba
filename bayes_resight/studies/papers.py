"""The studies of the five papers, with their scenarios in the order of the printed tables."""

import csv
import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.workflow.datasets import FOLDER

_SLOW_REPLICATES = 10


def _printed(name: str) -> Iterator[dict[str, str]]:
    with (FOLDER / "printed" / f"{name}.csv").open(encoding="utf-8") as page:
        yield from csv.DictReader(page)


def _numbers(row: dict[str, str], columns: Sequence[str]) -> dict[str, float]:
    return {column: float(row[column]) for column in columns if row[column]}


def minta_mangel() -> Study:
    """Tables A1 and A2: the exact expectation of the Petersen estimate under unequal tracking."""
    scenarios = []
    for row in _printed("minta-mangel-1989"):
        sizes, counts = ([int(part) for part in row[key].split()] for key in ("sizes", "counts"))
        classes = f"N={'+'.join(map(str, sizes))} t={','.join(map(str, counts))}"
        for marking in (key for key in row if key[0] == "0" and row[key]):
            scenarios.append(
                Scenario(
                    name=f"{classes} p={marking}",
                    simulator="tracks",
                    settings={"sizes": sizes, "counts": counts, "marking": float(marking)},
                    exact={"petersen": _petersen_moments(sizes, counts, float(marking))},
                    printed={"petersen": {"mean": float(row[marking])}},
                )
            )
    return Study(name="minta-mangel-1989", scenarios=scenarios)


def _petersen_moments(sizes: list[int], counts: list[int], marking: float) -> dict[str, float]:
    """Equation A.12. Table A1 is given at least one mark, and Table A2 one in every class."""
    from scipy.stats import binom

    marks = np.array(list(product(*(range(len(sizes) > 2, size + 1) for size in sizes))))
    marks = marks[marks.any(axis=1)]
    chances = binom.pmf(marks, sizes, marking).prod(axis=1)
    errors = np.dot(sizes, counts) * marks.sum(axis=1) / (marks @ counts) - sum(sizes)
    bias, square = (float(np.average(errors**power, weights=chances)) for power in (1, 2))
    return {
        "mean": sum(sizes) + bias,
        "bias": bias,
        "sd": math.sqrt(square - bias**2),
        "relative_bias": bias / sum(sizes),
        "relative_rmse": math.sqrt(square) / sum(sizes),
    }


def arnason() -> Study:
    """Table 1. It scores the unadjusted estimate, as the paper did."""
    arms = [Arm(method="arnason", parameter="N_unconstrained"), Arm(method="bayes-occupancy")]
    scenarios = [
        Scenario(
            name=f"n={row['sightings']} N={row['abundance']} M={row['marks']}",
            simulator="arnason",
            settings={key: int(row[key]) for key in list(row)[:3]},
            arms=arms,
            printed={"arnason": _numbers(row, list(row)[3:])},
        )
        for row in _printed("arnason-1991")
    ]
    return Study(name="arnason-1991", scenarios=scenarios, replicates=900, batch=1000)


# [size, marks, number of groups], by the mean size, the share marked and the spread of the marks.
_SINGLES_AND_TRIPLES = [[1, 0, 10], [3, 0, 10]]
_HERDS = {
    ("2", "0.1", "even"): [[2, 1, 10], [2, 0, 20], *_SINGLES_AND_TRIPLES],
    ("2", "0.3", "even"): [[2, 1, 30], *_SINGLES_AND_TRIPLES],
    ("2", "0.1", "aggregated"): [[2, 2, 5], [2, 0, 25], *_SINGLES_AND_TRIPLES],
    ("2", "0.3", "aggregated"): [[2, 2, 15], [2, 0, 15], *_SINGLES_AND_TRIPLES],
    ("10", "0.1", "even"): [[10, 1, 4], [9, 1, 2], [11, 1, 2], [8, 1, 1], [12, 1, 1]],
    ("10", "0.3", "even"): [[10, 3, 4], [9, 3, 2], [11, 3, 2], [8, 3, 1], [12, 3, 1]],
    ("10", "0.1", "aggregated"): [
        [10, 5, 2],
        [10, 0, 2],
        [9, 0, 2],
        [11, 0, 2],
        [8, 0, 1],
        [12, 0, 1],
    ],
    ("10", "0.3", "aggregated"): [
        [10, 5, 4],
        [9, 5, 1],
        [9, 0, 1],
        [11, 5, 1],
        [11, 0, 1],
        [8, 0, 1],
        [12, 0, 1],
    ],
}


def fattorini() -> Study:
    """Tables 3 to 6, row by row. Each row has the even spread of marks, then the aggregated."""
    arms = [
        Arm(method="joint-hypergeometric"),
        Arm(method="minta-mangel", options={"stopping_rule": "equals", "interval": "quantile"}),
        Arm(method="pseudo-ml"),
        Arm(method="bowden"),
        Arm(method="bayes-hypergeometric"),
        Arm(method="bayes-clustered"),
    ]
    scenarios = [
        Scenario(
            name="g={size} b={marked} pi={detection} r={radius} {spread:.4}".format(**row),
            simulator="moving-groups",
            settings={
                "groups": _HERDS[row["size"], row["marked"], row["spread"]],
                **_numbers(row, ("detection", "radius")),
            },
            arms=arms,
            printed={
                arm.label: {"coverage": float(row[arm.label])} for arm in arms if row.get(arm.label)
            },
        )
        for row in _printed("fattorini")
    ]
    return Study(name="fattorini", scenarios=scenarios, batch=250)


def pollock() -> Study:
    """Table 2: the second year's N in seven trials, each without turnover and then with it."""
    arms = [
        Arm(method="jackknife", options={"interpolate": False}, within="2"),
        Arm(method="jolly-seber"),
        Arm(method="bayes-closed", within="2"),
    ]
    scenarios = [
        Scenario(
            name=f"trial {row['trial']}, {name}",
            simulator="pollock",
            settings={
                "classes": [
                    [int(size), float(chance)]
                    for size, chance in zip(row["animals"].split(), row["p"].split(), strict=True)
                ],
                "survival": survival,
            },
            arms=arms,
            periods=["2"],
            printed={
                label: {"mean": float(row[column]), "sd": float(row[f"{column}_se"])}
                for label, column in (("jackknife", "jackknife"), ("jolly-seber", key))
            },
        )
        for row in _printed("pollock-1982")
        for name, key, survival in (("no turnover", "constant", 1.0), ("turnover", "turnover", 0.5))
    ]
    spare = [Arm(method=name, within="2") for name in ("chao", "m0", "mt", "mb", "huggins")]
    return Study(
        name="pollock-1982", scenarios=scenarios, slow_replicates=_SLOW_REPLICATES, spare_arms=spare
    )


_TRUE_SURVIVAL = "~sigmoid_year + age_class"
_CANDIDATES = {  # Capture and survival, with the true model last.
    "A": [("~Time", "~1"), ("~1", "~Time"), ("~Time", "~Time"), ("~1", "~1")],
    "B": [("~Time", "~1"), ("~1", "~Time"), ("~Time", "~Time"), ("~radio", _TRUE_SURVIVAL)],
    "C": [
        *(("~1", "~1"), ("~Time", "~1"), ("~1", "~Time"), ("~radio", "~1")),
        ("~radio", _TRUE_SURVIVAL),
        ("~radio + Time + effort", _TRUE_SURVIVAL),
        ("~radio + Time + group_size", _TRUE_SURVIVAL),
        ("~radio + effort + group_size", _TRUE_SURVIVAL),
        ("~Time + effort + group_size", _TRUE_SURVIVAL),
        ("~radio + Time + effort + group_size", _TRUE_SURVIVAL),
    ],
}


def mcdonald_amstrup() -> Study:
    """Table 2. A replicate is one population, sampled five times."""
    scenarios = []
    for row in _printed("mcdonald-amstrup-2001"):
        models = [{"p": p, "phi": phi} for p, phi in _CANDIDATES[row["scenario"]]]
        arms = [
            Arm(method="cjs", models=models, select="aic"),
            Arm(method="cjs", label="cjs-qaic", models=models, select="qaic"),
            Arm(
                method="cjs", label="cjs-published", models=models, select="aic",
                refit={"variance": "published"},
            ),
            Arm(
                method="cjs", label="cjs-bootstrap", models=models, select="aic",
                refit={"variance": "bootstrap", "replicates": 100},
            ),
            Arm(method="bayes-cjs", models=models[-1:]),
        ]  # fmt: skip
        scenarios.append(
            Scenario(
                name=row["scenario"] + f", p={row['capture']}" * bool(row["capture"]),
                simulator="polar-bears",
                settings={"scenario": row["scenario"], **_numbers(row, ["capture"])},
                arms=arms,
                printed={
                    "cjs": _numbers(row, ("bias", "cv")),
                    "cjs-published": _numbers(row, ["variance_bias"]),
                },
            )
        )
    return Study(
        name="mcdonald-amstrup-2001", scenarios=scenarios, replicates=250,
        slow_replicates=_SLOW_REPLICATES, batch=5,
    )  # fmt: skip
