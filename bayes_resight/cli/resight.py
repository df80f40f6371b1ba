"""`bayes-resight resight`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from bayes_resight.analysis import analyse
from bayes_resight.classical.minta_mangel import StoppingRule
from bayes_resight.cli import output
from bayes_resight.errors import DataError
from bayes_resight.methods import GROUPS, METHODS, Options
from bayes_resight.observations import datasets
from bayes_resight.observations.sightings import Marked, Sightings
from bayes_resight.observations.sightings_reader import read_sightings
from bayes_resight.report import files


def _option(help: str, panel: str, *names: str, **settings: Any) -> Any:
    return Option(*names, help=help, rich_help_panel=panel, **settings)


def resight(
    data: Annotated[str, Argument(help="A CSV file, or a name from `bayes-resight datasets`.")],
    unmarked: Annotated[
        int | None, _option("Unmarked sightings, if not in the file.", "Data", metavar="S")
    ] = None,
    marked: Annotated[
        str | None, _option("The number of marks present, or 'unknown'.", "Data", metavar="M")
    ] = None,
    released: Annotated[
        int | None, _option("The number of marks ever released.", "Data", metavar="M0")
    ] = None,
    roster: Annotated[
        Path | None, _option("A table of every mark present.", "Data", metavar="FILE")
    ] = None,
    surveys: Annotated[
        int | None,
        _option(
            "The number of surveys, if each counts an animal at most once.", "Data", metavar="T"
        ),
    ] = None,
    repeats: Annotated[
        bool, _option("A survey may count an animal more than once.", "Data", "--repeats")
    ] = False,
    method: Annotated[
        list[str] | None,
        _option(
            f"Any of {', '.join(METHODS)}; or a group: {', '.join(GROUPS)}. Default: main.",
            "Analysis",
            metavar="A,B",
        ),
    ] = None,
    level: Annotated[float, _option("The level of every interval.", "Analysis")] = Options.level,
    seed: Annotated[
        int, _option("The same seed gives the same result.", "Analysis", min=0, metavar="N")
    ] = Options.seed,
    hdi: Annotated[
        bool, _option("Highest-density posterior intervals.", "Analysis", "--hdi")
    ] = False,
    draws: Annotated[
        int, _option("Draws in each of 4 chains.", "Analysis", min=4, max=1_000_000, metavar="N")
    ] = Options.draws,
    stopping_rule: Annotated[
        StoppingRule,
        _option("For minta-mangel: exceeds, reaches or equals.", "Analysis", metavar="RULE"),
    ] = Options.stopping_rule,
    pooling: Annotated[
        str | None,
        _option("The least count of each class in the test of fit.", "Analysis", metavar="1,3,5"),
    ] = None,
    sensitivity: Annotated[
        bool,
        _option("Also show other distributions, rules and intervals.", "Analysis", "--sensitivity"),
    ] = False,
    style: Annotated[
        output.Format, _option("table, json or csv.", "Output", "--format", metavar="FORMAT")
    ] = "table",
    out: Annotated[
        Path | None, _option("Also write JSON, CSV and plots here.", "Output", metavar="DIR")
    ] = None,
) -> None:
    """Estimate abundance from sightings of marked and unmarked animals."""
    sightings = _read(
        data,
        unmarked=unmarked,
        marked=_marked(marked),
        released=released,
        roster=roster,
        surveys=surveys,
        repeats=repeats,
    )
    options = Options(level, seed, hdi, draws, stopping_rule, _pooling(pooling), sensitivity)
    names = [name.strip().lower() for name in ",".join(method or ["main"]).split(",")]
    if out is not None:
        files.prepare(out)
    output.deliver(analyse(sightings, names, options, output.progress), style, out)


def _read(source: str, **options: Any) -> Sightings:
    if source in datasets.names() and not Path(source).is_file():
        return datasets.load(source, **options)
    if Path(source).exists():
        return read_sightings(source, **options)
    raise DataError(f"{source}: no such file. The bundled data are {', '.join(datasets.names())}.")


def _marked(text: str | None) -> Marked:
    if text is None:
        return None
    if text.strip().lower() == "unknown":
        return "unknown"
    try:
        return int(text)
    except ValueError:
        raise DataError(f"--marked takes a whole number or 'unknown', not {text!r}.") from None


def _pooling(text: str | None) -> tuple[int, ...] | None:
    try:
        return None if text is None else tuple(int(part) for part in text.split(","))
    except ValueError:
        raise DataError(f"--pooling takes whole numbers such as 1,3,5, not {text!r}.") from None
