"""Whole-process time and memory of `bayes-resight inspect` on large simulated tables."""

import sys
import tempfile
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from speed import measure, report


def captures(path: Path, rows: int) -> None:
    """A row for each capture: five an animal, on 200 dates, with three more columns."""
    rng = np.random.default_rng(0)
    days = [str(date(2020, 1, 1) + timedelta(3 * day)) for day in range(200)]
    draws = zip(
        rng.integers(rows // 5, size=rows),
        rng.choice(days, rows),
        rng.normal(30, 4, rows),
        strict=True,
    )
    with path.open("w") as page:
        page.write("id,date,sex,site,mass\n")
        page.writelines(
            f"T{i:07},{day},{'FM'[i % 2]},site {i % 7},{mass:.1f}\n" for i, day, mass in draws
        )


def sightings(path: Path, rows: int) -> None:
    rng = np.random.default_rng(0)
    with path.open("w") as page:
        page.write("occasion,id\n")
        for row, mark in enumerate(rng.integers(5000, size=rows)):
            page.write(f"{row * 100 // rows},{f'M{mark}' if mark < 1000 else 'unmarked'}\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for write, options in (captures, []), (sightings, ["--repeats"]):
            first = 0.0
            for rows in (250_000, 1_000_000, 2_000_000)[: 2 if write is sightings else 3]:
                write(path, rows)
                timing = measure(
                    [sys.executable, "-m", "bayes_resight", "inspect", str(path), *options]
                )
                first = first or timing[0]
                report(f"{rows:,} rows of {write.__name__}", *timing, first)
