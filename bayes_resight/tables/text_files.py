"""A file's bytes as text, whatever its encoding."""

import codecs
import unicodedata
from pathlib import Path

from bayes_resight.core.errors import DataError

MAX_FILE_BYTES = 200_000_000
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_BYTE_ORDER_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            raw = b"" if path.stat().st_size > MAX_FILE_BYTES else file.read(MAX_FILE_BYTES + 1)
        if max(len(raw), path.stat().st_size) > MAX_FILE_BYTES:
            raise DataError(f"{path}: the file is above the limit of {MAX_FILE_BYTES // 10**6} MB.")
    except OSError as cause:
        raise DataError(f"{path}: cannot be read ({cause.strerror}).") from None
    return raw


def decode(name: str, raw: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, with Unix line ends, and the encoding that gave it."""
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(
            f"{name}: this is an old or password-protected workbook. Save it as .xlsx or CSV."
        )
    for candidate in [encoding] if encoding else _likely_encodings(name, raw):
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise DataError(f"Unknown encoding {candidate!r}. Try utf-8 or cp1250.") from None
        if "\0" not in text:
            text = text.removeprefix("\ufeff").removesuffix("\x1a")
            text = unicodedata.normalize("NFC", text.replace("\r\n", "\n").replace("\r", "\n"))
            if not text.strip():
                raise DataError(f"{name}: the file is empty.")
            return text, candidate
    raise DataError(
        f"{name}: this is not text in {encoding or 'a known encoding'}. Save it in UTF-8."
    )


def _likely_encodings(name: str, raw: bytes) -> list[str]:
    for encoding, marks in _BYTE_ORDER_MARKS.items():
        if raw.startswith(marks):
            return [encoding]
    for encoding, high_bytes in ("utf-16-le", raw[1:400:2]), ("utf-16-be", raw[:400:2]):
        if len(raw) > 8 and high_bytes.count(0) > 0.7 * len(high_bytes):
            return [encoding]
    _refuse_mixed_encodings(name, raw)
    # Column names and numbers are ASCII, so a wrong code page can only misspell a label.
    return ["utf-8", "cp1252", "latin-1"]


def _refuse_mixed_encodings(name: str, raw: bytes) -> None:
    """A line in UTF-8 beside one that is not could spell one id in two ways."""
    if raw.isascii() or raw.decode(errors="ignore").encode() == raw:
        return
    is_utf8: dict[bool, int] = {}
    for number, line in enumerate(raw.splitlines(), start=1):
        if not line.isascii():
            is_utf8.setdefault(line.decode(errors="ignore").encode() == line, number)
    if len(is_utf8) == 2:
        raise DataError(
            f"{name}, row {is_utf8[False]}: this row is not UTF-8, but row {is_utf8[True]} is. "
            "Correct it, and save the file as CSV in UTF-8."
        )
