"""What it means for a posterior to be calibrated, and the faults that must show.

Half of the truths must fall below the posterior's median, and 90% within its 90% interval. If the
posterior is right both counts are binomial, whatever its shape, so the limits on them are exact.

A count raises a false alarm with a chance of at most 1e-5. For a normal posterior, a fault is
missed with at most these chances:

    truths   half as wide   5 times as wide   10% too high or too low
       200   1e-9           1e-50             1e-10 at a CV of 10%, and 1e-3 at 14%
       340   1e-19          1e-50             1e-22 at a CV of 10%, and 1e-3 at 19%
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

LEVEL = 0.9
FALSE_ALARM = 1e-5


class Quantity(NamedTuple):
    """A row of a result. With `from_draws`, it is summarised from `idata` instead."""

    parameter: str
    period: str | None = None
    from_draws: bool = False


class Summary(NamedTuple):
    """A posterior's median and interval. Each is one number, or has one for each truth."""

    lower: np.ndarray
    median: np.ndarray
    upper: np.ndarray


class Evidence(NamedTuple):
    """Values that should follow the posterior, and how many independent ones they are worth."""

    truths: np.ndarray
    posterior: Summary
    worth: int

    def shares(self):
        """The least and the most of each share. A truth that equals a limit may count or not."""
        truths, (lower, median, upper) = self.truths, self.posterior
        return {
            0.5: (np.mean(truths < median), np.mean(truths <= median)),
            LEVEL: (
                np.mean((lower < truths) & (truths < upper)),
                np.mean((lower <= truths) & (truths <= upper)),
            ),
        }

    def is_calibrated(self):
        for expected, (least, most) in self.shares().items():
            fewest_allowed, most_allowed = allowed_counts(self.worth, expected)
            if most * self.worth < fewest_allowed or least * self.worth > most_allowed:
                return False
        return True

    def widened(self, factor):
        """With the posterior stretched about its median."""
        median = self.posterior.median
        stretched = (median + factor * (value - median) for value in self.posterior)
        return self._replace(posterior=Summary(*stretched))

    def shifted(self, share):
        """With the posterior moved by a share of its median."""
        moved = (value + share * self.posterior.median for value in self.posterior)
        return self._replace(posterior=Summary(*moved))


def allowed_counts(truths, expected_share):
    return stats.binom.interval(1 - FALSE_ALARM, truths, expected_share)


def summaries(result):
    """Everything that a fit reports of the whole population, and N again from its draws."""
    found = {
        Quantity(row.parameter, row.period): Summary(row.lower, row.estimate, row.upper)
        for row in result.estimates
        if row.group is None
    }
    draws = result.idata["posterior"]["N"].to_numpy()
    by_period = draws.reshape(draws.shape[0] * draws.shape[1], -1).T
    tail = (1 - LEVEL) / 2
    for row, of_period in zip(result.rows("N"), by_period, strict=True):
        quantiles = np.quantile(of_period, [tail, 0.5, 1 - tail], method="inverted_cdf")
        found[Quantity("N", row.period, from_draws=True)] = Summary(*quantiles)
    return found


def with_draws_of_n(truths):
    """The same truths, where those of N also judge its draws."""
    for_draws = {
        quantity._replace(from_draws=True): values
        for quantity, values in truths.items()
        if quantity.parameter == "N"
    }
    return truths | for_draws
