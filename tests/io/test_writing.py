import errno
import os
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest

import hses
from hses.io.writing import write_files
from tests.games import one_day


@pytest.fixture(scope="module")
def result():
    return hses.solve(one_day([20, 60], {"Süd": [5, 5]}))


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def lock(monkeypatch, name, error=None):
    """As a spreadsheet does on Windows: the file can be read, but not replaced or removed."""

    def guarded(action):
        def attempt(*paths):
            if name in (Path(path).name for path in paths):
                raise error or PermissionError(errno.EACCES, "Access is denied")
            return action(*paths)

        return attempt

    monkeypatch.setattr(os, "replace", guarded(os.replace))
    monkeypatch.setattr(os, "unlink", guarded(os.unlink))


def test_a_save_removes_the_earlier_runs_tables_and_nothing_else(result, tmp_path):
    hses.save_result(result, tmp_path)
    for name in ("variables.csv", "mine.csv"):
        (tmp_path / name).write_text("earlier")
    hses.save_result(result.outcome, tmp_path)
    tables = {f"{name}.csv" for name in result.outcome.tables()}
    assert set(contents(tmp_path)) == tables | {"result.json", "mine.csv"}


def test_every_table_is_known_as_one_to_remove(result, tmp_path, monkeypatch):
    hses.save_result(result, tmp_path)
    monkeypatch.setattr(hses.Outcome, "tables", lambda self: {})
    hses.save_result(result.outcome, tmp_path)
    assert set(contents(tmp_path)) == {"result.json"}


def test_a_folder_without_a_result_loses_no_file(result, tmp_path):
    (tmp_path / "trace.csv").write_text("mine")
    hses.save_result(result.outcome, tmp_path)
    assert contents(tmp_path)["trace.csv"] == b"mine"


@pytest.mark.parametrize("name", ["profits.csv", "storage.csv", "bound_trace.csv", "result.json"])
def test_a_locked_file_leaves_the_earlier_run_whole(result, tmp_path, monkeypatch, name):
    hses.save_result(result, tmp_path)
    (tmp_path / "ledger.csv").unlink()
    before = contents(tmp_path)
    lock(monkeypatch, name)
    with pytest.raises(hses.InputError, match=f"{name}: cannot .* open in another program"):
        hses.save_result(hses.evaluate(result.outcome.game, [0.1]), tmp_path)
    assert contents(tmp_path) == before


def test_ctrl_c_during_a_save_undoes_it(tmp_path, monkeypatch):
    write_files({tmp_path / "a": "old", tmp_path / "b": "old"})
    lock(monkeypatch, "b", KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        write_files({tmp_path / "a": "new", tmp_path / "b": "new"})
    assert contents(tmp_path) == {"a": b"old", "b": b"old"}


def test_a_file_that_cannot_be_put_back_is_kept_and_named(tmp_path, monkeypatch):
    write_files({tmp_path / "a": "old"})
    lock(monkeypatch, "b")
    replace = os.replace

    def replace_then_lock(source, target):
        replace(source, target)
        lock(monkeypatch, "a")

    monkeypatch.setattr(os, "replace", replace_then_lock)
    with pytest.raises(hses.InputError, match="undoing failed too") as caught:
        write_files({tmp_path / "a": "new", tmp_path / "b": "new"})
    assert Path(str(caught.value).partition("a is kept as ")[2]).read_text() == "old"


def test_tables_tell_excel_that_they_are_utf_8(result, tmp_path):
    hses.save_result(result, tmp_path)
    marked = {name for name, data in contents(tmp_path).items() if data[:3] == b"\xef\xbb\xbf"}
    assert marked == {f"{name}.csv" for name in result.tables()}
    assert "Süd" in (tmp_path / "profits.csv").read_text(encoding="utf-8-sig")


def test_two_threads_that_save_into_one_folder_leave_one_whole_set(tmp_path, monkeypatch):
    replace, both_began = os.replace, threading.Barrier(2)

    def save(text):
        names = ["a", "b"] if text == "first" else ["b", "a"]
        write_files({tmp_path / name: text for name in names})

    def in_step(source, target):
        """Unless they take turns, each thread replaces one file, and then the other's."""
        replace(source, target)
        with suppress(threading.BrokenBarrierError):
            both_began.wait(0.3)

    monkeypatch.setattr(os, "replace", in_step)
    with ThreadPoolExecutor(2) as threads:
        list(threads.map(save, ["first", "second"]))
    saved = contents(tmp_path)
    assert saved == dict.fromkeys("ab", saved["a"])
