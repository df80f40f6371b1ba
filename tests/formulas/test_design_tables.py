"""The animals in a design table, against a count of the histories."""

from collections import Counter

import pytest

import bayes_resight as br

CAPTURES = [[1, 0, 1, 0, 0, 1], [0, 0, 1, 1, 0, 0], [1, 0, 1, 0, 0, 0], [0, 0, 0, 0, 1, 1]]


def small_study(primaries=()):
    return br.Histories.from_arrays(
        CAPTURES,
        freq=[3, 5, 2, 7],
        lost=[0, 1, 1, 0],
        surveyed=[1, 0, 1, 1, 1, 1],
        primaries=primaries,
    )


STUDIES = {
    "mice": lambda: br.datasets.load("mice-simulated"),
    "voles": lambda: br.datasets.load("voles-simulated"),
    "closed, with losses": small_study,
    "robust, with losses": lambda: small_study(primaries=(3, 3)),
}


def direct_count(data):
    """The animals by occasion, and by whether they were caught earlier in its period."""
    sizes = data.primaries or [data.occasions]
    starts = [sum(sizes[:period]) for period, size in enumerate(sizes) for _ in range(size)]
    count = Counter()
    for row, history in enumerate(data.captures):
        for occasion, label in enumerate(data.labels):
            is_gone = data.lost[row] and not history[occasion:].any()
            if data.surveyed[occasion] and not is_gone:
                count[label, history[starts[occasion] : occasion].any()] += data.freq[row]
    return count


@pytest.mark.parametrize("study", STUDIES)
def test_each_animal_counts_once_on_each_occasion(study):
    data = STUDIES[study]()
    table = br.design_tables(data, p="~c", closed=True)["p"]
    assert Counter(table.set_index(["occasion", "c"])["animals"].to_dict()) == direct_count(data)


@pytest.mark.parametrize("formula", ["~1", "~time", "~time * c"])
def test_a_closed_study_has_all_its_animals_on_every_occasion(formula):
    table = br.design_tables(STUDIES["mice"](), p=formula, closed=True)["p"]
    assert table.groupby("occasion")["animals"].sum().tolist() == [114] * 6


def test_survival_applies_to_the_animals_not_yet_lost():
    assert br.design_tables(small_study(primaries=(3, 3)))["phi"]["animals"].tolist() == [15]


def test_a_row_that_only_the_chance_of_never_being_caught_uses_has_no_animals():
    table = br.design_tables(small_study(), p="~c", closed=True)["p"]
    assert table.query("occasion == '6'")["animals"].tolist() == [0, 10]
