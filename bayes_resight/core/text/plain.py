"""A document as plain text that fits 80 columns."""

from collections.abc import Sequence

from bayes_resight.core.text.document import (
    Block,
    Bullets,
    Paragraph,
    Passage,
    Picture,
    Section,
    Table,
)
from bayes_resight.core.text.layout import grid, paragraph, warning_lines


def render(blocks: Sequence[Block], warnings: Sequence[str] = ()) -> str:
    """The blocks with a blank line between them, and then any warnings."""
    body = _joined("\n\n", [_block(block) for block in blocks])
    return _joined("\n", [body, *warning_lines(warnings)])


def _block(block: Block) -> str:
    match block:
        case Paragraph():
            return paragraph(block.text, rest="  " if block.hangs else "")
        case Bullets():
            return "\n".join(paragraph(item, first="- ", rest="  ") for item in block.items)
        case Table():
            return _headed(block.caption, _grids(block))
        case Picture():
            return ""
        case Passage():
            return _joined("\n", [_block(inner) for inner in block.blocks])
        case Section():
            return _headed(block.heading, render(block.blocks))


def _grids(table: Table) -> str:
    if not table.rows:
        return ""
    grids = []
    for columns in _columns_of_each_part(table):
        headings = [table.headings[column] for column in columns]
        rows = [[row[column] for column in columns] for row in table.rows]
        left = [place for place, column in enumerate(columns) if column in table.text_columns]
        grids.append(grid(headings, rows, left))
    return "\n\n".join(grids)


def _columns_of_each_part(table: Table) -> list[list[int]]:
    columns = list(range(len(table.headings)))
    if table.split is None:
        return [columns]
    label_columns, per_part = table.split
    return [
        columns[:label_columns] + columns[start : start + per_part]
        for start in range(label_columns, len(columns), per_part)
    ]


def _headed(heading: str, body: str) -> str:
    if not body:
        return ""
    return _joined("\n", [paragraph(heading), body])


def _joined(separator: str, texts: Sequence[str]) -> str:
    return separator.join(text for text in texts if text)
