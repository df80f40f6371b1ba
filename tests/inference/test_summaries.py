import numpy as np
import pytest
import xarray as xr

from bayes_resight.inference.posterior import Posterior
from bayes_resight.inference.summaries import Quantity, Shown, Summariser, by_period_and_group

VALUES = np.random.default_rng(0).normal(size=(2, 300, 2, 2)) + np.array([[10, 20], [30, 40]])
LABELS = [("1", "F"), ("1", "M"), ("2", "F"), ("2", "M")]
LAYOUTS = {
    "two dimensions": xr.DataArray(
        VALUES,
        dims=("chain", "draw", "period", "group"),
        coords={"period": ["1", "2"], "group": ["F", "M"]},
    ),
    "one dimension": by_period_and_group("N", VALUES.reshape(2, 300, 4), LABELS),
}


def posterior_of(draws):
    return Posterior(xr.DataTree.from_dict({"posterior": xr.Dataset({"N": draws})}))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_row_summarises_its_own_period_and_group(layout):
    row = Summariser("equal-tailed", 0.8).row(
        posterior_of(LAYOUTS[layout]), Quantity("N", "2", "F")
    )
    own = VALUES[:, :, 1, 0]
    assert (row.parameter, row.period, row.group) == ("N", "2", "F")
    assert [row.lower, row.estimate, row.upper] == pytest.approx(np.quantile(own, [0.1, 0.5, 0.9]))
    assert row.se == pytest.approx(own.std(ddof=1))


def test_what_means_nothing_is_left_blank():
    quantities = [Quantity("N", "1", "M", shown) for shown in (Shown.WITHOUT_SE, Shown.LOWER_LIMIT)]
    posterior = posterior_of(LAYOUTS["one dimension"])
    heavy, unbounded = Summariser("hdi", 0.9).rows(posterior, quantities)
    assert (heavy.se, heavy.estimate) == (None, pytest.approx(20, abs=0.2))
    assert (unbounded.lower, unbounded.estimate, unbounded.upper) == (heavy.lower, None, None)
