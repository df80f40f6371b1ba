"""A method's scores: bias, error, coverage and length, with their Monte Carlo errors."""

import math

from bayes_resight.studies.tally import Tally

_COUNTS = ("replicates", "fits", "failed", "unbounded", "unconverged", "periods_without_n")
_TOLERATED_SHORTFALL = 0.02


def least_coverage(level: float, replicates: int) -> float:
    """Below this, intervals miss N too often, by more than the chance of a simulation explains."""
    monte_carlo_error = math.sqrt(level * (1 - level) / replicates)
    return level - _TOLERATED_SHORTFALL - 2 * monte_carlo_error


def usual_scores(tally: Tally) -> dict[str, float]:
    """A score that the tally cannot give is not finite."""
    rmse = math.sqrt(tally.mean("squared_error"))
    scores: dict[str, float] = {name: tally.counts[name] for name in _COUNTS}
    scores |= {
        "relative_bias": tally.mean("relative_error"),
        "relative_bias_se": tally.error("relative_error"),
        "relative_rmse": rmse,
        "relative_rmse_se": tally.error("squared_error") / (2 * rmse) if rmse else 0.0,
        "coverage": tally.mean("covered"),
        "coverage_se": tally.error("covered"),
        "relative_length": tally.mean("length"),
        "relative_length_se": tally.error("length"),
        "median_relative_length": tally.length_quantile(0.5),
        "bias": tally.mean("error"),
        "mean": tally.mean("estimate"),
        "sd": tally.sd("estimate"),
        "mean_se": tally.mean("se"),
    }
    true_variance = tally.mean("true_variance")
    if true_variance > 0:  # It is known where each population was sampled several times.
        scores["cv"] = math.sqrt(true_variance) / scores["mean"]
        scores["variance_bias"] = tally.mean("stated_variance") / true_variance - 1
    return scores


def arnason_scores(tally: Tally) -> dict[str, float]:
    """The usual scores, and the further columns of Table 1 of Arnason et al. (1991)."""
    scores = usual_scores(tally)
    runs_for_a_good_one = 1 + tally.mean("no_repeat") + tally.mean("one_mark")
    abundance = scores["mean"] - scores["bias"]
    return scores | {
        "bad_no_repeat": tally.mean("no_repeat") / runs_for_a_good_one,
        "bad_one_mark": tally.mean("one_mark") / runs_for_a_good_one,
        "marks_seen": tally.mean("marks_seen"),
        "marked_sightings": tally.mean("marked_sightings"),
        "inadmissible": tally.mean("inadmissible"),
        "quarter_width": scores["relative_length"] * abundance / 4 / scores["mean"],
        "cv": scores["mean_se"] / scores["mean"],
    }
