"""Time and memory of the simulation studies: `python benchmarks/study_speed.py`."""

import os
import subprocess
import sys
import time


def measure(*arguments: str) -> tuple[float, float]:
    """Seconds, and the largest process's peak memory in MB."""
    start = time.perf_counter()
    quiet = subprocess.DEVNULL
    process = subprocess.Popen([sys.executable, *arguments], stdout=quiet, stderr=quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{' '.join(arguments)} failed")
    return time.perf_counter() - start, usage.ru_maxrss / 1024


if __name__ == "__main__":
    unit = measure("-c", "import pymc")[0]
    print("| `study` | Seconds | × `import pymc` | MB |\n|---|---|---|---|")
    for study in (
        "arnason-1991 --replicates 900",
        "fattorini --method bowden --replicates 1000",
        "fattorini --method bowden --replicates 10000",
    ):
        seconds, memory = measure("-m", "bayes_resight", "study", *study.split())
        print(f"| `{study}` | {seconds:.0f} | {seconds / unit:.0f} | {memory:.0f} |", flush=True)
