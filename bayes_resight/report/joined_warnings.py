"""The warnings of an analysis as people read them: like ones once, under short names."""

from collections.abc import Iterable
from typing import NamedTuple

from bayes_resight.core.like_warnings import opening_sentence, under_their_sources, with_sources
from bayes_resight.core.result import Result
from bayes_resight.core.text.names import file_name, without_folders
from bayes_resight.workflow.outcome import Outcome
from bayes_resight.workflow.registry import KINDS


class Warnings(NamedTuple):
    """Each warning is in one of these."""

    on_the_answer: list[str]
    on_other_methods: list[str]

    @property
    def every(self) -> list[str]:
        return [*self.on_the_answer, *self.on_other_methods]


def warnings_of(outcome: Outcome) -> Warnings:
    """Those of the data, of unused options and of the recommended result bear on the answer.

    If nothing is recommended, they all do.
    """
    of_reading = [("", note) for note in outcome.notes]
    of_reading += [_with_its_method(refusal, outcome) for refusal in outcome.refusals]
    pairs = [*of_reading, *with_sources(outcome.results)]
    if outcome.best is None:
        return Warnings(_joined(pairs, outcome), [])
    of_best = {
        opening_sentence(text)
        for result in _behind_the_answer(outcome.best, outcome)
        for text in result.untitled_warnings
    }
    bearing: list[tuple[str, str]] = []
    others: list[tuple[str, str]] = []
    for source, text in pairs:
        (bearing if not source or opening_sentence(text) in of_best else others).append(
            (source, text)
        )
    return Warnings(_joined(bearing, outcome), _joined(others, outcome))


def of_samplers(outcome: Outcome) -> list[str]:
    """Those of the warnings that a failed sampler gave."""
    failures = {
        check.message
        for result in outcome.results
        for check in result.checks
        if check.is_of_sampler and check.failed
    }
    return _joined([pair for pair in with_sources(outcome.results) if pair[1] in failures], outcome)


def input_files(outcome: Outcome) -> list[str]:
    """The names, without folders, of all that was read."""
    return [file_name(outcome.data.name), *outcome.inputs]


def _behind_the_answer(best: Result, outcome: Outcome) -> list[Result]:
    """An average brings the best of its models."""
    if not best.traits.is_average:
        return [best]
    return [best, *(each for each in outcome.best_models if each.method == best.method)]


def _with_its_method(refusal: str, outcome: Outcome) -> tuple[str, str]:
    """A method that declines puts its name first."""
    name, _, cause = refusal.partition(": ")
    return (name, cause) if name in KINDS[outcome.kind].methods_by_name else ("", refusal)


def _joined(pairs: Iterable[tuple[str, str]], outcome: Outcome) -> list[str]:
    files = input_files(outcome)
    return under_their_sources((source, without_folders(text, files)) for source, text in pairs)
