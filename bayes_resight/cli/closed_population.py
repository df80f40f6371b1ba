"""`bayes-resight closed`."""

from typing import Annotated, Any

from typer import Argument

from bayes_resight.cli import options as shared
from bayes_resight.cli import output
from bayes_resight.cli.options import option
from bayes_resight.cli.reading import OF_HISTORIES, read, with_reading
from bayes_resight.methods import Options


@with_reading(OF_HISTORIES, without=("intervals", "primaries"))
def closed_population(
    data: Annotated[str, Argument(help="Capture histories or a summary table, or a bundled name.")],
    reading: dict[str, Any],
    p: shared.Capture = None,
    heterogeneity: shared.Heterogeneity = None,
    mixing: shared.Mixing = Options.mixing,
    show_design: shared.ShowDesign = False,
    method: Annotated[list[str] | None, shared.method_option("closed")] = None,
    level: shared.Level = Options.level,
    seed: shared.Seed = Options.seed,
    hdi: shared.Hdi = False,
    draws: shared.Draws = Options.draws,
    interpolate: shared.Interpolate = True,
    unadjusted: shared.Unadjusted = False,
    split: Annotated[
        int | None,
        option("For two-sample methods: the occasions in the first.", "Analysis", metavar="J"),
    ] = None,
    style: shared.Style = "table",
    out: shared.Out = None,
) -> None:
    """Estimate abundance from repeated captures, where no animal enters or leaves."""
    captures = read(data, "closed", reading)
    options = Options(
        level=level,
        seed=seed,
        hdi=hdi,
        draws=draws,
        p=tuple(p or ()),
        heterogeneity=heterogeneity,
        mixing=mixing,
        interpolate=interpolate,
        adjusted=not unadjusted,
        split=split,
    )
    if show_design:
        output.show_design(captures, {"p": p or ["~1"]}, style, closed=True)
    else:
        output.analyse_and_deliver(
            "closed",
            captures,
            method,
            options,
            style,
            out,
            (data, reading.get("occasion_covariates")),
        )
