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
            text = _joined(" ", [block.lead, block.text]) if block.text else ""
            return paragraph(text, rest="  " if block.hangs else "")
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
    gap = 0 if table.is_dense else 1
    grids = [grid(part.headings, part.rows, part.text_columns, gap) for part in table.parts()]
    return "\n\n".join(grids)


def _headed(heading: str, body: str) -> str:
    if not body:
        return ""
    return _joined("\n", [paragraph(heading), body])


def _joined(separator: str, texts: Sequence[str]) -> str:
    return separator.join(text for text in texts if text)
