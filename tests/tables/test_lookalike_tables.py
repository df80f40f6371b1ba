"""Files that could pass for something else: each is read rightly, noted or refused."""

import warnings

import openpyxl
import pytest

import bayes_resight as br

LONG = "id,when\nA,{0}\nA,{1}\nB,{1}\nC,{0}\nB,{2}\nC,{2}\n"
SURVEYS = "survey,marked_available,marked_seen,unmarked_seen\n1,9,3,10\n2,9,4,12\n"


@pytest.fixture
def read(tmp_path):
    def read(text, reader=br.read_histories, table=None, **options):
        (tmp_path / "field.csv").write_text(text)
        if table is not None:
            options["occasion_covariates"] = tmp_path / "effort.csv"
            options["occasion_covariates"].write_text(table)
        with warnings.catch_warnings(action="ignore"):
            return reader(tmp_path / "field.csv", **options)

    return read


def long_table(column, *labels):
    return LONG.replace("when", column).format(*labels)


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("ch,Total\n110,12\n011,30\n", {}, "may hold the number of animals"),
        ("ch,males,females\n110,12,3\n011,30,0\n", {}, "may hold the number of animals"),
        ("ch\n110.0\n11.0\n", {"pad_zeros": 5}, "decimal number"),
        ("ch\n1100\n0110\n", {"primaries": "2,2"}, "whole numbers"),
        ("n,m\n10,0\n12,3\n9,4\n31,7\n", {}, "row 5: n and m are the sums"),
        ("day,n,m\n1,10,0\n2,12,3\nSubtotal,22,3\n3,9,4\n", {}, "row 4: 'Subtotal'"),
        ("day,n,m\n1,10,0\n2,12,3\nMean,11,1.5\n", {}, "row 4: this totals row"),
        ("date,n,m\n2019-06-03,10,0\n2019-06-02,12,3\n", {}, "row 3: .* out of order"),
        ("day,n,m,R,lost\n1,10,0,10,1\n2,12,3,12,0\n", {}, "row 2: .* do not add up"),
        ("id,first,y2,y3\nA,1,1,0\nB,0,1,1\n", {}, "'first' could be an occasion"),
        ("id,april,y2,y3\nA,1,0,0\nB,0,1,1\n", {}, "'april' could be an occasion"),
        ("id,y1,y2,final\nA,1,1,0\nB,0,1,1\n", {}, "'final' could be an occasion"),
        ("id,occasion,y\nA,1,1\nA,2,0\nB,2,1\n", {}, "count=y"),
        ("id,year,y1,y2\nA,2018,1,0\nA,2019,0,1\nB,2019,1,1\n", {}, "look like occasions"),
        ('id,occasion,site\nA,1,N\nB,1,"\nA,2,"\nC,2,S\n', {}, "row 3: .*ditto"),
        (
            "id,night,date\nA,1,2019-06-01\nB,2,2019-06-02\nA,1,2019-07-01\nB,2,2019-07-02\n",
            {},
            "night and the dates give different occasions",
        ),
        (
            long_table("year", 2017, 2018, 2019).replace("year", "date").replace("201", "1/6/201"),
            {"dates": "dmy", "table": "date,effort\n2017-06-01,1\n2018-06-02,2\n2019-06-01,3\n"},
            "row 3: there is no occasion '2018-06-02'",
        ),
        ("ch\n110\n011\n", {"table": "yr,effort\n2019,3\n2018,2\n2017,1\n"}, "out of order"),
    ],
)
def test_doubtful_histories_are_refused(read, text, options, cause):
    with pytest.raises(br.DataError, match=cause):
        read(text, **options)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("id,occasion,Dead\nA,1,0\nA,2,1\nB,2,0\n", "lost=Dead"),
        ("id,occasion\nA,1\nA,2\n#REF!,2\nNEW,1\nB,2\n", "2 rows of animals without an id"),
        ("id,occasion\n1,1\n2,1\n3,2\n", "no id appears twice"),
        (long_table("date", "2019-06-01", "2019-06-02", "2091-06-03"), "in the future"),
        (
            "id,occasion,date\nA,1,2019-06-01\nA,2,2019-06-08\nB,3,2019-09-01\nA,3,2019-09-01\n",
            "7 to 85 days",
        ),
    ],
)
def test_what_may_be_a_slip_is_noted(read, text, note):
    assert note in " ".join(read(text).notes)


@pytest.mark.parametrize(
    ("column", "labels", "options", "intervals"),
    [
        ("season", ("2017-18", "2018-19", "2020-21"), {}, (1, 2)),
        ("season", ("2017/18", "2018/19", "2020/21"), {}, (1, 2)),
        ("occasion", ("Oct 2019", "Nov 2019", "Feb 2020"), {}, (1, 3)),
        ("occasion", ("2019-05", "2019-06", "2019-09"), {}, (1, 3)),
        ("occasion", ("201911", "201912", "202002"), {}, (1, 2)),
        ("occasion", ("20190630", "20190701", "20190703"), {}, (1, 2)),
        ("year", ("2017", "2018", "2020"), {"periods": "2017,2018,2020"}, (1, 2)),
        ("date", ("19/06/15", "19/06/16", "19/06/19"), {"dates": "ymd"}, (1, 3)),
        ("date", ("2019-06-15 8:00 EDT", "2019-06-16 9:10 EDT", "2019-06-19"), {}, (1, 3)),
        ("year,month", ("2019,5", "2019,6", "2019,9"), {"by": "month"}, (1, 3)),
    ],
)
def test_labels_that_are_times_keep_their_gaps(read, column, labels, options, intervals):
    data = read(long_table(column, *labels), **options)
    assert data.captures.astype(int).tolist() == [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
    assert data.intervals == intervals


@pytest.mark.parametrize(
    "table",
    [
        "yr,effort\n2020,3\n2018,2\n2017,1\n",
        "year,effort\n2016,9\n2017,1\n2018,2\n2019,9\n2020,3\n",
    ],
)
def test_occasion_covariates_are_matched_by_time(read, table):
    data = read("id,y2017,y2018,y2020\nA,1,1,0\nB,0,1,1\n", table=table)
    assert data.covariates["effort"].values.tolist() == [[1, 2, 3]]


def test_seasons_of_different_years_stay_apart(read):
    text = "id,year,season\nA,2018,spring\nA,2018,autumn\nB,2019,autumn\nA,2019,spring\n"
    data = read(text, periods="spring,autumn")
    assert data.captures.astype(int).tolist() == [[1, 1, 1, 0], [0, 0, 0, 1]]


def test_a_season_called_sum_is_no_totals_row(read):
    assert read("id,occasion,when\nA,1,Spr\nA,2,Sum\nB,2,Sum\n").animals == 2


def test_frequencies_under_a_long_name(read):
    assert read("ch,Number of animals\n110,12\n011,30\n").animals == 42


@pytest.mark.parametrize(
    "text",
    [
        "day,n,m,lost\n1,10,0,1\n2,12,3,0\n3,9,4,0\n",
        "day,caught,recaptures,Released alive\n1,10,0,9\n2,12,3,12\n3,9,4,9\n,31,7,30\n",
    ],
)
def test_summaries_keep_their_losses(read, text):
    data = read(text)
    assert (data.caught.tolist(), data.released.tolist()) == ([10, 12, 9], [9, 12, 9])


def test_a_point_in_a_semicolon_file_is_doubted(read):
    assert "'1.250'" in read("ch;mass\n110;1.250\n011;980\n").covariates["mass"].doubt


@pytest.mark.parametrize("label", ["Total seen", "All surveys", "Total (2 surveys)", "All"])
def test_totals_are_not_a_survey(read, label):
    assert read(f"{SURVEYS}{label},9,7,22\n", br.read_sightings).unmarked_sightings == 22


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("date,id,detected\n2019-06-01,A,0\n2019-06-01,,1\n", "'detected' may hold"),
        (
            "date,id,No. seen\n2019-06-01,A,1\n2019-06-01,,12\n",
            "'No. seen' may hold.*count=no_seen",
        ),
        ("date,id\n2019-06-21,A\n21 June 2019,B\n2019-06-22,\n", "row 3: .* Write it one way"),
    ],
)
def test_doubtful_logs_are_refused(read, text, cause):
    with pytest.raises(br.DataError, match=cause):
        read(text, br.read_sightings)


def test_a_log_of_several_years_is_noted(read):
    data = read("date,id\n2018-06-21,A\n2019-06-21,A\n2019-06-21,\n", br.read_sightings)
    assert "pooled as one closed population" in " ".join(data.notes)


def test_a_merged_cell_is_not_an_unmarked_animal(tmp_path):
    book = openpyxl.Workbook()
    for row in ["Deer"], ["survey", "id"], [1, "A"], [2, None], [2, "unmarked"]:
        book.active.append(row)
    book.active.merge_cells("A1:B1")
    book.active.merge_cells("B3:B4")
    book.save(tmp_path / "log.xlsx")
    with pytest.raises(br.DataError, match="row 4: a cell is merged"):
        br.read_sightings(tmp_path / "log.xlsx")


def test_an_exported_covariate_that_looks_like_an_id(tmp_path):
    data = br.Histories.from_arrays([[1, 1], [1, 0]], covariates={"Tag": ["ear", "pit"]})
    with pytest.warns(br.ResightWarning, match="id=none"):
        (path,) = br.write_histories(data, tmp_path / "out.csv")
    assert br.read_histories(path, columns={"id": "none"}) == data
