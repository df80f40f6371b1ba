"""A result gives its intervals at another level without being fitted again."""

import pickle
from dataclasses import asdict
from functools import partial

import numpy as np
import pytest
from scipy import optimize

import bayes_resight as br
from bayes_resight import classical
from bayes_resight.capture.robust.classical.pollock import CLOSED
from bayes_resight.inference.optimum import Optimum

LEVEL = 0.8
MICE = br.datasets.load("mice-simulated")
BEARS = br.datasets.load("bears-simulated")
VOLES = br.datasets.load("voles-simulated")
ALLIGATORS = br.datasets.load("alligators")
NO_RECAPTURES = br.Histories.from_arrays(np.eye(3), freq=[9, 6, 4])
# Few enough recaptures that a warning of imprecision depends on the level.
THIN = br.Histories.from_arrays([[1, 1, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1]], freq=[2, 9, 8, 7])


def average_of(method, data, formulas, **level):
    return classical.model_average(*(method(data, p=p) for p in formulas), **level)


FITS = {
    **{name: partial(getattr(classical, name), MICE) for name in CLOSED},
    "petersen": partial(classical.petersen, MICE),
    "bailey": partial(classical.bailey, MICE),
    "schumacher-eschmeyer": partial(classical.schumacher_eschmeyer, MICE),
    "unbounded mt": partial(classical.mt, NO_RECAPTURES),
    "unbounded huggins": partial(classical.huggins, NO_RECAPTURES),
    "thin huggins": partial(classical.huggins, THIN),
    "jolly-seber": partial(classical.jolly_seber, ALLIGATORS),
    "cjs": partial(classical.cjs, BEARS, phi="~age", p="~radio + effort", c_hat=1.5),
    "confounded cjs": partial(classical.cjs, ALLIGATORS, phi="~time", p="~time"),
    "unbounded cjs": partial(classical.cjs, NO_RECAPTURES),
    "bootstrap": partial(classical.cjs, BEARS, variance="bootstrap", replicates=20, random_seed=1),
    **{f"pollock {name}": partial(classical.pollock, VOLES, closed=name) for name in CLOSED},
    "closed average": partial(average_of, classical.huggins, MICE, ["~1", "~c"]),
    "open average": partial(average_of, classical.cjs, ALLIGATORS, ["~1", "~Time"]),
}


def estimates_and_errors(result):
    return [(row.estimate, row.se) for row in result.estimates]


def forbid_searches(monkeypatch):
    def fail(*arguments, **options):
        pytest.fail("the model was fitted again")

    monkeypatch.setattr(Optimum, "__init__", fail)
    monkeypatch.setattr(optimize, "minimize_scalar", fail)


@pytest.mark.parametrize("name", FITS)
def test_another_level_equals_a_direct_fit(name, monkeypatch):
    original, direct = FITS[name](), FITS[name](level=LEVEL)
    forbid_searches(monkeypatch)
    restated = pickle.loads(pickle.dumps(original)).at_level(LEVEL)

    assert estimates_and_errors(restated) == estimates_and_errors(original)
    assert list(map(asdict, restated.estimates)) == list(map(asdict, direct.estimates))
    for field in ("level", "warnings", "details", "maximum", "traits", "model", "checks"):
        assert getattr(restated, field) == getattr(direct, field), field
    assert restated.at_level(original.level).estimates == original.estimates


def test_an_unseeded_bootstrap_keeps_its_standard_errors():
    fit = classical.cjs(BEARS, variance="bootstrap", replicates=20)
    narrower = fit.at_level(LEVEL)
    assert estimates_and_errors(narrower) == estimates_and_errors(fit)
    for wide, narrow in zip(fit.rows("N"), narrower.rows("N"), strict=True):
        assert wide.lower < narrow.lower < narrow.upper < wide.upper


def test_a_warning_follows_the_level():
    fit = classical.huggins(THIN)
    assert "over three times" in fit.warnings[-1]
    assert not fit.at_level(0.5).warnings


@pytest.mark.parametrize("name", ["cjs", "huggins", "pollock huggins", "open average"])
def test_a_result_does_not_hold_its_design(name):
    pickled = pickle.dumps(FITS[name]())
    assert b"Design" not in pickled
    assert b"Optimum" not in pickled
