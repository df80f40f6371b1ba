"""Time and memory of the simulation studies: `python benchmarks/study_speed.py`."""

import sys
import time
from dataclasses import replace

from speed import BASELINE, measure

from bayes_resight.studies import sighting_coverage
from bayes_resight.studies.batches import batches_of, run_batch

FITS = 30
STUDIES = (
    "arnason-1991 --replicates 900",
    "fattorini --method bowden --replicates 1000",
    "fattorini --method bowden --replicates 10000",
)


def warm_fits() -> None:
    """The mean time of `bayes-mixed` on one simulated survey, as a study's worker fits it."""
    print("| `sighting-coverage` | Seconds a fit |\n|---|---|")
    batches = batches_of(sighting_coverage.reported())
    for name, batch in {each.scenario.name: each for each in batches if each.is_slow}.items():
        run_batch(replace(batch, replicates=range(FITS, FITS + 3)))
        start = time.perf_counter()
        run_batch(replace(batch, replicates=range(FITS)))
        print(f"| {name} | {(time.perf_counter() - start) / FITS:.2f} |", flush=True)


def main() -> None:
    baseline_seconds, _ = measure(BASELINE)
    print("| `study` | Seconds | × `import pymc` | MB |\n|---|---|---|---|")
    for study in STUDIES:
        seconds, memory = measure([sys.executable, "-m", "bayes_resight", "study", *study.split()])
        ratio = seconds / baseline_seconds
        print(f"| `{study}` | {seconds:.0f} | {ratio:.0f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
    warm_fits()
