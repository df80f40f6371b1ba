"""The options that several commands share, and the parsing of their values."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from bayes_resight.errors import DataError
from bayes_resight.methods import GROUPS, METHODS


def option(help: str, panel: str, *names: str, **settings: Any) -> Any:
    return Option(*names, help=help, rich_help_panel=panel, **settings)


def method_option(command: str) -> Any:
    choices = f"{', '.join(METHODS[command])}; or a group: {', '.join(GROUPS)}"
    return option(f"Any of {choices}. Default: main.", "Analysis", metavar="A,B")


def formula_option(rate: str, name: str, default: str = "~1") -> Any:
    text = f"A formula for {rate}, such as '~sex + time'. Repeat it to rank models."
    return option(f"{text} Default: {default}.", "Model", name, metavar="FORMULA")


Format = Literal["table", "json", "csv"]

Level = Annotated[float, option("The level of every interval.", "Analysis")]
Seed = Annotated[
    int, option("The same seed gives the same result.", "Analysis", min=0, metavar="N")
]
Hdi = Annotated[bool, option("Highest-density posterior intervals.", "Analysis", "--hdi")]
Draws = Annotated[
    int, option("Draws in each of 4 chains.", "Analysis", min=4, max=1_000_000, metavar="N")
]
Style = Annotated[Format, option("table, json or csv.", "Output", "--format", metavar="FORMAT")]
Out = Annotated[
    Path | None, option("Also write a report, tables and posteriors here.", "Output", metavar="DIR")
]
Survival = Annotated[list[str] | None, formula_option("survival", "--phi")]
Capture = Annotated[list[str] | None, formula_option("capture", "--p")]
ShowDesign = Annotated[
    bool, option("Print the design tables, and fit nothing.", "Model", "--show-design")
]
Heterogeneity = Annotated[
    bool | None,
    option(
        "Whether animals differ in capture in the Bayesian model. By default they do.",
        "Model",
        "--heterogeneity/--no-heterogeneity",
        show_default=False,
    ),
]
Mixing = Annotated[
    Literal["logit-normal", "two-class", "skewed"],
    option("How they differ: logit-normal, two-class or skewed.", "Model", metavar="LAW"),
]
Interpolate = Annotated[
    bool, option("Whether the jackknife interpolates between orders.", "Analysis")
]
Unadjusted = Annotated[
    bool, option("No bias adjustment in jolly-seber or schnabel.", "Analysis", "--unadjusted")
]


def names(texts: list[str] | None, default: str = "") -> tuple[str, ...]:
    """The names in an option that may be repeated or hold a list."""
    joined = ",".join(texts or [default])
    return tuple(name.strip().lower() for name in joined.split(",")) if joined else ()


def numbers[T](
    text: str | None, flag: str, kind: Callable[[str], T], example: str
) -> tuple[T, ...] | None:
    try:
        return None if text is None else tuple(kind(part) for part in text.split(","))
    except ValueError:
        raise DataError(f"{flag} takes {example}, not {text!r}.") from None
