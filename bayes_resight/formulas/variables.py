"""The names that a formula can use: the user's covariates and the built-in terms."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bayes_resight.core.arrays import Floats, Ints
from bayes_resight.core.errors import require_choice
from bayes_resight.tables.covariates import Covariate

type BuiltIns = Mapping[str, Callable[[], Covariate]]


def time_terms(labels: tuple[str, ...], times: Floats, origin: int = 0) -> BuiltIns:
    """`time` is a factor, and `Time` a trend that is 0 at the first occasion with a parameter."""
    return {
        "time": lambda: Covariate(np.arange(len(labels), dtype=float)[None], labels),
        "Time": lambda: Covariate((times - times[origin])[None]),
    }


def spread(terms: BuiltIns, places: Ints) -> BuiltIns:
    """Terms of periods as terms of occasions, given each occasion's place among the periods."""

    def on_occasions(name: str) -> Covariate:
        covariate = terms[name]()
        return replace(covariate, values=covariate.values[:, places])

    return {name: partial(on_occasions, name) for name in terms}


def times_of(intervals: tuple[float, ...]) -> Floats:
    return np.concatenate([[0], np.cumsum(intervals)])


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
