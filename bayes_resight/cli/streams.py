"""How standard output and standard error are encoded."""

import io
import sys


def escape_what_cannot_be_encoded() -> None:
    r"""Ł becomes \u0141 where the encoding lacks it. As ?, it could make two names the same."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def encode_for(style: str) -> str:
    """The callback of `--format`. Piped CSV and JSON are the same bytes on every platform.

    A table is for a person to read, so it keeps the system's encoding and line ends.
    """
    if style != "table" and isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace", newline="\n")
    return style
