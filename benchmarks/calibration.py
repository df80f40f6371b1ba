"""Simulation-based calibration of every PyMC model: `python benchmarks/calibration.py [RUNS]`.

The tests do this for the models that fit quickly, and compare the others with independent
posteriors of large data. Here those others get small data too, at a few seconds a run. Names of
cases may follow the runs.
"""

import argparse
import sys
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pymc as pm
from scipy.special import expit, logit

import bayes_resight as br
from bayes_resight.capture.simulators.trapping import lives
from bayes_resight.studies.parallel import spread

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.studies.calibration import simulated_truths
from tests.studies.calibration.criterion import LEVEL, Quantity

type Case = tuple[object, dict[Quantity, float]] | None  # None for data that are not kept.

PERIODS = ("1", "2", "3")


def any_abundance(rng: np.random.Generator) -> int:
    """From 1/N. This range is as good as unbounded for the data that are kept."""
    return simulated_truths.power_law(rng, 1, least=20, most=20_000)


def truths_of(**values: float) -> dict[Quantity, float]:
    return {Quantity(name): value for name, value in values.items()}


def truths_by_period(name: str, values: np.ndarray) -> dict[Quantity, float]:
    return {Quantity(name, period): value for period, value in zip(PERIODS, values, strict=False)}


def gamma_poisson(rng: np.random.Generator, mean: float, cv: float, animals: int) -> np.ndarray:
    return rng.poisson(rng.gamma(cv**-2, mean * cv**2, animals))


def sightings_of(
    rng: np.random.Generator, counts: np.ndarray, marks: int, identification: float, **options: int
) -> br.Sightings:
    """The first animals wear the marks, which are read with the chance `identification`."""
    read = rng.binomial(counts[:marks], identification)
    data = br.Sightings.from_counts(read.tolist(), int(counts[marks:].sum()), **options)
    return replace(data, unidentified_sightings=int(counts[:marks].sum() - read.sum()))


def heterogeneous(
    rng: np.random.Generator, surveys: int = 0, marks_known: bool = True, has_unread: bool = False
) -> Case:
    abundance, heterogeneity = rng.uniform(150, 300), abs(rng.normal(0, 0.7))
    priors = {"N": pm.Uniform.dist(150, 300), "heterogeneity": pm.HalfNormal.dist(0.7)}
    options = {}
    if surveys:
        priors["sightability"], mean = pm.Beta.dist(10, 30), rng.beta(10, 30)
        shapes = 1 / (heterogeneity**2 * (1 - mean)), 1 / (heterogeneity**2 * mean)
        counts = rng.binomial(surveys, rng.beta(*shapes, round(abundance)))
        options["surveys"] = surveys
    else:
        priors["sightability"], mean = pm.LogNormal.dist(1, 0.3), rng.lognormal(1, 0.3)
        counts = gamma_poisson(rng, mean, heterogeneity, round(abundance))
    truths = truths_of(N=abundance, sightability=mean, heterogeneity=heterogeneity)
    marks, identification = 20, 1.0
    if not marks_known:
        priors["M"], marks = pm.DiscreteUniform.dist(15, 25), int(rng.integers(15, 26))
        options["released"] = 25
        truths |= truths_of(M=marks)
    if has_unread:
        priors["identification"], identification = pm.Beta.dist(16, 4), rng.beta(16, 4)
        truths |= truths_of(identification=identification)
    data = sightings_of(rng, counts, marks, identification, **options)
    if has_unread and not data.unidentified_sightings:
        return None
    return br.models.HeterogeneousSighting(data, priors=priors), truths


def several_periods(rng: np.random.Generator) -> Case:
    typical, period_sd = rng.lognormal(1, 0.3), rng.lognormal(-0.7, 0.3)
    heterogeneity, identification = abs(rng.normal(0, 0.7)), rng.beta(16, 4)
    abundance = np.array([any_abundance(rng) for _ in PERIODS])
    periods = {}
    for label, animals in zip(PERIODS, abundance, strict=True):
        counts = gamma_poisson(rng, typical * rng.lognormal(0, period_sd), heterogeneity, animals)
        data = periods[label] = sightings_of(rng, counts, 15, identification)
        if not (200 <= data.unmarked_sightings <= 5_000 and data.marks_seen):
            return None
    if not any(data.unidentified_sightings for data in periods.values()):
        return None
    priors = {
        "sightability": pm.LogNormal.dist(1, 0.3),
        "period_sd": pm.LogNormal.dist(-0.7, 0.3),
        "heterogeneity": pm.HalfNormal.dist(0.7),
        "identification": pm.Beta.dist(16, 4),
    }
    truths = truths_by_period("N", abundance)
    truths |= truths_of(
        period_sd=period_sd, heterogeneity=heterogeneity, identification=identification
    )
    return br.models.PeriodSighting(br.SightingPeriods(periods), priors=priors), truths


def cormack_jolly_seber(rng: np.random.Generator) -> Case:
    survival, intercept, slope = rng.beta(8, 3), rng.normal(0, 0.7), rng.normal(0, 0.5)
    first_capture = np.repeat(np.arange(5), 30)
    x = rng.normal(size=(len(first_capture), 6))
    alive = lives(rng, first_capture, np.full(x.shape, survival))
    captures = alive & (rng.random(x.shape) < expit(intercept + slope * x))
    captures[np.arange(len(first_capture)), first_capture] = True
    priors = {
        "phi": pm.Beta.dist(8, 3),
        "p:Intercept": pm.Normal.dist(0, 0.7),
        "p:x": pm.Normal.dist(0, 0.5),
    }
    data = br.Histories.from_arrays(captures, covariates={"x": x})
    truths = truths_of(**{"phi": survival, "p:Intercept": intercept, "p:x": slope})
    return br.models.CormackJollySeber(data, p="~x", priors=priors), truths


def trapped(
    rng: np.random.Generator, present: np.ndarray, capture: float, heterogeneity: float
) -> np.ndarray | None:
    """The histories of those caught, unless they are very few or very many."""
    chances = expit(rng.normal(logit(capture), heterogeneity, (len(present), 1)))
    captures = present & (rng.random(present.shape) < chances)
    captures = captures[captures.any(axis=1)]
    return captures if 50 <= len(captures) <= 120 else None


def closed(rng: np.random.Generator) -> Case:
    abundance = any_abundance(rng)
    capture, heterogeneity = rng.beta(6, 14), abs(rng.normal(0, 0.7))
    captures = trapped(rng, np.ones((abundance, 6), bool), capture, heterogeneity)
    if captures is None:
        return None
    priors = {"p": pm.Beta.dist(6, 14), "heterogeneity": pm.HalfNormal.dist(0.7)}
    data = br.Histories.from_arrays(captures)
    truths = truths_of(N=abundance, p=capture, heterogeneity=heterogeneity)
    return br.models.ClosedCapture(data, sensitivity=False, priors=priors), truths


def robust_design(rng: np.random.Generator) -> Case:
    survival, capture, emigration = rng.beta(8, 3), rng.beta(6, 14), rng.beta(2, 8)
    heterogeneity, ever_present = abs(rng.normal(0, 0.7)), any_abundance(rng)
    periods, occasions = len(PERIODS), 3
    entries = rng.choice(periods, ever_present, p=rng.dirichlet(np.ones(periods)))
    alive = lives(rng, entries, np.full((ever_present, periods), survival))
    is_new = np.arange(periods) == entries[:, None]
    present = alive & (is_new | (rng.random(alive.shape) >= emigration))
    captures = trapped(rng, np.repeat(present, occasions, axis=1), capture, heterogeneity)
    if captures is None:
        return None
    priors = {
        "phi": pm.Beta.dist(8, 3),
        "p": pm.Beta.dist(6, 14),
        "emigration": pm.Beta.dist(2, 8),
        "heterogeneity": pm.HalfNormal.dist(0.7),
    }
    data = br.Histories.from_arrays(captures, primaries=[occasions] * periods)
    model = br.models.RobustDesign(
        data, phi="~1", p="~1", emigration="random", sensitivity=False, priors=priors
    )
    truths = truths_by_period("N", present.sum(axis=0))
    truths |= truths_by_period("B", is_new.sum(axis=0)[1:])
    truths |= truths_of(phi=survival, p=capture, emigration=emigration, heterogeneity=heterogeneity)
    return model, truths


CASES = simulated_truths.CASES | {
    "bayes-heterogeneous": heterogeneous,
    "bayes-heterogeneous, surveys": partial(heterogeneous, surveys=6),
    "bayes-heterogeneous, unknown marks": partial(heterogeneous, marks_known=False),
    "bayes-heterogeneous, surveys, unknown marks": partial(
        heterogeneous, surveys=6, marks_known=False
    ),
    "bayes-heterogeneous, unread marks": partial(heterogeneous, has_unread=True),
    "bayes-periods": several_periods,
    "bayes-cjs": cormack_jolly_seber,
    "bayes-closed": closed,
    "bayes-robust": robust_design,
}


def replicate(name: str, seed: int) -> tuple[dict, dict]:
    with warnings.catch_warnings(action="ignore", category=br.ResightWarning):
        return simulated_truths.replicate(CASES[name], seed)


def span(shares: list[float]) -> str:
    least, most = f"{min(shares):.2f}", f"{max(shares):.2f}"
    return least if least == most else f"{least} to {most}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", nargs="?", type=int, default=200)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    print("| Model | Quantities | Below the median | In the 90% interval | Passed |")
    print("|---|---|---|---|---|")
    for name in arguments.cases:
        seeds = range(arguments.runs)
        runs = spread(partial(replicate, name), seeds, len(seeds), arguments.workers)
        found = simulated_truths.evidence_of(outcome for _, outcome in runs)
        reported = [evidence for quantity, evidence in found.items() if not quantity.from_draws]
        # A truth that equals a limit counts as a half.
        below = span([np.mean(evidence.shares()[0.5]) for evidence in reported])
        inside = span([np.mean(evidence.shares()[LEVEL]) for evidence in reported])
        passed = "yes" if all(evidence.is_calibrated() for evidence in found.values()) else "no"
        print(f"| {name} | {len(reported)} | {below} | {inside} | {passed} |", flush=True)


if __name__ == "__main__":
    main()
