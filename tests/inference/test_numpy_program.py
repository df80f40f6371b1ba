"""A program must give what PyTensor's own Python mode gives."""

import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.conditional.op import ifelse
from pytensor.graph.utils import MissingInputError

from bayes_resight.inference.graphs import PYTHON
from bayes_resight.inference.numpy_program import NumpyProgram

GRAPHS = {
    "softplus": lambda x, n: pt.softplus(400 * x),
    "many terms": lambda x, n: pt.add(x, n, x, 2) * pt.mul(n, x, x),
    "whole numbers": lambda x, n: pt.log(n) + pt.sqrt(n.astype("int8")) + n / 7 + n // 2,
    "special": lambda x, n: pt.gammaln(n + x**2) + pt.sigmoid(x) + pt.log1mexp(-abs(x)),
    "switch": lambda x, n: pt.switch(x > 0, n, -np.inf) + pt.eq(n, 3),
    "filled": lambda x, n: pt.full_like(x, 2.5) + pt.ones_like(n),
    "axes": lambda x, n: x.T[None, :, None].dimshuffle(3, "x", 1).sum(axis=(1, 2)),
    "reductions": lambda x, n: pt.stack([x.max(), x.prod(), (x > 0).sum(), (x > -9).all()]),
    "indexing": lambda x, n: x[:, n % 3][1].inc(n).cumsum(),
    "lazy": lambda x, n: ifelse(x[0, 0] > 0, x, -x),
}


@pytest.mark.parametrize("name", GRAPHS)
def test_it_agrees_with_pytensor(name):
    x, n = pt.dmatrix(), pt.lvector()
    graph, rng = GRAPHS[name](x, n), np.random.default_rng(0)
    program = NumpyProgram([x, n], [graph])
    function = pytensor.function([x, n], graph, mode=PYTHON, on_unused_input="ignore")
    arguments = [(rng.normal(size=(2, 3)), rng.integers(1, 9, 3)) for _ in range(4)]
    results = [program(*each)[0] for each in arguments]  # No call may change an earlier result.
    for each, result in zip(arguments, results, strict=True):
        np.testing.assert_allclose(result, function(*each), rtol=1e-12, strict=True)


@pytest.mark.parametrize("name", GRAPHS)
def test_an_input_may_be_given_beforehand(name):
    x, n = pt.dmatrix(), pt.lvector()
    program, rng = NumpyProgram([x, n], [GRAPHS[name](x, n)]), np.random.default_rng(0)
    counts = rng.integers(1, 9, (2, 3))
    given = [program.given_last(each) for each in counts]
    for values in rng.normal(size=(3, 2, 3)):
        for function, each in zip(given, counts, strict=True):
            np.testing.assert_array_equal(function(values), program(values, each), strict=True)


def test_an_inner_graph_is_run_in_numpy_too():
    x, values = pt.dmatrix(), np.array([[1.0, 800], [-np.inf, -np.inf]])
    (result,) = NumpyProgram([x], [pt.logsumexp(x, axis=1)])(values)
    assert result == pytest.approx(np.logaddexp(*values.T))


def test_shared_data_are_read_at_each_call():
    shared = pytensor.shared(np.ones(2))
    program = NumpyProgram([], [shared.sum()])
    given = program.given_last()
    shared.set_value(np.ones(5))
    assert program() == given() == [5]


def test_an_input_without_a_value_is_an_error():
    with pytest.raises(MissingInputError):
        NumpyProgram([], [2 * pt.dscalar()])
