"""Table 2 of McDonald & Amstrup (2001): abundance from the best of several CJS models."""

from dataclasses import replace

from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.studies.papers.printed import SLOW_REPLICATES, numbers_in, printed_rows

NAME = "mcdonald-amstrup-2001"

# The formulas of capture and survival that compete in each scenario. The true model is last.
_TRUE_SURVIVAL = "~sigmoid_year + age_class"
_CANDIDATES = {
    "A": [("~Time", "~1"), ("~1", "~Time"), ("~Time", "~Time"), ("~1", "~1")],
    "B": [("~Time", "~1"), ("~1", "~Time"), ("~Time", "~Time"), ("~radio", _TRUE_SURVIVAL)],
    "C": [
        ("~1", "~1"),
        ("~Time", "~1"),
        ("~1", "~Time"),
        ("~radio", "~1"),
        ("~radio", _TRUE_SURVIVAL),
        ("~radio + Time + effort", _TRUE_SURVIVAL),
        ("~radio + Time + group_size", _TRUE_SURVIVAL),
        ("~radio + effort + group_size", _TRUE_SURVIVAL),
        ("~Time + effort + group_size", _TRUE_SURVIVAL),
        ("~radio + Time + effort + group_size", _TRUE_SURVIVAL),
    ],
}


def study() -> Study:
    """A replicate is one population, sampled five times."""
    scenarios = []
    for row in printed_rows(NAME):
        name = row["scenario"]
        if row["capture"]:
            name += f", p={row['capture']}"
        scenarios.append(
            Scenario(
                name=name,
                simulator="polar-bears",
                settings={"scenario": row["scenario"], **numbers_in(row, ["capture"])},
                arms=_arms(row["scenario"]),
                printed={
                    "cjs": numbers_in(row, ["bias", "cv"]),
                    "cjs-published": numbers_in(row, ["variance_bias"]),
                },
            )
        )
    return Study(
        name=NAME, scenarios=scenarios, replicates=250, slow_replicates=SLOW_REPLICATES, batch=5
    )


def _arms(scenario: str) -> list[Arm]:
    models = [{"p": capture, "phi": survival} for capture, survival in _CANDIDATES[scenario]]
    by_aic = Arm(method="cjs", models=models, select="aic")
    return [
        by_aic,
        replace(by_aic, label="cjs-qaic", select="qaic"),
        replace(by_aic, label="cjs-published", refit={"variance": "published"}),
        replace(by_aic, label="cjs-bootstrap", refit={"variance": "bootstrap", "replicates": 100}),
        Arm(method="bayes-cjs", models=[models[-1]]),
    ]
