"""The names that a formula can use: the user's covariates and the built-in terms."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bayes_resight.errors import require_choice
from bayes_resight.observations.covariates import Covariate
from bayes_resight.observations.histories import Histories

type BuiltIns = Mapping[str, Callable[[], Covariate]]

# These describe an animal's past captures, so they have no value for one that was never caught.
OF_MARKED_ANIMALS = ("cohort", "Cohort", "tsm", "Tsm")


def time_terms(labels: tuple[str, ...], times: NDArray[np.float64], origin: int = 0) -> BuiltIns:
    """`time` is a factor, and `Time` a trend that is 0 at the first occasion with a parameter."""
    return {
        "time": lambda: Covariate(np.arange(len(labels), dtype=float)[None], labels),
        "Time": lambda: Covariate((times - times[origin])[None]),
    }


def spread(terms: BuiltIns, places: NDArray[np.int64]) -> BuiltIns:
    """Terms of periods as terms of occasions, given each occasion's place among the periods."""

    def on_occasions(name: str) -> Covariate:
        covariate = terms[name]()
        return replace(covariate, values=covariate.values[:, places])

    return {name: partial(on_occasions, name) for name in terms}


def times_of(intervals: tuple[float, ...]) -> NDArray[np.float64]:
    return np.concatenate([[0], np.cumsum(intervals)])


def marking_terms(data: Histories) -> BuiltIns:
    """The occasion of marking and the time since, as factors and, with a capital, as trends."""
    times = times_of(data.intervals)

    def since() -> Covariate:
        return Covariate(np.maximum(times - times[data.first, None], 0).round(9))

    return {
        "cohort": lambda: Covariate(data.first[:, None].astype(float), data.labels),
        "Cohort": lambda: Covariate(times[data.first, None]),
        "tsm": lambda: since().as_factor(),
        "Tsm": since,
    }


def look_up(
    name: str, covariates: Mapping[str, Covariate], built_ins: BuiltIns, formula: str
) -> tuple[Covariate, bool]:
    """A name's values, and whether it is a built-in term. The user's own column wins."""
    if name in covariates:
        return covariates[name], False
    if name in built_ins:
        return built_ins[name](), True
    loosely = {_loose(key): covariate for key, covariate in covariates.items()}
    if _loose(name) in loosely:
        return loosely[_loose(name)], False
    # One column of a covariate that changes over time, such as the mass at the first occasion.
    if (match := re.fullmatch(r"(.+?)_?(\d+)", _loose(name))) and match[1] in loosely:
        family, occasion = loosely[match[1]], int(match[2])
        if family.by_occasion and 1 <= occasion <= family.values.shape[1]:
            return replace(family, values=family.values[:, [occasion - 1]]), False
    spelled = [re.sub(r"\W+", "_", key).strip("_") for key in covariates]
    require_choice(f"term in {formula}:", name, dict.fromkeys([*spelled, *built_ins]))
    raise AssertionError


def _loose(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_").casefold()
