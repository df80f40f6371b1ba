"""Design tables for the user to look at."""

from __future__ import annotations

from typing import TYPE_CHECKING

from bayes_resight.capture import needs
from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.data import require

if TYPE_CHECKING:
    import pandas as pd


def design_tables(
    data: CaptureData, *, phi: str = "~1", p: str = "~1", closed: bool = False
) -> dict[str, pd.DataFrame]:
    """For each formula, the distinct rows of its design matrix on each occasion.

    A row has its occasion, the animals that it applies to, its variables and its columns. The model
    is open unless the data have primary periods, or `closed` is set.
    """
    from bayes_resight.capture.likelihood.design import CaptureDesign
    from bayes_resight.capture.open.design import CjsDesign

    if isinstance(data, Histories) and (closed or data.primaries):
        design: CaptureDesign | CjsDesign = CaptureDesign(data, p, phi if data.primaries else None)
    else:
        require(needs.histories if closed else needs.m_array, data, "design_tables")
        design = CjsDesign(data, phi, p)
    return {parameter: design.table(parameter) for parameter in design.submodels}
