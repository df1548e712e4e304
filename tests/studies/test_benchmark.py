import json
import math
import time
from dataclasses import dataclass

import pytest
from pytest import approx

import hses
from hses.studies.benchmarking import trial
from hses.studies.benchmarking.suite import PRESETS, suite_case
from tests.games import one_day

CLIFF = {"cliff": one_day([20, 60], [5, 5])}  # earns 292,000 x price below a price of 1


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
    assert (guesses["peak_memory_mb"] > 20).all()
    assert result.by_case.loc[("cliff", "grid"), "evaluations"] == 5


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


def test_the_command_prints_json_and_saves_tables_and_a_figure(command, tmp_path):
    flags = ["--case", "micro", "--method", "random", "--seeds", 1, "--out", tmp_path]
    code, out, _ = command("benchmark", *flags, "--json")
    assert code == 0
    assert json.loads(out)["references"][0]["objective"] == approx(102_132.41, abs=5)
    assert {"summary.csv", "runs.csv", "benchmark.png"} <= {p.name for p in tmp_path.iterdir()}
    assert "proved" in command("benchmark", *flags)[1]


def test_the_suite_varies_what_it_promises():
    games = [suite_case(name) for name in PRESETS["full"].cases]
    assert len({game.fingerprint() for game in games}) == 10
    assert {2, 29} <= {len(game.stations) for game in games}
    assert {1, 12} <= {len(game.scenarios) for game in games}
    assert {game.settlement for game in games} == {"published", "cash"}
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
