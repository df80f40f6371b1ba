from unittest import mock

import pytest

from bayes_resight import datasets
from bayes_resight.tables import raw_rows, text_files

LONG = "Tier,year,sex\nA,2001,F\nA,2001,F\nB,2001,M\nA,2003,M\n,2004,\nB,2005,M\nA,2005,F\n"


def test_inspect_shows_the_reading(run, write):
    done = run("inspect", write(LONG), "--columns", "id=Tier")
    text = " ".join(done.out.split())
    assert done.status == 0
    assert max(map(len, done.out.splitlines()[1:])) <= 80
    for part in (
        "2 animals on 4 occasions",
        "Each row is a capture",
        "nothing for year 2002",
        "1 row repeats",
        "without an id",
        "sex has more than one value for id A",
        "- open: jolly-seber",
    ):
        assert part in text


@pytest.mark.parametrize("name", datasets.names())
def test_inspect_names_the_command_of_each_bundled_set(run_json, name):
    assert datasets.command(name) in run_json("inspect", name)["analyses"]


def test_a_log_is_sightings_only_if_it_has_unmarked_animals(run_json, write):
    log = "occasion,id\n1,A\n2,A\n2,B\n"
    assert run_json("inspect", write(log))["data"]["kind"] == "capture-histories"
    assert run_json("inspect", write(log + "2,unmarked\n"))["data"]["kind"] == "sightings"


def test_an_ambiguous_file_names_the_option(run, run_json, write):
    path = write("110 3 4;\n011 5 6;\n", "field.inp")
    done = run("inspect", path)
    assert (done.status, done.out) == (2, "")
    assert "--groups" in done.err
    assert run_json("inspect", path, "--groups", "a,b")["data"]["animals"] == 18
    assert run_json("inspect", path, "--covariates", "mass")["data"]["animals"] == 8


def test_every_analysis_says_how_a_mark_file_was_read(run, write):
    path = write("110 3;\n011 5;\n101 2;\n", "field.inp")
    assert "read as MARK input" in run("closed", path, "--method", "m0").out
    assert "read as MARK input" in run("closed", path, "--method", "m0", "--format", "csv").err


@pytest.mark.parametrize("name", ["bears.inp", "bears.csv"])
def test_an_export_gives_the_same_fit(run, run_json, tmp_path, name):
    model = ("--method", "cjs", "--phi", "~age", "--p", "~radio + effort")
    assert run("export", "bears-simulated", tmp_path / name).status == 0
    extra = ("--occasion-covariates", tmp_path / "bears-occasions.csv") if "csv" in name else ()
    assert (
        run_json("open", tmp_path / name, *extra, *model)["fits"]
        == run_json("open", "bears-simulated", *model)["fits"]
    )


def test_an_export_never_replaces_its_source(run, write):
    path = write("ch\n110\n")
    assert run("export", path, path, "--overwrite").status == 2
    assert path.read_text() == "ch\n110\n"


@pytest.mark.parametrize(
    ("column", "first", "second", "kind"),
    [
        ("occasion", "S1", "S2", "sightings"),
        ("occasion", "S-1", "S-2", "sightings"),
        ("date", "2019-06-01", "2019-06-02", "capture-histories"),
        ("date", "28/06/2019", "29/06/2019", "capture-histories"),
    ],
)
def test_dates_and_not_hyphens_make_a_log_one_of_captures(
    run_json, write, column, first, second, kind
):
    found = run_json("inspect", write(f"{column},id\n{first},A\n{second},A\n{second},\n"))
    assert found["data"]["kind"] == kind
    assert {"resight", "closed"} <= found["analyses"].keys()


def test_a_file_that_is_read_both_ways_is_opened_and_parsed_once(run, write):
    path = write("survey,tag\n1,A\n2,A\n2,\n")
    with (
        mock.patch.object(text_files, "read_bytes", wraps=text_files.read_bytes) as opened,
        mock.patch.object(raw_rows, "gather", wraps=raw_rows.gather) as parsed,
    ):
        assert "can also be read as" in run("inspect", path).out
    assert (opened.call_count, parsed.call_count) == (1, 1)
