"""The joint hypergeometric estimator (Fattorini et al., eqs 1 and 2)."""

import math
from functools import partial

import numpy as np

from bayes_resight.core import references
from bayes_resight.core.criteria import MaximumLikelihood
from bayes_resight.core.curve import Curve
from bayes_resight.core.estimate import DEFAULT_LEVEL, Estimate
from bayes_resight.core.estimator import estimator
from bayes_resight.core.findings import Findings
from bayes_resight.core.methods import Method
from bayes_resight.inference.intervals import first_true, likelihood_cutoff
from bayes_resight.inference.log_gamma import log_hypergeometric
from bayes_resight.resight import needs
from bayes_resight.resight.cautions import NO_MARK_SEEN
from bayes_resight.resight.data.sightings import Sightings
from bayes_resight.resight.options import unless_periods_of_counts

JOINT_HYPERGEOMETRIC = Method(
    name="joint-hypergeometric",
    need=needs.distinct_surveys,
    is_main=unless_periods_of_counts,
    preference=100,
    reason="It uses the totals of each survey.",
    description="the joint hypergeometric estimator ({})",
    reference=references.BARTMANN_1987,
)

_PLOTTED_DROP = 8  # In the log-likelihood.
_PLOTTED_POINTS = 400
_ROUNDING = 1e-14


@estimator(JOINT_HYPERGEOMETRIC)
def joint_hypergeometric(data: Sightings, *, level: float = DEFAULT_LEVEL) -> Findings:
    """The whole N that maximises the product of the surveys' hypergeometric probabilities.

    Parameters
    ----------
    data : Sightings
        The totals of surveys that each count an animal at most once. The marks available may
        change between surveys, as when more animals are marked.
    level : float
        The level of the interval.

    Returns
    -------
    Result
        N with Hudson's interval, and the likelihood as `curve`. There is no SE. If no mark was
        seen there is only a lower limit.

    Notes
    -----
    The likelihood is eq. 1 of Fattorini et al. The interval holds each N whose log-likelihood is
    within χ² / 2 of the maximum (their eq. 2).

    The population is closed. Within a survey, all animals are equally easy to see, and are seen
    independently. If they differ, the interval is too narrow.

    References
    ----------
    Bartmann, White, Carpenter & Garrott (1987), Journal of Wildlife Management 51:41–46.

    Fattorini, Marcheselli, Monaco & Pisani, Estimating population size by means of mark-resighting
    counts.

    Examples
    --------
    >>> import bayes_resight as br
    >>> data = br.Sightings.from_surveys(25, [8, 11, 6, 9], [32, 41, 31, 36])
    >>> result = br.classical.joint_hypergeometric(data)
    >>> result.estimate, result.lower, result.upper
    (127, 102, 166)
    """
    likelihood = HypergeometricLikelihood(data)
    if data.marked_sightings == 0:
        # The likelihood rises towards 1 without end.
        lower = likelihood.rises_to(math.log(likelihood_cutoff(level)))
        return Findings.no_estimate(NO_MARK_SEEN, lower=lower, interval="Hudson")
    mode = likelihood.mode()
    at_level = partial(_findings, likelihood, mode, likelihood.curve(mode))
    return Findings.restatable(at_level, level)


class HypergeometricLikelihood:
    """The product of each survey's hypergeometric probability, as a function of N."""

    def __init__(self, data: Sightings) -> None:
        columns = data.survey_columns()
        totals = np.array([columns.marks, columns.marked_seen, columns.seen], dtype=float)
        distinct, self._like_surveys = np.unique(totals, axis=1, return_counts=True)
        self._marks, self._marked_seen, self._seen = distinct
        self._known_alive = data.known_alive

    def log(self, abundance: float) -> float:
        terms = log_hypergeometric(self._marked_seen, self._seen, self._marks, float(abundance))
        return float(self._like_surveys @ terms)

    def mode(self) -> int:
        """Found from L(N + 1) / L(N), which stays exact where the top is too flat to compare."""

        def falls_after(abundance: int) -> bool:
            larger = abundance + 1.0
            unmarked_missed = larger - self._marks - self._seen + self._marked_seen
            gain = self._marks * self._seen - larger * self._marked_seen
            log_ratios = np.log1p(gain / (larger * unmarked_missed))
            rounding = _ROUNDING * (self._like_surveys @ np.abs(log_ratios))
            return bool(self._like_surveys @ log_ratios < -rounding)

        return first_true(falls_after, self._known_alive)

    def rises_to(self, height: float, mode: float = math.inf) -> int:
        """The least N with a log-likelihood of that height."""
        return first_true(
            lambda abundance: abundance >= mode or self.log(abundance) >= height, self._known_alive
        )

    def limits(self, height: float, mode: int) -> tuple[int, int]:
        """The least and the greatest N with a log-likelihood of that height."""
        upper = first_true(lambda abundance: self.log(abundance + 1) < height, mode)
        return self.rises_to(height, mode), upper

    def curve(self, mode: int) -> Curve:
        peak = self.log(mode)
        least, most = self.limits(peak - _PLOTTED_DROP, mode)
        shown = np.unique(np.geomspace(least, most, _PLOTTED_POINTS).round())
        heights = np.exp([self.log(abundance) - peak for abundance in shown])
        return Curve("likelihood", shown, heights)


def _findings(
    likelihood: HypergeometricLikelihood, mode: int, curve: Curve, level: float
) -> Findings:
    peak = likelihood.log(mode)
    lower, upper = likelihood.limits(peak + math.log(likelihood_cutoff(level)), mode)
    return Findings(
        [Estimate(estimate=mode, lower=lower, upper=upper, interval="Hudson")],
        maximum=MaximumLikelihood(-2 * peak, n_parameters=1),
        curve=curve,
    )
