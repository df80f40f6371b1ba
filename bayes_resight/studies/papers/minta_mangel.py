"""Tables A1 and A2 of Minta & Mangel (1989): the Petersen estimate under unequal tracking."""

import math
from itertools import product

import numpy as np

from bayes_resight.studies.definition import Scenario, Study
from bayes_resight.studies.papers.printed import numbers_in, printed_rows

NAME = "minta-mangel-1989"


def study() -> Study:
    """Its scores are exact expectations, so nothing is simulated unless a method is named."""
    scenarios = []
    for row in printed_rows(NAME):
        sizes = [int(size) for size in row.pop("sizes").split()]
        counts = [int(count) for count in row.pop("counts").split()]
        classes = f"N={'+'.join(map(str, sizes))} t={','.join(map(str, counts))}"
        # Each of the other columns is headed by a chance of being marked.
        for marking, mean in numbers_in(row, columns=row).items():
            scenarios.append(
                Scenario(
                    name=f"{classes} p={marking}",
                    simulator="tracks",
                    settings={"sizes": sizes, "counts": counts, "marking": float(marking)},
                    exact={"petersen": _petersen_scores(sizes, counts, float(marking))},
                    printed={"petersen": {"mean": mean}},
                )
            )
    return Study(name=NAME, scenarios=scenarios)


def _petersen_scores(sizes: list[int], counts: list[int], marking: float) -> dict[str, float]:
    """Equation A.12: a sum over every number of marks in each class."""
    from scipy.stats import binom

    # Table A1, of two classes, is given at least one mark. Table A2 is given one in every class.
    least_in_a_class = 1 if len(sizes) > 2 else 0
    marks = np.array(list(product(*(range(least_in_a_class, size + 1) for size in sizes))))
    marks = marks[marks.any(axis=1)]
    chances = binom.pmf(marks, sizes, marking).prod(axis=1)

    abundance = sum(sizes)
    all_tracks, marked_tracks = np.dot(sizes, counts), marks @ counts
    errors = all_tracks * marks.sum(axis=1) / marked_tracks - abundance
    bias = float(np.average(errors, weights=chances))
    mean_square = float(np.average(errors**2, weights=chances))
    return {
        "mean": abundance + bias,
        "bias": bias,
        "sd": math.sqrt(mean_square - bias**2),
        "relative_bias": bias / abundance,
        "relative_rmse": math.sqrt(mean_square) / abundance,
    }
