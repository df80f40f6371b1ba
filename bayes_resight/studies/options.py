"""The options of a study and of a plan, for `run`, `plan` and their commands."""

from dataclasses import replace
from typing import Any, Literal

from bayes_resight.core.options import LEVEL, SEED, Option, names, numbers

Design = Literal["resight", "closed", "robust"]

WORKERS: Option[int | None] = Option(
    "workers",
    int,
    None,
    "Processes. Default: one a core.",
    limits=(1, None),
    metavar="W",
    panel="Running",
)

# A study has its own replicates, methods, level and seed, so none of these has a default.
STUDY_OPTIONS: tuple[Option[Any], ...] = (
    Option(
        "replicates",
        int,
        None,
        "Runs of each scenario. Default: the study's.",
        limits=(1, None),
        metavar="R",
        panel="Study",
    ),
    Option(
        "methods",
        list[str],
        None,
        "Only these, each on every replicate.",
        convert=names,
        spelling="method",
        metavar="A,B",
        panel="Study",
    ),
    Option("level", float, None, LEVEL.help, panel="Study"),
    Option("seed", int, None, SEED.help, limits=SEED.limits, metavar="N", panel="Study"),
    WORKERS,
    Option("scheduler", str, None, "Run on this Dask cluster.", metavar="ADDRESS", panel="Running"),
)

PRECISION = Option(
    "precision", float, 0.25, "The interval's half-width, as a share of N.", panel="Aim"
)
ASSURANCE = Option("assurance", float, 0.8, "The share of surveys that must reach it.", panel="Aim")
DESIGN: Option[Design] = Option(
    "design", Design, "resight", "resight, closed or robust.", metavar="KIND", panel="Survey"
)
MARKS: Option[tuple[int, ...]] = Option(
    "marks",
    str,
    (),
    "For resight: the numbers of marks to try.",
    convert=numbers("--marks", int, "whole numbers such as 10,20"),
    metavar="10,20",
    panel="Survey",
)
MARKS_KNOWN = Option(
    "marks_known",
    bool,
    True,
    "Their number will not be known.",
    spelling="marks_unknown",
    is_negated=True,
    panel="Survey",
)
SIGHTINGS: Option[int | None] = Option(
    "sightings",
    int,
    None,
    "Also judge this many by Arnason's criteria.",
    metavar="n",
    panel="Survey",
)
CAPTURE: Option[tuple[float, ...]] = Option(
    "capture",
    str,
    (),
    "For captures: the probabilities to try.",
    convert=numbers("--capture", float, "numbers such as 0.1,0.2"),
    metavar="0.1,0.2",
    panel="Survey",
)
PERIODS = Option("periods", int, 3, "For robust: the primary periods.", metavar="K", panel="Survey")
SURVIVAL = Option("survival", float, 0.7, "For robust: survival between them.", panel="Survey")
HETEROGENEITY = Option(
    "heterogeneity", float, 0.0, "The SD of animals' log rates or logits.", panel="Survey"
)
METHOD: Option[str | None] = Option(
    "method", str, None, "The method that you will use.", metavar="NAME", panel="Survey"
)
REPLICATES = Option(
    "replicates",
    int,
    400,
    "Simulated surveys in each trial.",
    limits=(20, None),
    metavar="R",
    panel="Running",
)
PLAN_OPTIONS: tuple[Option[Any], ...] = (
    PRECISION,
    ASSURANCE,
    replace(LEVEL, help="The level of the interval.", panel="Aim"),
    DESIGN,
    MARKS,
    MARKS_KNOWN,
    SIGHTINGS,
    CAPTURE,
    PERIODS,
    SURVIVAL,
    HETEROGENEITY,
    METHOD,
    REPLICATES,
    replace(SEED, name="seed", panel="Running"),
    WORKERS,
)
