"""Wide and long tables and workbooks, in the forms that people keep them in."""

import contextlib
import io
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import bayes_resight as br

CAPTURES = [[1, 1, 0], [0, 1, 1], [1, 0, 1]]
CH = "id,ch,sex,mass\nA,110,F,1234.5\nB,011,M,\nC,101,F,7\n"
WIDE = "id,y1,y2,y3,sex,mass\nA,1,1,0,F,1234.5\nB,0,1,1,M,\nC,1,0,1,F,7\n"
LONG = "id,occasion,sex,mass\nA,1,F,1234.5\nA,2,F,\nB,2,M,\nC,1,F,7\nB,3,,\nC,3,F,7\n"
DATED = "id,date\nA,{0}\nA,{1}\nB,{1}\nC,{0}\nB,{2}\nC,{2}\n"


def european(text):
    return text.replace(",", ";").replace("1234.5", "1.234,5")


FORMS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "Windows code page": lambda text: ("Données\n" + text).encode("cp1252"),
    "semicolons and decimal commas": european,
    "a separator hint": lambda text: "sep=;\n" + european(text),
    "thousands": lambda text: text.replace("1234.5", '"1,234.5"'),
    "spaced thousands": lambda text: text.replace("1234.5", "1 234.5"),
    "whole decimals": lambda text: text.replace(",1,", ",1.0,").replace(",7", ",7.0"),
    "case and spaces": lambda text: text.replace("id,", " Tag No ,").replace(",F", ", F "),
    "title": lambda text: "Voles 2019, site 3\nBy the river\n\n" + text,
    "empty rows and columns": lambda text: "".join(f",{line},\n,,\n" for line in text.splitlines()),
    "totals row": lambda text: text + "Total,,,\n",
    "NA spellings": lambda text: text.replace(",\n", ",N/A\n"),
    "aligned with spaces": lambda text: (
        text.replace(",\n", ",NA\n").replace(",,", ",NA,").replace(",", "   ")
    ),
    "bars": lambda text: "".join(
        f"|{line}|\n"
        for line in text.replace("mass\n", "mass\n---,---\n").replace(",", "|").splitlines()
    ),
    "row names from R": lambda text: "".join(
        f"{k or ''} {line}\n"
        for k, line in enumerate(
            text.replace(",\n", ",NA\n").replace(",,", ",NA,").replace(",", " ").splitlines()
        )
    ),
}


def is_the_study(data):
    mass = data.covariates["mass"].values.ravel()
    np.testing.assert_equal(mass, [1234.5, np.nan, 7])
    assert data.covariates["sex"].values.ravel().tolist() == [0, 1, 0]
    return data.captures.astype(int).tolist() == CAPTURES and data.intervals == (1, 1)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize("layout", [CH, WIDE, LONG], ids=["ch", "wide", "long"])
@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(write, layout, form):
    assert is_the_study(br.read_histories(write(FORMS[form](layout))))


@pytest.mark.parametrize("layout", [CH, WIDE, LONG], ids=["ch", "wide", "long"])
def test_frames_and_workbooks(tmp_path, layout):
    frame = pd.read_csv(io.StringIO(layout), dtype={"ch": str})
    assert is_the_study(br.read_histories(frame))
    frame.to_excel(tmp_path / "field.xlsx", startrow=2, startcol=1, index=False)
    assert is_the_study(br.read_histories(tmp_path / "field.xlsx"))


def test_another_code_page(write):
    data = br.read_histories(
        write("ch,site\n110,Łódź\n011,Brno\n".encode("cp1250")), encoding="cp1250"
    )
    assert data.covariates["site"].levels == ("Brno", "Łódź")


def test_the_choice_of_sheet(tmp_path):
    first, second = [["ch"], ["110"]], [["ch"], ["0110"]]
    assert (
        br.read_histories(workbook(tmp_path / "a.xlsx", notes=[["read me"]], voles=first)).occasions
        == 3
    )
    path = workbook(tmp_path / "b.xlsx", voles=first, mice=second)
    assert br.read_histories(path, sheet="Mice").occasions == 4
    with pytest.raises(br.DataError, match=r"'voles' and 'mice' each hold a table.*--sheet"):
        br.read_histories(path)
    sightings = [["id", "sightings"], ["A", 3], ["unmarked", 9.0]]
    assert (
        br.read_sightings(workbook(tmp_path / "c.xlsx", badgers=sightings)).unmarked_sightings == 9
    )


def test_leading_zeros_are_restored_only_on_request_or_where_shown(tmp_path):
    path = workbook(tmp_path / "a.xlsx", voles=[["ch"], [110], [11], [101]])
    with pytest.raises(br.DataError, match=r"sheet voles, row 3.*leading zeros.*--pad-zeros"):
        br.read_histories(path)
    assert br.read_histories(path, pad_zeros=3).captures.astype(int).tolist() == CAPTURES
    book = openpyxl.load_workbook(path)
    for cell in book.active["A"]:
        cell.number_format = "000"
    book.save(path)
    assert br.read_histories(path).captures.astype(int).tolist() == CAPTURES
    with pytest.raises(br.DataError, match="lost its digits"):
        br.read_histories(workbook(path, voles=[["ch"], [1.1011e19]]))


def test_a_workbook_that_unpacks_to_too_much_is_refused_unread(tmp_path):
    path = workbook(tmp_path / "a.xlsx", voles=[["ch"], ["110"]])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", bytes(30_000_000))
    with pytest.raises(br.DataError, match="unpacks to 30 MB"):
        br.read_histories(path)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d %H:%M",
        "%Y%m%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%a %d %b %Y",
        "%d%b%Y",
        "%Y-%m-%dT%H:%M:%SZ",
        "%m/%d/%Y %I:%M %p",
    ],
)
def test_spellings_of_dates(write, spelling):
    days = (datetime(2019, 6, 28, 9), datetime(2019, 7, 1, 15), datetime(2019, 7, 2))
    data = br.read_histories(write(DATED.format(*(day.strftime(spelling) for day in days))))
    assert (data.labels, data.intervals) == (("2019-06-28", "2019-07-01", "2019-07-02"), (3, 1))
    assert data.captures.astype(int).tolist() == CAPTURES


def test_dates_whose_order_cannot_be_told(write):
    path = write(DATED.format("01/02/2020", "03/02/2020", "01/04/2020"))
    with pytest.raises(br.DataError, match=r"row 2.*--dates dmy \(2020-02-01\) or --dates mdy"):
        br.read_histories(path)
    assert br.read_histories(path, dates="mdy").labels == ("2020-01-02", "2020-01-04", "2020-03-02")


def test_occasions_by_year_month_or_given_periods(write):
    path = write(DATED.format("2018-05-01", "2018-07-09", "2021-05-03"))
    with pytest.warns(br.ResightWarning, match="nothing for year 2019 to 2020"):
        years = br.read_histories(path, by="year")
    assert (years.labels, years.intervals, years.counts.caught.tolist()) == (
        ("2018", "2021"),
        (3,),
        [3, 2],
    )
    assert br.read_histories(path, by="month").intervals == (2, 34)
    from_starts = br.read_histories(path, periods=["2018-01-01", "2018-06-01"])
    assert from_starts.counts.caught.tolist() == [2, 3]
    with pytest.warns(br.ResightWarning, match="set aside 2 rows outside"):
        given = br.read_histories(
            path, periods=["2018-04-01..2018-05-01", "2021-05-01..2021-06-01"]
        )
    assert given.counts.caught.tolist() == [2, 2]


def test_survival_has_the_unit_of_the_dates(write):
    """Days or years, the fits are the same, and so is the default prior of a whole interval."""
    data = br.datasets.load("alligators")
    daily = br.datasets.load("alligators", intervals=[365] * 3)
    for fit in br.classical.cjs, lambda data: br.models.CormackJollySeber(data).fit(random_seed=1):
        assert fit(daily)["phi"].estimate ** 365 == pytest.approx(
            fit(data)["phi"].estimate, abs=0.015
        )


def test_a_row_without_an_id_records_a_survey_and_a_zero_is_no_capture(write):
    data = br.read_histories(write("id,night,caught\nA,1,1\nA,2,0\nunmarked,3,4\nA,4,yes\nB,4,0\n"))
    assert data.captures.astype(int).tolist() == [[1, 0, 0, 1]]
    assert data.surveyed.all()


def test_occasions_that_restart_in_each_session_are_kept_apart(write):
    path = write("id,session,night\nA,1,1\nB,1,2\nA,2,1\nA,2,2\nB,2,3\n")
    data = br.read_histories(path, primaries="auto")
    assert (data.primaries, data.captures.astype(int).tolist()) == (
        (2, 3),
        [[1, 0, 1, 1, 0], [0, 1, 0, 0, 1]],
    )
    assert br.read_histories(path).occasions == 5
    assert br.read_histories(path, by="period").occasions == 2


def test_covariates_of_a_long_table(write):
    data = br.read_histories(
        write("id,year,sex,rain\nA,2001,F,5\nA,2002,M,8\nB,2001,M,5\nB,2002,M,8\nC,2003,F,2\n")
    )
    assert data.covariates["rain"].values.tolist() == [[5, 8, 2]]
    assert "sex has more than one value for id A" in data.notes[0]
    assert br.classical.cjs(data, p="~rain").maximum
    with pytest.raises(br.DataError, match="row 3: sex is 'M' for id A, but 'F'"):
        br.classical.cjs(data, p="~sex")


def test_ids_that_are_used_again(write):
    path = write("id,year,site\nA,2001,x\nA,2002,x\nA,2002,y\n")
    assert [
        br.read_histories(path, ids_within=within).animals for within in (None, "year", "site")
    ] == [1, 2, 2]


def test_wide_tables_with_years_dots_and_only_ones(write):
    data = br.read_histories(write("ring,X2003,X2001,X2002,X2005,male\nA,1,1,.,0,1\nB,0,1,.,1,0\n"))
    assert (data.labels[0], data.intervals, data.surveyed.tolist()) == (
        "X2001",
        (1, 1, 2),
        [1, 0, 1, 1],
    )
    assert list(data.covariates) == ["male"]
    assert (
        br.read_histories(write("id,1,2,3\nA,x,x,\nB,,x,x\nC,x,,x\n")).captures.astype(int).tolist()
        == CAPTURES
    )


def test_the_user_can_name_the_columns(write):
    named = br.read_histories(
        write("who,spring,summer,fall\nA,1,1,0\nB,0,1,1\nC,1,0,1\n"), occasions=["spring..fall"]
    )
    mapped = br.read_histories(
        write(LONG.replace("id,occasion", "Tier,Fang")), columns={"id": "tier", "occasion": "Fang"}
    )
    assert named.captures.tolist() == mapped.captures.tolist()
    sightings = br.read_sightings(
        write("Dachs,mal\nA,3\nunmarked,9\n"), columns={"id": "Dachs", "sightings": "mal"}
    )
    assert sightings.counts == (3,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WIDE.replace("B,0,1", "B,0,2"), "row 3: y2 is '2'"),
        (WIDE.replace("A,1,1", "A,1,"), "row 2.*occasion y2 has a dot or no value"),
        (WIDE + "Total,2,2,3,,\n", "row 5: this totals row gives 3 for y3"),
        ("id,a1,a2,b1,b2\nA,1,0,1,1\n", "each of a1..a2 and b1..b2 could hold the occasions"),
        ("id,y1,y2b,y3\nA,1,0,1\n", "'y2b' could be an occasion or a covariate"),
        ("ch,n\n110,5\n011,2\n", "--columns freq=n"),
        ("tag,band,date\n1,2,2020-01-01\n", "tag and band could be the id"),
        ("id,tag,year\n1,A,2001\n2,A,2002\n", "--columns id=tag"),
        (DATED.format("13/01/2020", "01/14/2020", "01/15/2020"), "row 3.*not in the order"),
        (DATED.format("2020-01-01", "2020-02-30", "2020-03-01"), "row 3.*not a date"),
        (DATED.format("2020-01-01", "NA", "2020-03-01"), "row 3: date is missing"),
        ("id,year\nA,2001\nA,202\n", "row 3: the year is 202"),
        ("id,occasion\nA,wet\nA,dry\nB,wet\n", "order of the occasions.*--periods"),
        ("id,occasion,lost\nA,1,1\nA,2,0\n", "row 2: the animal is lost here"),
        ("id,year,status\nA,2001,new\nA,2002,found dead\n", "row 3: status is 'found dead'"),
        ("id,year,status\nA,2001,new\nA,2001,new\nA,2002,recap\n", "--ids-within"),
        ("id,year\n9.85121E+14,2001\n9.85121E+14,2002\n", "row 2.*rounded"),
        (
            "id,occasion,y\n"
            + "".join(f"{i},{j},{(i + j) % 2}\n" for i in range(5) for j in (1, 2, 3)),
            "count=y",
        ),
        ("id,occasion\n" + "".join(f"A,{j}\n" for j in range(1001)), "above the limit of 1,000"),
        ("id sex year\nA F 2001\nB 2002\n", "row 3: a value is missing"),
        ("0110\n1010\n", "no header has the columns 'ch'"),
    ],
)
def test_doubtful_tables(write, text, message):
    with pytest.raises(br.DataError, match=f"field.csv.*{message}"):
        br.read_histories(write(text))


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=600)
@given(
    st.sampled_from(
        [
            CH,
            WIDE,
            LONG,
            DATED.format("28/06/19", "1 Jul 2019", "2019-07-02"),
            "year,n,m,R,r\n2001,9,0,9,3\n2002,5,3,5,\n",
        ]
    ),
    st.floats(0, 1),
    st.text('019,;./-e"\n\t aé²٣', max_size=5),
)
def test_damaged_text_gives_data_or_our_error(write, text, place, damage):
    cut = int(place * len(text))
    with contextlib.suppress(br.DataError):
        assert (
            br.read_histories(write(text[:cut] + damage + text[cut + 1 :])).summary()["animals"] > 0
        )
