import io
import sys
from threading import Event

import pytest

import bayes_resight as br
from bayes_resight.core import progress


class Stream(io.StringIO):
    def __init__(self, is_terminal):
        super().__init__()
        self.isatty, self.has_stage = lambda: is_terminal, Event()

    def write(self, text):
        if "compiling" in text:
            self.has_stage.set()
        return super().write(text)


@pytest.fixture
def long_work(monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 0.001)
    monkeypatch.setattr(progress, "_SECONDS_BETWEEN_LINES", 0.001)

    def work(is_terminal, **options):
        monkeypatch.setattr(sys, "stderr", stream := Stream(is_terminal))
        with progress.shown(**options), progress.step("fitting"):
            progress.tell("compiling")
            if progress.current_listener():
                assert stream.has_stage.wait(60)
        return stream.getvalue()

    return work


def test_a_terminal_gets_one_line_that_is_wiped(long_work):
    *_, last, wipe, end = long_work(is_terminal=True).split("\r")
    assert last.endswith(" s] fitting: compiling")
    assert (wipe, end) == (" " * len(last), "")


def test_a_log_gets_lines_only_from_a_command(long_work):
    assert long_work(is_terminal=False, also_in_logs=True).endswith(" s] fitting: compiling\n")
    assert long_work(is_terminal=False) == ""


def test_short_work_is_silent(monkeypatch):
    monkeypatch.setattr(progress, "_SECONDS_OF_SILENCE", 3600)
    monkeypatch.setattr(sys, "stderr", stream := Stream(is_terminal=True))
    with progress.shown():
        progress.tell("compiling")
    assert stream.getvalue() == ""


def test_an_analysis_tells_each_step_and_fits_the_likely_answer_first():
    years = {year: br.datasets.load(f"bison-{year}") for year in (1976, 1977)}
    with progress.reported_to((stages := []).append):
        analysis = br.analyse(br.SightingPeriods(years), "resight", method="bailey,bowden")
    assert [stage for stage in stages if "period 2" in stage] == [
        "fitting bowden: period 2 of 2",
        "fitting bailey: period 2 of 2",
    ]
    assert [result.method for result in analysis.results] == ["bailey", "bowden"]
