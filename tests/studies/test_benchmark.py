import json
import math
import os
import shutil
import signal
import sys
import tempfile
import time
from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from pytest import approx

import hses
from hses.processes import Child
from hses.studies.benchmarking import campaign as campaigns
from hses.studies.benchmarking import trial
from hses.studies.benchmarking.suite import PRESETS
from tests.games import one_day

CLIFF = {"cliff": one_day([20, 60], [5, 5])}  # earns 292,000 x price below a price of 1
ONE_RUN = ["--case", "micro", "--method", "grid"]


@pytest.fixture(scope="module")
def methods():
    # Defined in here, as in a notebook, they can reach another process only by value.
    @dataclass(frozen=True)
    class Guess:
        seed: int = 0

        def search(self, evaluator):
            evaluator.score([[0.5, 0.999][self.seed]])

    class Broken:
        def search(self, evaluator):
            raise ZeroDivisionError("on purpose")

    return ["grid", Guess(), Broken()]


@pytest.fixture(scope="module")
def campaign(methods, tmp_path_factory):
    """Interrupted after two trials, then resumed."""
    out, seen = tmp_path_factory.mktemp("campaign"), []

    def watch(text, done, total):
        seen.append(done)
        if seen == [0, 1, 2]:
            raise KeyboardInterrupt

    settings = {"seeds": 2, "budget": 5, "out": out, "progress": watch}
    with pytest.raises(KeyboardInterrupt):
        hses.studies.benchmark(methods, CLIFF, **settings)
    return hses.studies.benchmark(methods, CLIFF, **settings), out, seen


def test_an_interrupted_campaign_resumes(campaign):
    _, out, seen = campaign
    assert seen == [0, 1, 2, 2, 3, 4, 5]
    records = [json.loads(path.read_text()) for path in (out / "runs").iterdir()]
    assert sorted(r["seed"] for r in records if r["method"] == "Guess") == [0, 1]
    assert all("highspy" in record["versions"] for record in records)


def test_gaps_and_distances_are_measured_from_the_proved_optimum(campaign):
    result = campaign[0]
    assert result.references.loc["cliff", "reference"] == "proved"
    guesses = result.runs[result.runs["method"] == "Guess"]
    assert guesses["gap"].tolist() == approx([0.5, 0.001], abs=1e-5)
    assert guesses["price_distance"].tolist() == approx([0.25, 0.0005], abs=1e-5)
    if sys.platform != "win32":  # not measured there
        assert (guesses["peak_memory_mb"] > 20).all()
    assert result.by_case.loc[("cliff", "grid"), "evaluations"] == 5


def test_a_run_records_its_equilibrium_beside_the_reference(campaign):
    figures = campaign[0].equilibria.query("method == 'Guess' and seed == 0").set_index("quantity")
    outcome = hses.evaluate(CLIFF["cliff"], [0.5])
    own = [0.5, outcome.operator.built_mwh["store"], outcome.stations["farm"].net_profit]
    assert figures["value"].tolist() == approx(own)
    assert figures.loc["price", "reference"] == approx(1, abs=1e-5)


def test_a_failure_stays_in_the_counts(campaign):
    result = campaign[0]
    broken = result.summary.loc["Broken"]
    assert (broken["runs"], broken["failed"], broken["worst_gap"]) == (1, 1, math.inf)
    assert "on purpose" in result.runs["error"].iloc[-1]
    shares = {"grid": 0, "Guess": 0.5, "Broken": 0}
    assert result.summary["within_1_percent"].to_dict() == shares
    assert result.success_over_time.iloc[-1].to_dict() == shares
    assert result.performance_profile.loc[1.0].to_dict() == shares


def test_a_method_that_hangs_is_killed_and_no_proof_means_best_known(monkeypatch):
    class Hangs:
        def search(self, evaluator):
            time.sleep(600)

    monkeypatch.setattr(trial, "OVERTIME", 1)
    unprovable = {"harsh": one_day([20, 60], [5, 5], penalty=2)}
    result = hses.studies.benchmark([Hangs()], unprovable, time_limit=1)
    assert result.runs["status"].tolist() == ["timed_out"]
    assert result.summary.loc["Hangs", "time_limited"] == 1
    assert result.references["reference"].tolist() == ["best known"]
    assert len(hses.figures.benchmark(result).axes) == 2


@pytest.mark.slow
def test_the_command_prints_json_and_saves_tables_and_a_figure(command, tmp_path):
    flags = ["--case", "micro", "--method", "random", "--seeds", 1, "--out", tmp_path]
    code, out, _ = command("benchmark", *flags, "--json")
    assert code == 0
    assert json.loads(out)["references"][0]["objective"] == approx(102_132.41, abs=5)
    assert {"summary.csv", "runs.csv", "benchmark.png"} <= {p.name for p in tmp_path.iterdir()}
    assert "| Net profit of pv-1 | " in (tmp_path / "report.md").read_text()
    assert "proved" in command("benchmark", *flags)[1]


def test_the_suite_varies_what_it_promises():
    games = [hses.load_case(name) for name in PRESETS["full"].cases]
    assert len({game.fingerprint() for game in games}) == 15
    assert max(game.paths for game in games) > 1
    assert any(product.lease_term == "year" for game in games for product in game.products)
    assert {2, 29} <= {len(game.stations) for game in games}
    assert {1, 12} <= {len(game.scenarios) for game in games}
    assert {game.settlement for game in games} == {"published", "cash", "delivery"}
    assert any(min(game.scenarios[0].price) < 0 for game in games)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": ["gaa"]}, "did you mean 'ga'"),
        ({"methods": ["ga", "ga"]}, "a name of its own"),
        ({"methods": [3]}, "search method"),
        ({"cases": list(CLIFF.values())}, "with their names"),
        ({"seeds": 0}, "seeds must be greater than 0"),
        ({"preset": "slow"}, "unknown preset"),
    ],
)
def test_bad_settings_are_refused_before_any_run(settings, message):
    with pytest.raises(hses.InputError, match=message):
        hses.studies.benchmark(**settings)


@pytest.fixture
def started(monkeypatch):
    """The trials that were started. Each fails at once."""
    trials = []

    def run(group):
        for one in group:
            trials.append(one)
            record = {"format": trial.FORMAT, "seconds": 1} | one.identity()
            yield record | {"status": "failed", "error": "no licence"}

    monkeypatch.setattr(campaigns, "run_trials", run)
    return trials


def test_a_run_is_found_by_its_label_and_settings(campaign, started, tmp_path):
    shutil.copytree(campaign[1], tmp_path, dirs_exist_ok=True)
    for label, points in [("grid", 5), ("grid", 4), ("renamed", 5), ("grid", 4)]:
        method = {label: hses.GridSearch(points=points)}
        hses.studies.benchmark(method, CLIFF, seeds=1, budget=5, out=tmp_path)
    assert [(one.method, one.strategy.points) for one in started] == [("grid", 4), ("renamed", 5)]


def test_a_setting_that_a_saved_run_lacks_must_be_at_its_default():
    limits = {"budget": 5, "time_limit": 1, "solver": "highs", "workers": None}
    saved = {"seed": 0, "population": 20, "generations": 30}
    found = [
        trial.Trial(case="c", game=CLIFF["cliff"], method="m", strategy=strategy, **limits)
        for strategy in (hses.GeneticSearch(), hses.GeneticSearch(patience=2), hses.RandomSearch())
    ]
    assert [one.has_settings(saved) for one in found] == [True, False, False]


def measured(search, budget=5):
    """The record of a trial, run in this process."""
    strategy = SimpleNamespace(search=search)
    limits = {"budget": budget, "time_limit": 60, "solver": "highs", "workers": 1}
    game = one_day([20, 60], {"a": [5, 5], "b": [2, 8]})
    one = trial.Trial(case="c", game=game, method="m", strategy=strategy, **limits)
    [reply] = trial.replies([one.packed()])
    return reply


def test_solves_outside_evaluations_are_charged():
    def peeks(evaluator):
        evaluator.score([0.1])
        before = evaluator.usage.solves
        evaluator.followers.play(np.array([[1.5]]), 0)
        assert evaluator.usage.solves == before + 2  # one for each station
        evaluator.scores([[0.2], [0.3]])

    def asks(evaluator):
        evaluator.respond([0.1])
        evaluator.wanted_leases([1.5])
        evaluator.scores([[0.1], [0.2]])

    assert measured(asks)["charges"] == [1, 3]
    assert measured(peeks)["charges"] == [1, 3, 4]
    assert measured(lambda e: e.scores([[0.1], [0.2], [0.3]]) and None)["charges"] == [1, 2, 3]


def test_only_a_methods_own_error_before_any_evaluation_is_a_refusal():
    def refuses(evaluator):
        raise hses.InputError("only for one station")

    assert measured(refuses) == {"status": "refused", "error": "only for one station"}
    assert measured(lambda e: e.score([0.1]) and refuses(e))["status"] == "failed"
    assert measured(lambda e: e.score([7]))["status"] == "failed"


@pytest.mark.slow
def test_the_runs_after_a_crash_get_a_new_process():
    @dataclass(frozen=True)
    class Fragile:
        seed: int = 0

        def search(self, evaluator):
            if self.seed == 1:
                os._exit(3)
            evaluator.score([0.5])

    unprovable = {"harsh": one_day([20, 60], [5, 5], penalty=2)}
    runs = hses.studies.benchmark([Fragile()], unprovable, seeds=3).runs
    assert runs["status"].tolist() == ["best_found", "failed", "best_found"]


def test_the_command_fails_if_every_run_does_and_then_tries_them_again(command, started, tmp_path):
    for attempt in (1, 2):
        code, _, err = command("benchmark", *ONE_RUN, "--out", tmp_path)
        assert (code, len(started)) == (1, 2 * attempt)
        assert err == "error: every run failed; the first was grid on micro: no licence\n"


@pytest.mark.parametrize(("stop", "expected"), [(signal.SIGINT, 130), (signal.SIGTERM, 143)])
@pytest.mark.parametrize("saving", [True, False])
def test_a_stopped_command_leaves_no_child_and_says_how_to_resume(
    command, monkeypatch, tmp_path, stop, expected, saving
):
    before, running = set(psutil.Process().children()), []

    def reply(self, deadline):
        running.extend(set(psutil.Process().children()) - before)
        if len(running) == 2:
            signal.raise_signal(stop)
        return {"status": "failed", "error": "on purpose"}

    monkeypatch.setattr(Child, "reply", reply)
    monkeypatch.setattr(Child, "wait", lambda self, seconds: None)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        flags = ["--out", tmp_path / "out"] if saving else []
        code, _, err = command("benchmark", *ONE_RUN, *flags)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert code == expected
    assert [child.is_running() for child in running] == [False, False]
    if saving:
        assert f"1 of 2 runs are saved in {tmp_path / 'out'}. Run the same command again" in err
        assert len(list(tmp_path.glob("out/runs/*"))) == 1
    else:
        assert "Nothing is saved. With --out" in err
        assert not list(tmp_path.iterdir())


def test_an_unusable_folder_is_refused_before_any_run(started):
    with pytest.raises(hses.InputError, match="is a file"):
        hses.studies.benchmark(["grid"], CLIFF, out=__file__)
    assert not started
