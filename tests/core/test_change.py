"""The change between periods, from any posterior that has N in several."""

from dataclasses import replace

import numpy as np
import pytest

import bayes_resight as br


@pytest.fixture(scope="module")
def robust():
    model = br.models.RobustDesign(br.datasets.load("voles-simulated"), heterogeneity=False)
    return model.fit(draws=400, predictive=False, random_seed=1)


def test_a_robust_fit_gives_the_ratio_of_its_draws(robust, tmp_path):
    draws = robust.idata["posterior"]["N"].to_numpy()
    ratios = draws[..., 2] / draws[..., 0]
    change, decline = br.change(robust, 1, 3)
    assert [change.lower, change.estimate, change.upper] == pytest.approx(
        np.quantile(ratios, [0.025, 0.5, 0.975])
    )
    assert decline.estimate == np.mean(draws[..., 2] < draws[..., 0])
    robust.save(tmp_path / "fit.nc")
    assert br.change(br.load(tmp_path / "fit.nc"), 1, 3) == (change, decline)


def test_an_open_fit_has_no_change_from_its_first_occasion():
    bears = br.datasets.load("bears-simulated")
    fit = br.models.CormackJollySeber(bears).fit(draws=400, predictive=False, random_seed=1)
    first, second, third = bears.labels[:3]
    expected = fit["N", third].estimate / fit["N", second].estimate
    assert br.change(fit, second, third)[0].estimate == pytest.approx(expected, rel=0.02)
    with pytest.raises(br.DataError, match="period with a posterior of N"):
        br.change(fit, first, second)


def test_a_period_whose_n_is_withheld_has_no_change(robust):
    rows = [replace(row, upper=None) if row.period == "2" else row for row in robust.estimates]
    with pytest.raises(br.DataError, match="period with a posterior of N"):
        br.change(replace(robust, estimates=tuple(rows)), 1, 2)


def test_misuse_is_explained(robust):
    with pytest.raises(br.DataError, match="earlier period first"):
        br.change(robust, 3, 1)
    with pytest.raises(br.UnsuitableDataError, match="no posterior of N in several periods"):
        br.change(br.classical.pollock(robust.data), 1, 3)


def test_an_analysis_keeps_its_changes_at_another_level():
    years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    bison = br.SightingPeriods(years, in_time=True)
    wide = br.analyse(bison, "resight", method="bayes-binomial").best
    key = "change", 1977, "from 1976"
    narrow = wide.at_level(0.5)[key]
    assert wide[key].lower < narrow.lower < narrow.upper < wide[key].upper
