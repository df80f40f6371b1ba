"""The examples in the manual run as written, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

from bayes_resight import cli

from . import speed_ups

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "models/README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.S)


EXAMPLES = {
    f"{page.name}-{number}": code
    for page in PAGES
    for number, code in enumerate(blocks(page, "python"))
}
COMMANDS = sorted(
    {
        line.partition("#")[0].strip()
        for page in PAGES
        for line in "".join(blocks(page, "sh")).splitlines()
        if line.startswith("bayes-resight")
    }
)
# Options that shorten a command, without changing what it exercises.
SHORTER = {"study": ["--replicates=2", "--workers=1"], "plan": ["--replicates=20", "--workers=1"]}
SHORTER |= dict.fromkeys(("resight", "open", "closed", "robust"), ("--draws=50",))


@pytest.mark.parametrize("command", COMMANDS)
def test_command_runs(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    speed_ups.shorten_fits(monkeypatch)
    shutil.copytree(ROOT / "benchmarks", "benchmarks")
    shutil.copy(ROOT / "data/voles-simulated.csv", "voles.csv")
    mice = pd.read_csv(ROOT / "data/mice-simulated.csv", dtype=str)
    mice.assign(sex=mice.index % 2).to_csv("mice.csv", index=False)
    Path("field.csv").write_text(blocks(ROOT / "README.md", "csv")[0])
    pd.read_csv("field.csv").to_excel("field.xlsx", index=False)
    Path("mine.toml").write_text(blocks(ROOT / "docs/studies.md", "toml")[0])
    arguments = shlex.split(command)[1:]
    with pytest.raises(SystemExit) as exit_:
        cli.run([*arguments, *SHORTER.get(arguments[0], ())])
    assert exit_.value.code == 0


def test_the_architecture_page_quotes_the_source():
    page = ROOT / "docs/architecture.md"
    excerpts = blocks(page, "py")
    assert excerpts
    for excerpt in excerpts:
        heading, *quoted = excerpt.splitlines()
        source = (ROOT / "bayes_resight" / heading.removeprefix("# ")).read_text("utf-8")
        assert set(quoted) <= set(source.splitlines())
    for path in re.findall(r"`(\w+/[\w/]+\.py)`", page.read_text("utf-8")):
        assert (ROOT / "bayes_resight" / path).is_file()


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


@pytest.mark.parametrize("example", EXAMPLES)
def test_example_runs(example, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    speed_ups.shorten_fits(monkeypatch)
    exec(EXAMPLES[example], {})
    for figure in re.findall(r'savefig\("(.*?)"\)', EXAMPLES[example]):
        assert (tmp_path / figure).stat().st_size > 0
