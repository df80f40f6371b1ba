"""Simulation-based calibration of every PyMC model.

A truth is drawn from the priors, and data from a simulator that shares no code with the model. The
truth's place among the posterior draws is then uniform, unless the model or its fitting is wrong.
Choosing among data sets by the data alone does not disturb that.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np
import pymc as pm
from scipy.special import expit, logit

from bayes_resight.capture.closed.models.closed import ClosedCapture
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.open.models.cjs import CormackJollySeber
from bayes_resight.capture.robust.models.robust import RobustDesign
from bayes_resight.capture.simulators.open_population import lives
from bayes_resight.capture.simulators.trapping import closed
from bayes_resight.core.errors import silenced
from bayes_resight.core.simulated import EmptySurveyError
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.models.binomial import BinomialSighting
from bayes_resight.resight.models.clustered import ClusteredSighting
from bayes_resight.resight.models.heterogeneous import HeterogeneousSighting
from bayes_resight.resight.models.hypergeometric import HypergeometricSighting
from bayes_resight.resight.models.occupancy import OccupancySighting
from bayes_resight.resight.models.periods import PeriodSighting
from bayes_resight.resight.simulators.herds import observed

type Case = tuple[Any, Mapping[str, Any]]  # A model, and the truth by the posterior's names.

_ANY_N = 20, 20_000  # 1/N over this range is as good as unbounded for the data sets that are kept.


@cache
def _prior(name: str, *parameters: float) -> Any:
    """The same object every time, so that a model is compiled once."""
    return getattr(pm, name).dist(*parameters)


def _binomial(rng: np.random.Generator) -> Case:
    size = int(rng.integers(40, 201))
    marked = rng.binomial(30, 15 / size, 3)
    if marked.max() > 15:
        raise EmptySurveyError
    data = Sightings.from_surveys(15, marked.tolist(), (30 - marked).tolist())
    return BinomialSighting(data, {"N": _prior("DiscreteUniform", 40, 200)}), {"N": size}


def _hypergeometric(rng: np.random.Generator) -> Case:
    size = int(rng.integers(40, 201))
    marked = rng.hypergeometric(15, size - 15, 30, 3)
    data = Sightings.from_surveys(15, marked.tolist(), (30 - marked).tolist())
    return HypergeometricSighting(data, {"N": _prior("DiscreteUniform", 40, 200)}), {"N": size}


def _occupancy(rng: np.random.Generator) -> Case:
    size, marks = int(rng.integers(40, 121)), int(rng.integers(8, 21))
    counts = np.bincount(rng.integers(size, size=100), minlength=size)
    data = Sightings.from_counts(
        counts[:marks].tolist(), int(counts[marks:].sum()), marked="unknown"
    )
    priors = {"N": _prior("DiscreteUniform", 40, 120), "M": _prior("DiscreteUniform", 8, 20)}
    return OccupancySighting(data, priors), {"N": size, "M": marks}


def _heterogeneous(rng: np.random.Generator, surveys: int | None, marks_known: bool) -> Case:
    size, spread = rng.uniform(150, 300), abs(rng.normal(0, 0.7))
    marks = 20 if marks_known else int(rng.integers(15, 26))
    priors = {"N": _prior("Uniform", 150, 300), "heterogeneity": _prior("HalfNormal", 0.7)}
    if surveys:
        mean, priors["sightability"] = rng.beta(10, 30), _prior("Beta", 10, 30)
        chances = rng.beta(1 / (spread**2 * (1 - mean)), 1 / (spread**2 * mean), round(size))
        counts = rng.binomial(surveys, chances)
    else:
        mean, priors["sightability"] = rng.lognormal(1, 0.3), _prior("LogNormal", 1, 0.3)
        counts = rng.poisson(rng.gamma(spread**-2, mean * spread**2, round(size)))
    data = Sightings.from_counts(
        counts[:marks].tolist(), int(counts[marks:].sum()), surveys=surveys,
        released=None if marks_known else 25,
    )  # fmt: skip
    truth = {"N": size, "sightability": mean, "heterogeneity": spread}
    if not marks_known:
        priors["M"], truth["M"] = _prior("DiscreteUniform", 15, 25), marks
    return HeterogeneousSighting(data, priors), truth


def _clustered(rng: np.random.Generator) -> Case:
    chance, spread, unmarked = rng.beta(8, 12), abs(rng.normal(0, 0.7)), int(rng.integers(10, 61))
    effect, marked = rng.normal(0.5, 0.3), np.tile([2, 4, 8], 4)
    sizes = np.concatenate([marked, rng.choice([3, 4, 5], unmarked)])
    means = 1 - (1 - chance) ** ((sizes / 4) ** effect)
    chances = rng.beta(1 / (spread**2 * (1 - means)), 1 / (spread**2 * means))
    seen = (rng.random((6, len(sizes))) < chances).astype(np.int64)
    clusters = np.arange(len(marked))
    data = observed(seen, np.tile(sizes, (6, 1)), np.tile(clusters, (6, 1)), clusters, marked)
    priors = {
        "sightability": _prior("Beta", 8, 12),
        "heterogeneity": _prior("HalfNormal", 0.7),
        "size_effect": _prior("Normal", 0.5, 0.3),
        "unmarked_clusters": _prior("DiscreteUniform", 10, 60),
    }
    truth = {"N": sizes.sum(), "unmarked_clusters": unmarked, "sightability": chance}
    return ClusteredSighting(data, priors), truth | {
        "heterogeneity": spread,
        "size_effect": effect,
    }


def _periods(rng: np.random.Generator) -> Case:
    typical, between, spread = (
        rng.lognormal(1, 0.3),
        rng.lognormal(-0.7, 0.3),
        abs(rng.normal(0, 0.7)),
    )
    read, periods, sizes = rng.beta(16, 4), {}, [_log_uniform(rng) for _ in range(3)]
    for label, size in zip("abc", sizes, strict=True):
        mean = typical * rng.lognormal(0, between)
        counts = rng.poisson(rng.gamma(spread**-2, mean * spread**2, size))
        marks, others = rng.binomial(counts[:15], read), int(counts[15:].sum())
        if not 200 <= others <= 5_000 or not marks.any():
            raise EmptySurveyError
        unread = int(counts[:15].sum() - marks.sum())
        periods[label] = replace(
            Sightings.from_counts(marks.tolist(), others), unidentified_sightings=unread
        )
    priors = {
        "sightability": _prior("LogNormal", 1, 0.3),
        "period_sd": _prior("LogNormal", -0.7, 0.3),
        "heterogeneity": _prior("HalfNormal", 0.7),
        "identification": _prior("Beta", 16, 4),
    }
    truth = dict(zip(priors, (typical, between, spread, read), strict=True))
    return PeriodSighting(SightingPeriods(periods), priors=priors), {"N": sizes, **truth}


def _cjs(rng: np.random.Generator) -> Case:
    survival, capture, slope = rng.beta(8, 3), rng.normal(0, 0.7), rng.normal(0, 0.5)
    first, x = np.repeat(np.arange(5), 30), rng.normal(size=(150, 6))
    captures = lives(rng, first, np.full(x.shape, survival)) & (
        rng.random(x.shape) < expit(capture + slope * x)
    )
    captures[np.arange(150), first] = True
    priors = {
        "phi": _prior("Beta", 8, 3),
        "p:Intercept": _prior("Normal", 0, 0.7),
        "p:x": _prior("Normal", 0, 0.5),
    }
    data = Histories.from_arrays(captures, covariates={"x": x})
    return CormackJollySeber(data, p="~x", priors=priors), {
        "phi": survival,
        "p_coefficients": [capture, slope],
    }


def _log_uniform(rng: np.random.Generator) -> int:
    return round(float(np.exp(rng.uniform(*np.log(_ANY_N)))))


def _closed(rng: np.random.Generator) -> Case:
    size, capture, spread = _log_uniform(rng), rng.beta(6, 14), abs(rng.normal(0, 0.7))
    data = closed(rng, abundance=size, occasions=6, capture=capture, heterogeneity=spread).data
    if not 50 <= data.animals <= 120:
        raise EmptySurveyError
    priors = {"p": _prior("Beta", 6, 14), "heterogeneity": _prior("HalfNormal", 0.7)}
    truth = {"N": size, "p": capture, "heterogeneity": spread}
    return ClosedCapture(data, sensitivity=False, priors=priors), truth


def _robust(rng: np.random.Generator) -> Case:
    survival, capture, away = rng.beta(8, 3), rng.beta(6, 14), rng.beta(2, 8)
    spread, total = abs(rng.normal(0, 0.7)), _log_uniform(rng)
    entries = rng.choice(3, total, p=rng.dirichlet(np.ones(3)))
    present = lives(rng, entries, np.full((total, 3), survival))
    present &= (rng.random(present.shape) >= away) | (np.arange(3) == entries[:, None])
    chances = expit(rng.normal(logit(capture), spread, (total, 1)))
    captures = np.repeat(present, 3, axis=1) & (rng.random((total, 9)) < chances)
    if not 50 <= captures.any(axis=1).sum() <= 120:
        raise EmptySurveyError
    data = Histories.from_arrays(captures[captures.any(axis=1)], primaries=[3] * 3)
    priors = {
        "phi": _prior("Beta", 8, 3),
        "p": _prior("Beta", 6, 14),
        "emigration": _prior("Beta", 2, 8),
    }
    priors["heterogeneity"] = _prior("HalfNormal", 0.7)
    model = RobustDesign(data, "~1", "~1", emigration="random", sensitivity=False, priors=priors)
    truth = {"N": present.sum(axis=0), "B": np.bincount(entries, minlength=3)[1:], "phi": survival}
    return model, truth | {"p": capture, "emigration": away, "heterogeneity": spread}


CASES: dict[str, Callable[[np.random.Generator], Case]] = {
    "bayes-binomial": _binomial,
    "bayes-hypergeometric": _hypergeometric,
    "bayes-occupancy": _occupancy,
    "bayes-heterogeneous": partial(_heterogeneous, surveys=None, marks_known=True),
    "bayes-heterogeneous, surveys": partial(_heterogeneous, surveys=6, marks_known=True),
    "bayes-heterogeneous, unknown marks": partial(_heterogeneous, surveys=None, marks_known=False),
    "bayes-heterogeneous, surveys, unknown marks": partial(
        _heterogeneous, surveys=6, marks_known=False
    ),
    "bayes-cjs": _cjs,
    "bayes-closed": _closed,
    "bayes-robust": _robust,
    "bayes-clustered": _clustered,
    "bayes-periods": _periods,
}


def places(case: tuple[str, int]) -> dict[str, float]:
    """For a case's name and a seed, the share of draws below each truth. Ties fall at random."""
    name, seed = case
    rng = np.random.default_rng([seed, list(CASES).index(name)])
    with silenced():
        while True:
            try:
                model, truths = CASES[name](rng)
                break
            except EmptySurveyError:
                continue
        posterior = model.fit(draws=400, chains=2, predictive=False, random_seed=seed).idata[
            "posterior"
        ]
    found = {}
    for key, truth in truths.items():
        draws = posterior[key].to_numpy().reshape(800, -1)
        below, equal = (draws < truth).sum(axis=0), (draws == truth).sum(axis=0)
        for number, place in enumerate(
            (below + rng.random(len(below)) * (equal + 1)) / 801, start=1
        ):
            found[key + f"[{number}]" * (len(below) > 1)] = float(place)
    return found
