"""The notebooks run from the top, and are saved with their plots."""

import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

NOTEBOOKS = sorted((Path(__file__).parents[1] / "notebooks").glob("*.ipynb"))
SPEED_UP = f"""
import runpy, pytest
speed_ups = runpy.run_path({str(Path(__file__).with_name("speed_ups.py"))!r})
speed_ups["remove_overheads"]()
speed_ups["shorten_fits"](pytest.MonkeyPatch())
"""


@pytest.fixture(scope="module")
def client():
    """The notebooks share a kernel, as loading PyMC takes longer than most of them do."""
    client = NotebookClient(notebook_of(SPEED_UP))
    client.timeout = 600
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("MPLBACKEND", raising=False)
        with client.setup_kernel():
            run(client, client.nb)
            yield client


def notebook_of(code):
    return nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])


def run(client, notebook):
    client.nb = notebook
    for number, cell in enumerate(notebook.cells):
        client.execute_cell(cell, number)


def plots(notebook):
    outputs = (output for cell in notebook.cells for output in cell.get("outputs", ()))
    return sum("image/png" in output.get("data", ()) for output in outputs)


@pytest.mark.thorough
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_notebook_runs(path, client, tmp_path):
    notebook = nbformat.read(path, as_version=4)
    saved = plots(notebook)
    for cell in notebook.cells:  # tests/studies checks a study's figures. Here it need only run.
        cell.source = re.sub(r"replicates=\d+", "replicates=2", cell.source)
    # No notebook finds the names or files of another.
    run(client, notebook_of(f"import os; os.chdir({str(tmp_path)!r})\n%reset -f"))
    run(client, notebook)
    assert plots(notebook) == saved > 0
