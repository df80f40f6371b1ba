"""Camtrap DP, camtrapR, and the thinning of records."""

import re
from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

import bayes_resight as br

HEADER = (
    "deploymentID,mediaID,eventID,eventStart,observationLevel,observationType,scientificName,"
    "count,individualID\n"
)
EVENTS = (
    "d1,,e1,2021-03-01T02:00:00Z,event,animal,Lynx lynx,1,L1\n"
    "d1,,e1,2021-03-01T02:00:00Z,event,animal,Lynx lynx,2,\n"
    "d2,,e2,2021-03-03T05:00:00Z,event,blank,,,\n"
)
MEDIA = (
    "d1,m1,e1,2021-03-01T02:00:00Z,media,animal,Lynx lynx,1,L1\n"
    "d1,m2,e1,2021-03-01T02:00:01Z,media,animal,Lynx lynx,1,L1\n"
    "d1,m2,e1,2021-03-01T02:00:01Z,media,animal,Lynx lynx,1,\n"
    "d1,m3,e1,2021-03-01T02:00:02Z,media,animal,Lynx lynx,1,\n"
    "d1,m3,e1,2021-03-01T02:00:02Z,media,animal,Lynx lynx,1,\n"
)
DEPLOYMENTS = (
    "deploymentID,deploymentStart,deploymentEnd\n"
    "d1,2021-02-28T22:00:00-02:00,2021-03-02T14:00:00+02:00\n"
    "d2,2021-03-02T18:00:00Z,2021-03-03T06:00:00Z\n"
)


@pytest.mark.parametrize("rows", [EVENTS, EVENTS + MEDIA, MEDIA])
def test_an_event_counts_once_at_whatever_levels_it_is_given(write, rows):
    data = br.read_sightings(write(HEADER + rows))
    assert (data.counts, data.unmarked_sightings, data.once_per_survey) == ((1,), 2, None)


def test_photographs_without_events_need_a_time_between_visits(write):
    path = write(HEADER + MEDIA.replace("e1", ""))
    with pytest.raises(br.DataError, match="--independence 30min"):
        br.read_sightings(path)
    data = br.read_sightings(path, independence="30min")
    assert (data.counts, data.unmarked_sightings) == ((1,), 2)


def test_the_deployments_give_the_surveys_and_their_effort(write):
    write(DEPLOYMENTS, "deployments.csv")
    path = write(HEADER + EVENTS, "observations.csv")
    surveys = br.read_sightings(path).grid.surveys
    assert surveys.labels == ("2021-03-01", "2021-03-02", "2021-03-03")
    assert surveys.covariates["effort"].values.tolist() == [[1, 0.75, 0.25]]
    one_camera = br.read_sightings(path, where={"deploymentID": "d1"}).grid.surveys
    assert one_camera.covariates["effort"].values.tolist() == [[1, 0.5]]


def test_observations_must_agree_with_the_deployments(write):
    write(DEPLOYMENTS, "deployments.csv")
    stray = br.read_sightings(write(HEADER + EVENTS.replace("d1", "d9")))
    assert "row 2: its deploymentID is not in" in " ".join(stray.notes)
    assert not stray.grid.surveys.covariates
    late = br.read_sightings(write(HEADER + EVENTS.replace("03-01", "03-09")))
    assert "rows 2 and 3 is outside the deployment" in " ".join(late.notes)


def test_the_standards_example_gives_its_events_and_its_effort(shared):
    folder = shared / "formats/camtrap-dp"
    events = pd.read_csv(folder / "observations.csv").query("observationLevel == 'event'")
    deployments = pd.read_csv(folder / "deployments.csv")
    start, end = (pd.to_datetime(deployments[f"deployment{x}"], utc=True) for x in ("Start", "End"))
    for species, count in events.groupby("scientificName")["count"].sum().items():
        data = br.read_sightings(folder / "observations.csv", where={"scientificName": species})
        assert data.unmarked_sightings == count
    effort = data.grid.surveys.covariates["effort"].values.sum()
    assert effort == pytest.approx((end - start).sum() / timedelta(1))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("columns", [["DateTimeOriginal"], ["Date", "Time"]])
def test_thinning_agrees_with_a_search_for_each_records_forerunner(seed, columns):
    rng = np.random.default_rng(seed)
    minutes = rng.choice(3000, 200, replace=False)
    moments = pd.Timestamp("2021-03-01") + pd.to_timedelta(minutes, "min")
    records = pd.DataFrame(
        {
            "Station": rng.choice(["A", "B"], 200),
            "Individual": rng.choice(["F1", "F2", "unmarked"], 200),
            "DateTimeOriginal": moments.strftime("%Y-%m-%d %H:%M:%S"),
            "Date": moments.strftime("%Y-%m-%d"),
            "Time": moments.strftime("%I:%M %p"),
        }
    )
    who = list(zip(records["Station"], records["Individual"], minutes, strict=True))
    expected = dict.fromkeys(["F1", "F2", "unmarked"], 0)
    for station, animal, minute in who:
        expected[animal] += not any(
            (station, animal) == (there, other) and 0 < minute - then < 30
            for there, other, then in who
        )
    data = br.read_sightings(records[["Station", "Individual", *columns]], independence="30min")
    found = dict(zip(data.ids, data.counts, strict=True)) | {"unmarked": data.unmarked_sightings}
    assert found == expected


def test_a_visit_across_midnight_is_one_capture_and_a_group_counts_at_its_largest(write):
    path = write(
        "camera,timestamp,id,count\nc,2021-03-01 23:55,A,1\nc,2021-03-02 00:05,A,1\n"
        "c,2021-03-04 10:00,,2\nc,2021-03-04 10:05,unmarked,3\nc,2021-03-04 11:00,B,1\n"
    )
    assert br.read_histories(path, independence="1h").captures.sum() == 2
    assert br.read_sightings(path, independence=timedelta(hours=1)).unmarked_sightings == 3


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,id\n2021-03-01 10:00,A\n", "camera=none"),
        ("date,id,camera\n2021-03-01,A,c\n", "needs the date and time"),
        ("date,time,id,camera\n2021-03-01,10:00,A,c\n2021-03-01,,A,c\n", "row 3: time has no time"),
        ("id,sightings\nA,3\n", "--independence does not apply"),
    ],
)
def test_thinning_needs_cameras_and_times(write, text, cause):
    with pytest.raises(br.DataError, match=cause):
        br.read_sightings(write(text), independence="30min")


def test_cameras_may_be_numbered_within_each_station(write):
    path = write(
        "Station,Camera,Individual,DateTimeOriginal\n"
        "A,1,F1,2021-03-01 10:00:00\nB,1,F1,2021-03-01 10:10:00\nB,1,F1,2021-03-01 10:20:00\n"
    )
    assert br.read_sightings(path, independence="30min").counts == (2,)


def test_what_only_the_photographs_show_is_noted(write):
    data = br.read_sightings(write(HEADER + EVENTS + MEDIA.replace("L1", "L2")))
    assert "Only those rows have the id L2" in " ".join(data.notes)


def test_an_animal_of_no_stated_species_is_not_added_to_the_only_one(write):
    with pytest.raises(br.DataError, match=r"row 3: .* --where 'scientificName=Lynx lynx'"):
        br.read_sightings(write(HEADER + EVENTS.replace("Lynx lynx,2", ",2")))


def test_the_standards_names_may_have_been_given_underscores(write):
    header = re.sub("(?<=[a-z])(?=[A-Z])", "_", HEADER).lower()
    data = br.read_sightings(write(header + EVENTS + MEDIA), where="scientificName=Lynx lynx")
    assert (data.counts, data.unmarked_sightings) == ((1,), 2)


@pytest.mark.parametrize("column", ["period", "site"])
def test_cameras_of_one_name_at_two_sites_are_thinned_apart(write, column):
    rows = [f"{site},1,2021-03-01 02:00,{mark}" for site in "NS" for mark in (f"{site}1", "")]
    path = write("\n".join([f"{column},camera,date,id", *rows, "Total,,Total,"]))
    grid = br.read_sightings(path, independence="30min").grid
    assert sum(period.unmarked_sightings for period in grid.periods) == 2


@pytest.mark.parametrize(
    ("header", "days"),
    [
        ("yr,mo,dy", ["2021,3,1", "2021,3,2", "2021,3,3"]),
        ("date", ["44256", "44257", "44258"]),
        ("year,date", ["2021,1-Mar", "2021,2-Mar", "2021,3-Mar"]),
    ],
)
def test_captures_are_thinned_by_dates_in_any_form(write, header, days):
    rows = map("A,c1,{},{}".format, days, ["23:55", "00:05", "12:00"])
    path = write("\n".join([f"id,camera,{header},time", *rows]))
    assert br.read_histories(path, independence="30min").intervals == (2,)


def test_thinning_never_drops_a_loss(write):
    path = write("id,camera,date,lost\nA,c1,2021-03-01 02:00,0\nA,c1,2021-03-01 02:05,1\n")
    with pytest.raises(br.DataError, match="could drop a loss"):
        br.read_histories(path, independence="30min")


@pytest.mark.parametrize(
    ("text", "unmarked", "note"),
    [
        ("camera,date,id\nc,2021-03-01 23:50,\nc,2021-03-02,\n", 1, "midnight, in row 3"),
        ("camera,date,id,count\nc,2021-03-01 13:05,,4\nc,2021-03-01 13:05,,2\n", 4, "their sum"),
        (
            "station,camera,date,id\nS,L,2021-03-01 13:05,\nS,R,2021-03-01 13:05,\n",
            2,
            "1 sighting repeats .* --columns camera=station",
        ),
    ],
)
def test_thinning_says_where_it_may_have_miscounted(write, text, unmarked, note):
    data = br.read_sightings(write(text), independence="30min", marked=2)
    assert data.unmarked_sightings == unmarked
    assert re.search(note, " ".join(data.notes))
