"""Rerun what the manual shows: `python scripts/refresh_manual.py [PAGE or NOTEBOOK ...]`.

It rewrites the outputs and figures of the pages, and the notebooks. docs/writing.md has the
comments that mark them. The tests run the same examples, through the functions here.
"""

import contextlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import nbformat
from nbclient import NotebookClient

from bayes_resight import cli

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
WIDTH = 100

EXAMPLE = re.compile(r"^```(sh|python)\n(.*?)^```$", re.S | re.M)
FILE = re.compile(r'^```\w+ title="(.+?)"\n(.*?)^```$', re.S | re.M)
OUTPUT = re.compile(
    r"^<!-- (?:(sampled|slow) )?output(?:: ([^\n]+))? -->\n```text\n(.*?)^```$", re.S | re.M
)
KEPT = re.compile(r"^<!-- keep (\S+) as (\S+) -->$", re.M)
AFTER_PROGRESS = re.compile(r"^(?:Warning|Error).*", re.S | re.M)


class Output(NamedTuple):
    """Shown text, and its place in the page. `openings` choose paragraphs by their first words."""

    text: str
    span: tuple[int, int]
    openings: list[str]
    kind: str | None  # "sampled" and "slow" are for fits that the tests shorten or leave out.

    def excerpt(self, printed: str) -> str:
        paragraphs = re.split(r"\n\n+", printed.strip("\n"))
        if self.openings:
            paragraphs = [paragraph(paragraphs, opening) for opening in self.openings]
        return "".join(f"{folded(line)}\n" for line in "\n\n".join(paragraphs).splitlines())


class Example(NamedTuple):
    """One command or block of Python, with what the page shows of it."""

    page: Path
    language: str
    code: str
    outputs: list[Output]
    kept: list[tuple[str, str]]

    @property
    def status(self) -> int:
        """A page may show a question of the reader, which is an error until it is answered."""
        return 2 if any(output.text.startswith("Error") for output in self.outputs) else 0


def paragraph(paragraphs: list[str], opening: str) -> str:
    for text in paragraphs:
        if text.startswith(opening):
            return text
    raise LookupError(f"No paragraph begins with {opening!r} in:\n" + "\n\n".join(paragraphs))


def folded(line: str) -> str:
    """An error is one long line, which a terminal would fold."""
    return textwrap.fill(line, 80, break_on_hyphens=False) if len(line) > WIDTH else line.rstrip()


def examples(page: Path) -> list[Example]:
    """What follows a block, up to the next block, is of its last command."""
    text = page.read_text("utf-8")
    blocks = list(EXAMPLE.finditer(text))
    ends = [*(block.start() for block in blocks), len(text)][1:]
    found = []
    for block, end in zip(blocks, ends, strict=True):
        language, code = block.groups()
        lines = code.splitlines()
        commands = [shlex.split(line, comments=True) for line in lines] if language == "sh" else []
        codes = [shlex.join(words) for words in commands if words[:1] == ["bayes-resight"]]
        *earlier, last = codes or [code if language == "python" else ""]
        outputs = [
            Output(shown[3], shown.span(3), shown[2].split(" | ") if shown[2] else [], shown[1])
            for shown in OUTPUT.finditer(text, block.end(), end)
        ]
        found += [Example(page, language, each, [], []) for each in earlier]
        if last:
            found.append(
                Example(page, language, last, outputs, KEPT.findall(text, block.end(), end))
            )
    return found


def run(example: Example, folder: Path, options: Sequence[str] = ()) -> str:
    """What an example prints, in a folder with the field sheets and its page's own files."""
    shutil.copytree(ROOT / "docs/sheets", folder, dirs_exist_ok=True)
    for name, content in FILE.findall(example.page.read_text("utf-8")):
        (folder / name).write_text(content, "utf-8")
    printed, remarks = io.StringIO(), io.StringIO()
    with (
        contextlib.chdir(folder),
        contextlib.redirect_stdout(printed),
        mock.patch.dict(os.environ, COLUMNS="80"),
    ):
        if example.language == "python":
            exec(example.code, {})
            return printed.getvalue()
        try:
            with contextlib.redirect_stderr(remarks):
                cli.run([*shlex.split(example.code)[1:], *options])
        except SystemExit as exit_:
            if exit_.code != example.status:
                raise RuntimeError(f"{example.code} failed:\n{remarks.getvalue()}") from None
    return printed.getvalue() + "\n" + "".join(AFTER_PROGRESS.findall(remarks.getvalue()))


def keep(source: Path, destination: Path) -> None:
    """Copy a file, or take a picture of the top of a report."""
    destination.parent.mkdir(exist_ok=True)
    if source.suffix == destination.suffix:
        shutil.copyfile(source, destination)
        return
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or "chromium"
    flags = ["--headless", "--disable-background-networking", "--hide-scrollbars"]
    flags += ["--no-sandbox"]  # The sandbox refuses root, and the page is our own.
    flags += ["--window-size=900,550", f"--screenshot={destination}"]
    subprocess.run([browser, *flags, source.as_uri()], check=True, capture_output=True)


def refresh_page(page: Path) -> None:
    text = page.read_text("utf-8")
    for example in reversed(examples(page)):  # From the end, so that the earlier places hold.
        if not example.outputs and not example.kept:
            continue
        with tempfile.TemporaryDirectory() as folder:
            printed = run(example, Path(folder))
            for source, destination in example.kept:
                keep(Path(folder, source), page.parent / destination)
        for output in reversed(example.outputs):
            start, end = output.span
            text = text[:start] + output.excerpt(printed) + text[end:]
    page.write_text(text, "utf-8")


def refresh_notebook(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    with tempfile.TemporaryDirectory() as folder:
        NotebookClient(notebook, record_timing=False, coalesce_streams=True).execute(cwd=folder)
    for cell in notebook.cells:  # Progress and warnings of libraries name the paths of one machine.
        if cell.cell_type == "code":
            cell.outputs = [each for each in cell.outputs if each.get("name") != "stderr"]
    nbformat.write(notebook, path)


def main(names: list[str]) -> None:
    for path in [Path(name).resolve() for name in names] or [*PAGES, *NOTEBOOKS]:
        print(path.relative_to(ROOT), flush=True)
        if path.suffix == ".ipynb":
            refresh_notebook(path)
        else:
            refresh_page(path)


if __name__ == "__main__":
    main(sys.argv[1:])
