"""Tables 3 to 6 of Fattorini et al.: the coverage of intervals when animals move in groups."""

from bayes_resight.studies.definition import Arm, Scenario, Study
from bayes_resight.studies.papers.printed import numbers_in, printed_rows

NAME = "fattorini"

# [size, marks, number of groups], by the mean size, the share marked and the spread of the marks.
_SINGLES_AND_TRIPLES = [[1, 0, 10], [3, 0, 10]]
_GROUPS = {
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


def study() -> Study:
    """Row by row. Each row has the even spread of marks, then the aggregated."""
    in_the_paper = [
        Arm(method="joint-hypergeometric"),
        Arm(method="minta-mangel", options={"stopping_rule": "equals", "interval": "quantile"}),
        Arm(method="pseudo-ml"),
        Arm(method="bowden"),
    ]
    arms = [*in_the_paper, Arm(method="bayes-hypergeometric"), Arm(method="bayes-clustered")]
    scenarios = []
    for row in printed_rows(NAME):
        groups = _GROUPS[row["size"], row["marked"], row["spread"]]
        coverages = numbers_in(row, [arm.label for arm in in_the_paper])
        scenarios.append(
            Scenario(
                name="g={size} b={marked} pi={detection} r={radius} {spread:.4}".format(**row),
                simulator="moving-groups",
                settings={"groups": groups, **numbers_in(row, ["detection", "radius"])},
                arms=arms,
                printed={label: {"coverage": value} for label, value in coverages.items()},
            )
        )
    return Study(name=NAME, scenarios=scenarios, batch=250)
