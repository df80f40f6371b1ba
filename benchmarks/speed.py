"""Whole-process time and memory, as ratios to `python -c "import pymc"` in the same run.

Needs Linux or macOS.
"""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROUNDS = 5
BASELINE = [sys.executable, "-c", "import pymc"]
RESIGHT = [sys.executable, "-m", "bayes_resight", "resight"]
BY_ANIMAL = ["bailey", "minta-mangel", "pseudo-ml", "bowden", "arnason"]
BY_ANIMAL += ["bayes-binomial", "bayes-occupancy"]
BY_SURVEY = ["joint-hypergeometric", "bayes-hypergeometric"]


def measure(command: list[str], **environment: str) -> tuple[float, float]:
    """Seconds and peak megabytes."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def report(name: str, seconds: float, megabytes: float, baseline: float) -> None:
    print(f"{name:52} {seconds:6.2f} s {seconds / baseline:6.2f}x {megabytes:6.0f} MB", flush=True)


def badgers(folder: Path) -> float:
    cache = {"PYTENSOR_FLAGS": f"base_compiledir={folder / 'cache'}"}
    first = measure([*RESIGHT, "badgers"], **cache)
    commands = {
        "import pymc": BASELINE,
        "badgers, classical methods": [*RESIGHT, "badgers", "--method", "classical"],
        "badgers, default run": [*RESIGHT, "badgers"],
    }
    rounds = [[measure(command, **cache) for command in commands.values()] for _ in range(ROUNDS)]
    medians = np.median(rounds, axis=0)
    baseline = statistics.median(timings[0][0] for timings in rounds)
    for name, (seconds, megabytes) in zip(commands, medians, strict=True):
        report(name, seconds, megabytes, baseline)
    report("badgers, default run, nothing cached", *first, baseline)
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
        large(Path(name), badgers(Path(name)))
