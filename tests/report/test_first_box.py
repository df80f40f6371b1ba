"""What the report tells the person who decides."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayes_resight as br
from bayes_resight.core.checks import Concern
from bayes_resight.core.record import Traits
from bayes_resight.core.text import plain
from bayes_resight.report.direction import course
from bayes_resight.report.sections.plain_words import first_box, which_way
from bayes_resight.workflow.registry import KINDS

UNEVEN = br.Sightings.from_counts([12, 0, 0, 1, 15, 0, 2, 0, 9, 0], 80)


def box(analysis):
    return " ".join(plain.render(first_box(analysis)).split())


def years(*unmarked, counts=(3, 4, 2, 5, 3, 0) * 5, in_time=True):
    periods = {
        2020 + place: br.Sightings.from_counts(counts, seen) for place, seen in enumerate(unmarked)
    }
    return br.SightingPeriods(periods, in_time=in_time)


def by_bowden(data):
    return br.analyse(data, "resight", method="bowden")


@pytest.mark.parametrize(
    ("name", "kind", "options"),
    [
        ("badgers", "resight", {"method": "classical"}),
        ("eagles", "resight", {"method": "classical"}),
        ("mice-simulated", "closed", {"method": "m0,huggins", "p": ["~1", "~c"]}),
        ("bears-simulated", "open", {"method": "cjs", "p": ["~1", "~radio + effort"]}),
        ("voles-simulated", "robust", {"method": "pollock"}),
    ],
)
def test_it_has_four_answers_and_no_jargon(name, kind, options):
    text = box(br.analyse(name, kind, **options))
    assert re.match("There were about .*How sure: .*Which way: .*What matters most: .+", text)
    assert not re.search(r"--|~|_|\bN\b|\bphi\b|\bp\b|model|prior", text)
    assert not set(KINDS[kind].methods_by_name) & set(re.findall(r"[\w-]+", text.lower()))


@pytest.mark.parametrize(
    ("unmarked", "words"),
    [
        ((400, 800), "Rising. From 2020 to 2021, the number rose by about 82%"),
        ((800, 600, 400), "Falling. From 2020 to 2022, the number fell by about 45%"),
        ((400, 430), "The data cannot tell whether the number is rising or falling."),
        ((200, 400, 1600, 800), "Up and down. .* high in 2022, it fell by about 47%"),
        ((1600, 800, 200, 400), "Up and down. .* low in 2022, it rose by about 70%"),
        # The line through each of these would give quite another change.
        ((800,) * 4 + (400,) * 4, "Falling. From 2020 to 2027, the number fell by about 45%"),
        (
            (200, 300, 500, 800, 1200, 1600, 100),
            "Up and down. .* 2026, the number fell by about 35%",
        ),
        (
            (100, 100, 1600, 1200, 900, 800),
            "Up and down. .* by about 37\\d%.* high in 2022, it fell",
        ),
        ((400, 1600, 800, 200, 1000), "No clear trend. From 2020 to 2024, the number rose"),
        ((400, 300, 300, 600, 600, 430), "the trend is up, though those two estimates alone fit"),
        ((400, 800, 820), "Rising. .* from 2021 to 2022, the data cannot tell a rise from a fall"),
    ],
)
def test_which_way(unmarked, words):
    """N is in proportion to all sightings, of which 85 are of marks: 885 / 485 is 1.82."""
    assert re.search(words, box(by_bowden(years(*unmarked))))


def test_a_steady_population_is_seldom_said_to_move():
    rng = np.random.default_rng(0)

    def survey(abundance):
        counts = rng.poisson(3 * rng.lognormal(0, 0.4, abundance))
        return br.Sightings.from_counts(counts[:30], int(counts[30:].sum()))

    def trends(*abundances):
        for _ in range(300):
            data = br.SightingPeriods(dict(enumerate(map(survey, abundances))), in_time=True)
            yield course(br.each_period(br.classical.bowden, data))

    # The margins are three Monte Carlo errors.
    assert np.mean([each.trend.sign != 0 for each in trends(200, 200, 200)]) < 0.05 + 0.038
    halving = list(trends(400, 283, 200))
    assert (
        np.mean([each.overall.lower < 0.5 < each.overall.upper for each in halving]) > 0.95 - 0.038
    )
    assert np.mean([each.trend.sign < 0 and not each.reversal for each in halving]) > 0.9


def two_periods(**changes):
    """Two estimates with SEs of 10%, whose intervals overlap."""
    rows = tuple(
        br.Estimate(period=period, estimate=n, se=n / 10, lower=n / 1.2, upper=n * 1.2)
        for period, n in (("2020", 100), ("2021", 135))
    )
    return replace(by_bowden(years(400, 400)).best, estimates=rows, **changes)


@pytest.mark.parametrize(
    ("covariances", "reach"),
    [(None, 2), ({}, 2**0.5), ({("2020", "2021"): 0.5 * 10 * 13.5}, 1)],
)
def test_unknown_covariances_are_taken_at_their_worst(covariances, reach):
    found = course(two_periods(traits=Traits(covariances=covariances))).overall
    assert (found.lower, found.upper) == pytest.approx((1.35 / 1.2**reach, 1.35 * 1.2**reach))
    assert found.sign == (covariances is not None)


def test_a_posterior_is_judged_by_its_joint_draws():
    earlier = np.linspace(80, 120, 400)
    draws = xr.DataArray(
        np.stack([earlier, 1.05 * earlier], axis=-1)[None],
        dims=("chain", "draw", "period"),
        coords={"period": ["2020", "2021"]},
    )
    idata = xr.DataTree.from_dict({"posterior": draws.to_dataset(name="N")})
    assert "Rising. From 2020 to 2021, the number rose by about 5%" in which_way(
        two_periods(idata=idata, traits=Traits())
    )


def test_sites_have_a_total_and_no_direction():
    text = box(by_bowden(years(400, 800, in_time=False)))
    assert "at the 2 sites together" in text
    assert "cannot show a rise or a fall" in text


@pytest.mark.parametrize(
    ("in_time", "words"),
    [
        (True, "animals in 2021 .* no upper limit on the number in period 2022"),
        (False, "The estimates run from .* no upper limit on the number at site 2022"),
    ],
)
def test_an_unbounded_period_matters_most(in_time, words):
    periods = {**years(400, 800).periods, 2022: br.Sightings.from_counts([0, 0, 0], 50)}
    assert re.search(words, box(by_bowden(br.SightingPeriods(periods, in_time=in_time))))


def test_a_failed_check_outranks_a_gap_in_the_past():
    periods = {2020: br.Sightings.from_counts([0, 0, 0], 50), 2021: UNEVEN}
    analysis = br.analyse(br.SightingPeriods(periods, in_time=True), "resight", method="bailey")
    assert "animals differ more than the estimate assumes, in 1 of the 2 periods" in box(analysis)
    assert "no upper limit on the number in period 2020" in box(replace(analysis, fit_tests=()))


def test_a_failed_check_matters_most_unless_the_method_allows_for_it():
    assert "A check found that animals differ" in box(
        br.analyse(UNEVEN, "resight", method="bailey")
    )
    allowed = by_bowden(UNEVEN)
    assert "What matters most: The estimate assumes that marked animals" in box(allowed)

    company = br.Check("togetherness", "", passed=False, concern=Concern.COMPANY)
    assert "travel together" in box(replace(allowed, fit_tests=(*allowed.fit_tests, company)))


@pytest.mark.parametrize(
    ("name", "kind", "method", "words"),
    [
        ("eagles", "resight", "arnason", "marked animals present was not known"),
        ("mice-simulated", "closed", "chao", "almost never caught"),
        ("alligators", "open", "cjs", "a good catch reads as more animals"),
        ("voles-simulated", "robust", "pollock", "almost never caught"),
    ],
)
def test_the_assumption_is_that_of_the_method(name, kind, method, words):
    assert words in box(replace(br.analyse(name, kind, method=method), fit_tests=()))


def test_without_an_upper_limit_it_gives_only_the_least_number():
    text = box(br.analyse(br.Sightings.from_counts([0, 0, 0], 12), "resight", method="classical"))
    assert "No upper limit" in text
    assert re.findall(r"\d+", text) == ["4"]


def test_a_failed_sampler_gives_no_number():
    analysis = by_bowden(UNEVEN)
    failure = br.Check("r-hat", "the chains disagree.", False, 1.3, concern=Concern.MIXING)
    result = replace(analysis.best, checks=(failure,))
    nothing = replace(analysis.recommended, method=None)
    failed = replace(analysis, results=(result,), recommended=nothing)
    assert "failed its own checks" in box(failed)
    assert "There were about" not in box(failed)
    assert "FAILED bowden sampler (r-hat 1.300)" in str(failed)


def simulated_captures(*, newcomers_stay=0.8, stay=0.8, after_capture=0.4, p=None):
    """A steady population of 1,500 on seven occasions, with one departure from the usual model."""
    rng, size = np.random.default_rng(0), 1500
    ids, caught = np.arange(size), np.zeros(size, bool)
    is_marked, rows = caught.copy(), []
    for occasion, usual in enumerate(p or [0.4] * 7, start=1):
        caught = rng.random(size) < np.where(caught & (p is None), after_capture, usual)
        rows += [(animal, occasion) for animal in ids[caught]]
        stays = np.where(caught & ~is_marked, newcomers_stay, stay)
        leaves = rng.random(size) > stays
        ids = np.where(leaves, size * occasion + np.arange(size), ids)
        is_marked, caught = (is_marked | caught) & ~leaves, caught & ~leaves
    return br.read_histories(pd.DataFrame(rows, columns=["id", "occasion"]))


@pytest.mark.parametrize(
    ("departure", "words", "is_too_high"),
    [
        ({"newcomers_stay": 0.4}, "came back less often .* too high", True),
        ({"newcomers_stay": 1, "stay": 0.6}, "came back more often .* too low", False),
        ({"after_capture": 0.15}, "harder to catch the next time.* too high", True),
        ({"after_capture": 0.7}, "easier to catch the next time.* too low", False),
    ],
)
def test_a_failed_test_of_an_open_population_says_which_way_n_errs(departure, words, is_too_high):
    analysis = br.analyse(simulated_captures(**departure), "open", method="jolly-seber")
    assert re.search(f"What matters most: A check found that .*{words}", box(analysis))
    assert (np.mean([row.estimate for row in analysis.best.rows("N")]) > 1500) == is_too_high


def test_a_rise_that_effort_could_explain_says_so():
    """The population is steady, and capture triples."""
    data = simulated_captures(p=[0.2, 0.25, 0.3, 0.4, 0.5, 0.55, 0.6])
    constant, by_time = (br.classical.cjs(data, p=p) for p in ("~1", "~time"))
    assert re.match("Rising. .* a change in effort would look the same.$", which_way(constant))
    assert which_way(by_time).startswith("The data cannot tell")


@pytest.mark.parametrize(
    ("labels", "is_doubted"),
    [("98 99 00", True), ("11 12 1", True), ("3 1 2", False), ("9 5 1", False), ("1 2 9", False)],
)
def test_periods_whose_numbers_start_again_are_doubted(labels, is_doubted):
    counts = {"A": 3, "B": 5, "C": 0, "unmarked": 40}
    rows = [(label, id_, seen) for label in labels.split() for id_, seen in counts.items()]
    analysis = by_bowden(pd.DataFrame(rows, columns=["period", "id", "sightings"]))
    assert any("If the numbers start again" in note for note in analysis.notes) == is_doubted
