"""`analyse`, which joins the workflow to its report."""

from __future__ import annotations

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from bayes_resight.core.errors import SamplingWarning, warn
from bayes_resight.report import files, terminal
from bayes_resight.workflow import running
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import kind_named


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Analysis(Outcome):
    """All that `analyse` found. It prints as the command's output."""

    @classmethod
    def of(cls, outcome: Outcome) -> Analysis:
        return cls(**vars(outcome))

    def write(self, folder: str | PathLike[str]) -> list[Path]:
        """Write the report, tables, figures and posteriors, as `--out` does."""
        return [Path(folder) / name for name in files.save(self, Path(folder))]

    def __repr__(self) -> str:
        return terminal.describe(self)


def analyse(data: Any, kind: str, **options: Any) -> Analysis:
    """Do what a command does: run the methods, test the fit and say what to report."""
    analysis = Analysis.of(running.run(data, kind_named(kind), options))
    for text in analysis.warnings:
        if text in analysis.sampler_warnings:
            warn([text], SamplingWarning)
        else:
            warn([text])
    return analysis
