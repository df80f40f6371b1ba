"""A document as HTML: a page that needs no other file, or a fragment for Jupyter."""

import base64
import re
from collections.abc import Sequence
from html import escape
from importlib import resources

from bayes_resight.core.text.document import (
    Block,
    Bullets,
    Paragraph,
    Passage,
    Picture,
    Section,
    Table,
)
from bayes_resight.core.version import FORMAT_VERSION

MOST_ROWS = 300

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="format-version" content="{format_version}">
<title>{title}</title>
<style>
{styles}</style>
</head>
<body>
<h1>{title}</h1>
{body}
</body>
</html>"""
# Whatever the data's labels hold, the browser runs no script and fetches nothing.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
# Jupyter would typeset whatever stands between two dollar signs.
_NOT_MATHEMATICS = "tex2jax_ignore mathjax_ignore"
_BOLD = "font-weight:700"
# A notebook does not have page.css, so a cell carries what its class must do even there.
_INLINE_STYLES = {"text": "text-align:left", "chosen": _BOLD}
# An interval, which a narrow screen would otherwise break at its hyphen.
_IN_BRACKETS = re.compile(r"\([\d.,]+-[\d.,]+\)")


def page(title: str, blocks: Sequence[Block]) -> str:
    """A whole page, with its styles and pictures inside it."""
    styles = resources.files("bayes_resight.core.text").joinpath("page.css")
    return _PAGE.format(
        policy=_POLICY,
        format_version=FORMAT_VERSION,
        title=escape(title),
        styles=styles.read_text(encoding="utf-8"),
        body=render(blocks),
    )


def fragment(blocks: Sequence[Block], warnings: Sequence[str] = ()) -> str:
    """The blocks and then any warnings, to be shown in a notebook's own styles."""
    return _division(_NOT_MATHEMATICS, render([*blocks, Bullets(warnings)]))


def render(blocks: Sequence[Block], heading_level: int = 2) -> str:
    """The markup of the blocks, with all of their text escaped."""
    rendered = [_block(block, heading_level) for block in blocks]
    return "\n".join(markup for markup in rendered if markup)


def _block(block: Block, heading_level: int) -> str:
    match block:
        case Paragraph():
            return _paragraph(block)
        case Bullets():
            return _bullets(block)
        case Table():
            return "\n".join(filter(None, map(_table, block.parts())))
        case Picture():
            return _picture(block)
        case Passage():
            return _division(block.style, render(block.blocks, heading_level))
        case Section():
            return _section(block, heading_level)


def _paragraph(paragraph: Paragraph) -> str:
    if not paragraph.text:
        return ""
    lead = paragraph.lead and f'<span style="{_BOLD}">{escape(paragraph.lead)}</span> '
    text = _element("strong", paragraph.text) if paragraph.is_strong else escape(paragraph.text)
    return f"<p>{lead}{text}</p>"


def _bullets(bullets: Bullets) -> str:
    if not bullets.items:
        return ""
    items = "".join(_element("li", item) for item in bullets.items)
    return f"<ul>{items}</ul>"


def _picture(picture: Picture) -> str:
    encoded = base64.b64encode(picture.png).decode()
    return f'<img alt="{escape(picture.description)}" src="data:image/png;base64,{encoded}">'


def _section(section: Section, heading_level: int) -> str:
    body = render(section.blocks, heading_level + 1)
    if not body:
        return ""
    return f"{_element(f'h{heading_level}', section.heading)}\n{body}"


def _table(table: Table) -> str:
    if not table.rows:
        return ""
    caption = table.caption
    if len(table.rows) > MOST_ROWS:
        caption += f" (the first {MOST_ROWS} of {len(table.rows):,} rows)"

    lines = ["<table>"]
    if caption:
        lines.append(_element("caption", caption))
    headings = _cells(table, table.headings, "th")
    lines += [f"<thead><tr>{headings}</tr></thead>", "<tbody>"]
    for place, row in enumerate(table.rows[:MOST_ROWS]):
        lines.append(f"<tr>{_cells(table, row, 'td', is_strong=place in table.strong_rows)}</tr>")
    lines.append("</tbody></table>")
    return _division("scroll dense" if table.is_dense else "scroll", "\n".join(lines))


def _cells(table: Table, texts: Sequence[str], tag: str, *, is_strong: bool = False) -> str:
    cells = []
    for column, text in enumerate(texts):
        applies = {
            "text": column in table.text_columns,
            "chosen": is_strong or column in table.strong_columns,
        }
        attributes = ' scope="col"' if tag == "th" else ""
        if classes := [name for name in applies if applies[name]]:
            styles = ";".join(_INLINE_STYLES[name] for name in classes)
            attributes += f' class="{" ".join(classes)}" style="{styles}"'
        markup = escape(text)
        if not applies["text"]:
            markup = _IN_BRACKETS.sub(r'<span class="whole">\g<0></span>', markup)
        cells.append(f"<{tag}{attributes}>{markup}</{tag}>")
    return "".join(cells)


def _element(tag: str, text: str) -> str:
    return f"<{tag}>{escape(text)}</{tag}>"


def _division(css_class: str, markup: str) -> str:
    if not markup:
        return ""
    return f'<div class="{css_class}">{markup}</div>'
