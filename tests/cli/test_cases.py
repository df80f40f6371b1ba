"""Small invented inputs, each after a trouble in a real file, with the result that is right."""

import re
import shlex
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"
FOXES = "--where 'scientificName=Vulpes vulpes'"
# An option with its value. A flag that is only named, for a value that the user knows, has none.
SUGGESTED = re.compile(
    r"--(?:columns|labels|where) (?:'[^']*'|[^\s=]+=\S*[\w)])|"
    r"--(?:periods|occasions|sheet|independence|dates|by|primaries) (?:'[^']*'|[\w.,-]*\w)"
)
_NO_VALUE = re.compile(r"--\w+ (does|takes|needs|is|makes|to|or|and|with|if)$")


@pytest.fixture(autouse=True)
def beside_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


def suggestions(message):
    found = SUGGESTED.findall(" ".join(message.split()))
    return [option for option in found if not _NO_VALUE.match(option)]


@pytest.fixture
def follow_advice(run):
    """Try every option that an error suggests, and then those of any next error."""

    def follow(command, seen=()):
        done = run(*shlex.split(command))
        if done.status == 0:
            return
        assert done.status == 2
        assert done.err not in seen, f"{command} is advised, and gives the same error"
        options = suggestions(done.err)
        wants_a_number = re.search(r"[Gg]ive --marked|with --unmarked", done.err)
        assert options or wants_a_number or not seen, f"{command} is advised: {done.err}"
        for option in options:
            follow(f"{command} {option}", (*seen, done.err))

    return follow


@pytest.mark.parametrize(
    ("command", "abundance"),
    [
        (
            "closed marks_at_large_as_recaptures.csv --method chapman "
            "--columns m=recaps,marks_at_large=M",
            560.0,
        ),
        ("closed marks_returned_ignored.csv --method schnabel --columns R=retmarks", 328.7),
        ("closed row_key_with_one_slip.csv --method m0 --columns id=individual_id", 31.9),
        ("closed tag_zero_is_untagged.csv --method m0 --labels 0=none", 47.1),
        ("closed two_species_pooled.csv --method m0 --where species=vole", 16.0),
        (
            "resight label_unread_mark.csv --repeats --method poisson-lognormal "
            "--labels mark.n.id=unidentified",
            22.4,
        ),
        (
            "resight late_marks.csv --roster late_marks_roster.csv --method joint-hypergeometric",
            183,
        ),
    ],
)
def test_the_right_abundance(run, command, abundance):
    done = run(*shlex.split(command))
    assert re.search(rf"Report \S+: N = {abundance},", done.out), done.out + done.err


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("closed marks_at_large_as_recaptures.csv", "--columns m=recaps,marks_at_large=M"),
        ("closed marks_returned_ignored.csv", "--columns R=retmarks"),
        ("closed row_key_with_one_slip.csv", "--columns id=individual_id"),
        ("closed tag_zero_is_untagged.csv", "row 7: the id '0'"),
        ("closed fate_in_words.csv --columns lost=fate", "--labels dead=lost"),
        ("resight label_unread_mark.csv", "--labels mark.n.id=unidentified"),
        ("resight formulas_without_values.xlsx --marked 4", "row 5: .* save it again"),
        ("resight rmark_table.csv", "2 periods.* --unmarked"),
        ("resight camtrap_dp.csv", FOXES),
        ("inspect totals_marked_and_total.csv", "Give --marked"),
        ("inspect secr_no_header.txt", "has no header"),
    ],
)
def test_the_question_names_its_cause(run, command, cause):
    done = run(*shlex.split(command))
    assert done.status == 2
    assert re.search(cause, done.err), done.err


@pytest.mark.parametrize(
    ("arguments", "facts"),
    [
        ("day_month_headers.csv", {"intervals": [1, 12, 20, 2]}),
        ("star_zero_known_marks.inp --period 2", {"marks_available": 5}),
        (
            "totals_marked_and_total.csv --marked 20",
            {"marked_sightings": 17, "unmarked_sightings": 136},
        ),
        (
            "wide_counts.csv",
            {"marks_available": 3, "marked_sightings": 9, "unmarked_sightings": 35},
        ),
        (f"camtrap_dp.csv {FOXES}", {"marks_seen": 2, "unmarked_sightings": 1}),
        (
            "rmark_table.csv --period 2 --unmarked 35",
            {"marked_sightings": 10, "marks_known": False},
        ),
        ("per_survey_unmarked.inp --primaries 2,2 --period 2", {"unmarked_sightings": 46}),
        (
            "poisson_primaries.inp --primaries 2,2 --period 1",
            {"marked_sightings": 21, "unmarked_sightings": 84, "marks_available": 4},
        ),
        *(
            (arguments, {"animals": 27, "occasions": 4})
            for arguments in (
                "secr_comment_header.txt",
                "mo_dy_yr.csv",
                "collect_date.csv",
                "unused_column_twice.xlsx",
                "named_sessions_dead_end.csv",
                "secr_no_header.txt --columns period=column_1,id=column_2,occasion=column_3",
            )
        ),
        ("secr_negative_occasion.csv", {"animals": 27, "occasions": 4, "losses": 1}),
        ("fate_in_words.csv --columns lost=fate --labels dead=lost", {"losses": 3}),
        ("fate_in_words.csv --labels dead=lost", {"losses": 3}),
        ("rmark_table_named.inp", {"animals": 20, "occasions": 4}),
        ("dot_taken_for_recovery.csv", {"animals": 31, "occasions": 4}),
    ],
)
def test_what_is_read(run_json, arguments, facts):
    data = run_json("inspect", *shlex.split(arguments))["data"]
    assert {name: data[name] for name in facts} == facts


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("inspect two_species_pooled.csv", "2 species (vole and mouse)"),
        ("inspect fate_in_words.csv", "--columns lost=fate --labels dead=lost"),
        ("inspect secr_negative_occasion.csv", "minus sign before the occasion in row 12"),
        (
            "resight covariate_ignored.inp --covariates male --method bowden",
            "no formula names them: male",
        ),
        ("open day_month_headers.csv --method cjs --details", "0.961"),
        ("open latest_period_wording.csv --method jolly-seber", "whose N has an upper limit (2)"),
        (
            "closed few_recaptures_wording.csv --method m0 --details",
            "most animals were caught every time",
        ),
        ("inspect periods_repeats_added_marks.csv --repeats", "bayes-mixed"),
        (
            "resight telemetry_groups.csv --marked 30 --method rivest,bayes-clustered",
            "Report rivest: N = 2,944",
        ),
        (
            "resight telemetry_groups.csv --marked 30 --method bayes-clustered",
            "No estimate can be recommended",
        ),
        ("resight sites_total.csv --method bayes-binomial", "at the 2 sites together"),
        ("resight mark_added_midperiod.inp --method logit-normal", "Report logit-normal"),
        (
            "resight covariate_ignored.inp --covariates male --p ~male --method classical "
            "--details",
            "p:male",
        ),
    ],
)
def test_what_is_said(run, command, words):
    done = run(*shlex.split(command))
    assert done.status == 0
    assert words in " ".join((done.out + done.err).split())


def test_repeats_in_one_period_hold_for_the_file(run_json):
    periods = run_json("inspect", "mixed_repeats.csv")["data"]["periods"]
    assert [period["once_per_survey"] for period in periods.values()] == [False, False]


@pytest.mark.parametrize("name", sorted(path.name for path in CASES.iterdir()))
def test_every_suggested_option_works(follow_advice, run, name):
    follow_advice(f"inspect {name}")
    for option in suggestions(run("inspect", name).out.partition("Set aside or doubtful")[2]):
        follow_advice(f"inspect {name} {option}", seen=("the warning",))


@pytest.mark.parametrize(
    "text",
    [
        "tag,when\nA,2020-01-01\nA,2020-01-02\nB,2020-01-02\n",
        "the critter,date\nA,2020-01-01\nA,2020-01-02\nB,2020-01-02\n",
        "id,Mon,Tue,Wed\nA,2,0,1\nB,0,1,1\nunmarked,9,8,7\n",
        "id,spring,autumn\nA,1,0\nB,1,1\n",
        "tag,day\nA,1\nA,2\nB,2\n",
        "animal,times\nA,3\nB,0\nunmarked,4\n",
        "tag,ring,date\nA,r1,2020-01-01\nA,r1,2020-01-02\nB,r2,2020-01-02\n",
        "Ct,Rt,Mt\n10,0,0\n27,0,10\n17,2,37\n",
        "n,m,dead\n10,0,1\n27,0,2\n17,2,0\n",
        "day,caught,unmarked,recaptures\n1,10,10,0\n2,20,20,4\n",
        "date,marked,resighted,total\n2020-01-01,20,5,50\n2020-01-02,20,6,55\n",
        "survey,marks,marked,unmarked,unidentified\n1,20,5,45,2\n2,20,6,40,0\n",
        "id,first,y2,y3\nA,1,1,0\nB,0,1,1\n",
        "id,sightings\nA,3\nB,0\nnot read,2\nA?,1\nunmarked,9\n",
        "Session,ID,Occasion\na,1,1\nb,1,1\na,2,2\nb,2,2\na,1,2\n",
        "tag,date,capture status\nA,2020-01-01,new\nA,2020-01-02,found dead\nB,2020-01-02,new\n",
        "tag,date\nA,1/2/2020\nA,2/2/2020\nB,2/2/2020\n",
    ],
)
def test_the_advice_on_near_relatives_works(follow_advice, run, write, text):
    path = write(text)
    assert suggestions(run("inspect", path).err)
    follow_advice(f"inspect {path}")


def test_inspect_says_how_each_column_was_read(run, run_json, write):
    path = write("Tag,Date,sex,,site\nA,2020-01-01,F,wet,N\nA,2020-01-02,F,,N\nB,2020-01-02,M,,S\n")
    columns = run_json("inspect", path, "--where", "site=N")["columns"]
    assert [(column["name"], column["read_as"]) for column in columns] == [
        ("Tag", "the animal's id"),
        ("Date", "the date"),
        ("sex", "a covariate"),
        ("column_4", "not used"),
        ("site", "a covariate; chooses the rows with N"),
    ]
    assert re.search(r"Tag +the animal's id", run("inspect", path).out)


def test_inspect_says_what_keeps_a_log_from_being_sightings(run, write):
    done = run("inspect", write("occasion,id,No. seen\n1,A,1\n1,,12\n2,A,1\n"))
    assert "resight, once this is settled: the column 'No. seen'" in done.out


def test_an_analysis_file_takes_rows_and_labels(run_json, write):
    write("tag,date,species\nA,2020-01-01,v\nA,2020-01-02,v\n0,2020-01-02,v\nC,2020-01-02,m\n")
    toml = (
        'command = "closed"\ndata = "field.csv"\nmethod = "m0"\n'
        'where = {species = "v"}\nlabels = {0 = "none"}\n'
    )
    assert run_json("run", write(toml, "voles.toml"))["data"]["animals"] == 1
