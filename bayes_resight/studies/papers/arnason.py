"""Table 1 of Arnason et al. (1991): small surveys with an unknown number of marks."""

from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.studies.papers.printed import numbers_in, printed_rows

NAME = "arnason-1991"
_SETTINGS = ("sightings", "abundance", "marks")


def study() -> Study:
    """It scores the unadjusted estimate, as the paper did."""
    arms = [Arm(method="arnason", parameter="N_unconstrained"), Arm(method="bayes-occupancy")]
    scenarios = []
    for row in printed_rows(NAME):
        scores = [column for column in row if column not in _SETTINGS]
        scenarios.append(
            Scenario(
                name=f"n={row['sightings']} N={row['abundance']} M={row['marks']}",
                simulator="arnason",
                settings={name: int(row[name]) for name in _SETTINGS},
                arms=arms,
                printed={"arnason": numbers_in(row, scores)},
            )
        )
    return Study(name=NAME, scenarios=scenarios, replicates=900, batch=1000)
