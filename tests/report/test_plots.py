import io
from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

import bayes_resight as br
from bayes_resight import classical
from bayes_resight.core.plots.intervals import intervals

BADGERS = br.datasets.load("badgers")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def test_the_forest_plot_draws_the_reported_limits_beside_their_labels():
    results = [
        classical.bowden(BADGERS),
        classical.arnason(BADGERS),
        br.models.BinomialSighting(BADGERS).fit(predictive=False),
    ]
    labels, forest = br.compare(*results).plot().axes
    heights = {text.get_text().split()[0]: text.get_position()[1] for text in labels.texts}
    drawn = {line.get_ydata()[0]: tuple(line.get_xdata()) for line in forest.lines[:3]}
    for result in results:
        assert drawn[heights[result.method]] == pytest.approx((result.lower, result.upper))


def test_open_and_missing_intervals_are_shown_as_such():
    data = br.Sightings.from_counts([0, 0, 0], 20)
    forest = br.compare(classical.bailey(data), classical.bowden(data)).plot().axes[1]
    texts = {text.get_text() for text in forest.texts}
    assert {"no estimate  (17.8 or more)", "no estimate  (no interval)"} <= texts


def test_a_posterior_is_drawn_over_the_classical_curve():
    posterior = br.models.BinomialSighting(BADGERS).fit(predictive=False)
    axes = br.plots.curves(posterior, classical.minta_mangel(BADGERS)).axes[0]
    sizes, heights = axes.lines[0].get_data()
    assert sizes[np.argmax(heights)] == 24
    assert axes.collections[0].get_label() == "bayes-binomial: posterior"


def test_the_marked_contour_spans_the_profile_interval():
    data = replace(br.datasets.load("eagles"), name=r"$\oops$.csv")
    figure = br.plots.likelihood_contours(data)
    contour = figure.axes[0].collections[0]
    vertices = contour.get_paths()[list(contour.levels).index(0.15)].vertices
    assert (vertices[:, 1].min(), vertices[:, 1].max()) == pytest.approx((2.03, 5.85), abs=0.02)
    figure.savefig(io.BytesIO())


def test_nothing_to_draw_is_explained():
    with pytest.raises(br.UnsuitableDataError, match="curve"):
        br.plots.curves(classical.bowden(BADGERS))
    with pytest.raises(br.UnsuitableDataError, match="peak"):
        br.plots.likelihood_contours(br.Sightings.from_counts([1, 1], 5))


def test_every_probability_over_time_has_the_axis_of_one():
    fit = classical.jolly_seber(br.datasets.load("alligators"))
    chances = [br.Estimate(parameter="emigration", estimate=0.2, lower=0.1, upper=0.3)]
    figure = br.plots.over_time(replace(fit, estimates=tuple(chances)), parameters=["emigration"])
    assert figure.axes[0].get_ylim() == (0, 1.05)


def test_a_plot_does_not_depend_on_what_a_method_or_a_curve_is_called():
    def pixels(figure):
        figure.legends.clear()
        image = io.BytesIO()
        figure.savefig(image, format="raw", dpi=30)
        return image.getvalue()

    alligators = br.datasets.load("alligators")
    formula, model = classical.jolly_seber(alligators), classical.cjs(alligators)
    renamed = replace(formula, method="another name")
    assert pixels(br.plots.over_time(renamed, model)) == pixels(br.plots.over_time(formula, model))

    posterior = br.models.BinomialSighting(BADGERS).fit(predictive=False)
    renamed = replace(posterior, curve=replace(posterior.curve, kind="another name"))
    assert pixels(br.plots.curves(renamed)) == pixels(br.plots.curves(posterior))


def test_the_recommended_result_stands_out_under_a_short_name():
    alligators = br.datasets.load("alligators")
    formula, model = classical.jolly_seber(alligators), classical.cjs(alligators)
    figure = br.plots.over_time(formula, model, recommended=model)
    sizes = {line.get_label(): line.get_markersize() for line in figure.axes[0].lines}
    assert sizes["cjs, recommended"] > sizes["jolly-seber"]

    other = classical.cjs(alligators, p="~Time")
    names = [text.get_text() for text in br.plots.over_time(model, other).legends[0].texts]
    assert names[:2] == [model.title, other.title]

    results = classical.bailey(BADGERS), classical.bowden(BADGERS)
    labels = intervals(results, recommended=results[1]).axes[0].texts
    assert [text.get_text() for text in labels if text.get_fontweight() == "bold"] == ["bowden (t)"]


def test_sightings_in_time_run_to_the_right():
    bison = [br.datasets.load(f"bison-{year}") for year in (1976, 1977, 1976)]
    data = br.SightingPeriods(dict(zip((1976, 1977, 1980), bison, strict=True)), in_time=True)
    result = br.each_period(classical.bowden, data)
    times, estimates = br.plots.over_time(result).axes[0].lines[0].get_data()
    assert times.tolist() == [0, 1, 4]
    assert estimates.tolist() == [row.estimate for row in result.rows("N")]
