"""Calibration of the PyMC models: `python benchmarks/calibration.py [RUNS [MODEL ...]]`."""

import sys
from collections import defaultdict

import numpy as np
from scipy import stats

from bayes_resight.studies.calibration import CASES, places
from bayes_resight.studies.runner import spread

if __name__ == "__main__":
    runs = int(sys.argv[1]) if sys.argv[1:] else 150
    print(
        "| Model | Quantities | Share in the central 90% | Least p of uniformity "
        "|\n|---|---|---|---|"
    )
    for name in sys.argv[2:] or CASES:
        found = defaultdict(list)
        for _, each in spread(places, [(name, seed) for seed in range(runs)], runs, None):
            for quantity, place in each.items():
                found[quantity].append(place)
        inside = [np.mean(np.abs(np.array(values) - 0.5) < 0.45) for values in found.values()]
        least = min(stats.kstest(values, "uniform").pvalue for values in found.values())
        shares = " to ".join(dict.fromkeys(f"{share:.2f}" for share in (min(inside), max(inside))))
        print(f"| {name} | {len(found)} | {shares} | {least:.3f} |", flush=True)
