"""The sheets of an Excel workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from bayes_resight.core.errors import DataError
from bayes_resight.tables.cells import as_text
from bayes_resight.tables.raw_rows import MAX_CELLS, MERGED, NOT_COMPUTED, RawRows

MAX_UNPACKED_BYTES = 200_000_000
_MAX_RATIO = 100  # Real sheets pack by 10 to 30 times.
_HARMLESS_BYTES = 20_000_000  # Up to this size, any ratio will do.
_MAX_ROWS = 1_048_576
_ZIP_SIGNATURE = b"PK\x03\x04"
# A range of merged cells that ends in another row than it starts: its first column and row.
_MERGED_DOWN = re.compile(rb"mergeCell ref=.([A-Z]{1,3})(\d{1,7}):[A-Z]+(?!\2\D)\d")
_HIDDEN_ROW = re.compile(rb"<(?:\w+:)?row\b(?=[^>]*\bhidden=.(?:1|true))[^>]*\br=.(\d+)")
# A cell with a formula: its attributes, and its stored value if it has any.
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*</[^>]*>)\s*"
    rb"(?:<(?:\w+:)?v\b[^>/]*>([^<]*))?"
)
_ASKS_TO_BE_COMPUTED = re.compile(rb"fullCalcOnLoad=.(1|true)")
_PLACE = re.compile(rb"\br=.([A-Z]{1,3})(\d{1,7})")
_IS_TEXT = re.compile(rb"\bt=.str\b")


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_ZIP_SIGNATURE)


def sheets(name: str, raw: bytes) -> dict[str, "Sheet"]:
    """The sheets under their titles."""
    import openpyxl

    with _damage_named(name):
        parts = zipfile.ZipFile(io.BytesIO(raw)).infolist()
        size = sum(part.file_size for part in parts)
        if size > MAX_UNPACKED_BYTES or size > max(_MAX_RATIO * len(raw), _HARMLESS_BYTES):
            raise DataError(
                f"{name}: the workbook unpacks to {size / 1e6:,.0f} MB. The limit is "
                f"{MAX_UNPACKED_BYTES // 10**6} MB, or {_MAX_RATIO} times its own size. Save the "
                "sheet as CSV."
            )
        with warnings.catch_warnings(action="ignore"):  # About styles and extensions.
            book = openpyxl.load_workbook(
                io.BytesIO(raw), read_only=True, data_only=True, keep_links=False
            )
        return {sheet.title: Sheet(name, sheet) for sheet in book.worksheets}


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet of the workbook called `name`."""

    name: str
    _sheet: Any

    @property
    def is_hidden(self) -> bool:
        return bool(self._sheet.sheet_state != "visible")

    @property
    def counts_days_from_1904(self) -> bool:
        return bool(self._sheet.parent.epoch.year == 1904)

    @property
    def hidden_rows(self) -> list[int]:
        return self._markup[0]

    def rows(self) -> RawRows:
        self._sheet.reset_dimensions()  # Writers often state them wrongly.
        cells = characters = 0
        with _damage_named(self.name):
            _, stand_ins = self._markup
            for number, row in enumerate(self._sheet.iter_rows(), start=1):
                texts = [_text(cell) for cell in row]
                column, stand_in = stand_ins.get(number, (0, ""))
                if stand_in == NOT_COMPUTED or (stand_in and any(texts)):
                    texts += [""] * (column + 1 - len(texts))
                    texts[column] = stand_in
                cells += len(texts)
                characters += sum(map(len, texts))
                if number > _MAX_ROWS or cells > MAX_CELLS or characters > MAX_UNPACKED_BYTES:
                    raise DataError(
                        f"{self.name}, row {number}: the sheet is too large. Save it as CSV."
                    )
                yield number, texts

    @cached_property
    def _markup(self) -> tuple[list[int], dict[int, tuple[int, str]]]:
        """What a read-only sheet does not tell: its hidden rows, and cells that only seem empty.

        In a log, such a cell would mean an unmarked animal. A row that has one comes with that
        cell's position and a stand-in for it.
        """
        from openpyxl.utils import column_index_from_string

        with self._sheet._get_source() as source:
            xml = source.read()
        places = [(column, int(top) + 1, MERGED) for column, top in _MERGED_DOWN.findall(xml)]
        for attributes in self._formulas_without_values(xml):
            if place := _PLACE.search(attributes):
                places.append((place[1], int(place[2]), NOT_COMPUTED))
        stand_ins = {
            row: (column_index_from_string(letters.decode()) - 1, stand_in)
            for letters, row, stand_in in places
        }
        return list(map(int, _HIDDEN_ROW.findall(xml))), stand_ins

    def _formulas_without_values(self, xml: bytes) -> list[bytes]:
        """The attributes of their cells. An empty text is a value.

        Some libraries store 0 for every formula, and ask for the workbook to be computed.
        """
        formulas = _FORMULA.findall(xml)
        if formulas and all(value == b"0" for _, value in formulas):
            asks_to_be_computed = _ASKS_TO_BE_COMPUTED.search(
                self._sheet.parent._archive.read("xl/workbook.xml")
            )
            return [cell for cell, _ in formulas if asks_to_be_computed]
        return [cell for cell, value in formulas if not value and not _IS_TEXT.search(cell)]


def _text(cell: Any) -> str:
    if cell.value is None:
        return ""
    text = as_text(cell.value)
    # A format such as 0000 shows leading zeros, and what the user sees is what was meant.
    if cell.data_type == "n" and text.isdigit() and re.fullmatch("00+", cell.number_format):
        return text.zfill(len(cell.number_format))
    return text


@contextmanager
def _damage_named(name: str) -> Iterator[None]:
    try:
        yield
    except DataError:
        raise
    except Exception:  # The zip and XML readers fail in many ways.
        raise DataError(
            f"{name}: this is not an .xlsx workbook, or it is damaged. Save the sheet as CSV."
        ) from None
