"""Tests 2 and 3 of the Cormack–Jolly–Seber model whose rates differ only by occasion.

The four components are those of U-CARE and R2ucare.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any

from bayes_resight.capture import needs
from bayes_resight.capture.cautions import TOO_FEW_TO_TEST
from bayes_resight.capture.data.histories import Histories, counts_of
from bayes_resight.capture.data.occasions import CaptureData
from bayes_resight.capture.open import fit_tables
from bayes_resight.core.checks import Check, Concern, MArray
from bayes_resight.core.chi_square import chi_square_check
from bayes_resight.core.data import require

_FEW_DF = 5  # With fewer degrees of freedom, the overall test has little power.
_NOTABLE_C_HAT = 1.2
_EXCESSIVE_C_HAT = 3


@dataclass(frozen=True)
class _Misfit:
    """What a failed test suggests, and a term of `cjs` that would allow for it."""

    meaning: str
    remedy: str | None = None
    concern: Concern | None = None


@dataclass(frozen=True, kw_only=True)
class _Component:
    """One of the four tests. If it has a direction, `misfit` is for a positive signed statistic."""

    name: str
    tables: Callable[[CaptureData], fit_tables.Tables]
    needs_histories: bool
    if_passed: str
    misfit: _Misfit
    opposite_misfit: _Misfit | None = None


_COMPONENTS = (
    _Component(
        name="3.SR",
        tables=fit_tables.whether_seen_again,
        needs_histories=True,
        if_passed="no sign of transients, or of lower survival just after marking.",
        misfit=_Misfit(
            "newly marked animals are seen again less often than the others, which suggests "
            "transients or lower survival of the young.",
            remedy="Try phi ~I(tsm == 0).",
            concern=Concern.TRANSIENCE,
        ),
        opposite_misfit=_Misfit(
            "newly marked animals are seen again more often than the others, which suggests that "
            "survival falls with age.",
            remedy="Try phi ~Tsm.",
            concern=Concern.AGEING,
        ),
    ),
    _Component(
        name="3.SM",
        tables=fit_tables.when_seen_again,
        needs_histories=True,
        if_passed="no sign that new and old animals differ in how soon they are seen again.",
        misfit=_Misfit(
            "new and old animals differ in how soon they are seen again, which suggests that "
            "capture differs between animals or with age. N is then too low unless a covariate "
            "explains it."
        ),
    ),
    _Component(
        name="2.CT",
        tables=fit_tables.whether_caught_next_time,
        needs_histories=False,
        if_passed="no sign that being caught changes the chance of capture next time.",
        misfit=_Misfit(
            "animals just caught are less often caught next time, which suggests trap shyness. N "
            "is then too high.",
            concern=Concern.TRAP_SHYNESS,
        ),
        opposite_misfit=_Misfit(
            "animals just caught are more often caught next time, which suggests trap happiness, "
            "unequal catchability or temporary emigration. N is then too low unless a covariate "
            "explains it.",
            concern=Concern.TRAP_HAPPINESS,
        ),
    ),
    _Component(
        name="2.CL",
        tables=fit_tables.when_caught_later,
        needs_histories=False,
        if_passed="no sign that being caught changes the timing of later captures.",
        misfit=_Misfit(
            "being caught is related to captures two or more occasions later, which suggests a "
            "lasting trap response or temporary emigration."
        ),
    ),
)


def cjs_fit_tests(data: CaptureData, *, by: str | None = None) -> tuple[Check, ...]:
    """Test whether the animals of an open population are alike in survival and capture.

    Parameters
    ----------
    data : Histories or OccasionCounts
        The captures of an open population. A summary table must give the m-array, and allows only
        Tests 2.CT and 2.CL.
    by : str, optional
        A covariate of animals, such as sex. Each group is tested apart, and the results are summed.

    Returns
    -------
    tuple of Check
        `m-array`, which is a table without a verdict; the tests `3.SR`, `3.SM`, `2.CT` and `2.CL`,
        each with a table of its occasions; their sum, `overall`; and `c-hat`, which is the overall
        chi-square over its degrees of freedom.

    Notes
    -----
    These are Tests 2 and 3 (Lebreton et al. 1992) of the Cormack–Jolly–Seber model whose rates
    differ only by occasion, in the components of R2ucare. Test 3 compares newly marked animals with
    older ones, in whether (SR) and when (SM) they are caught again. Test 2 compares the animals
    caught on an occasion with those missed, in whether they are caught next time (CT) and when
    after that (CL). Each occasion gives Pearson's chi-square, Σ (O − E)² / E. A table that expects
    fewer than 2 in a cell is pooled, and if it is still sparse Fisher's exact test is used.

    Animals are taken to be independent. The tests know nothing of covariates, so a model that has
    them may explain a failure. With few recaptures they seldom fail.

    References
    ----------
    Lebreton, Burnham, Clobert & Anderson (1992). Modeling survival and testing biological
    hypotheses using marked animals: a unified approach with case studies. Ecological Monographs
    62:67–118.

    Examples
    --------
    >>> import bayes_resight as br
    >>> bears = br.datasets.load("bears-simulated")
    >>> checks = {check.name: check for check in br.classical.cjs_fit_tests(bears)}
    >>> checks["overall"].passed, round(checks["c-hat"].statistic, 2)
    (False, 5.68)
    """
    require(needs.m_array if by is None else needs.histories, data, "cjs_fit_tests")
    tests = _component_tests(data, by=by, with_remedies=True)
    overall = _overall_test(tests)
    return _m_array(data), *tests, overall, _c_hat_check(overall)


def tests_without_remedies(data: CaptureData) -> tuple[Check, ...]:
    """The four tests and their sum, for a model that lacks the terms of `cjs`."""
    tests = _component_tests(data)
    return *tests, _overall_test(tests)


@lru_cache(maxsize=1)  # Every model of the same data asks for it.
def overdispersion(data: CaptureData) -> float | None:
    """c-hat, or None if there is no m-array, or too few recaptures to test the fit."""
    if counts_of(data).m_array is None:
        return None
    return _c_hat_check(_overall_test(_component_tests(data))).statistic


def _m_array(data: CaptureData) -> Check:
    counts = counts_of(data)
    assert counts.m_array is not None
    rows = []
    for occasion, label in enumerate(data.labels[:-1]):
        released = int(counts.released[occasion])
        later = slice(occasion + 1, None)
        recaptures = counts.m_array[occasion, later].tolist()
        rows.append(
            {
                "occasion": label,
                "released": released,
                "next_caught": dict(zip(data.labels[later], recaptures, strict=True)),
                "never": released - sum(recaptures),
            }
        )
    message = (
        f"of {counts.released[:-1].sum():,} releases before the last occasion, "
        f"{counts.m_array.sum():,} led to a recapture."
    )
    return MArray("m-array", message, table=tuple(rows))


def _component_tests(
    data: CaptureData, *, by: str | None = None, with_remedies: bool = False
) -> list[Check]:
    groups: dict[str | None, CaptureData] = {None: data}
    if by is not None and isinstance(data, Histories):
        groups = {f"{by}={value}": data.take(rows) for value, rows in data.groups(by).items()}
    tests = []
    for component in _COMPONENTS:
        if component.needs_histories and not isinstance(data, Histories):
            reason = "it needs the histories, which a summary table does not give."
            tests.append(Check(component.name, reason))
        else:
            tests.append(_component_test(component, groups, with_remedies=with_remedies))
    return tests


def _component_test(
    component: _Component, groups: Mapping[str | None, CaptureData], *, with_remedies: bool
) -> Check:
    """The sum of one test over its occasions and groups."""
    has_direction = component.opposite_misfit is not None
    parts: list[fit_tables.Independence] = []
    rows: list[dict[str, Any]] = []
    for group, data in groups.items():
        for occasion, table in component.tables(data):
            part = fit_tables.independence(table)
            row = {"occasion": occasion, "group": group, **asdict(part)}
            if not has_direction:
                del row["signed"]
            parts.append(part)
            rows.append(row)

    df = sum(part.df for part in parts)
    if df == 0:
        return Check(component.name, TOO_FEW_TO_TEST, statistic=0.0, df=0, table=tuple(rows))
    statistic = sum(part.statistic for part in parts)
    signed = sum(part.signed for part in parts) / math.sqrt(len(parts))
    misfit = (component.opposite_misfit if signed <= 0 else None) or component.misfit
    remedy = f" {misfit.remedy}" if with_remedies and misfit.remedy else ""
    return chi_square_check(
        component.name,
        statistic,
        df,
        if_passed=component.if_passed,
        if_failed=misfit.meaning + remedy,
        concern=misfit.concern,
        table=tuple(rows),
        details={"signed": signed} if has_direction else {},
    )


def _overall_test(tests: Sequence[Check]) -> Check:
    statistic = sum(test.statistic for test in tests if test.statistic is not None)
    df = sum(test.df for test in tests if test.df is not None)
    if df == 0:
        return Check("overall", "there are too few recaptures to test the fit.")
    if df < _FEW_DF:
        fits = "no sign of misfit, but with so few recaptures the test would seldom find any."
    else:
        fits = "no sign that animals differ in survival or capture."
    return chi_square_check(
        "overall",
        statistic,
        df,
        if_passed=fits,
        if_failed="animals differ in survival or capture. Jolly–Seber is biased, and so is a model "
        "whose covariates do not explain the difference.",
        details={"c_hat": statistic / df},
        concern=Concern.HETEROGENEITY,
    )


def _c_hat_check(overall: Check) -> Check:
    """The overall chi-square over its degrees of freedom, and what to do about it."""
    if overall.statistic is None or overall.df is None:
        return Check("c-hat", "without a test of fit, it has no estimate.")
    c_hat = overall.statistic / overall.df
    if overall.failed and c_hat > _EXCESSIVE_C_HAT:
        advice = (
            f"above {_EXCESSIVE_C_HAT}, which calls for a better model more than for inflated "
            "variances."
        )
    elif overall.failed:
        advice = "if your covariates do not explain this, inflate the variances with --c-hat auto."
    elif overall.df < _FEW_DF:
        advice = "it rests on too few recaptures to mean much."
    elif c_hat > _NOTABLE_C_HAT:
        advice = "above 1, but by no more than chance allows."
    else:
        advice = "near or below 1, so no inflation is called for."
    return Check("c-hat", f"the variance inflation is {c_hat:.2f}: {advice}", statistic=c_hat)
