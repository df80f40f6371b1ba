"""The sheets of an Excel workbook, as rows of text."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from bayes_resight.core.errors import DataError
from bayes_resight.tables.cells import as_text
from bayes_resight.tables.raw_rows import MAX_CELLS, MERGED, RawRows

MAX_UNPACKED_BYTES = 200_000_000
_MAX_RATIO = 100  # Real sheets pack by 10 to 30 times.
_HARMLESS_BYTES = 20_000_000  # Up to this size, any ratio will do.
_MAX_ROWS = 1_048_576
_ZIP_SIGNATURE = b"PK\x03\x04"
# A range of merged cells that ends in another row than it starts: its first column and row.
_MERGED_DOWN = re.compile(rb"mergeCell ref=.([A-Z]{1,3})(\d{1,7}):[A-Z]+(?!\2\D)\d")


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(_ZIP_SIGNATURE)


def sheets(name: str, raw: bytes) -> dict[str, Callable[[], RawRows]]:
    """For each sheet, a function that reads its rows from the top."""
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
        return {sheet.title: partial(_rows, name, sheet) for sheet in book.worksheets}


def _rows(name: str, sheet: Any) -> RawRows:
    sheet.reset_dimensions()  # Writers often state them wrongly.
    cells = characters = 0
    with _damage_named(name):
        merged_columns = _merged_with_above(sheet)
        for number, row in enumerate(sheet.iter_rows(), start=1):
            texts = [_text(cell) for cell in row]
            if number in merged_columns and any(texts):
                column = merged_columns[number]
                texts += [""] * (column + 1 - len(texts))
                texts[column] = MERGED
            cells += len(texts)
            characters += sum(map(len, texts))
            if number > _MAX_ROWS or cells > MAX_CELLS or characters > MAX_UNPACKED_BYTES:
                raise DataError(f"{name}, row {number}: the sheet is too large. Save it as CSV.")
            yield number, texts


def _merged_with_above(sheet: Any) -> dict[int, int]:
    """Rows with a cell that is merged with the one above, and the position of that cell.

    Such a cell reads as empty, which in a log would mean an unmarked animal.
    """
    from openpyxl.utils import column_index_from_string

    with sheet._get_source() as source:  # A read-only sheet does not list its merged cells.
        return {
            int(top_row) + 1: column_index_from_string(letters.decode()) - 1
            for letters, top_row in _MERGED_DOWN.findall(source.read())
        }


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
