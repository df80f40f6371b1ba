"""What tables, figures and warnings call a result, and the file that it came from."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import PureWindowsPath

from bayes_resight.core.record import ResultRecord

RECOMMENDED_KEY = "* recommended"

# The name of some data may go on after that of the file: "a.xlsx, sheet 23/24", "a.csv (sex=F)".
_FOLDERS = re.compile(r"^.*?[/\\](?=[^/\\]+\.[A-Za-z]\w*(?:$|, | \())")


def short_names(results: Sequence[ResultRecord]) -> list[str]:
    """Each result's method, with its model only if the method has several among them."""
    models = Counter(method for method, _ in {(each.method, each.model) for each in results})
    return [each.title if models[each.method] > 1 else each.method for each in results]


def starred(name: str) -> str:
    """The name of the recommended result in a table, which `RECOMMENDED_KEY` explains."""
    return f"{name} *"


def file_name(name: str) -> str:
    """The name of some data without its folders. One that is no path, as '1976/77', stays."""
    if _FOLDERS.match(name):
        return _FOLDERS.sub("", name)
    path = PureWindowsPath(name)  # It reads both kinds of slash.
    return path.name if path.root else name


def without_folders(message: str, files: Iterable[str]) -> str:
    """A message with each of these files under its name alone.

    A relative path may hold spaces only where it opens a clause, as in "my data/a.csv, row 3: ".
    """
    names = "|".join(map(re.escape, files))
    if not names:
        return message
    absolute = r"(?<!\S)(?:[A-Za-z]:|\.\.?|~)?[/\\]\S[^:]*?"
    opening = r"(?:^|(?<=: ))[^:]*?"
    for folders, ending in (absolute, r"\b"), (opening, "[:,] "), (r"\S*", r"\b"):
        message = re.sub(rf"{folders}[/\\](?=(?:{names}){ending})", "", message)
    return message
