import json
import sys

import pytest

import hses
from hses.cli import studying
from tests.games import one_day


def test_with_no_options_it_writes_one_page_and_shows_progress(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    code, out, error = command("report", "micro")
    assert code == 0
    assert [file.name for file in (tmp_path / "hses-report").iterdir()] == ["report.html"]
    assert "Proved optimal" in out
    assert "figures" in error


def test_json_names_the_file_and_a_time_limit_reaches_the_studies(command, tmp_path):
    options = ("--time-limit", 1e-9, "--out", tmp_path, "--json")
    code, out, error = command("report", "tiny", *options)
    document = json.loads(out)
    assert (code, error, document["format"]) == (0, "", 1)
    assert document["answer"]["stopped_by"] == "time_limit"
    assert document["file"] == str(tmp_path / "report.html")
    assert "The time limit left out" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("low", "given", "limit"), [(10, None, None), (-10, None, 120), (-10, 5, 5)]
)
def test_only_a_case_with_binaries_gets_a_time_limit_unasked(low, given, limit):
    with hses.Evaluator(one_day([low, 50], [5, 5])) as evaluator:
        assert studying.seconds(evaluator, given) == limit


def test_a_file_in_place_of_the_folder_is_refused(command, tmp_path):
    (tmp_path / "taken").touch()
    code, _, error = command("report", "tiny", "--out", tmp_path / "taken")
    assert code == 2
    assert "is a file" in error
