"""Time and memory of the simulation studies: `python benchmarks/study_speed.py`."""

import sys

from speed import BASELINE, measure

STUDIES = (
    "arnason-1991 --replicates 900",
    "fattorini --method bowden --replicates 1000",
    "fattorini --method bowden --replicates 10000",
)


def main() -> None:
    baseline_seconds, _ = measure(BASELINE)
    print("| `study` | Seconds | × `import pymc` | MB |\n|---|---|---|---|")
    for study in STUDIES:
        seconds, memory = measure([sys.executable, "-m", "bayes_resight", "study", *study.split()])
        ratio = seconds / baseline_seconds
        print(f"| `{study}` | {seconds:.0f} | {ratio:.0f} | {memory:.0f} |", flush=True)


if __name__ == "__main__":
    main()
