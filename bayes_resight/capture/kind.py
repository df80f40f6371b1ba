"""What the closed, open and robust designs share as kinds of survey."""

from collections.abc import Mapping
from typing import Any

from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.reading.histories_reader import read_histories
from bayes_resight.core.kinds import SurveyKind


class CaptureKind(SurveyKind[CaptureData]):
    data_help = "Capture histories or a summary table, or a bundled name."

    def read(self, source: Any, reading: Mapping[str, Any]) -> CaptureData:
        data: CaptureData = read_histories(source, **reading)
        return data
