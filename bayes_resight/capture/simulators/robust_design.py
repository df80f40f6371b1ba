"""The robust design as Pollock (1982) simulated it. `equal_periods` gives other such designs."""

from collections.abc import Sequence

import numpy as np

from bayes_resight.capture.data.histories import Histories
from bayes_resight.capture.simulators.trapping import histories_of_caught
from bayes_resight.core.counting import require_whole
from bayes_resight.core.simulated import Simulated, require_number

_YEARS = 3
_SAMPLES_A_YEAR = 5


def pollock_study(
    rng: np.random.Generator, *, classes: Sequence[Sequence[float]], survival: float
) -> Simulated[Histories]:
    """Three years of five samples. `classes` lists [animals, p].

    Each death is replaced by an unmarked animal with the same p.
    """
    require_number("survival", survival, 0, 1)
    chances: list[float] = []
    for size, chance in classes:
        require_whole("a class's animals", size, 1, 100_000)
        require_number("a class's p", chance, 0, 1)
        chances += [chance] * int(size)

    # The population has a fixed number of places, and each year a row for a newcomer to each.
    abundance = len(chances)
    places = np.arange(abundance)
    captures = np.zeros((_YEARS * abundance, _YEARS, _SAMPLES_A_YEAR), bool)
    holders = places
    for year in range(_YEARS):
        survives = rng.random(abundance) < survival
        holders = np.where(survives, holders, year * abundance + places)
        luck = rng.random((abundance, _SAMPLES_A_YEAR))
        captures[holders, year] = luck < np.array(chances)[:, None]
    data = histories_of_caught(
        captures.reshape(-1, _YEARS * _SAMPLES_A_YEAR), primaries=[_SAMPLES_A_YEAR] * _YEARS
    )
    return Simulated(data, np.full(_YEARS, abundance))
