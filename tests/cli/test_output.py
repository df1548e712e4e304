"""What reaches the terminal, and what happens when output has nowhere to go."""

import errno
import io
import os
import signal
import subprocess
import sys
import warnings
import zipfile
from pathlib import Path, PureWindowsPath

import pytest
from rich.text import Text

import hses
from hses.cli import output

EVALUATE = ["evaluate", "tiny", "--price", "daily=0.8", "--price", "hourly=0.2"]
CODES, SPELT = "\x1b]0;title\x9b2J", r"\x1b]0;title\x9b2J"
posix_names = pytest.mark.skipif(os.name != "posix", reason="needs control codes in a file's name")


@pytest.fixture
def no_work(monkeypatch):
    monkeypatch.setattr(hses, "load_case", lambda case: pytest.fail("the work began"))


@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(
    "name", ["x" * 300, "new/" + "x" * 300, "x/" * 3000], ids=["name", "inner name", "path"]
)
def test_too_long_a_folder_is_refused_before_the_work(command, tmp_path, name):
    code, _, err = command(*EVALUATE, "--out", tmp_path / name)
    assert (code, err.count("\n")) == (2, 1)
    assert err.startswith("error: --out ")
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(os.name != "posix", reason="needs permission bits")
@pytest.mark.usefixtures("no_work")
@pytest.mark.parametrize(("mode", "below"), [(0o555, ""), (0o555, "new"), (0o000, "new/run")])
def test_a_forbidden_folder_is_refused_before_the_work(command, tmp_path, monkeypatch, mode, below):
    def refuse(*arguments):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    if os.geteuid() == 0:  # root ignores the bits
        monkeypatch.setattr(os, "mkdir", refuse)
    tmp_path.chmod(mode)
    try:
        code, _, err = command(*EVALUATE, "--out", tmp_path / below)
    finally:
        tmp_path.chmod(0o700)
    assert code == 2
    assert "cannot save files there: Permission denied" in err


def test_checking_a_folder_does_not_make_it(command, tmp_path):
    assert "no-such-case" in command("solve", "no-such-case", "--out", tmp_path / "a" / "b")[2]
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("flags", [["--json"], []])
@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EPIPE])
def test_lost_output_is_an_error_but_the_files_are_saved(
    command, tmp_path, monkeypatch, flags, number
):
    class Failing(io.StringIO):
        def flush(self):
            raise OSError(number, os.strerror(number))

    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Failing())
        code, _, err = command(*EVALUATE, *flags, "--out", tmp_path)
    assert (code, err) == (1, f"error: cannot write to standard output: {os.strerror(number)}\n")
    assert hses.load_result(tmp_path).prices["daily"] == 0.8


@pytest.mark.parametrize(("call", "name"), [("fsync", "a"), ("fsync", "a.xlsx"), ("mkdir", "a")])
def test_a_full_disk_is_no_bad_input(command, tmp_path, monkeypatch, call, name):
    def full(*arguments):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, call, full)
        code, _, err = command(*EVALUATE, "--out", tmp_path / name)
    assert (code, err.count("\n")) == (1, 1)
    assert os.strerror(errno.ENOSPC) in err


def test_sigterm_ends_a_search_and_keeps_its_best(command, tmp_path, monkeypatch):
    class Stopped:
        def search(self, evaluator):
            evaluator.score([0.8, 0.2])
            signal.raise_signal(signal.SIGTERM)

    monkeypatch.setattr("hses.cli.arguments.strategy", lambda *_: Stopped())
    before = signal.getsignal(signal.SIGTERM)
    assert command("solve", "tiny", "--out", tmp_path)[0] == 0
    assert hses.load_result(tmp_path).stopped_by == "interrupt"
    assert signal.getsignal(signal.SIGTERM) == before


@pytest.mark.parametrize(("name", "saved"), [("evaluate", "result"), ("compare", "compare")])
def test_a_signal_waits_for_a_save(command, tmp_path, monkeypatch, name, saved):
    signals = [signal.SIGTERM]
    monkeypatch.setattr(os, "fsync", lambda _: signals and signal.raise_signal(signals.pop()))
    assert command(name, *EVALUATE[1:], "--out", tmp_path)[0] == 0
    assert not signals
    assert (tmp_path / f"{saved}.json").exists()


def test_a_closed_pipe_gives_one_line_and_no_more_at_exit():
    reader, writer = os.pipe()
    os.close(reader)
    arguments = [sys.executable, "-m", "hses", "--version"]
    done = subprocess.run(arguments, stdout=writer, stderr=subprocess.PIPE, text=True)
    os.close(writer)
    assert (done.returncode, done.stderr.count("\n")) == (1, 1)
    assert "cannot write to standard output" in done.stderr


@posix_names
@pytest.mark.parametrize("arguments", [["solve"], ["init"], [*EVALUATE, "--out"], ["init", "a"]])
def test_escape_codes_in_a_path_are_spelt_out(command, tmp_path, arguments):
    printed = "".join(command(*arguments, tmp_path / CODES)[1:])
    assert "title" in printed
    assert not {"\x1b", "\x9b"} & set(printed)


def test_escape_codes_in_a_zip_members_name_are_spelt_out(command, tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "prices.zip", "w") as archive:
        archive.writestr(f"{CODES}.csv", "time,price\n2024-01-20 00:00,1\n2024-01-20 01:00,x2y\n")
    monkeypatch.setattr(hses, "load_case", lambda _: hses.read_series(tmp_path / "prices.zip"))
    code, _, err = command("solve", "tiny")
    assert code == 2
    assert "x2y" in err
    assert SPELT in err


def test_warnings_and_notes_spell_out_codes_but_keep_their_colour(command, monkeypatch):
    def speak(directory, history):
        warnings.warn(CODES, hses.HsesWarning, stacklevel=1)
        output.show([Text(CODES, style="yellow")])
        return directory

    monkeypatch.setattr(hses, "init_case", speak)
    monkeypatch.setattr("rich.console.detect_legacy_windows", lambda: False)
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    _, out, err = command("init", "anywhere")
    assert out.startswith(f"\x1b[33m{SPELT}\x1b[0m\n")
    assert err == f"warning: {SPELT}\n"


@pytest.mark.parametrize(
    ("platform", "path", "typed"),
    [
        ("win32", PureWindowsPath("my-case/case.toml"), r"my-case\case.toml"),
        ("win32", PureWindowsPath("C:/R&D cases"), r'"C:\R&D cases"'),
        ("linux", Path("my case"), "'my case'"),
    ],
)
def test_a_path_is_quoted_for_the_systems_shell(monkeypatch, platform, path, typed):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", platform)
        assert output.quoted(path) == typed


def test_a_refused_prepare_keeps_the_earlier_report(command, tmp_path):
    for name in ("preparation.json", "series.csv"):
        (tmp_path / name).write_text("earlier")
    history = Path(__file__).parents[1] / "release" / "saved-0.1" / "history"
    assert "series.csv: already exists" in command("prepare", history, "--out", tmp_path)[2]
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier", "earlier"]
