"""`Analysis.write` runs in a user's session, and must leave it as it was."""

import codecs
import csv
import warnings

import matplotlib
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure

import bayes_resight as br


@pytest.fixture(scope="module")
def analysis():
    return br.analyse("eagles", "resight", method="arnason")


@pytest.fixture
def own_figure():
    """The user's figure, in an interactive session with a backend of her choice."""
    backend = matplotlib.get_backend()
    pyplot.switch_backend("svg")
    with pyplot.ion():
        figure = pyplot.figure()
        yield figure
    pyplot.close(figure)
    pyplot.switch_backend(backend)


def test_no_figure_is_shown_or_left_open(analysis, own_figure, tmp_path, monkeypatch):
    # Windows and notebooks show a new figure exactly when the session is interactive.
    would_be_shown = []
    monkeypatch.setattr(
        pyplot, "draw_if_interactive", lambda: would_be_shown.append(pyplot.isinteractive())
    )
    open_before, settings = pyplot.get_fignums(), matplotlib.rcParams.copy()

    pictures = [path for path in analysis.write(tmp_path) if path.suffix == ".png"]

    assert [path.read_bytes()[1:4] for path in pictures] == [b"PNG"] * 3
    assert would_be_shown == [False] * 3
    assert pyplot.get_fignums() == open_before
    assert pyplot.gcf() is own_figure
    assert matplotlib.get_backend() == "svg"
    assert matplotlib.rcParams == settings


def test_a_figure_that_cannot_be_saved_is_closed(analysis, own_figure, tmp_path, monkeypatch):
    def disk_is_full(*arguments, **options):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Figure, "savefig", disk_is_full)
    open_before = pyplot.get_fignums()
    with pytest.raises(br.DataError, match="No space left"):
        analysis.write(tmp_path)
    assert pyplot.get_fignums() == open_before
    assert pyplot.isinteractive()


def test_no_warning_is_given_again(analysis, tmp_path):
    assert analysis.warnings
    with warnings.catch_warnings(record=True, action="always") as given:
        analysis.write(tmp_path)
    assert [str(warning.message) for warning in given] == []


def test_excel_gets_its_own_copy_of_estimates_that_are_not_ascii(tmp_path):
    def written(site):
        sites = dict.fromkeys((site, "Las"), br.Sightings.from_counts([3, 4, 2, 5, 0], 60))
        br.analyse(br.SightingPeriods(sites), "resight", method="bowden").write(tmp_path)
        return (tmp_path / "estimates.csv").read_bytes()

    plain = written("Łąka")
    first = next(csv.DictReader(plain.decode("utf-8").splitlines()))
    assert (first["method"], first["period"]) == ("bowden", "Łąka")
    assert (tmp_path / "estimates-for-excel.csv").read_bytes() == codecs.BOM_UTF8 + plain

    written("Pole")
    assert not (tmp_path / "estimates-for-excel.csv").exists()
