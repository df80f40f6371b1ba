"""Tests 2 and 3 of the Cormack–Jolly–Seber model whose rates differ only by occasion.

The four components, and the handling of sparse tables, are those of U-CARE and R2ucare.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from bayes_resight.capture import needs
from bayes_resight.capture.data.histories import Histories, counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.core.arrays import Ints
from bayes_resight.core.checks import SIGNIFICANCE, Check, Concern, MArray
from bayes_resight.core.data import require

_LEAST_EXPECTED = 2
_MESSAGES = {
    "3.SR": (
        "no sign of transients, or of lower survival just after marking.",
        "newly marked animals are seen again less often than the others, which suggests "
        "transients or lower survival of the young.",
        "newly marked animals are seen again more often than the others, which suggests that "
        "survival falls with age.",
    ),
    "3.SM": (
        "no sign that new and old animals differ in how soon they are seen again.",
        "new and old animals differ in how soon they are seen again, which suggests that capture "
        "differs between animals or with age. N is then too low unless a covariate explains it.",
    ),
    "2.CT": (
        "no sign that being caught changes the chance of capture next time.",
        "animals just caught are less often caught next time, which suggests trap shyness. N is "
        "then too high.",
        "animals just caught are more often caught next time, which suggests trap happiness, "
        "unequal catchability or temporary emigration. N is then too low unless a covariate "
        "explains it.",
    ),
    "2.CL": (
        "no sign that being caught changes the timing of later captures.",
        "being caught is related to captures two or more occasions later, which suggests a "
        "lasting trap response or temporary emigration.",
    ),
}


# A term of phi for each way in which Test 3.SR can fail.
_REMEDIES = {"3.SR": ("Try phi ~I(tsm == 0).", "Try phi ~Tsm.")}


@dataclass(frozen=True)
class _Component:
    occasion: str
    group: str | None
    statistic: float
    df: int
    test: str
    signed: float


def cjs_fit_tests(data: CaptureData, *, by: str | None = None) -> tuple[Check, ...]:
    """The m-array, Tests 3.SR, 3.SM, 2.CT and 2.CL, their sum `overall`, and `c-hat`.

    With `by`, a covariate such as sex, each group is tested apart and the results are summed.
    """
    require(needs.m_array if by is None else needs.histories, data, "cjs_fit_tests")
    tests = _component_tests(data, by, _REMEDIES)
    return _m_array(data), *tests, *_overall(tests)


def tests_without_remedies(data: CaptureData) -> tuple[Check, ...]:
    """The four tests and their sum, for a model that lacks the terms of `cjs`."""
    tests = _component_tests(data, None, {})
    overall, _ = _overall(tests)
    return *tests, overall


def _component_tests(
    data: CaptureData, by: str | None, remedies: Mapping[str, tuple[str, str]]
) -> list[Check]:
    groups: dict[str | None, CaptureData] = {None: data}
    if by is not None and isinstance(data, Histories):
        groups = {f"{by}={level}": data.take(rows) for level, rows in data.groups(by).items()}
    components: dict[str, list[_Component]] = {name: [] for name in _MESSAGES}
    for group, part in groups.items():
        for name, occasion, table in _tables(part):
            components[name].append(_Component(occasion, group, *_independence(table)))
    return [
        _summed(name, parts, isinstance(data, Histories), remedies.get(name))
        for name, parts in components.items()
    ]


@lru_cache(maxsize=1)
def overdispersion(data: CaptureData) -> float | None:
    """c-hat, the overall chi-square over its degrees of freedom."""
    return cjs_fit_tests(data)[-1].statistic


def _m_array(data: CaptureData) -> Check:
    counts = counts_of(data)
    assert counts.m_array is not None
    rows = tuple(
        {
            "occasion": label,
            "released": int(released),
            "next_caught": dict(
                zip(data.labels[now + 1 :], again[now + 1 :].tolist(), strict=True)
            ),
            "never": int(released - again.sum()),
        }
        for now, (label, released, again) in enumerate(
            zip(data.labels[:-1], counts.released, counts.m_array, strict=False)
        )
    )
    message = (
        f"of {counts.released[:-1].sum():,} releases before the last occasion, "
        f"{counts.m_array.sum():,} led to a recapture."
    )
    return MArray("m-array", message, table=rows)


def _tables(data: CaptureData) -> Iterator[tuple[str, str, Ints]]:
    """Each test's table of two rows on each occasion. Occasions without captures are skipped."""
    counts = counts_of(data)
    assert counts.m_array is not None
    kept = np.flatnonzero(counts.caught)
    fates = np.column_stack([counts.m_array[:, kept], counts.released - counts.m_array.sum(axis=1)])
    if isinstance(data, Histories):
        row, occasion, following = data.releases
        is_new = occasion == data.first[row]
        of_new = np.zeros((data.occasions, data.occasions + 1), np.int64)
        np.add.at(of_new, (occasion[is_new], following[is_new]), data.freq[row[is_new]])
        of_new = of_new[:, [*kept, -1]]
    for place, now in enumerate(kept[1:-1], start=1):
        label = data.labels[now]
        if isinstance(data, Histories):
            old_and_new = np.stack([fates[now] - of_new[now], of_new[now]])[:, place + 1 :]
            again, never = old_and_new[:, :-1], old_and_new[:, -1]
            yield "3.SR", label, np.column_stack([again.sum(axis=1), never])
            yield "3.SM", label, _pooled(again)
        missed_and_caught = np.stack([fates[:now].sum(axis=0), fates[now]])[:, place + 1 : -1]
        soon, later = missed_and_caught[:, 0], missed_and_caught[:, 1:]
        if later.shape[1] > 0:
            yield "2.CT", label, np.column_stack([soon, later.sum(axis=1)])
        if later.shape[1] > 1:
            yield "2.CL", label, _pooled(later)


def _pooled(table: Ints) -> Ints:
    """Merge the last two columns, and from then on the two at the emptier end, while sparse."""
    columns = [tuple(column) for column in table.T.tolist()]
    needed = _LEAST_EXPECTED * int(table.sum()) / max(int(table.sum(axis=1).min()), 1e-9)
    while len(columns) > 2 and min(map(sum, columns)) < needed:
        (a, b), (c, d) = columns[-2:]
        columns[-2:] = [(a + c, b + d)]
        if sum(columns[0]) < sum(columns[-1]):
            columns.reverse()
    return np.array(columns).T


def _independence(table: Ints) -> tuple[float, int, str, float]:
    """Pearson's test, or for a sparse table the chi-square that has Fisher's exact p."""
    table = table[:, table.any(axis=0)]
    if table.shape[1] < 2 or not table.any(axis=1).all():
        return 0.0, 0, "none", 0.0
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    if expected.min() >= _LEAST_EXPECTED:
        statistic, test = float(((table - expected) ** 2 / expected).sum()), "Pearson"
    else:
        from scipy.stats import fisher_exact

        p_value = max(fisher_exact(table).pvalue, 1e-300)
        statistic, test = (
            0.0 if p_value > 1 - 1e-12 else float(special.chdtri(1, p_value)),
            "Fisher",
        )
    signed = math.copysign(math.sqrt(statistic), table[0, 0] - expected[0, 0]) + 0.0
    return statistic, table.shape[1] - 1, test, signed


def _summed(
    name: str, parts: list[_Component], has_histories: bool, remedies: tuple[str, str] | None
) -> Check:
    statistic, df = sum(part.statistic for part in parts), sum(part.df for part in parts)
    if name.startswith("3") and not has_histories:
        return Check(name, "it needs the histories, which a summary table does not give.")
    fits, *departures = _MESSAGES[name]
    hidden = {"signed"} if len(departures) == 1 else set()
    table = tuple({k: v for k, v in vars(part).items() if k not in hidden} for part in parts)
    if not df:
        return Check(name, "there are too few recaptures for this test.", None, 0.0, 0, table=table)
    p_value = float(special.chdtrc(df, statistic))
    signed = sum(part.signed for part in parts) / math.sqrt(len(parts))
    passed = p_value >= SIGNIFICANCE
    direction = 0 if signed > 0 else -1
    message = fits if passed else departures[direction]
    if remedies and not passed:
        message += f" {remedies[direction]}"
    return Check(
        name, message, passed, statistic, df, p_value, table, {} if hidden else {"signed": signed}
    )


def _overall(tests: list[Check]) -> tuple[Check, Check]:
    statistic = sum(test.statistic or 0 for test in tests)
    df = sum(test.df or 0 for test in tests)
    if not df:
        reason = "there are too few recaptures to test the fit."
        return Check("overall", reason), Check(
            "c-hat", "without a test of fit, it has no estimate."
        )
    p_value, c_hat = float(special.chdtrc(df, statistic)), statistic / df
    passed = p_value >= SIGNIFICANCE
    verdict = "no sign that animals differ in survival or capture."
    advice = "near or below 1, so no inflation is called for."
    if not passed:
        verdict = (
            "animals differ in survival or capture. Jolly–Seber is biased, and so is a model "
            "whose covariates do not explain the difference."
        )
        advice = "if your covariates do not explain this, inflate the variances with --c-hat auto."
        if c_hat > 3:
            advice = "above 3, which calls for a better model more than for inflated variances."
    elif df < 5:
        advice = "it rests on too few recaptures to mean much."
        verdict = "no sign of misfit, but with so few recaptures the test would seldom find any."
    elif c_hat > 1.2:
        advice = "above 1, but by no more than chance allows."
    return (
        Check(
            "overall",
            verdict,
            passed,
            statistic,
            df,
            p_value,
            details={"c_hat": c_hat},
            concern=Concern.HETEROGENEITY,
        ),
        Check("c-hat", f"the variance inflation is {c_hat:.2f}: {advice}", statistic=c_hat),
    )
