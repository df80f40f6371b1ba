import csv
import json
import re
import subprocess
import sys

import pytest

import bayes_resight as br
from bayes_resight import datasets
from bayes_resight.core.options import Settings
from bayes_resight.workflow.registry import KINDS, select

TOTALS = "occasion,marked_available,marked_seen,unmarked_seen\n"
TOTALS += "1,25,8,32\n2,25,11,41\n3,25,6,31\n4,25,9,36\n"
LOG = "occasion,id,count\n1,A,1\n1,B,1\n1,,9\n2,A,1\n2,C,1\n2,,7\n3,A,1\n3,B,1\n3,D,1\n3,,11\n"


@pytest.fixture
def report(run_json):
    return lambda *arguments: run_json("resight", *arguments)


def abundance(report):
    rows = (row for row in report["estimates"] if row["parameter"] == "N")
    return {row["method"]: (row["estimate"], row["lower"], row["upper"]) for row in rows}


def test_the_demo(run):
    done = run("resight", "badgers")
    assert done.status == 0
    assert "17.8 to 28.8" in done.out
    assert re.match(r"Report bayes-mixed: N = 2[34]\.", done.out)
    assert "known to be too narrow" in " ".join(done.out.split())
    assert max(map(len, done.out.splitlines())) <= 80
    assert len(done.out.splitlines()) <= 40
    assert "Warning" not in done.out


def test_the_json_layout(report):
    found = report("badgers", "--method", "bowden,minta-mangel", "--level", "0.9")
    assert found["format_version"] == 1
    assert found["data"]["known_alive"] == 16
    assert list(found["estimates"][0]) == [
        "method", "model", "parameter", "period", "group", "estimate", "se", "lower", "upper",
        "level", "interval",
    ]  # fmt: skip
    assert {row["level"] for row in found["estimates"]} == {0.9}
    assert {"name", "statistic", "df", "p_value", "message"} <= set(found["checks"][0])
    assert found["recommended"]["method"] == "bowden"
    assert any("too narrow" in text for text in found["warnings"])


def test_methods_are_chosen_to_fit_the_data(report, write):
    def chosen(data, **options):
        settings = Settings.of(KINDS["resight"].options, options)
        return [method.name for method in select(KINDS["resight"], ["main"], data, settings)]

    eagles = br.datasets.load("eagles")
    assert chosen(eagles) == ["arnason", "bayes-occupancy", "bayes-mixed"]
    assert set(chosen(eagles, p="~1")) - set(chosen(eagles)) == {"poisson-lognormal"}
    totals = report(write(TOTALS), "--draws", "500")
    assert list(abundance(totals)) == [
        "bailey", "joint-hypergeometric", "bayes-binomial", "bayes-hypergeometric", "bayes-mixed"
    ]  # fmt: skip
    assert abundance(totals)["bayes-hypergeometric"] == (129, 103, 169)
    assert totals["recommended"]["method"] == "bayes-mixed"
    assert totals["fits"][0]["n_parameters"] == 1


@pytest.mark.thorough
def test_a_log_with_a_roster_runs_every_method(report, write):
    roster = write("id\nA\nB\nC\nD\nE\n", "roster.csv")
    found = report(write(LOG), "--roster", roster, "--method", "all", "--sensitivity")
    assert set(KINDS["resight"].methods_by_name) - set(abundance(found)) == {
        "bayes-clustered",
        "bayes-periods",
        "immigration-hypergeometric",
        "immigration-logit-normal",
        "poisson-robust",
        "rivest",
    }
    assert all(estimate >= 16 for estimate, _, _ in abundance(found).values())
    assert len(found["sensitivity"]) == 10


def test_a_bundled_set_can_be_read_as_having_unknown_marks(report):
    found = report(
        "badgers", "--marked", "unknown", "--released", 15, "--pooling", "1,3,5,6,7,8",
        "--method", "arnason,bayes-occupancy",
    )  # fmt: skip
    assert abundance(found)["bayes-occupancy"] == (21, 18, 25)
    assert found["checks"][0]["statistic"] == pytest.approx(4.580, abs=5e-4)


def test_a_method_that_does_not_fit_says_why_and_the_others_run(report):
    found = report("eagles", "--method", "bowden,arnason")
    assert list(abundance(found)) == ["arnason"]
    assert "bowden: needs the number of marks" in found["warnings"][0]


@pytest.mark.parametrize(
    ("rows", "options"), [("A,0\nB,0\n", []), ("A,1\nB,1\n", ["--marked", "unknown"])]
)
def test_data_that_do_not_bound_n(report, write, tmp_path, rows, options):
    path = write(f"id,sightings\n{rows}unmarked,20\n")
    found = report(path, *options, "--out", tmp_path / "out")
    assert {(estimate, upper) for estimate, _, upper in abundance(found).values()} == {(None, None)}
    assert found["recommended"]["method"] is None
    assert "no upper bound" in found["recommended"]["reason"]


@pytest.mark.parametrize(
    ("counts", "method", "advice"),
    [
        ([12, 0, 0, 1, 15, 0, 2, 0, 9, 0], "bailey", "which these data reject"),
        ([1, 0, 0, 0, 0], "classical", "lower limit is impossible"),
    ],
)
def test_the_advice_names_its_own_weakness(report, write, counts, method, advice):
    rows = "".join(f"m{number},{count}\n" for number, count in enumerate(counts))
    found = report(write(f"id,sightings\n{rows}unmarked,80\n"), "--method", method)
    assert advice in found["recommended"]["reason"]


def test_very_even_counts_are_not_called_uneven(report, write):
    rows = "".join(f"m{number},{count}\n" for number, count in enumerate([5, 5, 4, 6] * 4))
    found = report(write(f"id,sightings\n{rows}unmarked,100\n"), "--method", "classical")
    assert "more evenly than by chance" in found["checks"][0]["message"]
    assert "unevenly" not in found["recommended"]["reason"]


def test_the_seed_fixes_the_result(run):
    options = ["--method", "bailey,bayes-heterogeneous", "--draws", 200, "--format", "csv"]
    first, again, other = (
        run("resight", "porcupines", *options, "--seed", seed).out for seed in (3, 3, 4)
    )
    assert first == again != other
    assert next(csv.DictReader(first.splitlines()))["estimate"] == "24.5"


def test_out_writes_the_results_and_drops_outdated_plots(run, tmp_path):
    run("resight", "eagles", "--method", "arnason", "--out", tmp_path)
    assert (tmp_path / "likelihood.png").read_bytes().startswith(b"\x89PNG")
    done = run("resight", "badgers", "--method", "bowden", "--out", tmp_path, "--format", "json")
    saved = json.loads((tmp_path / "results.json").read_text())
    assert saved | json.loads(done.out) == saved
    names = {path.name for path in tmp_path.iterdir()}
    assert names == {"report.html", "results.json", "estimates.csv", "intervals.png"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["absent.csv"], "no such file"),
        (["badgers", "--method", "bowdn"], "Did you mean 'bowden'"),
        (["eagles", "--method", "bowden"], "Methods for this kind of data: arnason"),
        (["badgers", "--level", "95"], "between 0 and 1"),
        (["badgers", "--marked", "many"], "whole number or 'unknown'"),
        (["badgers", "--marked", "12"], "row 14: more marks"),
        (["badgers", "--marked", "-3"], "negative"),
        (["badgers", "--released", "3"], "--released is 3"),
        (["badgers", "--pooling", "a"], "--pooling takes"),
        (["badgers", "--out", __file__], "cannot be written"),
    ],
)
def test_bad_input_exits_with_status_2(run, arguments, message):
    done = run("resight", *arguments)
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_datasets_are_listed_with_citations(run):
    listing = run("datasets").out
    assert all(f"{name}:" in listing for name in datasets.names())
    assert "(1989)" in listing


def test_classical_methods_never_import_pymc():
    command = [sys.executable, "-X", "importtime", "-m", "bayes_resight", "resight", "badgers"]
    done = subprocess.run([*command, "--method", "classical"], capture_output=True, check=True)
    imported = {line.split(b"|")[-1].strip() for line in done.stderr.splitlines()}
    assert b"numpy" in imported
    assert not imported & {b"pymc", b"pytensor", b"matplotlib", b"numba"}


def test_design_tables_are_offered_only_for_captures(run):
    done = run("resight", "badgers", "--show-design")
    assert (done.status, "No such option" in done.err) == (2, True)
    assert "--show-design" not in run("resight", "--help").out


def test_the_classical_group_has_those_that_fit_where_none_runs_unasked(run_json, write):
    counts = {"A": 4, "B": 2, "C": 3, "D": 1, "E": 5, "F": 2, "unidentified": 1, "unmarked": 60}
    path = write("id,sightings\n" + "".join(f"{id_},{n}\n" for id_, n in counts.items()))
    found = run_json("resight", path, "--marked", "unknown", "--method", "classical")
    assert {row["method"] for row in found["estimates"]} == {"poisson-lognormal"}
