"""`bayes-resight open`."""

from typing import Annotated, Any, Literal

from typer import Argument

from bayes_resight.classical.cjs import Variance
from bayes_resight.cli import options as shared
from bayes_resight.cli import output
from bayes_resight.cli.options import option
from bayes_resight.cli.reading import OF_HISTORIES, read, with_reading
from bayes_resight.errors import DataError
from bayes_resight.methods import Options


@with_reading(OF_HISTORIES, without=("primaries",))
def open_population(
    data: Annotated[str, Argument(help="Capture histories or a summary table, or a bundled name.")],
    reading: dict[str, Any],
    phi: shared.Survival = None,
    p: shared.Capture = None,
    year_effects: Annotated[
        list[str] | None,
        option("For bayes-cjs: random effects of occasions on these.", "Model", metavar="phi,p"),
    ] = None,
    show_design: shared.ShowDesign = False,
    method: Annotated[list[str] | None, shared.method_option("open")] = None,
    level: shared.Level = Options.level,
    seed: shared.Seed = Options.seed,
    hdi: shared.Hdi = False,
    draws: shared.Draws = Options.draws,
    variance: Annotated[
        Variance, option("For cjs's N: full, published or bootstrap.", "Analysis", metavar="KIND")
    ] = Options.variance,
    replicates: Annotated[
        int, option("The size of the bootstrap.", "Analysis", metavar="R")
    ] = Options.replicates,
    c_hat: Annotated[
        str | None,
        option("For cjs: inflate variances by this, or by 'auto'.", "Analysis", metavar="C"),
    ] = None,
    unadjusted: shared.Unadjusted = False,
    test_by: Annotated[
        str | None, option("Test the fit within groups, such as sex.", "Analysis", metavar="NAME")
    ] = None,
    style: shared.Style = "table",
    out: shared.Out = None,
) -> None:
    """Estimate abundance and survival over time, where animals are born, die and move."""
    captures = read(data, "open", reading)
    options = Options(
        level=level,
        seed=seed,
        hdi=hdi,
        draws=draws,
        phi=tuple(phi or ()),
        p=tuple(p or ()),
        year_effects=shared.names(year_effects),
        variance=variance,
        replicates=replicates,
        c_hat=_c_hat(c_hat),
        adjusted=not unadjusted,
        test_by=test_by,
    )
    if show_design:
        output.show_design(captures, {"phi": phi or ["~1"], "p": p or ["~1"]}, style)
    else:
        output.analyse_and_deliver(
            "open",
            captures,
            method,
            options,
            style,
            out,
            (data, reading.get("occasion_covariates")),
        )


def _c_hat(text: str | None) -> float | Literal["auto"] | None:
    if text is None:
        return None
    try:
        return "auto" if text.strip().lower() == "auto" else float(text)
    except ValueError:
        raise DataError(f"--c-hat takes a number or 'auto', not {text!r}.") from None
