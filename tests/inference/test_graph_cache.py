"""A cached function must be the one that the model asks for, whatever was fitted before."""

from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import wrap_py
from scipy import stats

import bayes_resight as br
from bayes_resight.capture.kernels import captures, cjs
from bayes_resight.capture.models.accelerator import kernel_key
from bayes_resight.inference import compiled_density, on_arrays
from bayes_resight.inference.graph_cache import GraphCache, fingerprint
from bayes_resight.models import (
    BinomialSighting,
    ClosedCapture,
    HeterogeneousSighting,
)

BADGERS = br.datasets.load("badgers")


def of(function, dtype="float64"):
    x, y = pt.scalar(dtype=dtype), pt.scalar(dtype=dtype)
    return fingerprint([function(x, y)], [x, y])


def inner_graph(power):
    argument = pt.dscalar()
    return OpFromGraph([argument], [argument**power])


def python_function(power):
    return wrap_py(itypes=[pt.dscalar], otypes=[pt.dscalar])(lambda value: value**power)


def test_graphs_that_differ_only_in_their_data_have_one_fingerprint():
    def with_data(values):
        return of(lambda x, y: (x * pytensor.shared(np.array(values))).sum() + y)

    assert with_data([1.0, 2.0]) == with_data([3.0, 4.0, 5.0])


def test_any_other_difference_changes_the_fingerprint():
    one, other = pytensor.shared(1.0), pytensor.shared(1.0)
    fingerprints = [
        of(lambda x, y: x - y),
        of(lambda x, y: x - y, dtype="int64"),
        of(lambda x, y: y - x),
        of(lambda x, y: x - x),
        of(lambda x, y: x + y),
        of(lambda x, y: x + 40.0),
        of(lambda x, y: x + 41.0),
        of(lambda x, y: (x * np.eye(2)).sum(axis=0)),
        of(lambda x, y: (x * np.eye(2)).sum(axis=1)),
        of(lambda x, y: x * one + one),
        of(lambda x, y: x * one + other),
        of(lambda x, y: inner_graph(2)(x)),
        of(lambda x, y: inner_graph(3)(x)),
        of(lambda x, y: python_function(2)(x)),
        of(lambda x, y: python_function(3)(x)),
    ]
    assert len(set(fingerprints)) == len(fingerprints)


def with_census(base, observe):
    class WithCensus(base):
        def build(self):
            with super().build() as model:
                observe(model)
            return model

    return WithCensus


def normal_census(count):
    return lambda model: pm.Normal("census", model["N"], 1, observed=count)


def shared_census(count):
    return lambda model: pm.Normal("census", model["N"], 1, observed=pm.Data("count", count))


def potential_census(count):
    return lambda model: pm.Potential("census", -((model["N"] - count) ** 2) / 2)


def custom_census(count):
    def logp(value, abundance):
        return -((abundance - count) ** 2) / 2

    return lambda model: pm.CustomDist("census", model["N"], logp=logp, observed=0.0)


def enumerated_median(census):
    sizes = np.arange(BADGERS.known_alive, 1000)
    share = BADGERS.marks_available / sizes
    weights = stats.binom.pmf(BADGERS.marked_sightings, BADGERS.total_sightings, share) / sizes
    if census:
        weights *= stats.norm.pdf(census, sizes)
    return sizes[np.searchsorted(np.cumsum(weights) / weights.sum(), 0.5)]


@pytest.mark.parametrize("census", [normal_census, shared_census, potential_census, custom_census])
@pytest.mark.parametrize("counts", [(40, None, 30), (None, 30, 40)])
def test_a_subclass_and_the_exact_model_keep_their_own_densities(census, counts, monkeypatch):
    monkeypatch.setattr(on_arrays, "_graphs", GraphCache())
    for count in counts:
        model = with_census(BinomialSighting, census(count)) if count else BinomialSighting
        assert model(BADGERS).fit(draws=4, predictive=False).estimate == enumerated_median(count)


def test_an_exact_model_refuses_an_unknown_that_it_cannot_sum():
    model = with_census(BinomialSighting, lambda model: pm.HalfNormal("error"))
    with pytest.raises(br.DataError, match=r"differs in error\. Sample the model"):
        model(BADGERS).fit()


def test_a_subclass_and_the_sampled_model_keep_their_own_densities():
    """The stock model comes both before and after the subclass."""
    options = {"draws": 1000, "predictive": False, "random_seed": 1}
    before = HeterogeneousSighting(BADGERS).fit(**options)
    counted = with_census(HeterogeneousSighting, normal_census(40))(BADGERS).fit(**options)
    after = HeterogeneousSighting(BADGERS).fit(**options)
    assert before.estimate == after.estimate == pytest.approx(24.1, abs=0.5)
    assert counted.estimate == pytest.approx(40, abs=1)


def test_a_prior_that_is_exchanged_reaches_the_next_model():
    model = HeterogeneousSighting(br.datasets.load("eagles"))
    for fewest, most in (5, 12), (40, 50):
        model.priors["M"] = pm.DiscreteUniform.dist(fewest, most)
        possible = model.build()["possible_marks"].get_value()
        assert (possible.min(), possible.max()) == (fewest, most)


def test_other_data_and_equal_priors_compile_nothing_new(monkeypatch):
    monkeypatch.setattr(on_arrays, "_graphs", GraphCache())
    for name in ("badgers", "bison-1976", "porcupines"):
        for priors in (None, {"N": pm.Poisson.dist(100)}):
            BinomialSighting(br.datasets.load(name), priors).fit(draws=4, predictive=False)
    assert len(on_arrays._graphs) == 2


def test_other_data_and_formulas_share_one_compiled_sampler(monkeypatch):
    monkeypatch.setattr(compiled_density, "_compiled", GraphCache())
    monkeypatch.setattr(compiled_density, "_derived", GraphCache())
    monkeypatch.setattr(compiled_density, "_function", lambda *_: SimpleNamespace(address=0))
    mice = br.datasets.load("mice-simulated")
    models = [
        HeterogeneousSighting(BADGERS),
        HeterogeneousSighting(br.datasets.load("bison-1976")),
        ClosedCapture(mice),
        ClosedCapture(br.Histories.from_arrays(mice.captures[:50, :4][mice.first[:50] < 4]), "~c"),
        ClosedCapture(mice, mixing="skewed"),
    ]
    for model in models:
        compiled_density.compile_density(model.build(), bounds=[0])
    assert len(compiled_density._compiled) == 2


def test_a_kernel_is_cached_on_disk_only_if_its_source_defines_it():
    def scaled(factor):
        return lambda vector: factor * vector

    assert kernel_key(captures.evaluate) != kernel_key(cjs.evaluate)
    assert kernel_key(scaled(2)) is None
