"""Programs written against a release keep working, and what it saved still opens."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

import hses
from tests.release import surface

HERE = Path(__file__).parent
SAVED = HERE / "saved-0.1"
pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")
RELEASES = [json.loads(file.read_text()) for file in sorted(HERE.glob("surface-*.json"))]


def test_every_call_still_binds():
    now = surface.names()
    for release in RELEASES:
        for name in (name for name in release if name.startswith("hses.")):
            old, new = release[name], now[name]
            by_position = [row[0] for row in old if row[1].startswith("POSITIONAL")]
            assert (
                by_position
                == [row[0] for row in new if row[1].startswith("POSITIONAL")][: len(by_position)]
            ), name
            assert {row[0] for row in old} <= {row[0] for row in new}, name
            assert {row[0] for row in new if row[2]} <= {row[0] for row in old if row[2]}, name


def test_every_flag_is_still_taken():
    assert {flag for release in RELEASES for flag in release["flags"]} <= set(surface.flags())


@pytest.mark.parametrize("command", surface.COMMANDS)
def test_every_key_file_and_column_is_still_written(command):
    old = {key for release in RELEASES for key in release[f"hses {command}"]}
    assert old - set(surface.written(command)) == set()


def test_fingerprints_stay():
    for case, fingerprint in json.loads((SAVED / "fingerprints.json").read_text()).items():
        game = hses.load_case(SAVED / case if (SAVED / case).exists() else case)
        assert game.fingerprint() == fingerprint


def test_a_saved_case_and_its_result_open_whole(tmp_path):
    game, result = hses.load_case(SAVED / "case"), hses.load_result(SAVED / "result.json")
    assert result.outcome.game == game
    assert hses.evaluate(game, result.prices).objective == approx(result.objective)
    again = json.loads(hses.save_result(result, tmp_path).read_text())

    def assert_kept(old, new):
        for key, value in old.items():
            if isinstance(value, dict):
                assert_kept(value, new[key])
            elif key == "products":
                assert_kept(dict(enumerate(value)), dict(enumerate(new[key])))
            elif key != "hses_version":
                assert new[key] == value, key

    assert_kept(json.loads((SAVED / "result.json").read_text()), again)


def test_a_saved_benchmark_resumes_without_running_again(tmp_path):
    shutil.copytree(SAVED / "runs", tmp_path / "runs")
    methods = ["exact", "ga", "optuna", "pao", "grid", "random"]
    campaign = hses.studies.benchmark(methods, ["micro"], seeds=1, budget=9, out=tmp_path)
    saved = [json.loads(file.read_text()) for file in (SAVED / "runs").iterdir()]
    assert sorted(campaign.runs["seconds"]) == sorted(
        record["seconds"] for record in saved if not record["reference"]
    )


def test_a_saved_optuna_study_goes_on(tmp_path, micro):
    with closing(sqlite3.connect(tmp_path / "study.db")) as database:
        database.executescript((SAVED / "study.sql").read_text())
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    result = hses.solve(micro, hses.BayesianSearch(trials=5, storage=storage))
    assert (result.details["earlier_trials"], len(result.native.trials)) == (3, 5)
