"""Programs written against a release keep working, and what it saved still opens."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from optuna.samplers import RandomSampler
from pytest import approx

import hses
from tests.release import contracts, program, surface

HERE = Path(__file__).parent
BUNDLED = Path(hses.__file__).with_name("cases")
ANSWERS = sorted([*HERE.glob("saved-*/result*.json"), *HERE.glob("saved-*/outcome*.json")])
pytestmark = pytest.mark.filterwarnings("ignore::hses.errors.HsesWarning")
RELEASES = [json.loads(file.read_text()) for file in sorted(HERE.glob("surface-*.json"))]
each_release = pytest.mark.parametrize(
    "saved", sorted(HERE.glob("saved-*")), ids=lambda folder: folder.name
)


def read(file):
    return json.loads(file.read_text(encoding="utf-8"))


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
    old = {key for release in RELEASES for key in release.get(f"hses {command}", ())}
    assert old - set(surface.written(command)) == set()


@pytest.mark.parametrize("kind", program.games())
def test_the_parts_of_an_evaluator_give_the_same_arrays(kind):
    now = program.answers(program.games()[kind])
    for key, old in read(HERE / "saved-0.2" / "answers.json").items():
        if key.startswith(kind):
            new = np.array(now[key.removeprefix(f"{kind}: ")])
            assert new.shape == np.shape(old), key
            assert new == approx(np.array(old), rel=1e-6, abs=1e-6), key


def test_paths_and_yearly_leases_give_the_same_arrays():
    now = contracts.answers()
    for key, old in read(HERE / "saved-0.3" / "answers.json").items():
        assert np.shape(now[key]) == np.shape(old), key
        assert np.array(now[key]) == approx(np.array(old), rel=1e-6, abs=1e-6), key


def test_a_saved_history_with_forecasts_still_gives_paths():
    game = hses.load_case(HERE / "saved-0.3" / "history")
    assert (len(game.scenarios), game.paths, game.steps) == (2, 2, 6)


@each_release
def test_fingerprints_stay(saved):
    for case, fingerprint in read(saved / "fingerprints.json").items():
        game = hses.load_case(saved / case if (saved / case).exists() else BUNDLED / case)
        assert game.fingerprint() == fingerprint, case


@each_release
def test_a_saved_case_still_gives_its_saved_result(saved):
    game, result = hses.load_case(saved / "case"), hses.load_result(saved / "result.json")
    assert result.outcome.game == game
    assert hses.evaluate(game, result.prices).objective == approx(result.objective)


def test_a_saved_extension_is_still_recognised_and_gives_its_saved_outcome():
    game = program.games()["extended"]
    outcome = hses.load_result(HERE / "saved-0.2" / "outcome-extension.json")
    assert outcome.game.fingerprint() == game.fingerprint()
    again = hses.evaluate(game, outcome.prices)
    assert again.objective == approx(outcome.objective)
    assert again.variables.index.equals(outcome.variables.index)


def assert_kept(old, new, place):
    """A later version may add keys at any depth, and may change no value.

    The verdict is worded anew from the figures. Its finding stays, and its advice may change.
    """
    if isinstance(old, dict):
        for key in old.keys() - {"hses_version"}:
            assert_kept(old[key], new[key], f"{place}.{key}")
    elif place.endswith(".verdict"):
        assert new.split(". ")[0] == old.split(". ")[0], place
    elif place.endswith((".npv", ".irr")):  # computed anew, with this processor's round-off
        assert new == pytest.approx(old, rel=1e-12), place
    elif isinstance(old, list):
        assert len(new) == len(old), place
        for old_item, new_item in zip(old, new, strict=True):
            assert_kept(old_item, new_item, place)
    else:
        assert new == old, place


@pytest.mark.parametrize("file", ANSWERS, ids=lambda file: f"{file.parent.name}/{file.stem}")
def test_a_saved_answer_opens_whole(file, tmp_path):
    again = hses.save_result(hses.load_result(file), tmp_path)
    assert_kept(read(file), read(again), file.stem)


@each_release
def test_a_saved_benchmark_resumes_without_running_again(saved, tmp_path):
    shutil.copytree(saved / "runs", tmp_path / "runs")
    records = [
        record for record in map(read, (saved / "runs").iterdir()) if not record["reference"]
    ]
    names = [record["method"] for record in records]
    own = {"sampler": hses.BayesianSearch(sampler=RandomSampler())}
    groups = [[name for name in names if name not in own], *([own] if "sampler" in names else [])]
    seconds = []
    for methods in groups:
        campaign = hses.studies.benchmark(methods, ["micro"], seeds=1, budget=9, out=tmp_path)
        seconds += campaign.runs["seconds"].tolist()
    assert seconds == [
        record["seconds"] for record in sorted(records, key=lambda record: record["method"] in own)
    ]


def test_a_saved_optuna_study_goes_on(tmp_path, micro):
    with closing(sqlite3.connect(tmp_path / "study.db")) as database:
        database.executescript((HERE / "saved-0.1" / "study.sql").read_text())
    storage = f"sqlite:///{tmp_path / 'study.db'}"
    result = hses.solve(micro, hses.BayesianSearch(trials=5, storage=storage))
    assert (result.details["earlier_trials"], len(result.native.trials)) == (3, 5)
