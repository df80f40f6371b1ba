"""Table 2 of Pollock (1982): the jackknife and Jolly–Seber when animals differ in capture."""

from collections.abc import Mapping

from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.studies.papers.printed import SLOW_REPLICATES, printed_rows

NAME = "pollock-1982"
_MIDDLE_YEAR = "2"  # The only one of the three for which Jolly–Seber has an N.

# The name of each version of a trial, its survival, and the column of its Jolly–Seber estimates.
_VERSIONS = (("no turnover", 1.0, "constant"), ("turnover", 0.5, "turnover"))


def study() -> Study:
    """The second year's N in seven trials, each without turnover and then with it."""
    arms = [
        Arm(method="jackknife", options={"interpolate": False}, within=_MIDDLE_YEAR),
        Arm(method="jolly-seber"),
        Arm(method="bayes-closed", within=_MIDDLE_YEAR),
    ]
    scenarios = []
    for row in printed_rows(NAME):
        pairs = zip(row["animals"].split(), row["p"].split(), strict=True)
        classes = [[int(size), float(chance)] for size, chance in pairs]
        for version, survival, column in _VERSIONS:
            scenarios.append(
                Scenario(
                    name=f"trial {row['trial']}, {version}",
                    simulator="pollock",
                    settings={"classes": classes, "survival": survival},
                    arms=arms,
                    periods=[_MIDDLE_YEAR],
                    printed={
                        "jackknife": _mean_and_sd(row, "jackknife"),
                        "jolly-seber": _mean_and_sd(row, column),
                    },
                )
            )
    spare = [
        Arm(method=method, within=_MIDDLE_YEAR) for method in ("chao", "m0", "mt", "mb", "huggins")
    ]
    return Study(name=NAME, scenarios=scenarios, slow_replicates=SLOW_REPLICATES, spare_arms=spare)


def _mean_and_sd(row: Mapping[str, str], column: str) -> dict[str, float]:
    return {"mean": float(row[column]), "sd": float(row[f"{column}_se"])}
