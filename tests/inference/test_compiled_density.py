"""What is found on disk must be the function that the model asks for."""

import subprocess
import sys

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import wrap_py

from bayes_resight.capture.kernels import captures, cjs
from bayes_resight.capture.models.accelerator import Total
from bayes_resight.core import cores
from bayes_resight.inference import compiled_density, nuts
from bayes_resight.inference.graph_cache import GraphCache
from bayes_resight.inference.lasting_keys import lasting_key
from bayes_resight.inference.numpy_program import NumpyProgram
from bayes_resight.inference.runs import Run


def key_of(function, dtype="float64"):
    x = pt.matrix(dtype=dtype)
    return lasting_key([function(x)], [x], __file__)


def test_graphs_that_differ_have_different_keys():
    functions = [
        pt.exp,
        pt.log,
        lambda x: x + 1,
        lambda x: x + 1.0000001,
        lambda x: x - x.T,
        lambda x: x.T - x,
        lambda x: x.sum(axis=0),
        lambda x: x.sum(axis=1),
        lambda x: x.max(axis=1),
        lambda x: pt.logsumexp(x, axis=0),
        lambda x: pt.logsumexp(x, axis=1),
        lambda x: x.astype("int32"),
        lambda x: x.astype("int64"),
        lambda x: x[1:],
        lambda x: x[:1],
        lambda x: Total(captures.evaluate)(x)[0],
        lambda x: Total(cjs.evaluate)(x)[0],
    ]
    keys = [*map(key_of, functions), key_of(pt.exp, "float32")]
    assert None not in keys
    assert len(set(keys)) == len(keys)
    with pytensor.config.change_flags(numba__fastmath=False):
        assert key_of(pt.exp) not in keys


def test_a_key_is_the_same_in_another_process_and_after_use():
    graph = "pt.logsumexp(pt.gammaln(x.astype('int64') + x), axis=0).sum()"
    program = (
        "import pytensor.tensor as pt; from bayes_resight.inference.lasting_keys import *; "
        f"x = pt.dmatrix(); print(lasting_key([{graph}], [x], {__file__!r}))"
    )
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    x = pt.dmatrix()
    used = eval(graph)
    NumpyProgram([x], [used])(np.ones((2, 2)))
    assert lasting_key([used], [x], __file__) == printed.strip()


@wrap_py([pt.dmatrix], [pt.dmatrix])
def doubled(values):
    return 2 * values


def test_what_a_user_wrote_has_no_key():
    inner = pt.dmatrix()
    assert key_of(doubled) is None
    assert key_of(OpFromGraph([inner], [2 * inner])) is None


def funnel(observed):
    with pm.Model() as model:
        log_variance = pm.Normal("log_variance", 0, 3)
        effects = pm.Normal("effects", 0, pt.exp(log_variance / 2), shape=observed.shape[1])
        pm.Normal("y", effects, 30, observed=pm.Data("observed", observed))
    return model


def test_a_later_run_takes_the_function_from_disk_with_its_own_data(monkeypatch):
    compiled_density.compile_density(funnel(np.ones((2, 3))), np.array([0, 1, 4]))
    monkeypatch.setattr(compiled_density, "_compiled", GraphCache())
    monkeypatch.setattr(compiled_density, "_derived", GraphCache())
    monkeypatch.setattr(compiled_density, "_compile", pytest.fail)
    rng = np.random.default_rng(0)
    model = funnel(np.asfortranarray(rng.normal(size=(5, 3))))
    points = rng.normal(size=(4, 4))
    values, gradients = compiled_density.compile_density(model, np.array([0, 1, 4]))(points)
    expected = model.compile_fn([model.logp(), model.dlogp()], mode="FAST_COMPILE")
    for point, value, gradient in zip(points, values, gradients, strict=True):
        logp, slope = expected({"log_variance": point[0], "effects": point[1:]})
        assert value == pytest.approx(logp)
        assert gradient == pytest.approx(slope)


def test_a_density_is_derived_again_unless_only_the_data_differ(monkeypatch):
    def density(observed, scale=1.0, **options):
        with pm.Model() as model:
            rate = pm.HalfNormal("rate", scale, **options)
            pm.Poisson("y", rate, observed=pm.Data("observed", observed))
        (value,), _ = compiled_density.compile_density(model, np.array([0, 1]))(np.array([[0.7]]))
        point = {model.value_vars[0].name: 0.7}
        assert value == pytest.approx(model.compile_logp(mode="FAST_COMPILE")(point))

    density([1, 2])
    density([1, 2], scale=2.0)
    density([1, 2], default_transform=None)
    monkeypatch.setattr(compiled_density, "log_density", pytest.fail)
    density([4, 0, 3])


def test_the_draws_depend_neither_on_the_cores_nor_on_when_a_run_is_given_up(monkeypatch):
    def sampled():
        tuning = nuts.Tuning(acceptances=(0.5, 0.6), jitter=1)
        return nuts.sample(funnel(np.ones((2, 3))), tuning, Run(3000, 3), np.random.default_rng(0))

    first = sampled()
    assert first["sample_stats"]["diverging"].any()  # So the first attempt was not the last.
    monkeypatch.setattr(cores, "available", lambda: 1)
    monkeypatch.setattr(nuts._Attempt, "is_wanted", lambda attempt: True)
    assert sampled()["posterior"].equals(first["posterior"])
