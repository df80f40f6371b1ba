"""Write the simulated data sets in data/, and print the truth that datasets.toml records."""

import csv
from pathlib import Path

import numpy as np

from bayes_resight import Histories
from bayes_resight.capture.simulators.open_population import collared_bears
from bayes_resight.capture.simulators.trapping import trapping_study
from bayes_resight.core.simulated import Simulated

FOLDER = Path(__file__).parent.parent / "data"


def write(name: str, study: Simulated[Histories]) -> None:
    data = study.data
    columns = {"ch": ["".join(map(str, row)) for row in data.captures.astype(int)]}
    by_occasion = {"occasion": list(data.labels)}
    if data.losses:
        columns["lost"] = [str(int(lost)) for lost in data.lost]
    for key, covariate in data.covariates.items():
        if not covariate.by_animal:
            by_occasion[key] = [covariate.label(value) for value in covariate.values[0]]
            continue
        for number, values in enumerate(covariate.values.T, start=1):
            columns[key + str(number) * covariate.by_occasion] = list(map(covariate.label, values))
    for file, table in (name, columns), (f"{name}-occasions", by_occasion):
        if table is columns or len(table) > 1:
            with (FOLDER / f"{file}.csv").open("w", newline="") as page:
                csv.writer(page, lineterminator="\n").writerows(
                    [table, *zip(*table.values(), strict=True)]
                )
    print(name, study.abundance.tolist())


if __name__ == "__main__":
    write("bears-simulated", collared_bears(np.random.default_rng(0)))
    write(
        "mice-simulated",
        trapping_study(np.random.default_rng(0), [6], 150, logit=-1.2, heterogeneity=0.7),
    )
    write(
        "voles-simulated",
        trapping_study(np.random.default_rng(0), [5, 4, 5, 6], 120, heterogeneity=0.7, loss=0.01),
    )
