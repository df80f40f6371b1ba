"""`bayes-resight study` and `bayes-resight plan`."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, Literal

from rich.console import Console
from rich.progress import Progress
from typer import Argument

from bayes_resight.cli import options as shared
from bayes_resight.cli.options import option
from bayes_resight.cli.output import draw_without_a_screen
from bayes_resight.core import files
from bayes_resight.core.estimate import DEFAULT_LEVEL
from bayes_resight.core.options import DEFAULT_SEED, names, numbers

_Workers = Annotated[
    int | None, option("Processes. Default: one a core.", "Running", min=1, metavar="W")
]
_PAPERS = "minta-mangel-1989, arnason-1991, fattorini, pollock-1982 or mcdonald-amstrup-2001"


def study(
    name: Annotated[str, Argument(help=f"A TOML file, or {_PAPERS}.")],
    replicates: Annotated[
        int | None,
        option("Runs of each scenario. Default: the study's.", "Study", min=1, metavar="R"),
    ] = None,
    method: Annotated[
        list[str] | None, option("Only these, each on every replicate.", "Study", metavar="A,B")
    ] = None,
    level: Annotated[float | None, option("The level of every interval.", "Study")] = None,
    seed: Annotated[
        int | None, option("The same seed gives the same result.", "Study", min=0, metavar="N")
    ] = None,
    workers: _Workers = None,
    scheduler: Annotated[
        str | None, option("Run on this Dask cluster.", "Running", metavar="ADDRESS")
    ] = None,
    style: shared.Style = "table",
    out: Annotated[
        Path | None,
        option("Save work here as it goes, and resume from it.", "Output", metavar="DIR"),
    ] = None,
) -> None:
    """Find by simulation which interval can be trusted for a kind of survey."""
    from bayes_resight import studies

    with _progress() as progress:
        result = studies.run(
            name, replicates=replicates, methods=names(method or ()) or None, seed=seed,
            level=level, workers=workers, scheduler=scheduler, out=out, progress=progress,
        )  # fmt: skip
    texts = {
        "json": json.dumps(result.to_dict(), indent=2, allow_nan=False),
        "csv": files.csv_text(result.flat_rows()),
    }
    try:
        print(texts.get(style) or result, flush=True)
    finally:
        if out is not None:
            draw_without_a_screen()

            def fill(folder: Path) -> None:
                for ending, text in texts.items():
                    (folder / f"results.{ending}").write_text(text + "\n", encoding="utf-8")
                result.to_dataset().to_netcdf(folder / "results.nc", engine="scipy")
                files.draw({"coverage.png": result.plot}, folder)

            print(f"Wrote {', '.join(files.replace_all(out, fill))} to {out}", file=sys.stderr)


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and a line for each tenth elsewhere."""
    console = Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as display:
        bar = display.add_task("Simulating", total=None)

        def update(done: int, total: int) -> None:
            display.update(bar, completed=done, total=total)
            if not console.is_terminal and 10 * done // total > 10 * (done - 1) // total:
                print(f"{done:,} of {total:,} batches done", file=sys.stderr, flush=True)

        yield update


def plan(
    abundance: Annotated[int, option("Your guess of N.", "Aim", metavar="N")],
    precision: Annotated[
        float, option("The interval's half-width, as a share of N.", "Aim")
    ] = 0.25,
    assurance: Annotated[float, option("The share of surveys that must reach it.", "Aim")] = 0.8,
    level: Annotated[float, option("The level of the interval.", "Aim")] = DEFAULT_LEVEL,
    design: Annotated[
        Literal["resight", "closed", "robust"],
        option("resight, closed or robust.", "Survey", metavar="KIND"),
    ] = "resight",
    marks: Annotated[
        str | None, option("For resight: the numbers of marks to try.", "Survey", metavar="10,20")
    ] = None,
    marks_unknown: Annotated[
        bool, option("Their number will not be known.", "Survey", "--marks-unknown")
    ] = False,
    sightings: Annotated[
        int | None, option("Also judge this many by Arnason's criteria.", "Survey", metavar="n")
    ] = None,
    capture: Annotated[
        str | None, option("For captures: the probabilities to try.", "Survey", metavar="0.1,0.2")
    ] = None,
    periods: Annotated[int, option("For robust: the primary periods.", "Survey", metavar="K")] = 3,
    survival: Annotated[float, option("For robust: survival between them.", "Survey")] = 0.7,
    heterogeneity: Annotated[
        float, option("The SD of animals' log rates or logits.", "Survey")
    ] = 0.0,
    method: Annotated[
        str | None, option("The method that you will use.", "Survey", metavar="NAME")
    ] = None,
    replicates: Annotated[
        int, option("Simulated surveys in each trial.", "Running", min=20, metavar="R")
    ] = 400,
    seed: Annotated[
        int, option("The same seed gives the same result.", "Running", min=0, metavar="N")
    ] = DEFAULT_SEED,
    workers: _Workers = None,
    style: shared.Style = "table",
) -> None:
    """Find the marks and effort that a wanted precision needs."""
    from bayes_resight import studies

    print("Searching by simulation ...", file=sys.stderr, flush=True)
    found = studies.plan(
        abundance,
        precision=precision,
        design=design,
        marks=numbers("--marks", int, "whole numbers such as 10,20")(
            () if marks is None else marks
        ),
        marks_known=not marks_unknown,
        sightings=sightings,
        capture=numbers("--capture", float, "numbers such as 0.1,0.2")(
            () if capture is None else capture
        ),
        periods=periods,
        survival=survival,
        heterogeneity=heterogeneity,
        method=method,
        assurance=assurance,
        level=level,
        replicates=replicates,
        seed=seed,
        workers=workers,
    )
    contents = found.to_dict()
    rows: list[dict[str, Any]] = [
        {**row["design"], **{k: v for k, v in row.items() if k != "design"}}
        for row in contents["options"]
    ]
    print({"json": json.dumps(contents, indent=2), "csv": files.csv_text(rows)}.get(style, found))
