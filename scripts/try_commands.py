"""Run every command of an installed package once, in the current folder.

They share one process, because importing and compiling take longer than the analyses.
"""

import csv
import io
import json
import shlex
import sys
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

import openpyxl

import bayes_resight as br
from bayes_resight import cli

_STUDY = """
simulator = "resight"
replicates = 20
methods = ["bowden"]
settings = { abundance = 200, marks = 20, sightings = 400 }
"""
_ANALYSIS = 'command = "resight"\ndata = "eagles"\nmethod = "arnason"\n'


def run(command: str, status: int = 0) -> str:
    """What the command prints."""
    out, err = io.StringIO(), io.StringIO()
    try:
        with redirect_stdout(out), redirect_stderr(err):
            cli.run(shlex.split(command))
    except SystemExit as ended:
        if ended.code != status:
            sys.exit(f"bayes-resight {command} ended with {ended.code}:\n{err.getvalue()}")
    return out.getvalue()


def estimates(command: str, parameter: str = "N") -> list[float]:
    rows = json.loads(run(f"{command} --format json"))["estimates"]
    return [row["estimate"] for row in rows if row["parameter"] == parameter]


def try_flags() -> None:
    assert "--marked" in run("resight --help")
    assert "badgers" in run("datasets")
    run("resight badgers --format none", status=2)
    Path("eagles.toml").write_text(_ANALYSIS)
    assert "arnason" in run("run eagles.toml")


def try_sightings() -> None:
    run("resight badgers --method classical,bayes-binomial,bayes-mixed --details --out badgers")
    assert br.load("badgers/bayes-binomial.nc").upper == 28
    assert "data:image/png" in Path("badgers/report.html").read_text(encoding="utf-8")


def try_captures() -> None:
    run("export mice-simulated mice.csv")
    workbook = openpyxl.Workbook()
    for row in csv.reader(Path("mice.csv").read_text(encoding="utf-8").splitlines()):
        workbook.active.append(row)
    workbook.save("mice.xlsx")
    assert "closed" in run("inspect mice.xlsx")
    (from_workbook,) = estimates("closed mice.xlsx --method m0")
    assert [from_workbook] == estimates("closed mice-simulated --method m0")
    assert estimates("robust voles-simulated --method pollock")


def try_formulas_and_sampling() -> None:
    run("export mice-simulated mice.csv --overwrite")
    assert "bs(" in run("open mice.csv --p '~bs(Time, df=4) + poly(Time, 2)' --show-design")
    (maximum,) = estimates("open mice.csv --method cjs --p ~Time", "phi")
    run("open mice.csv --method bayes-cjs --p ~Time --draws 100 --out mice")
    (sampled,) = [row for row in br.load("mice/bayes-cjs.nc").estimates if row.parameter == "phi"]
    assert abs(sampled.estimate - maximum) < 0.1


def try_studies() -> None:
    Path("study.toml").write_text(_STUDY)
    assert "bowden" in run("study study.toml --workers 2 --out study")
    assert Path("study/results.nc").exists()
    run("plan --abundance 50 --marks 20 --replicates 20 --workers 1 --out plan")
    assert Path("plan/report.html").exists()


if __name__ == "__main__":
    try_flags()
    try_sightings()
    try_captures()
    try_formulas_and_sampling()
    try_studies()
