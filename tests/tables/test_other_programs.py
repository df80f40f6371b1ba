"""Tables as R and secr write them, and dates in pieces, for both kinds of survey."""

import pytest

import bayes_resight as br

CAUGHT = [[1, 1, 0], [0, 1, 1]]
LOGS = {
    "write.table": '"id" "occasion"\n"2" "A" 1\n"5" "A" 2\n"6" "B" 2\n"9" "B" 3\n',
    "with commas": '"id","occasion"\n"w","A",1\n"x","A",2\n"y","B",2\n"z","B",3\n',
    "with tabs": "id\toccasion\n7\tA\t1\n3\tA\t2\n4\tB\t2\n1\tB\t3\n",
    "secr": "# May\n#Session ID Occasion Trap\ns A 1 T1 F\ns A 2 T1 F\n"
    "# rain\ns B 2 T2 M\ns B 3 T1 M # escaped\n",
    "three columns": "dd,mm,yy,id\n2,5,22,A\n3,05,22,A\n3,5,22,B\n9,5,22,B\n",
    "month in words": "Year,Month,Day,id\n2022,May,2,A\n2022,may,3,A\n2022,May,3,B\n2022,May,9,B\n",
    "no year": "date,id\n2-May,A\n3-May,A\n3-May,B\n9-May,B\n",
    "year apart": "date,year,id\n2-May,2022,A\n3-May,2022,A\n3-May,2022,B\n2-May,2023,B\n",
    "rarer name": "id,count,Date of capture\nA,1,2022-05-02\nA,1,2022-05-03\nB,1,2022-05-03\n"
    "B,1,2022-05-09\n",
}


@pytest.mark.parametrize("form", LOGS)
def test_both_readers_find_the_same_encounters(write, form):
    path = write(LOGS[form])
    assert br.read_histories(path).captures.astype(int).tolist() == CAUGHT
    assert br.read_sightings(path).grid.by_survey().tolist() == CAUGHT


@pytest.mark.parametrize(
    ("labels", "intervals"),
    [
        ("28-Dec,30-Dec,3-Jan", (2, 4)),
        ("X2.May,X3.May,X4.Jun", (1, 32)),
        ("May 2nd,May 9th,June 1st", (7, 23)),
        ("1-Mar,1-Apr,15-Nov", (31, 228)),
        ("28-Feb,29-Feb,1-Mar", (1, 1)),
        ("2-May,4-Sep,3-May", (1, 1)),  # Several years, or a slip.
        ("May-19,Jun-19,Jul-19", (1, 1)),  # Days, or months of 2019.
    ],
)
def test_dates_without_a_year_are_spaced_only_where_that_is_sure(write, labels, intervals):
    data = br.read_histories(write(f"id,{labels}\nA,1,1,0\nB,0,1,1\n"))
    assert (data.intervals, data.captures.astype(int).tolist()) == (intervals, CAUGHT)
    assert "--intervals" in data.notes[0]


def test_a_log_without_years_is_put_in_order_across_the_new_year(write):
    data = br.read_histories(write("id,date\nA,3-Jan\nA,28-Dec\nB,30-Dec\n"))
    assert data.labels == ("28-Dec", "30-Dec", "3-Jan")


def test_a_decimal_comma_is_not_taken_for_row_names(write):
    with pytest.raises(br.DataError, match="more values than column names"):
        br.read_sightings(write("id,sightings\n11,3,0\n14,1,0\n12,2,0\n"), unmarked=5)


def test_the_sessions_of_secr_are_groups_or_periods(write):
    rows = "Session,ID,Occasion\nwood,1,1\nfield,2,1\nwood,1,2\nfield,{},2\n"
    apart = br.read_histories(write(rows.format(2)))
    assert (apart.occasions, apart.covariates["Session"].levels) == (2, ("field", "wood"))
    in_turn = br.read_histories(write(rows.format(1)), periods="wood,field", primaries="auto")
    assert (in_turn.primaries, in_turn.periods) == ((2, 2), ("wood", "field"))
    assert list(br.read_sightings(write(rows.format(2))).periods) == ["wood", "field"]


@pytest.mark.parametrize(
    ("text", "options", "occasions"),
    [
        ("id,yr,mo,dy\nA,2019,12,30\nB,2020,1,1\nA,2020,1,2\n", {}, 3),
        ("id,yr,mo,dy\nA,2019,5,30\nB,2020,5,1\nA,2020,5,2\n", {}, 2),
        ("id,yr,mo,dy\nA,2019,5,30\nB,2020,5,1\nA,2020,5,2\n", {"by": "date"}, 3),
        ("id,yr,mo,dy\nA,2019,5,30\nB,2020,5,1\nA,2020,5,2\n", {"periods": ["2019", "2020"]}, 2),
        ("id,session,yr,mo,dy\nA,1,2020,4,30\nB,1,2020,6,1\nA,1,2020,6,2\n", {}, 3),
        ("id,period,yr,mo,dy\nA,1,2020,4,30\nB,2,2020,6,1\nA,2,2020,6,2\n", {}, 2),
    ],
)
def test_abbreviated_days_give_way_to_periods_and_to_years(write, text, options, occasions):
    assert br.read_histories(write(text), **options).occasions == occasions


@pytest.mark.parametrize(
    "text",
    [
        "Month,DayOfMonth,n,m\n5,30,10,0\n6,2,12,4\n6,3,9,3\n",
        "year,month,day,n,m\n2020,5,30,10,0\n2020,6,2,12,4\n2020,6,3,9,3\n",
        "date,n,m\n43981,10,0\n43984,12,4\n43985,9,3\n",
        "year,date,n,m\n2020,30-May,10,0\n2020,2-Jun,12,4\n2020,3-Jun,9,3\n",
    ],
)
def test_a_summary_takes_its_intervals_from_dates_in_any_form(write, text):
    assert br.read_histories(write(text)).intervals == (3, 1)


@pytest.mark.parametrize(
    "text",
    [
        "year,date,id,count\n2020,2-May,A,1\n2021,2-May,A,1\n2021,2-May,,5\n,Total,,{}\n",
        "year,month,day,id,count\n2020,5,2,A,1\n2021,5,2,A,1\n2021,5,2,,5\nTotal,,,,{}\n",
    ],
)
def test_a_totals_row_below_dates_in_several_columns_is_checked(write, text):
    assert br.read_sightings(write(text.format(7))).grid.by_survey().tolist() == [[1, 1]]
    with pytest.raises(br.DataError, match="row 5: this totals row gives 8"):
        br.read_sightings(write(text.format(8)))
