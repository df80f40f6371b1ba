"""Private parts of other libraries stay in one module, and a fit does not depend on them."""

import ast
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import bayes_resight as br
from bayes_resight.inference import internals

SOURCE = Path(br.__file__).parent
PRIVATE_MODULES = ("nutpie.", "pytensor.link", "pytensor.tensor.rewriting", "pymc.pytensorf")


def test_no_other_module_imports_a_private_part():
    for path in set(SOURCE.rglob("*.py")) - {Path(internals.__file__)}:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            module = getattr(node, "module", None) or ""
            if module.startswith(("pymc", "pytensor", "nutpie")):
                assert not module.startswith(PRIVATE_MODULES), path
                assert not any(name.name.startswith("_") for name in node.names), path


def test_a_function_without_numba_code_inside_is_called_as_it_is():
    class Function(SimpleNamespace):
        def __call__(self, value):
            return 2 * value

    assert internals.without_wrapper(Function(vm=object()))(3) == 6


def test_nothing_is_registered_where_pytensor_has_no_place_for_it(monkeypatch):
    monkeypatch.setitem(sys.modules, "pytensor.link.numba.dispatch.basic", None)
    internals.compile_with_numba(int, implement=pytest.fail)
    monkeypatch.undo()
    from pytensor.link.numba.dispatch.basic import numba_funcify

    assert int not in numba_funcify.registry


def test_a_fit_takes_nutpies_public_route_without_its_private_one(monkeypatch, one_run):
    model = br.models.HeterogeneousSighting(br.datasets.load("badgers"))
    quick = model.fit(draws=1000, predictive=False, random_seed=1)
    monkeypatch.setattr("nutpie.compiled_pyfunc.from_pyfunc", lambda: None)
    assert internals.nutpie_target(print, 1, np.zeros) is None
    slow = model.fit(draws=1000, predictive=False, random_seed=1)
    assert set(slow.idata["posterior"]) == set(quick.idata["posterior"])
    error = np.hypot(*(fit.details["monte_carlo_error"]["estimate"] for fit in (quick, slow)))
    assert slow.estimate == pytest.approx(quick.estimate, abs=4 * error)
