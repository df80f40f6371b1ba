import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import bayes_resight as br
from bayes_resight.classical import joint_hypergeometric

SURVEY = st.tuples(st.integers(1, 10), st.integers(0, 10), st.integers(0, 30))


def test_the_worked_check():
    result = joint_hypergeometric(br.Sightings.from_surveys(25, [8, 11, 6, 9], [32, 41, 31, 36]))
    assert (result.estimate, result.lower, result.upper) == (127, 102, 166)


@given(st.lists(SURVEY, min_size=1, max_size=4), st.sampled_from([0.8, 0.95]))
def test_changing_marks_against_enumeration(surveys, level):
    marked, missed, unmarked = np.array(surveys).T
    result = joint_hypergeometric(
        br.Sightings.from_surveys(marked + missed, marked, unmarked), level=level
    )
    sizes = np.arange((marked + missed + unmarked).max(), 8000)
    heights = stats.hypergeom.logpmf(marked, sizes[:, None], marked + missed, marked + unmarked)
    heights = heights.sum(axis=1)
    inside = sizes[heights >= heights.max() - stats.chi2.ppf(level, 1) / 2]
    assert result.estimate == sizes[heights > heights.max() - 1e-10][-1]
    assert (result.lower, min(result.upper, 7999)) == (inside[0], inside[-1])
    assert result.maximum.neg2loglik == pytest.approx(-2 * heights.max(), abs=1e-8)


@pytest.mark.parametrize("marked", [1, 7, 997])
def test_one_huge_survey_gives_the_petersen_index_to_the_animal(marked):
    result = joint_hypergeometric(br.Sightings.from_surveys(1000, [marked], [10**6]))
    assert result.estimate == 1000 * (10**6 + marked) // marked


def test_no_mark_seen_gives_a_lower_limit_only():
    result = joint_hypergeometric(br.Sightings.from_surveys(10, [0], [8]))
    assert (result.estimate, result.upper) == (None, None)
    below, at = stats.hypergeom.pmf(0, [result.lower - 1, result.lower], 10, 8)
    assert below < np.exp(-3.8415 / 2) <= at
