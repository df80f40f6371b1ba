"""Write the simulated data sets in data/, and print the truth that datasets.toml records."""

import csv
from pathlib import Path

import numpy as np

from bayes_resight import Histories
from bayes_resight.capture.simulators.open_population import collared_bears
from bayes_resight.capture.simulators.trapping import trapping_study
from bayes_resight.core.simulated import Simulated

FOLDER = Path(__file__).parent.parent / "data"
SEED = 0

type Columns = dict[str, list[str]]


def simulate() -> dict[str, Simulated[Histories]]:
    """Each data set has its own generator, so that a new one leaves the others as they are."""
    bears = collared_bears(np.random.default_rng(SEED))
    mice = trapping_study(
        np.random.default_rng(SEED), primaries=[6], size=150, logit=-1.2, heterogeneity=0.7
    )
    voles = trapping_study(
        np.random.default_rng(SEED), primaries=[5, 4, 5, 6], size=120, heterogeneity=0.7, loss=0.01
    )
    return {"bears-simulated": bears, "mice-simulated": mice, "voles-simulated": voles}


def columns_of_animals(data: Histories) -> Columns:
    """A covariate that changes with time has a numbered column for each occasion."""
    columns = {"ch": ["".join(map(str, history)) for history in data.captures.astype(int)]}
    if data.losses:
        columns["lost"] = ["1" if lost else "0" for lost in data.lost]
    for name, covariate in data.covariates.items():
        if not covariate.by_animal:
            continue
        for occasion, values in enumerate(covariate.values.T, start=1):
            heading = f"{name}{occasion}" if covariate.by_occasion else name
            columns[heading] = [covariate.label(value) for value in values]
    return columns


def covariates_of_occasions(data: Histories) -> Columns:
    return {
        name: [covariate.label(value) for value in covariate.values[0]]
        for name, covariate in data.covariates.items()
        if not covariate.by_animal
    }


def write(name: str, columns: Columns) -> None:
    with (FOLDER / f"{name}.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def main() -> None:
    for name, study in simulate().items():
        write(name, columns_of_animals(study.data))
        if covariates := covariates_of_occasions(study.data):
            write(f"{name}-occasions", {"occasion": list(study.data.labels), **covariates})
        print(name, study.abundance.tolist())


if __name__ == "__main__":
    main()
