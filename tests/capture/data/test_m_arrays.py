import numpy as np
import pytest

import bayes_resight as br
from bayes_resight.capture.data.histories import histories_behind


@pytest.mark.parametrize("seed", range(3))
def test_histories_made_from_an_m_array_give_it_back(seed):
    rng = np.random.default_rng(seed)
    captures = rng.random((60, 5)) < 0.4
    captures = captures[captures.any(axis=1)]
    is_lost = (rng.random(len(captures)) < 0.2) & ~captures[:, -1]
    counts = br.Histories.from_arrays(captures, lost=is_lost).counts
    assert histories_behind(counts).counts == counts
