"""The design tables of an analysis, without a fit."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from bayes_resight.capture import needs
from bayes_resight.capture.closed.kind import Closed
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.design_tables import design_tables
from bayes_resight.capture.kind import CaptureKind
from bayes_resight.capture.robust.options import AWAY, EMIGRATION
from bayes_resight.core.data import require
from bayes_resight.core.kinds import SurveyKind
from bayes_resight.core.options import FormulaOption, Settings
from bayes_resight.workflow import sources
from bayes_resight.workflow.running import options_of

if TYPE_CHECKING:
    import pandas as pd


def has_designs(kind: SurveyKind[Any]) -> bool:
    """Only the formulas of captures have design tables."""
    return isinstance(kind, CaptureKind)


def _formula_options(kind: SurveyKind[Any]) -> list[FormulaOption]:
    """The formulas that a kind takes, in the order of the method that takes the most."""
    of_methods = [
        [option for option in method.options if isinstance(option, FormulaOption)]
        for method in kind.methods
    ]
    fullest_first = sorted(of_methods, key=len, reverse=True)
    return list(dict.fromkeys(option for options in fullest_first for option in options))


def designs(
    source: Any, kind: SurveyKind[Any], given: Mapping[str, Any]
) -> tuple[CaptureData, dict[str, "pd.DataFrame"]]:
    """The data, and a table for each formula that the analysis would fit."""
    settings = Settings.of(options_of(kind), given)
    data = sources.read(source, kind, sources.reader_arguments(kind.reading_options, settings))
    assert isinstance(data, CaptureData)
    tables: dict[str, pd.DataFrame] = {}
    for option in _formula_options(kind):
        if option == AWAY:
            tables |= _tables_of_absence(data, settings)
            continue
        for formula in settings[option] or [option.usual]:
            found = design_tables(data, closed=isinstance(kind, Closed), **{option.name: formula})
            tables[f"{option.name}({formula})"] = found[option.name]
    return data, tables


def _tables_of_absence(data: CaptureData, settings: Settings) -> dict[str, "pd.DataFrame"]:
    """Those of leaving and of staying away, for each formula that the user gave for them."""
    from bayes_resight.capture.robust.classical.kendall_design import KendallDesign

    tables: dict[str, pd.DataFrame] = {}
    for away in settings[AWAY]:
        require(needs.primaries, data, AWAY.flag)
        assert isinstance(data, Histories)
        emigration = settings[EMIGRATION] or "random"
        design = KendallDesign(data, phi="~1", p="~1", emigration=emigration, away=away)
        tables |= {str(each): design.table(each.parameter) for each in design.further_formulas}
    return tables
