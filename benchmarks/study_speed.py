"""Time and memory of the simulation studies: `python benchmarks/study_speed.py`."""

import sys

from speed import BASELINE, measure

if __name__ == "__main__":
    unit = measure(BASELINE)[0]
    print("| `study` | Seconds | × `import pymc` | MB |\n|---|---|---|---|")
    for study in (
        "arnason-1991 --replicates 900",
        "fattorini --method bowden --replicates 1000",
        "fattorini --method bowden --replicates 10000",
    ):
        seconds, memory = measure([sys.executable, "-m", "bayes_resight", "study", *study.split()])
        print(f"| `{study}` | {seconds:.0f} | {seconds / unit:.0f} | {memory:.0f} |", flush=True)
