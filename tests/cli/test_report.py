import json
import sys
from pathlib import Path

import pytest

import hses
from hses.cli import studying
from tests.games import battery, one_day

SAVED = Path(__file__).parents[1] / "release" / "saved-0.1"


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
    ("low", "given", "limit"), [(10, None, 600), (-10, None, 120), (-10, 5, 5)]
)
def test_every_case_gets_a_time_limit_unasked_and_binaries_a_shorter_one(low, given, limit):
    with hses.Evaluator(one_day([low, 50], [5, 5])) as evaluator:
        assert studying.seconds(evaluator, given) == limit


def test_a_file_in_place_of_the_folder_is_refused(command, tmp_path):
    (tmp_path / "taken").touch()
    code, _, error = command("report", "tiny", "--out", tmp_path / "taken")
    assert code == 2
    assert "is a file" in error


@pytest.mark.slow
def test_a_history_gets_its_warnings_once_and_a_back_test(command, tmp_path):
    prices = ("--price", "daily=0.5", "--price", "hourly=0.3")
    case = (SAVED / "history", *prices, "--settlement", "delivery", "--typical-days", 1)
    warning = "scaled to a whole year"
    assert "".join(command("report", *case, "--out", tmp_path)[1:]).count(warning) == 1
    assert "".join(command("backtest", *case)[1:]).count(warning) == 1
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count(warning) == 1
    for text in ('id="backtest"', "assumes perfect foresight", "Xu et al. 2023", "what it owes"):
        assert text in page
    assert "pooled" not in page


def test_a_saved_result_is_reported_without_a_search(command, tmp_path, monkeypatch):
    monkeypatch.setattr(hses, "solve", lambda *_, **__: pytest.fail("it searched"), raising=False)
    code, out, _ = command("report", "--result", SAVED, "--out", tmp_path, "--json")
    assert (code, json.loads(out)["answer"]["status"]) == (0, "optimal")
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Leasing does not pay" in page
    assert "badge red" in page
    assert "The leasing plan, which is not recommended" in page
    assert "--result fixes" in command("report", "--result", SAVED, "--settlement", "cash")[2]


def test_a_recorded_extension_gets_its_money_shown_and_no_studies(command, tmp_path):
    class Levy(hses.Extension):
        def station(self, block, day):
            day.add_cost("levy", sum(sum(b.charge_mw) for b in day.batteries.values()))

    game = one_day([10, 50], [5, 5], products=[battery(wear_per_mwh=2)], extensions=[Levy()])
    hses.save_result(hses.evaluate(game, [0.5]), tmp_path)
    assert command("report", "--result", tmp_path, "--out", tmp_path)[0] == 0
    page = " ".join((tmp_path / "report.html").read_text(encoding="utf-8").split())
    for text in ("holds no code for", "Levy cost", "Wear fee", "The lease limit"):
        assert text in page
    assert 'id="modes"' not in page
