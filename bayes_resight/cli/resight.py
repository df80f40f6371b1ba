"""`bayes-resight resight`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from bayes_resight.classical.minta_mangel import StoppingRule
from bayes_resight.cli import options as shared
from bayes_resight.cli import output
from bayes_resight.cli.options import option
from bayes_resight.errors import DataError
from bayes_resight.methods import Options
from bayes_resight.observations.sightings import Marked
from bayes_resight.observations.sightings_reader import read_sightings


def resight(
    data: Annotated[str, Argument(help="A CSV file, or a name from `bayes-resight datasets`.")],
    unmarked: Annotated[
        int | None, option("Unmarked sightings, if not in the file.", "Data", metavar="S")
    ] = None,
    marked: Annotated[
        str | None, option("The number of marks present, or 'unknown'.", "Data", metavar="M")
    ] = None,
    released: Annotated[
        int | None, option("The number of marks ever released.", "Data", metavar="M0")
    ] = None,
    roster: Annotated[
        Path | None, option("A table of every mark present.", "Data", metavar="FILE")
    ] = None,
    surveys: Annotated[
        int | None,
        option(
            "The number of surveys, if each counts an animal at most once.", "Data", metavar="T"
        ),
    ] = None,
    repeats: Annotated[
        bool, option("A survey may count an animal more than once.", "Data", "--repeats")
    ] = False,
    method: Annotated[list[str] | None, shared.method_option("resight")] = None,
    level: shared.Level = Options.level,
    seed: shared.Seed = Options.seed,
    hdi: shared.Hdi = False,
    draws: shared.Draws = Options.draws,
    stopping_rule: Annotated[
        StoppingRule,
        option("For minta-mangel: exceeds, reaches or equals.", "Analysis", metavar="RULE"),
    ] = Options.stopping_rule,
    pooling: Annotated[
        str | None,
        option("The least count of each class in the test of fit.", "Analysis", metavar="1,3,5"),
    ] = None,
    sensitivity: Annotated[
        bool,
        option("Also show other distributions, rules and intervals.", "Analysis", "--sensitivity"),
    ] = False,
    style: shared.Style = "table",
    out: shared.Out = None,
) -> None:
    """Estimate abundance from sightings of marked and unmarked animals."""
    sightings = shared.read(
        data,
        "resight",
        read_sightings,
        unmarked=unmarked,
        marked=_marked(marked),
        released=released,
        roster=roster,
        surveys=surveys,
        repeats=repeats,
    )
    options = Options(
        level=level,
        seed=seed,
        hdi=hdi,
        draws=draws,
        stopping_rule=stopping_rule,
        pooling=shared.numbers(pooling, "--pooling", int, "whole numbers such as 1,3,5"),
        sensitivity=sensitivity,
    )
    output.analyse_and_deliver("resight", sightings, method, options, style, out)


def _marked(text: str | None) -> Marked:
    if text is None:
        return None
    if text.strip().lower() == "unknown":
        return "unknown"
    try:
        return int(text)
    except ValueError:
        raise DataError(f"--marked takes a whole number or 'unknown', not {text!r}.") from None
