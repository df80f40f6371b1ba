import pytest

import bayes_resight as br
from bayes_resight import classical

BADGERS = br.datasets.load("badgers")


def test_every_interval_is_restated_at_one_level():
    posterior = br.models.BinomialSighting(BADGERS).fit(level=0.8, predictive=False)
    frame = br.compare(posterior, classical.bowden(BADGERS, level=0.99), level=0.95).to_frame()
    assert list(frame["level"]) == [0.95, 0.95]
    assert list(frame["lower"]) == pytest.approx([21, 17.87], abs=0.005)
    assert br.compare(posterior, classical.bailey(BADGERS)).results[1].level == 0.8


def test_restating_keeps_the_options():
    result = classical.minta_mangel(BADGERS, stopping_rule="equals", interval="quantile", level=0.5)
    assert (result.at_level(0.95).lower, result.at_level(0.95).upper) == (20, 29)


def test_labels_tell_rows_apart():
    years = [classical.bowden(br.datasets.load(f"bison-{year}")) for year in (1976, 1977)]
    with pytest.warns(br.ResightWarning, match="different data"):
        assert list(br.compare(*years).rows()) == ["bowden, bison-1976", "bowden, bison-1977"]
    assert list(br.compare(years[0], years[0]).rows()) == ["bowden", "bowden (2)"]


def test_results_print_as_tables_with_their_warnings():
    text = repr(br.compare(classical.bowden(BADGERS), classical.minta_mangel(BADGERS)))
    assert "17.8 to 28.8" in text
    assert "too narrow" in text


def test_misuse_is_explained():
    with pytest.raises(KeyError, match="it has N"):
        classical.bowden(BADGERS)["M"]
    with pytest.raises(TypeError, match="not a list"):
        br.compare([classical.bowden(BADGERS)])
