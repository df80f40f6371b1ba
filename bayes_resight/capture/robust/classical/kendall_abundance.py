"""Abundance, growth and recruits from a fitted robust design, as sums of 1/p* over the catch."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayes_resight.capture.likelihood.ever_caught import odds_against, status_of_classes
from bayes_resight.capture.likelihood.logit_fit import Abundance
from bayes_resight.capture.robust.classical.kendall_paths import Chance, softplus
from bayes_resight.core.arrays import Flags, Floats, Ints
from bayes_resight.core.estimate import Estimate
from bayes_resight.core.wording import named
from bayes_resight.inference.intervals import normal_quantile, wald
from bayes_resight.inference.optimum import Status

if TYPE_CHECKING:
    from bayes_resight.capture.robust.classical.kendall_design import KendallDesign


@dataclass(frozen=True, kw_only=True)
class Growth:
    """N over the N before. It has no SE if either of them has none."""

    period: str
    estimate: float
    se_of_log: float | None

    def at_level(self, level: float) -> Estimate:
        row = Estimate(estimate=self.estimate)
        if self.se_of_log is not None:
            with np.errstate(over="ignore"):
                factor = float(np.exp(normal_quantile(level) * self.se_of_log))
            row = Estimate(
                estimate=self.estimate,
                se=self.estimate * self.se_of_log,
                lower=self.estimate / factor,
                upper=self.estimate * factor,
                interval="log-normal",
            )
        return row.labelled("growth", self.period)


@dataclass(frozen=True, kw_only=True)
class Recruits:
    """The animals that joined after a period, and were alive in the next."""

    period: str
    estimate: float
    se: float

    def at_level(self, level: float) -> Estimate:
        row = wald(self.estimate, self.se, level)
        return row.labelled("B", self.period)


@dataclass(frozen=True, eq=False)
class _Sum:
    """A sum over a period's catch, with its variance were p* known, and its gradient."""

    value: float
    from_catch: float
    gradient: Floats


class _Catch:
    """The animals of each class that were `caught` in one period, and the `status` of their p*."""

    def __init__(self, design: KendallDesign, period: int, caught: Floats) -> None:
        self.label, self.caught = design.histories.periods[period], caught
        in_period = design.period_of[design.histories.surveyed] == period
        self._rows = design.first_capture_rows[np.tile(in_period, len(caught))]
        logits = design.optimum.logits(self._rows)
        values = logits.value.reshape(len(caught), -1)
        status = logits.status.reshape(values.shape)
        self.status: Ints = np.where(caught == 0, Status.UNKNOWN, status_of_classes(status))
        self._chances = special.expit(values)
        # A class that is sure to be caught has no animals missed, and adds no variance.
        odds = odds_against(softplus(values).sum(axis=1))
        self.odds = np.where(self.status == Status.ESTIMABLE, odds, 0)

    def sum_of(self, values: Floats | Flags) -> _Sum:
        """Over all animals present, of a value that each class has."""
        spread = self.caught * values * self.odds * (1 + self.odds)
        return _Sum(
            value=float(self.caught * (1 + self.odds) @ values),
            from_catch=float(spread @ values),
            gradient=-(spread[:, None] * self._chances).ravel() @ self._rows,
        )


class Abundances:
    """N in each period and group whose p the data determine, its `changes`, and `warnings`."""

    def __init__(self, design: KendallDesign) -> None:
        self._design = design
        caught = design.animals_by_class(design.is_seen)
        self._catches = {
            period: _Catch(design, period, caught[:, period])
            for period in np.flatnonzero(caught.any(axis=0)).tolist()
        }
        self._everyone = np.ones(len(caught), bool)
        self._totals = {
            period: total
            for period, catch in self._catches.items()
            if (total := self._abundance(catch, self._everyone, None))
        }
        of_groups = [
            self._abundance(catch, design.class_groups == number, label)
            for number, label in enumerate(design.group_labels)
            for catch in self._catches.values()
        ]
        self.abundances = [*self._totals.values(), *filter(None, of_groups)]

        with_n = [period for period, total in self._totals.items() if total.estimate is not None]
        starts = [period for period in with_n if period + 1 in with_n]
        self.changes: list[Growth | Recruits] = [self._growth(period) for period in starts]
        # With temporary emigration, those that came back cannot be told from those that joined.
        recruits = self._recruits(starts) if design.emigration == "none" else []
        self.changes += recruits
        self.warnings = [*self._about_abundance(), *_about_recruits(recruits)]

    def _variance(self, gradient: Floats) -> float:
        return max(float(gradient @ self._design.optimum.covariance @ gradient), 0)

    def _abundance(self, catch: _Catch, classes: Flags, group: str | None) -> Abundance | None:
        """None if none of these classes was caught, or if the p* of one is confounded."""
        caught, status = float(catch.caught[classes].sum()), catch.status[classes]
        if not caught or (status == Status.CONFOUNDED).any():
            return None
        if (status == Status.AT_ZERO).any():
            return Abundance(caught=caught, period=catch.label, group=group)
        total = catch.sum_of(classes)
        se = math.sqrt(total.from_catch + self._variance(total.gradient))
        return Abundance(
            caught=caught, estimate=total.value, se=se or None, period=catch.label, group=group
        )

    def _have_errors(self, period: int) -> bool:
        """Whether N has an SE both in this period and in the next."""
        return all(self._totals[each].se for each in (period, period + 1))

    def _growth(self, period: int) -> Growth:
        """The two catches are independent, but the estimates share coefficients."""
        now, then = (self._catches[each].sum_of(self._everyone) for each in (period, period + 1))
        variance = now.from_catch / now.value**2 + then.from_catch / then.value**2
        variance += self._variance(then.gradient / then.value - now.gradient / now.value)
        return Growth(
            period=self._catches[period + 1].label,
            estimate=then.value / now.value,
            se_of_log=math.sqrt(variance) if self._have_errors(period) else None,
        )

    def _recruits(self, starts: list[int]) -> list[Recruits]:
        """B = N′ − Σ φ over the animals alive after a period, where the data determine φ.

        B is a number of real animals, so its variance includes the luck of survival. That of the
        marked animals is in the estimate of φ too, and as far as it is, it cancels.
        """
        design = self._design
        lost = design.animals_by_class(design.is_seen & design.is_removed)
        recaught = design.animals_by_class(design.is_seen & design.is_marked)
        found = []
        for period in filter(self._have_errors, starts):
            catch = self._catches[period]
            rows = design.survival_rows(period, catch.caught > 0)
            logits = design.optimum.logits(rows)
            if np.isin(logits.status, (Status.CONFOUNDED, Status.UNKNOWN)).any():
                continue
            survival = Chance.of_lasting(logits.value, design.histories.intervals[period])
            released = catch.caught - lost[:, period]
            alive = released + catch.caught * catch.odds
            marked = released + recaught[:, period] * catch.odds
            survivors = catch.sum_of(survival.of)
            following = self._catches[period + 1].sum_of(self._everyone)

            of_unmarked = ((alive - marked) * survival.slope) @ rows
            luck = float(alive @ (survival.of * survival.against))
            luck -= self._variance((marked * survival.slope) @ rows)
            variance = following.from_catch + survivors.from_catch + max(luck, 0)
            variance += self._variance(following.gradient - survivors.gradient - of_unmarked)
            estimate = following.value - float(alive @ survival.of)
            found.append(Recruits(period=catch.label, estimate=estimate, se=math.sqrt(variance)))
        return found

    def _about_abundance(self) -> list[str]:
        data, catches = self._design.histories, self._catches
        totals = self._totals.values()
        unreported = [catch.label for each, catch in catches.items() if each not in self._totals]
        is_away = self._design.emigration != "none"
        periods_with: dict[str, Sequence[str | None]] = {
            "nothing was caught in {}, so there is no N.": [
                label for period, label in enumerate(data.periods) if period not in catches
            ],
            "the chance of a first capture is confounded in {}, so there is no N.": unreported,
            "in {}, p is estimated as 0 for animals that were caught, so the data put no upper "
            "bound on N there.": [total.period for total in totals if total.estimate is None],
            "where p is estimated as 1, in {}, N is just the number caught and has no upper "
            "limit.": [total.period for total in totals if total.estimate and not total.se],
            "N counts only the animals present. Some that are known to be alive in {} are "
            "estimated to have been away.": [
                total.period
                for total in totals
                if is_away and total.estimate
                if round(total.estimate) < data.least_abundance(total.period)
            ],
        }
        return [
            text.format(named("period", periods))
            for text, periods in periods_with.items()
            if periods
        ]


def _about_recruits(recruits: list[Recruits]) -> list[str]:
    periods = [each.period for each in recruits if each.estimate < 0]
    if not periods:
        return []
    return [
        f"B is negative after {named('period', periods)}: few animals joined, or some were away "
        "for a time. --emigration allows for that."
    ]
