"""Output where the system's encoding lacks the letters of a name, as on Windows in the West."""

import csv
import gc
import io
import json
import sys

import pytest

from bayes_resight import cli

SITES = ["Łąka", "Łęka"]


@pytest.fixture
def piped(monkeypatch):
    """The bytes that the command writes to pipes like those of Windows."""

    def piped(*arguments):
        out, err = (io.TextIOWrapper(io.BytesIO(), "cp1252", newline="\r\n") for _ in range(2))
        with monkeypatch.context() as patch:
            patch.setattr(sys, "argv", ["bayes-resight", *map(str, arguments)])
            patch.setattr(sys, "stdout", out)
            patch.setattr(sys, "stderr", err)
            patch.setattr(gc, "set_threshold", lambda *thresholds: None)
            patch.setattr(gc, "freeze", lambda: None)
            with pytest.raises(SystemExit) as exit_:
                cli.main()
        out.flush()
        err.flush()
        assert exit_.value.code == 0, err.buffer.getvalue()
        return out.buffer.getvalue()

    return piped


@pytest.fixture
def sightings(write):
    counts = {"A": 3, "B": 5, "C": 2, "D": 4, "unmarked": 30}
    rows = [f"{site},{mark},{count}" for site in SITES for mark, count in counts.items()]
    return write("\n".join(["period,id,sightings", *rows]))


@pytest.fixture
def analysis(sightings):
    return ["resight", sightings, "--marked", 4, "--method", "bowden"]


def test_csv_is_utf8_with_the_same_line_ends_everywhere(piped, analysis):
    printed = piped(*analysis, "--format", "csv")
    assert b"\r" not in printed
    rows = csv.DictReader(io.StringIO(printed.decode("utf-8")))
    assert {row["period"] for row in rows} >= set(SITES)


def test_json_is_utf8(piped, analysis):
    printed = piped(*analysis, "--format", "json")
    assert b"\r" not in printed
    assert {row["period"] for row in json.loads(printed.decode())["estimates"]} >= set(SITES)


def test_a_table_keeps_the_names_apart(piped, analysis):
    printed = piped(*analysis).decode("cp1252")
    assert r"\u0141\u0105ka" in printed
    assert r"\u0141\u0119ka" in printed


def test_the_format_of_an_analysis_file_counts_too(piped, sightings, write):
    keys = f'command = "resight"\ndata = "{sightings.name}"\nmarked = 4\nmethod = "bowden"\n'
    printed = piped("run", write(f'{keys}format = "csv"', "analysis.toml"))
    assert all(site in printed.decode("utf-8") for site in SITES)


def test_design_tables(piped, write):
    histories = write("ch,place\n110,Łąka\n011,Łęka\n101,Łąka\n111,Łęka\n")
    printed = piped("open", histories, "--phi", "~place", "--show-design", "--format", "csv")
    assert all(site in printed.decode("utf-8") for site in SITES)


def test_a_study(piped, write):
    methods = ", ".join(f'{{ method = "bowden", label = "{site}" }}' for site in SITES)
    definition = write(
        f'simulator = "resight"\nreplicates = 5\nmethods = [{methods}]\n'
        "[settings]\nabundance = 200\nmarks = 20\nsightings = 400\n",
        "study.toml",
    )
    printed = piped("study", definition, "--workers", 1, "--format", "csv")
    assert all(site in printed.decode("utf-8") for site in SITES)


@pytest.mark.parametrize(
    "command",
    [
        ["inspect", "badgers"],
        ["plan", "--abundance", 50, "--marks", 20, "--replicates", 20, "--workers", 1],
    ],
    ids=lambda command: command[0],
)
def test_the_json_of_the_other_commands(piped, command):
    printed = piped(*command, "--format", "json")
    assert b"\r" not in printed
    assert "format_version" in json.loads(printed.decode("utf-8"))
