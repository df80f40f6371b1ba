"""The manual's examples run as written, and print what it shows. `make docs` checks its links."""

import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from . import speed_ups, tiers

ROOT = Path(__file__).parent.parent
MANUAL = runpy.run_path(str(ROOT / "scripts/refresh_manual.py"))
# Options that shorten a command, without changing what it exercises.
SHORTER = {"study": ["--replicates=2", "--workers=1"], "plan": ["--replicates=20", "--workers=1"]}
SHORTER |= dict.fromkeys(("resight", "open", "closed", "robust"), ("--draws=50",))


def compared(example):
    return [output for output in example.outputs if output.kind is None]


def distinct_examples():
    """A command that several pages give runs once, unless a page's output is to be compared."""
    found, seen = {}, set()
    for page in MANUAL["PAGES"]:
        for number, example in enumerate(MANUAL["examples"](page), start=1):
            if compared(example) or example.code not in seen:
                found[f"{page.stem}-{number}"] = example
            seen.add(example.code)
    return found


EXAMPLES = distinct_examples()
# Each of these compiles a large model that no other test uses.
THOROUGH = {
    name
    for name, example in EXAMPLES.items()
    if re.search(r"resight sheep\.csv .*--out|open bears-simulated --p '~effort'$", example.code)
}


@pytest.mark.parametrize("name", tiers.cases(EXAMPLES, thorough=THOROUGH))
def test_example_runs_as_shown(name, tmp_path, monkeypatch):
    example, options = EXAMPLES[name], ()
    speed_ups.shorten_fits(monkeypatch)
    shutil.copytree(ROOT / "models", tmp_path / "models")
    if any(output.kind == "slow" for output in example.outputs):
        options = ["--method=bayes-binomial"]  # The file and the options are still read.
    elif example.language == "sh" and not compared(example):
        options = SHORTER.get(shlex.split(example.code)[1], ())
    printed = MANUAL["run"](example, tmp_path, options)
    for output in compared(example):
        assert output.excerpt(printed) == output.text, "Run scripts/refresh_manual.py."
    for written, _ in example.kept:
        assert (tmp_path / written).stat().st_size > 0


@pytest.mark.parametrize("page", MANUAL["PAGES"], ids=lambda page: page.stem)
def test_every_marked_output_has_an_example_and_is_filled(page):
    examples = MANUAL["examples"](page)
    outputs = [output for example in examples for output in example.outputs]
    kept = [page.parent / copy for example in examples for _, copy in example.kept]
    assert len(outputs) + len(kept) == len(re.findall("^<!--", page.read_text("utf-8"), re.M))
    assert all(output.text for output in outputs)
    assert all(path.is_file() for path in kept)


def test_the_field_sheets_are_those_of_their_script(tmp_path):
    runpy.run_path(str(ROOT / "scripts/simulate_field_sheets.py"))["write"](tmp_path)

    def sheets(folder):
        return {path.name: path.read_text("utf-8") for path in folder.glob("*.csv")}

    assert sheets(tmp_path) == sheets(ROOT / "docs/sheets") != {}


def test_the_architecture_page_quotes_the_source():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    excerpts = re.findall(r"```py\n(.*?)```", page, re.S)
    assert excerpts
    for excerpt in excerpts:
        heading, *quoted = excerpt.splitlines()
        source = (ROOT / "bayes_resight" / heading.removeprefix("# ")).read_text("utf-8")
        assert set(quoted) <= set(source.splitlines())
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", page):
        assert (ROOT / "bayes_resight" / path).is_file()


def test_the_links_of_the_analysis_files_lead_somewhere():
    """Their page is not part of the site."""
    targets = re.findall(r"\]\(([^)#]+)", (ROOT / "models/README.md").read_text("utf-8"))
    assert targets
    for target in targets:
        assert (ROOT / "models" / target).exists()
