"""MkDocs hooks, which let the same Markdown serve the repository and the site."""

import posixpath
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

ROOT = Path(__file__).parents[1]
LINK = re.compile(r"(?<=\]\()[^)#:]+(?=[)#])")
FORMULA = re.compile(r"^```math\n(.*?)^```$", re.S | re.M)
TABLE_ROW = re.compile(r"^\|.*", re.M)


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """The README is the home page, and files that are linked from outside docs/ are downloads."""
    readme = (ROOT / "README.md").read_text("utf-8")
    files.append(File.generated(config, "index.md", content=readme))
    pages = files.documentation_pages()
    linked = {target(page, link) for page in pages for link in LINK.findall(page.content_string)}
    for path in sorted(linked):
        if place_in_site(path).startswith("files/") and (ROOT / path).is_file():
            source = str(ROOT / path)
            files.append(File.generated(config, place_in_site(path), abs_src_path=source))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    folder = posixpath.dirname(page.file.src_uri) or "."

    def relinked(link: re.Match[str]) -> str:
        return posixpath.relpath(place_in_site(target(page.file, link[0])), folder)

    markdown = LINK.sub(relinked, markdown)
    # GitHub needs the bar of `(1|observer)` escaped in a table. MkDocs would print the backslash.
    markdown = TABLE_ROW.sub(lambda row: row[0].replace(r"\|", "|"), markdown)
    return FORMULA.sub(as_mathml, markdown)


def target(page: File, link: str) -> str:
    """The path in the repository that a page's link leads to."""
    folder = "." if page.src_uri == "index.md" else posixpath.dirname(f"docs/{page.src_uri}")
    return posixpath.normpath(posixpath.join(folder, link))


def place_in_site(path: str) -> str:
    if path == "README.md":
        return "index.md"
    return path.removeprefix("docs/") if path.startswith("docs/") else f"files/{path}"


def as_mathml(formula: re.Match[str]) -> str:
    """Browsers draw MathML themselves, so the site needs no script or font for its formulas."""
    latex = formula[1].replace("{aligned}", "{align*}")  # The converter knows only the second.
    mathml = convert(latex, display="block").replace("<mover>", '<mover accent="true">')
    mathml = mathml.replace('<mo stretchy="true">&#x000AF;', '<mo stretchy="false">&#x000AF;')
    mathml = mathml.replace("<mi>&#x0007E;</mi>", "<mo>&#x0223C;</mo>")  # It takes \sim for a name.
    return f'<div class="formula">{mathml}</div>'
