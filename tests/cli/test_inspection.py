from unittest import mock

import pytest

import bayes_resight as br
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


SHEET = (
    "date,collar,count,notes\n"
    "2025-11-03,Y01,1,\n2025-11-03,Y02,1,windy\n2025-11-03,{0},12,\n"
    "2025-11-05,Y01,1,\n2025-11-05,Y03,1,\n2025-11-05,{0},7,\n"
)
SESSIONS = {"wet": ("2025-05-12", "2025-05-13"), "dry": ("2025-08-20", "2025-08-21")}


def trapping(*sessions):
    rows = [
        f"{session},{day},{tag},{'limps' if tag == 1 else ''}\n"
        for session in sessions
        for night, day in enumerate(SESSIONS[session])
        for tag in (1, 2 + night, 4 + list(SESSIONS).index(session))
    ]
    return "session,date,tag,comments\n" + "".join(rows)


def test_a_dated_log_that_counts_groups_of_unmarked_animals_is_sightings(run_json, write):
    found = run_json("inspect", write(SHEET.format("unmarked")))
    assert found["data"]["kind"] == "sightings"
    assert found["data"]["unmarked_sightings"] == 19


@pytest.mark.parametrize(("other", "kind"), [("vole", "sightings"), ("shrew", "capture-histories")])
def test_so_is_one_that_is_mostly_of_unmarked_animals_unless_they_are_bycatch(
    run_json, write, other, kind
):
    days = "".join(f"{day},vole,A\n" + 2 * f"{day},{other},\n" for day in SESSIONS["wet"])
    assert run_json("inspect", write("date,species,id\n" + days))["data"]["kind"] == kind


def test_a_question_that_holds_up_likely_sightings_comes_first(run, run_json, write):
    path = write(SHEET.format("no collar"))
    opening = " ".join(run("inspect", path).out.split("\n\n")[0].split())
    assert opening.startswith("This looks like a log of sightings")
    assert "--labels 'no collar=unmarked'" in opening
    assert run_json("inspect", path)["warnings"][0] == opening


def test_robust_is_listed_where_it_reads_the_periods_itself(run, run_json, write):
    path = write(trapping("wet", "dry"))
    listed = run_json("inspect", path)["analyses"]["robust"]
    assert listed == run_json("inspect", path, "--primaries", "2,2")["analyses"]["robust"]
    assert "give --primaries" not in run("inspect", path).out


@pytest.mark.parametrize("rows", [("wet", "dry"), ("dry", "wet")])
def test_dates_settle_the_order_of_named_periods(write, rows):
    path = write(trapping(*rows))
    data = br.read_histories(path, primaries="auto")
    assert (data.periods, tuple(data.intervals), data.notes) == (("wet", "dry"), (100,), ())
    with pytest.warns(br.ResightWarning, match="repeat"):
        assert br.read_histories(path, by="period").labels == ("wet", "dry")


def test_dates_that_interleave_do_not_settle_it(run_json, write):
    path = write(trapping("wet", "dry").replace("2025-05-13", "2025-09-13"))
    assert "order of the rows" in run_json("inspect", path, "--by", "period")["warnings"][0]


@pytest.mark.parametrize("text", [SHEET.format("unmarked"), trapping("wet", "dry")])
def test_remarks_are_no_covariate_and_are_named_as_unused(run, run_json, write, text):
    found = run_json("inspect", write(text))
    assert found["columns"][-1]["read_as"] == "remarks, not used"
    assert found["covariates"] == []
    assert "The remarks in" in " ".join(run("inspect", write(text)).out.split())


def test_notes_in_every_row_can_still_be_a_covariate(write):
    assert "notes" in br.read_histories(write("ch,notes\n101,old\n011,new\n")).covariates
