"""Whole-process time and memory of `bayes-resight inspect` on large simulated tables."""

import sys
import tempfile
from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from speed import measure, report


def write_captures(path: Path, rows: int) -> None:
    """A row for each capture: five an animal, on 200 dates, with three more columns."""
    rng = np.random.default_rng(0)
    days = [str(date(2020, 1, 1) + timedelta(3 * day)) for day in range(200)]
    animals = rng.integers(rows // 5, size=rows)
    dates, masses = rng.choice(days, rows), rng.normal(30, 4, rows)
    with path.open("w") as page:
        page.write("id,date,sex,site,mass\n")
        for animal, day, mass in zip(animals, dates, masses, strict=True):
            page.write(f"T{animal:07},{day},{'FM'[animal % 2]},site {animal % 7},{mass:.1f}\n")


def write_sightings(path: Path, rows: int) -> None:
    """A row for each sighting: 5,000 animals, of which 1,000 are marked, in 100 surveys."""
    rng = np.random.default_rng(0)
    with path.open("w") as page:
        page.write("occasion,id\n")
        for row, animal in enumerate(rng.integers(5000, size=rows)):
            survey = row * 100 // rows
            label = f"M{animal}" if animal < 1000 else "unmarked"
            page.write(f"{survey},{label}\n")


def write_camera_records(path: Path, rows: int) -> None:
    """A row for each photograph: the same animals at 50 stations, over 100 days."""
    rng = np.random.default_rng(0)
    moments = np.datetime64("2020-01-01T00:00:00") + rng.integers(100 * 86_400, size=rows)
    animals, stations = rng.integers(5000, size=rows), rng.integers(50, size=rows)
    with path.open("w") as page:
        page.write("Station,Species,Individual,DateTimeOriginal\n")
        for station, animal, moment in zip(stations, animals, moments, strict=True):
            label = f"M{animal}" if animal < 1000 else "unmarked"
            page.write(f"S{station},deer,{label},{moment}\n")


def time_inspection(
    what: str, write: Callable[[Path, int], None], sizes: list[int], options: list[str]
) -> None:
    """Each size's time is also given as a multiple of the smallest's."""
    seconds_of_smallest = None
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table.csv")
        for rows in sizes:
            write(path, rows)
            timing = measure(
                [sys.executable, "-m", "bayes_resight", "inspect", str(path), *options]
            )
            seconds_of_smallest = seconds_of_smallest or timing[0]
            report(f"{rows:,} rows of {what}", *timing, seconds_of_smallest)


if __name__ == "__main__":
    time_inspection("captures", write_captures, [250_000, 1_000_000, 2_000_000], [])
    time_inspection("sightings", write_sightings, [250_000, 1_000_000], ["--repeats"])
    thinning = ["--repeats", "--independence", "30min"]
    time_inspection("camera records", write_camera_records, [1_000_000], thinning)
