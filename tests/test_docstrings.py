"""Every public name has a NumPy-style docstring, and the examples in the source run as written."""

import doctest
import inspect

import pytest
from numpydoc.docscrape import NumpyDocString

import bayes_resight as br

NAMESPACES = [br, br.classical, br.models, br.plots, br.studies, br.datasets]
PUBLIC = {
    f"{namespace.__name__.rpartition('.')[2]}.{name}": getattr(namespace, name)
    for namespace in NAMESPACES
    for name in namespace.__all__
    if not inspect.ismodule(getattr(namespace, name))
}
# These rest on statistical assumptions, which their notes state, and on published work.
STATISTICAL = {
    *(name for name in PUBLIC if name.startswith(("classical.", "models."))),
    *(f"bayes_resight.{name}" for name in ("analyse", "change", "each_period", "rank")),
    "plots.likelihood_contours",
    "studies.plan",
    "studies.run",
}
# The methods that the manual promises.
METHODS = {
    f"{owner.__name__}.{name}": getattr(owner, name)
    for owner, names in {
        br.Analysis: "details write to_dict",
        br.Comparison: "plot to_frame",
        br.Histories: "from_arrays pooled where within",
        br.Ranking: "to_frame",
        br.Result: "at_level rows save to_frame",
        br.SightingPeriods: "within",
        br.Sightings: "from_counts from_surveys",
        br.models.BinomialSighting: "fit prior_predictive",
        br.models.CormackJollySeber: "design_table",
        br.studies.Plan: "write",
        br.studies.StudyResult: "plot to_dataset to_frame write",
    }.items()
    for name in names.split()
}
EVERY = PUBLIC | METHODS


def described(entries):
    return {name.strip(" *\\") for entry in entries for name in entry.name.split(",")}


@pytest.mark.parametrize("name", EVERY)
def test_docstring_is_complete(name):
    value = EVERY[name]
    sections = NumpyDocString(inspect.cleandoc(value.__doc__))
    assert sections["Summary"]
    assert sections["Examples"]
    if inspect.isclass(value) and issubclass(value, BaseException):
        return
    signature = inspect.signature(value)
    parameters = {each for each in signature.parameters if each != "self" and each[0] != "_"}
    assert parameters <= described(sections["Parameters"]) | described(sections["Attributes"])
    assert described(sections["Parameters"]) <= parameters
    if not inspect.isclass(value) and signature.return_annotation not in (None, "None"):
        assert sections["Returns"]
    if name in STATISTICAL:
        assert sections["Notes"]
        assert sections["References"]


@pytest.mark.parametrize("name", EVERY)
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(EVERY[name].__doc__, {}, name, None, None)
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example)
    assert attempted
    assert not failed
