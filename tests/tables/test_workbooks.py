"""What a workbook hides, and what it leaves to be computed."""

import zipfile
from datetime import date

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import bayes_resight as br

LOG = [["survey", "id"], [1, "A"], [1, "unmarked"], [2, "A"]]


def book_of(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


@pytest.fixture
def saved(tmp_path):
    def saved(book, old=b"", new=b""):
        """The sheet's XML may be changed, to what another program would have written."""
        book.save(tmp_path / "plain.xlsx")
        with (
            zipfile.ZipFile(tmp_path / "plain.xlsx") as plain,
            zipfile.ZipFile(tmp_path / "field.xlsx", "w") as changed,
        ):
            for name in plain.namelist():
                xml = plain.read(name).replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
                assert old in xml or "sheet1" not in name
                changed.writestr(name, xml.replace(old, new))
        return tmp_path / "field.xlsx"

    return saved


@pytest.mark.parametrize("stored", [b"<v/>", b"", b"<v>0</v>"])
def test_a_formula_without_a_value_is_refused(saved, stored):
    path = saved(book_of(log=[*LOG, [3, "=B2"]]), b"<v/>", stored)
    with pytest.raises(br.DataError, match="row 5: a formula has no stored value"):
        br.read_sightings(path)


@pytest.mark.parametrize(("value", "marked"), [(b"A", 3), (b"", 2)])
def test_a_stored_value_is_read_even_if_it_is_an_empty_text(saved, value, marked):
    book = book_of(log=[*LOG, [3, "=B2"]], summary=[["=1+1"]])
    path = saved(book, b'"B5"><f>B2</f><v/>', b'"B5" t="str"><f>B2</f><v>' + value + b"</v>")
    assert br.read_sightings(path).marked_sightings == marked


def test_a_hidden_sheet_is_data_only_if_it_is_named(saved):
    book = book_of(now=LOG, old=[*LOG, [3, "B"]])
    book["old"].sheet_state = "hidden"
    assert br.read_sightings(saved(book)).marks_seen == 1
    assert br.read_sightings(saved(book), sheet="old").marks_seen == 2
    book["now"].delete_rows(1, 4)
    with pytest.raises(br.DataError, match=r"only a hidden sheet .* --sheet old"):
        br.read_sightings(saved(book))


def test_hidden_rows_are_read_with_a_note(saved):
    book = book_of(log=LOG)
    book["log"].row_dimensions[4].hidden = True
    data = br.read_sightings(saved(book))
    assert data.marked_sightings == 2
    assert "hides row 4" in data.notes[0]


def test_a_remark_beside_the_table_is_named(saved):
    data = br.read_sightings(saved(book_of(log=[*LOG, [3, "B", None, "limping"]])))
    assert data.marks_seen == 2
    assert "not used: column_4" in data.notes[0]


@pytest.mark.parametrize("epoch", [date(1899, 12, 30), date(1904, 1, 1)])
def test_serial_dates_follow_the_epoch(saved, epoch):
    serial = (date(2020, 5, 2) - epoch).days
    book = book_of(log=[["id", "date"], ["A", serial], ["A", serial + 1], ["B", date(2020, 5, 9)]])
    if epoch.year == 1904:
        book.epoch = CALENDAR_MAC_1904
    assert br.read_histories(saved(book)).labels == ("2020-05-02", "2020-05-03", "2020-05-09")
