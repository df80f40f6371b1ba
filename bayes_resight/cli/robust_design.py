"""`bayes-resight robust`."""

from typing import Annotated, Any, Literal

from typer import Argument

from bayes_resight.classical.pollock import CLOSED, LastPhi
from bayes_resight.cli import options as shared
from bayes_resight.cli import output
from bayes_resight.cli.options import option
from bayes_resight.cli.reading import OF_HISTORIES, read, with_reading
from bayes_resight.methods import Options


@with_reading(OF_HISTORIES)
def robust_design(
    data: Annotated[str, Argument(help="Capture histories over all occasions, or a bundled name.")],
    reading: dict[str, Any],
    phi: Annotated[list[str] | None, shared.formula_option("survival", "--phi", "~time")] = None,
    p: Annotated[list[str] | None, shared.formula_option("capture", "--p", "~session")] = None,
    heterogeneity: shared.Heterogeneity = None,
    mixing: shared.Mixing = Options.mixing,
    emigration: Annotated[
        Literal["none", "random", "markov"],
        option("Temporary emigration: none, random or markov.", "Model", metavar="KIND"),
    ] = "none",
    show_design: shared.ShowDesign = False,
    method: Annotated[list[str] | None, shared.method_option("robust")] = None,
    level: shared.Level = Options.level,
    seed: shared.Seed = Options.seed,
    hdi: shared.Hdi = False,
    draws: shared.Draws = Options.draws,
    closed: Annotated[
        str, option(f"For pollock's N: {', '.join(CLOSED)}.", "Analysis", metavar="METHOD")
    ] = Options.closed,
    last_phi: Annotated[
        LastPhi, option("For pollock: none, previous or mean.", "Analysis", metavar="RULE")
    ] = Options.last_phi,
    interpolate: shared.Interpolate = True,
    unadjusted: shared.Unadjusted = False,
    style: shared.Style = "table",
    out: shared.Out = None,
) -> None:
    """Estimate abundance, survival and recruitment from short closed periods, far apart."""
    captures = read(data, "robust", reading)
    options = Options(
        level=level,
        seed=seed,
        hdi=hdi,
        draws=draws,
        phi=tuple(phi or ()),
        p=tuple(p or ()),
        heterogeneity=heterogeneity,
        mixing=mixing,
        emigration=emigration,
        closed=closed,
        last_phi=last_phi,
        interpolate=interpolate,
        adjusted=not unadjusted,
    )
    if show_design:
        output.show_design(captures, {"phi": phi or ["~time"], "p": p or ["~session"]}, style)
    else:
        output.analyse_and_deliver(
            "robust",
            captures,
            method,
            options,
            style,
            out,
            (data, reading.get("occasion_covariates")),
        )
