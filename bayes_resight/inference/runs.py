"""How long a sampler runs, and how much longer when its draws fail their checks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Self

from bayes_resight.core.checks import Check, Concern
from bayes_resight.core.counting import whole_number
from bayes_resight.core.errors import DataError

MAX_RHAT = 1.01
MIN_ESS = 400
FEWEST_DRAWS = 4

_MOST_CHAINS = 100
_MOST_DRAWS = 1_000_000
_GROWTH = 4
# The most draws in a chain of the first longer run, and of the second. A default fit of 2,000 draws
# has only the first, so a hopeless one costs five times the usual.
_LONGEST = (200_000, 8_000)


@dataclass(frozen=True)
class Run:
    """Each chain gives `draws` draws, by keeping one in `thinning` of those that it makes."""

    draws: int
    chains: int
    thinning: int = 1

    @classmethod
    def checked(cls, draws: int, chains: int) -> Self:
        """From a user's arguments."""
        run = cls(
            draws=whole_number(draws, "draws", _MOST_DRAWS),
            chains=whole_number(chains, "chains", _MOST_CHAINS),
        )
        if run.draws < FEWEST_DRAWS or run.chains < 1:
            raise DataError(f"A fit needs at least {FEWEST_DRAWS} draws and 1 chain.")
        return run

    @property
    def length(self) -> int:
        """The draws that each chain makes."""
        return self.draws * self.thinning


def longer_runs(first: Run, *, keep_every_draw: bool) -> list[Run]:
    """The runs to try in turn after `first`. Thinned ones give as many draws as it did."""
    runs = []
    for attempt, longest in enumerate(_LONGEST, start=1):
        factor = _GROWTH**attempt
        if first.draws * factor > longest:
            break
        if keep_every_draw:
            runs.append(replace(first, draws=first.draws * factor))
        else:
            runs.append(replace(first, thinning=factor))
    # A run is not worth trying if even independent draws would be too few.
    return [run for run in runs if run.draws * run.chains > MIN_ESS]


def needs_more_draws(checks: Iterable[Check]) -> bool:
    """Length cures neither divergences nor a statistic that cannot be computed, as of one chain."""
    return any(
        check.failed and check.statistic is not None
        for check in checks
        if check.concern in (Concern.MIXING, Concern.PRECISION)
    )
