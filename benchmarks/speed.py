"""Whole-process time and memory, as ratios to `python -c "import pymc"` in the same run.

`python benchmarks/speed.py [FOLDER ...]` also runs hare.csv, dipper.csv and thirty_periods.csv, if
the folders hold them. Needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROUNDS = 5
BASELINE = [sys.executable, "-c", "import pymc"]
COMMAND = [sys.executable, "-m", "bayes_resight"]
RESIGHT = [*COMMAND, "resight"]
DEFAULT_RUNS = [
    ["resight", "badgers", "--method", "classical"],
    ["resight", "badgers"],
    ["resight", "eagles"],
    ["closed", "hare.csv"],
    ["open", "dipper.csv"],
    ["robust", "voles-simulated"],
    ["resight", "thirty_periods.csv", "--marked", "unknown"],
]
BY_ANIMAL = ["bailey", "minta-mangel", "pseudo-ml", "bowden", "arnason"]
BY_ANIMAL += ["bayes-binomial", "bayes-occupancy", "bayes-mixed"]
BY_SURVEY = ["joint-hypergeometric", "bayes-hypergeometric"]


def measure(command: list[str], **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    environment = os.environ | environment
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # An installed package has its bytecode.
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def report(name: str, seconds: float, megabytes: float, baseline: float) -> None:
    print(f"{name:56} {seconds:6.2f} s {seconds / baseline:6.2f}x {megabytes:6.0f} MB", flush=True)


def default_runs(scratch: Path, folders: list[Path]) -> float:
    """Medians of rounds that each run every command once. Return the baseline's seconds."""
    files = {path.name: str(path) for folder in folders for path in folder.glob("*.csv")}
    commands = {"import pymc": BASELINE}
    for kind, data, *options in DEFAULT_RUNS:
        if data in files or not data.endswith(".csv"):
            command = [*COMMAND, kind, files.get(data, data), *options]
            commands[" ".join([kind, data, *options])] = command
    cache = {
        "PYTENSOR_FLAGS": f"base_compiledir={scratch / 'pytensor'}",
        "NUMBA_CACHE_DIR": str(scratch / "numba"),
    }
    first, *rounds = (
        [measure(command, **cache) for command in commands.values()] for _ in range(1 + ROUNDS)
    )
    medians = np.median(rounds, axis=0)
    baseline = float(medians[0, 0])
    for name, (seconds, megabytes) in zip(commands, medians, strict=True):
        report(name, seconds, megabytes, baseline)
    for name, (seconds, megabytes) in list(zip(commands, first, strict=True))[2:]:
        report(f"first run: {name}", seconds, megabytes, baseline)
    return baseline


def large(folder: Path, baseline: float) -> None:
    """1,000 simulated marks and a million unmarked sightings."""
    rng = np.random.default_rng(0)
    designs = {
        "5 sightings a mark": rng.poisson(rng.gamma(2, 2.5, 1000)),
        "1 marked sighting": np.eye(1, 1000, dtype=int)[0],
    }
    for design, counts in designs.items():
        animals, surveys = folder / "animals.csv", folder / "surveys.csv"
        rows = "".join(f"mark{number},{count}\n" for number, count in enumerate(counts))
        animals.write_text(f"id,sightings\n{rows}unmarked,1000000\n")
        seen = rng.multinomial(counts.sum(), [0.1] * 10)
        rows = "".join(f"{number},1000,{marked},100000\n" for number, marked in enumerate(seen))
        surveys.write_text(f"occasion,marked_available,marked_seen,unmarked_seen\n{rows}")
        for path, methods in ((animals, BY_ANIMAL), (surveys, BY_SURVEY)):
            for method in methods:
                timing = measure([*RESIGHT, str(path), "--method", method])
                report(f"1,000 marks, {design}: {method}", *timing, baseline)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        large(Path(name), default_runs(Path(name), list(map(Path, sys.argv[1:]))))
