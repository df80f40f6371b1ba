"""Scores against direct calculation."""

import math

import numpy as np
import pytest
from matplotlib import colors, pyplot
from scipy import stats

from bayes_resight import Estimate, studies
from bayes_resight.core.plots.style import CLASSICAL, POSTERIOR
from bayes_resight.studies.tally import Attempt, Tally


def test_a_tally_equals_the_direct_scores():
    estimates = np.random.default_rng(0).normal(105, 10, 200)
    batches = Tally(), Tally()
    for number, estimate in enumerate(estimates):
        row = Estimate(estimate=estimate, se=9, lower=estimate - 18, upper=estimate + 18)
        batches[number % 2].add([Attempt([100], [row])], facts={})
    batches[0].add([Attempt([100], [Estimate()])], facts={})
    tally = Tally()
    for batch in batches:
        tally.merge(batch.saved())
    assert (tally.counts["fits"], tally.counts["failed"]) == (201, 1)
    assert tally.mean("covered") == np.mean(abs(estimates - 100) <= 18)
    assert tally.error("error") == pytest.approx(stats.sem(estimates))
    assert tally.length_quantile(0.5) == pytest.approx(0.36, rel=0.002)
    assert tally.length_quantile(0.5, unbounded=201) == math.inf


def test_thin_surveys_are_counted_not_dropped():
    settings = {"abundance": 200, "marks": 3, "sightings": 60}
    scenario = studies.Scenario(
        name="thin", simulator="resight", settings=settings, arms=[studies.Arm(method="bowden")]
    )
    (row,) = studies.run(studies.Study(name="a", scenarios=[scenario]), workers=1).rows
    assert row["fits"] == 1000
    assert row["failed"] / 1000 == pytest.approx(math.exp(-0.9), abs=0.05)


def test_a_plot_colours_a_method_by_its_school_and_not_its_label():
    arms = [
        studies.Arm(method="bowden", label="bayes-in-name"),
        studies.Arm(method="bayes-binomial", label="exact"),
    ]
    settings = {"abundance": 100, "marks": 20, "sightings": 200}
    scenario = studies.Scenario(name="a", simulator="resight", settings=settings, arms=arms)
    figure = studies.run(studies.Study(name="a", scenarios=[scenario], replicates=2)).plot()
    classical, bayesian = (bars.lines[0].get_color() for bars in figure.axes[0].containers)
    pyplot.close(figure)
    assert colors.same_color(classical, CLASSICAL)
    assert colors.same_color(bayesian, POSTERIOR)
