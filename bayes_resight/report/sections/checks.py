"""The tests of fit, alone or listed with the verdicts on the samplers."""

from collections.abc import Sequence
from dataclasses import replace

from bayes_resight.core.checks import Check, MArray
from bayes_resight.core.data import Data
from bayes_resight.core.text.document import Block, Bullets, Paragraph, Table
from bayes_resight.core.text.layout import comma_separated, p_statement, p_value
from bayes_resight.core.wording import counted, listed, named
from bayes_resight.report.sections.samplers import (
    VERDICTS,
    sampler_checks,
    sampler_figures,
    sampler_line,
)
from bayes_resight.resight.data.periods import SightingPeriods
from bayes_resight.workflow.outcome import Outcome


def tests_of_fit(outcome: Outcome) -> list[Block]:
    """Every test of the data and of each model, with its verdict."""
    of_models = [
        replace(check, message=f"{outcome.name_of(result)}: {check.message}")
        for result in outcome.results
        for check in result.checks
    ]
    tests = [check for check in (*outcome.fit_tests, *of_models) if _is_test_of_fit(check)]
    if not tests:
        return [Paragraph("These data allow no test of fit.")]
    of_periods = [test for test in tests if test.period is not None]
    return [
        Bullets(_lines_over_periods(of_periods)),
        _by_period(of_periods, outcome.data),
        _with_meanings([test for test in tests if test.period is None]),
    ]


def _by_period(tests: Sequence[Check], data: Data) -> Table:
    """A column for each test, as their meanings are the same in every period."""
    cells = {
        (test.period, test.name): comma_separated(
            VERDICTS[test.passed], None if test.p_value is None else p_statement(test.p_value)
        )
        for test in tests
    }
    names = list(dict.fromkeys(test.name for test in tests))
    rows = [
        [period, *(cells.get((period, name), "-") for name in names)]
        for period in dict.fromkeys(test.period or "" for test in tests)
    ]
    heading = data.timeline.heading if data.timeline else "period"
    return Table([heading, *names], rows, text_columns=range(len(names) + 1))


def _with_meanings(tests: Sequence[Check]) -> Table:
    rows = [
        [
            test.name,
            VERDICTS[test.passed],
            "" if test.p_value is None else p_value(test.p_value),
            test.message,
        ]
        for test in tests
    ]
    failed = [place for place, test in enumerate(tests) if test.failed]
    headings = ["check", "verdict", "p", "meaning"]
    return Table(headings, rows, text_columns=(0, 1, 3), strong_rows=failed)


def checks_compactly(outcome: Outcome) -> list[Block]:
    """A line for each test of the data, and then for those of each method's best model."""
    if isinstance(outcome.data, SightingPeriods):
        lines = _lines_over_periods(outcome.fit_tests)
    else:
        lines = [_test_line(test) for test in outcome.fit_tests if _is_test_of_fit(test)]
    for result in outcome.best_models:
        if sampler_checks(result):
            lines.append(sampler_line(result))
        tests = [check for check in result.checks if _is_test_of_fit(check)]
        lines += [f"{result.method} {_test_line(test)}" for test in tests]
    return [Bullets(lines)]


def checks_in_brief(outcome: Outcome) -> list[Block]:
    """Each failure in full, and only the names of the checks that passed or could not be made."""
    tests = [test for test in outcome.fit_tests if _is_test_of_fit(test)]
    failed_names = {test.name for test in tests if test.failed}
    failures = [test for test in tests if test.name in failed_names]
    if isinstance(outcome.data, SightingPeriods):
        lines = _lines_over_periods(failures)
    else:
        lines = [_test_line(test) for test in failures]
    lines = [f"FAILED {line}" for line in lines]
    if failures:  # A figure such as c-hat then says what to do.
        lines += [_test_line(test) for test in tests if _is_figure(test)]

    others = [test for test in tests if test.name not in failed_names and not _is_figure(test)]
    passed = list(dict.fromkeys(test.name for test in others if test.passed))
    unmade = list(dict.fromkeys(test.name for test in others if test.name not in passed))
    for result in dict.fromkeys([*outcome.best_models, *filter(None, [outcome.best])]):
        name = outcome.name_of(result)
        if not result.sampled_well:
            lines.append(f"FAILED {name} sampler ({sampler_figures(result)}).")
        elif sampler_checks(result):
            passed.append(f"{result.method} sampler")
        for test in filter(_is_test_of_fit, result.checks):
            if test.failed:
                lines.append(f"FAILED {name} {_test_line(test)}")
            else:
                (passed if test.passed else unmade).append(f"{result.method} {test.name}")
    for verdict, names in (("Passed", passed), ("These data cannot test", unmade)):
        if names:
            lines.append(f"{verdict}: {listed(names, most=len(names))}.")
    return [Bullets(lines)]


def _is_figure(check: Check) -> bool:
    """Whether it measures something, and has no verdict to give."""
    return check.passed is None and check.statistic is not None and check.df is None


def _is_test_of_fit(check: Check) -> bool:
    return not (check.is_of_sampler or isinstance(check, MArray))


def _test_line(test: Check) -> str:
    if test.p_value is None:
        return f"{test.name}: {test.message}"
    figures = p_statement(test.p_value)
    if test.df is not None:
        figures = f"chi-square {test.statistic:,.2f}, {test.df} df, {figures}"
    return f"{test.name} ({figures}): {test.message}"


def _lines_over_periods(tests: Sequence[Check]) -> list[str]:
    """Each test's failures beside the number of periods, as one in twenty fails by chance."""
    lines = []
    for name in dict.fromkeys(test.name for test in tests):
        made = [test for test in tests if test.name == name and test.passed is not None]
        failed = [test for test in made if test.failed]
        if not made:
            lines.append(f"{name}: no period has enough data for the test.")
            continue
        where = "none."
        if failed:
            periods = named("period", [test.period for test in failed])
            where = f"{periods}. In {failed[0].period}: {failed[0].message}"
        lines.append(f"{name}: tested in {counted(len(made), 'period')}, and failed in {where}")
    return lines
