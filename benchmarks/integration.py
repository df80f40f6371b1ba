"""How near the integrated limits of `bayes-mixed` are to the true ones, on simulated surveys.

Each is set against a lattice that is twice as fine and goes deeper, and against a long run of NUTS.
`python benchmarks/integration.py [SURVEYS]`
"""

import sys
import time
import warnings
from typing import Any
from unittest.mock import patch

import numpy as np

import bayes_resight as br
from bayes_resight.inference import integration, lattice
from bayes_resight.resight.simulators.sighting import resight


def survey(rng: np.random.Generator) -> br.Sightings:
    """From a handful of sightings to a hundred thousand."""
    abundance = int(10 ** rng.uniform(1.3, 4))
    marks = int(min(10 ** rng.uniform(0.5, 2), abundance / 2))
    return resight(
        rng,
        abundance=abundance,
        marks=marks,
        sightings=abundance * 10 ** rng.uniform(-0.5, 1),
        heterogeneity=rng.uniform(0, 1.2),
        marks_known=rng.random() < 0.6,
    ).data


def fit(data: br.Sightings, **options: Any) -> br.Result:
    return br.models.MixedSighting(data).fit(predictive=False, random_seed=1, **options)


def limits(result: br.Result) -> np.ndarray:
    return np.array([result.lower, result.estimate, result.upper], float)


def main(surveys: int) -> None:
    rng, errors, scores, seconds, sampled = np.random.default_rng(0), [], [], [], 0
    for _ in range(surveys):
        data, start = survey(rng), time.process_time()
        found = fit(data)
        taken = time.process_time() - start
        if found.upper is None:
            continue
        if found.checks:
            sampled += 1
            continue
        seconds.append(taken)
        with (
            patch.multiple(lattice, _FIRST_SPACING=0.5, _DEPTH=15.0),
            patch.object(integration, "_MOST_NODES", 10**6),
        ):
            finer = fit(data, draws=8000)
        errors.append(np.abs(limits(found) / limits(finer) - 1).max())
        with patch.object(lattice, "MOST_UNKNOWNS", 0):
            by_nuts = fit(data, draws=8000)
        error = by_nuts.details["monte_carlo_error"]
        scores.append((found.upper - by_nuts.upper) / error["upper"])
        print(f"{limits(found).round(1)} {errors[-1]:.2%} {scores[-1]:+.1f} {taken:.2f} s")
    print(f"{len(errors)} integrated, in a median {np.median(seconds):.2f} s; {sampled} sampled")
    print(f"Against the finer lattice: median {np.median(errors):.3%}, worst {max(errors):.2%}")
    print(f"Upper limit less NUTS', in its errors: {np.mean(scores):.2f} ± {np.std(scores):.2f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore", br.ResightWarning)
    main(int(sys.argv[1]) if sys.argv[1:] else 60)
