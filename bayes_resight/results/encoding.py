"""Results and data as plain JSON values, and back. Reading them runs no code from the file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from bayes_resight.observations.covariates import Covariate
from bayes_resight.observations.encounters import Encounters, Groups
from bayes_resight.observations.histories import Histories
from bayes_resight.observations.needs import Data
from bayes_resight.observations.occasion_counts import OccasionCounts
from bayes_resight.observations.periods import SightingPeriods
from bayes_resight.observations.sightings import Sightings, Survey
from bayes_resight.results.result import Check, Curve, Estimate, LeaveOneOut, MaximumLikelihood

# These names and their classes' fields are the saved format. To change one takes a migration.
_CLASSES = {
    "check": Check,
    "covariate": Covariate,
    "curve": Curve,
    "encounters": Encounters,
    "estimate": Estimate,
    "groups": Groups,
    "histories": Histories,
    "leave-one-out": LeaveOneOut,
    "maximum": MaximumLikelihood,
    "occasion-counts": OccasionCounts,
    "sighting-periods": SightingPeriods,
    "sightings": Sightings,
    "survey": Survey,
}
_NAMES = {kind: name for name, kind in _CLASSES.items()}
_DTYPES = {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}
_ABOUT_THE_FILE = ("name", "notes", "reading", "origins", "doubt", "conflict")


def encoded(value: Any, without: tuple[str, ...] = ()) -> Any:
    """All but plain values and lists become an object with one key, which names their kind."""
    if type(value) in _NAMES:
        names = (each.name for each in fields(value) if each.name not in without)
        return {
            _NAMES[type(value)]: {name: encoded(getattr(value, name), without) for name in names}
        }
    if isinstance(value, np.ndarray):
        flat = value.ravel().astype(np.int8) if value.dtype == bool else value.ravel()
        return {"array": [_DTYPES[value.dtype.kind], value.shape, flat.tolist()]}
    if isinstance(value, Mapping):
        return {"mapping": [[encoded(key), encoded(each, without)] for key, each in value.items()]}
    if isinstance(value, list | tuple):
        items = [encoded(each, without) for each in value]
        return items if isinstance(value, list) else {"tuple": items}
    return value.item() if isinstance(value, np.generic) else value


def decoded(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(decoded, value))
    if not isinstance(value, dict):
        return value
    ((kind, contents),) = value.items()
    if kind == "array":
        return np.array(contents[2], _DTYPES[contents[0][0]]).reshape(contents[1])
    if kind in ("mapping", "tuple"):
        return (dict if kind == "mapping" else tuple)(decoded(contents))
    return _CLASSES[kind](**{name: decoded(each) for name, each in contents.items()})


def digest(data: Data) -> str:
    """SHA-256 of the data as read, which the file's name and form do not change."""
    return hashlib.sha256(json.dumps(encoded(data, _ABOUT_THE_FILE)).encode()).hexdigest()
