"""`bayes-resight resight`."""

from typing import Annotated, Any

from typer import Argument

from bayes_resight.classical.minta_mangel import StoppingRule
from bayes_resight.classical.mixed_models import Sharing
from bayes_resight.cli import options as shared
from bayes_resight.cli import output
from bayes_resight.cli.options import option
from bayes_resight.cli.reading import OF_SIGHTINGS, read, with_reading
from bayes_resight.methods import Options


@with_reading(OF_SIGHTINGS)
def resight(
    data: Annotated[str, Argument(help="A file, or a name from `bayes-resight datasets`.")],
    reading: dict[str, Any],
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
    sightability: Annotated[
        Sharing | None,
        option("Among periods: separate, partial or shared.", "Analysis", metavar="KIND"),
    ] = None,
    change: Annotated[
        list[str] | None,
        option("Periods to compare. Default: neighbours in time.", "Analysis", metavar="A,B"),
    ] = None,
    heterogeneity: Annotated[
        bool | None, option("Whether MARK's two models let animals differ.", "Analysis")
    ] = None,
    survey_effects: Annotated[
        bool, option("For logit-normal: a p for each survey.", "Analysis", "--survey-effects")
    ] = False,
    as_in_book: Annotated[
        bool,
        option("For poisson-lognormal: the MARK book's unknown marks.", "Analysis", "--as-in-book"),
    ] = False,
    style: shared.Style = "table",
    out: shared.Out = None,
) -> None:
    """Estimate abundance from sightings of marked and unmarked animals."""
    sightings = read(data, "resight", reading)
    options = Options(
        level=level,
        seed=seed,
        hdi=hdi,
        draws=draws,
        stopping_rule=stopping_rule,
        pooling=shared.numbers(pooling, "--pooling", int, "whole numbers such as 1,3,5"),
        sensitivity=sensitivity,
        sightability=sightability,
        change=tuple(_labels(change or [])),
        heterogeneity=heterogeneity,
        survey_effects=survey_effects,
        as_in_book=as_in_book,
    )
    output.analyse_and_deliver(
        "resight", sightings, method, options, style, out, (data, reading.get("roster"))
    )


def _labels(given: list[str]) -> list[str]:
    """A label that holds a comma needs an option to itself."""
    return [label.strip() for label in (given[0].split(",") if len(given) == 1 else given)]
