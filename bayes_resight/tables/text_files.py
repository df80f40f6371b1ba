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
# Column names and numbers are ASCII, so a wrong code page can only misspell a label.
GUESSED_CODE_PAGES = ("cp1252", "latin-1")
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_DOS_END_OF_FILE = "\x1a"
# Without a mark, UTF-16 shows itself at the start of a file: most high bytes are zero.
_SAMPLE_BYTES = 400
_FEWEST_BYTES = 9
_SHARE_OF_ZEROS = 0.7


def read_bytes(path: Path) -> bytes:
    """The whole file, unless it is above the limit."""
    too_large = DataError(f"{path}: the file is above the limit of {MAX_FILE_BYTES // 10**6} MB.")
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise too_large
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as cause:
        raise DataError(f"{path}: cannot be read ({cause.strerror}).") from None
    if len(raw) > MAX_FILE_BYTES:  # A pipe does not state its size.
        raise too_large
    return raw


def decode(name: str, raw: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, with Unix line ends, and the encoding that gave it."""
    if raw.startswith(_OLD_WORKBOOK):
        raise DataError(
            f"{name}: this is an old or password-protected workbook. Save it as .xlsx or CSV."
        )
    candidates = [encoding] if encoding else _likely_encodings(name, raw)
    for candidate in candidates:
        try:
            text = raw.decode(candidate)
        except UnicodeError:
            continue
        except LookupError:
            raise DataError(f"Unknown encoding {candidate!r}. Try utf-8 or cp1250.") from None
        if "\0" not in text:
            text = text.removeprefix("\ufeff").removesuffix(_DOS_END_OF_FILE)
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
    sample = raw[:_SAMPLE_BYTES]
    for encoding, high_bytes in {"utf-16-le": sample[1::2], "utf-16-be": sample[::2]}.items():
        if len(raw) >= _FEWEST_BYTES and high_bytes.count(0) > _SHARE_OF_ZEROS * len(high_bytes):
            return [encoding]
    _refuse_mixed_encodings(name, raw)
    return ["utf-8", *GUESSED_CODE_PAGES]


def _refuse_mixed_encodings(name: str, raw: bytes) -> None:
    """A line in UTF-8 beside one that is not could spell one id in two ways."""
    if raw.isascii() or _is_utf8(raw):
        return
    first_in_utf8 = first_other = None
    for number, line in enumerate(raw.splitlines(), start=1):
        if line.isascii():
            continue
        if _is_utf8(line):
            first_in_utf8 = first_in_utf8 or number
        else:
            first_other = first_other or number
    if first_in_utf8 and first_other:
        raise DataError(
            f"{name}, row {first_other}: this row is not UTF-8, but row {first_in_utf8} is. "
            "Correct it, and save the file as CSV in UTF-8."
        )


def _is_utf8(raw: bytes) -> bool:
    try:
        raw.decode()
    except UnicodeDecodeError:
        return False
    return True
