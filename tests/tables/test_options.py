"""Each option of a reader is declared once, and the reader's signature agrees with it."""

import inspect

import pytest

import bayes_resight as br
from bayes_resight.capture.reading.options import HISTORY_OPTIONS
from bayes_resight.resight.reading.options import SIGHTING_OPTIONS


@pytest.mark.parametrize(
    ("reader", "options"),
    [(br.read_histories, HISTORY_OPTIONS), (br.read_sightings, SIGHTING_OPTIONS)],
)
def test_a_reader_takes_its_options_with_their_defaults(reader, options):
    _, *parameters = inspect.signature(reader).parameters.values()
    assert len(options) == len(parameters)
    assert {each.name: each.default for each in parameters} == {
        option.name: option.default for option in options
    }


def test_both_readers_split_names_alike(write):
    histories = write("110 3 0;\n011 0 6;\n", "captures.inp")
    blocks = "Unmarked Seen Group=1; 9;\nUnmarked Seen Group=2; 7;\n"
    sightings = write(f"03 1 0;\n02 0 1;\n{blocks}", "sightings.inp")
    assert br.read_histories(histories, groups="a, b").covariates["group"].levels == ("a", "b")
    assert list(br.read_sightings(sightings, groups="a, b").periods) == ["a", "b"]
