"""Private parts of other libraries stay in one module, and a fit does not depend on them."""

import ast
import sys
from pathlib import Path
from types import SimpleNamespace

import arviz as az
import numpy as np
import pymc as pm
import pytest

import bayes_resight as br
from bayes_resight.inference import internals, nuts
from bayes_resight.inference.runs import Run

SOURCE = Path(br.__file__).parent
PRIVATE_MODULES = ("nutpie.", "pytensor.link", "pytensor.tensor.rewriting", "pymc.pytensorf")


def test_no_other_module_imports_a_private_part():
    for path in set(SOURCE.rglob("*.py")) - {Path(internals.__file__)}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            module = getattr(node, "module", None) or ""
            if module.startswith(("pymc", "pytensor", "nutpie")):
                assert not module.startswith(PRIVATE_MODULES), path
                assert not any(name.name.startswith("_") for name in node.names), path


def test_a_function_without_numba_code_inside_is_declined():
    assert internals.without_wrapper(SimpleNamespace(vm=object())) is None


def test_a_c_function_is_made_without_pytensors_cache(monkeypatch):
    monkeypatch.setitem(sys.modules, "pytensor.link.numba.cache", None)
    source = "def scaled(value): return factor * value"
    assert internals.c_function(source, "scaled", "f8(f8)", {"factor": 3}, "key").ctypes(2) == 6


def test_nothing_is_registered_where_pytensor_has_no_place_for_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pytensor.link.numba.dispatch.basic", None)
    internals.compile_with_numba(int, implement=pytest.fail)
    monkeypatch.undo()
    from pytensor.link.numba.dispatch.basic import numba_funcify

    assert int not in numba_funcify.registry


def test_nuts_takes_nutpies_public_route_without_its_private_one(monkeypatch):
    with pm.Model() as model:
        pm.Deterministic("double", 2 * pm.Gamma("rate", 9, 3))
    monkeypatch.setattr(internals, "_nutpie_core", SimpleNamespace)
    idata = nuts.sample(model, nuts.Tuning((0.8,), 1), Run(1000, 2), np.random.default_rng(1))
    assert set(idata["posterior"]) == {"rate", "double"}
    assert "inference_library_settings" in idata["sample_stats"].attrs  # As only that route has.
    double = idata["posterior"]["double"].to_numpy()
    assert double.mean() == pytest.approx(6, abs=4 * az.mcse(double))
