"""What the papers' studies share: their printed tables, which are kept with the bundled data."""

import csv
from collections.abc import Iterable, Mapping

from bayes_resight.workflow.datasets import FOLDER

SLOW_REPLICATES = 10  # For the methods that use NUTS or a bootstrap, unless they are named.


def printed_rows(study: str) -> list[dict[str, str]]:
    with (FOLDER / "printed" / f"{study}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def numbers_in(row: Mapping[str, str], columns: Iterable[str]) -> dict[str, float]:
    """The cells of these columns, without those that the paper leaves blank."""
    return {column: float(row[column]) for column in columns if row[column]}
