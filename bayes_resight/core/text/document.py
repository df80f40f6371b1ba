"""What a report is made of, whether it is printed or shown as a page.

Every string here is plain text. `plain.render` wraps it and `html.render` escapes it. Both leave
out a block that has nothing in it, and a section whose blocks are all empty.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum, auto
from itertools import batched
from pathlib import Path
from typing import NamedTuple

type Block = Paragraph | Bullets | Table | Picture | Passage | Section


@dataclass(frozen=True)
class Paragraph:
    """Running text. The `lead` is bold. If it `hangs`, plain text indents its later lines."""

    text: str
    _: KW_ONLY
    lead: str = ""
    is_strong: bool = False
    hangs: bool = False


@dataclass(frozen=True)
class Bullets:
    """A list whose items have no numbers."""

    items: Sequence[str]


class Split(NamedTuple):
    """How a wide table is cut up. Each part repeats the first `label_columns`."""

    label_columns: int
    columns_per_part: int


@dataclass(frozen=True)
class Table:
    """Rows of cells. The `text_columns` are set to the left, and the others to the right."""

    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    _: KW_ONLY
    caption: str = ""
    text_columns: Sequence[int] = (0,)
    strong_rows: Sequence[int] = ()
    strong_columns: Sequence[int] = ()
    split: Split | None = None
    is_dense: bool = False  # Its columns stand close in plain text, and do not wrap on a phone.

    def parts(self) -> list["Table"]:
        """The tables that it is split into, of which the first has the caption."""
        if self.split is None:
            return [self]
        labels, per_part = self.split
        columns = list(range(len(self.headings)))
        return [
            self._with_only(columns[:labels] + list(shown), "" if place else self.caption)
            for place, shown in enumerate(batched(columns[labels:], per_part))
        ]

    def _with_only(self, columns: Sequence[int], caption: str) -> "Table":
        def places_of(chosen: Sequence[int]) -> list[int]:
            return [place for place, column in enumerate(columns) if column in chosen]

        return replace(
            self,
            headings=[self.headings[column] for column in columns],
            rows=[[row[column] for column in columns] for row in self.rows],
            caption=caption,
            text_columns=places_of(self.text_columns),
            strong_columns=places_of(self.strong_columns),
            split=None,
        )


@dataclass(frozen=True)
class Picture:
    """A figure that is already drawn. Plain text leaves it out."""

    description: str
    png: bytes

    @classmethod
    def if_drawn(cls, description: str, file: Path) -> list["Picture"]:
        """The picture in a file, or none where there was nothing to draw."""
        return [cls(description, file.read_bytes())] if file.exists() else []


class Style(StrEnum):
    """How a page sets off a passage. Each is a class in page.css."""

    USUAL = auto()
    ANSWER = auto()
    CAUTION = auto()
    SMALL = auto()
    FOOTNOTES = auto()


@dataclass(frozen=True)
class Passage:
    """Blocks that belong together, such as a table and its notes. No blank line parts them."""

    blocks: Sequence[Block]
    style: Style = Style.USUAL


@dataclass(frozen=True)
class Section:
    """Blocks under a heading."""

    heading: str
    blocks: Sequence[Block]


def footnotes(texts: Iterable[str]) -> Passage:
    """Short lines to go under a table."""
    return Passage([Paragraph(text, hangs=True) for text in texts], Style.FOOTNOTES)


type Part[Subject] = Callable[[Subject], Sequence[Block]]
"""Says one thing about an analysis or a study, or nothing where it does not apply."""


def assemble[Subject](parts: Sequence[Part[Subject]], subject: Subject) -> list[Block]:
    """What each part has to say, in order."""
    return [block for part in parts for block in part(subject)]


def under[Subject](heading: str, *parts: Part[Subject]) -> Part[Subject]:
    """Several parts as one section."""

    def section(subject: Subject) -> list[Block]:
        return [Section(heading, assemble(parts, subject))]

    return section
