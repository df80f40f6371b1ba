"""A folder holds one whole run, even if a file is locked, as one open in Excel is on Windows."""

import errno
import os
from itertools import combinations
from pathlib import Path

import pytest

import bayes_resight as br
from bayes_resight.core.files import replace_all

IN_USE = "The process cannot access the file because it is being used by another process"
EARLIER = {"a.csv": b"earlier a", "b.png": b"earlier b", "d.json": b"earlier d", "mine": b"notes"}
NEW = {"a.csv": b"new a", "c.nc": b"new c", "d.json": b"new d"}


@pytest.fixture
def lock(monkeypatch):
    """While one of these paths exists, it cannot be replaced, renamed or deleted."""
    locked = set()

    def refusing(operation):
        def attempt(*paths, **options):
            if any(Path(path) in locked and Path(path).exists() for path in paths):
                raise PermissionError(errno.EACCES, IN_USE)
            return operation(*paths, **options)

        return attempt

    for name in ("replace", "rename", "unlink", "remove"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
    return locked.add


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def filling(files):
    def fill(folder):
        for name, content in files.items():
            (folder / name).write_bytes(content)

    return fill


def kept_by_refusal(write, folder, name):
    """Check the error and that the folder is unchanged, and give the folder of the new files."""
    before, entries = contents(folder), set(folder.iterdir())
    with pytest.raises(br.DataError) as refusal:
        write(folder)
    assert contents(folder) == before
    (kept,) = set(folder.iterdir()) - entries
    assert not kept.name.startswith(".")
    assert str(refusal.value).startswith(f"{folder / name}: ")
    assert IN_USE in str(refusal.value)
    assert str(refusal.value).endswith(str(kept))
    return kept


def write_new(folder):
    return replace_all(folder, filling(NEW), outdated=["b.png", "absent.png"])


REPLACED = ["a.csv", "b.png", "d.json"]


@pytest.mark.parametrize("names", [*combinations(REPLACED, 1), *combinations(REPLACED, 2)])
def test_a_lock_anywhere_keeps_both_runs_whole(tmp_path, lock, names):
    filling(EARLIER)(tmp_path)
    for name in names:
        lock(tmp_path / name)
    assert contents(kept_by_refusal(write_new, tmp_path, names[0])) == NEW


def test_a_lock_on_another_file_is_no_obstacle(tmp_path, lock):
    filling(EARLIER)(tmp_path)
    lock(tmp_path / "mine")
    assert write_new(tmp_path) == list(NEW)
    assert contents(tmp_path) == NEW | {"mine": b"notes"}
    assert len(list(tmp_path.iterdir())) == len(NEW) + 1


@pytest.mark.parametrize("lasts", [False, True], ids=["once", "from then on"])
@pytest.mark.parametrize("failing_move", range(1, 7))
def test_no_failing_move_mixes_runs_or_loses_a_file(tmp_path, monkeypatch, failing_move, lasts):
    filling(EARLIER)(tmp_path)
    moves, replace = iter(range(1, 99)), os.replace

    def failing(source, target):
        move = next(moves)
        if move == failing_move or (lasts and move > failing_move):
            raise OSError(errno.EIO, "Input/output error")
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(br.DataError, match="Input/output error") as refusal:
        write_new(tmp_path)
    in_view = set(contents(tmp_path).values()) - {b"notes"}
    assert in_view <= set(EARLIER.values()) or in_view <= set(NEW.values())
    assert (contents(tmp_path) == EARLIER) != ("incomplete" in str(refusal.value))
    assert lasts or contents(tmp_path) == EARLIER
    everywhere = {path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}
    assert everywhere == {*EARLIER.values(), *NEW.values()}


def test_a_folder_with_the_name_of_a_result_is_left_alone(tmp_path):
    (tmp_path / "d.json").mkdir()
    filling(EARLIER)(tmp_path / "d.json")
    with pytest.raises(br.DataError, match=r"d\.json: .* it is a folder"):
        write_new(tmp_path)
    assert contents(tmp_path / "d.json") == EARLIER


def check_each_lock(write, tmp_path, lock, never_replaced=()):
    whole = tmp_path / "whole"
    whole.mkdir()
    write(whole)
    names = [name for name in contents(whole) if name not in never_replaced]
    assert len(names) >= 2
    for name in names:
        folder = tmp_path / f"locked-{name}"
        folder.mkdir()
        filling(contents(whole) | dict.fromkeys(names, b"earlier"))(folder)
        lock(folder / name)
        kept = contents(kept_by_refusal(write, folder, name))
        assert sorted(kept) == sorted(names)
        assert b"earlier" not in kept.values()


def test_each_file_of_an_analysis(tmp_path, lock):
    check_each_lock(br.analyse("badgers", "resight", method="bowden").write, tmp_path, lock)


def test_each_file_of_a_study(tmp_path, lock, write):
    definition = write(
        'simulator = "resight"\nreplicates = 5\nmethods = ["bowden"]\n'
        "[settings]\nabundance = 200\nmarks = 20\nsightings = 400\n",
        "study.toml",
    )
    result = br.studies.run(definition, workers=1)
    check_each_lock(result.write, tmp_path, lock, never_replaced=["study.json"])


def test_each_file_of_a_plan(tmp_path, lock):
    plan = br.studies.plan(50, marks=20, replicates=20, workers=1)
    check_each_lock(plan.write, tmp_path, lock)


def test_each_file_of_an_export(tmp_path, lock):
    voles = br.datasets.load("voles-simulated")
    check_each_lock(
        lambda folder: br.write_histories(voles, folder / "voles.csv", overwrite=True),
        tmp_path,
        lock,
    )


def test_a_locked_posterior_stays_as_it_was(tmp_path, lock, write):
    path = write(b"earlier", "fit.nc")
    lock(path)
    with pytest.raises(br.DataError, match=rf"fit\.nc: .*{IN_USE}"):
        br.classical.bowden(br.datasets.load("badgers")).save(path)
    assert contents(tmp_path) == {"fit.nc": b"earlier"}
