import logging
import subprocess
import sys

import optuna
import pytest
from optuna.trial import TrialState

import hses
from hses import BayesianSearch


@pytest.fixture(scope="module")
def evaluator(micro):
    with hses.Evaluator(micro, workers=1) as evaluator:
        yield evaluator


@pytest.fixture
def storage(tmp_path):
    return f"sqlite:///{tmp_path / 'study.db'}"


def tried(result):
    return [step.prices for step in result.steps]


def completed(result):
    return [trial.params for trial in result.native.get_trials(states=[TrialState.COMPLETE])]


def test_the_default_gets_near_the_proved_optimum(evaluator):
    result = hses.solve(evaluator, BayesianSearch(trials=250))
    assert result.objective > 0.85 * hses.solve(evaluator).objective
    assert (result.status, result.bound, result.stopped_by) == ("best_found", None, "budget")


def test_the_study_holds_the_trace(evaluator):
    result = hses.solve(evaluator, BayesianSearch(trials=7))
    assert [tuple(params.values()) for params in completed(result)] == tried(result)
    assert result.evaluations == 7
    assert result.native.best_value == pytest.approx(result.objective, rel=1e-5)


@pytest.mark.parametrize(
    "sampler",
    [
        None,
        optuna.samplers.TPESampler(),
        optuna.samplers.RandomSampler(seed=3),
        optuna.samplers.NSGAIISampler(population_size=5),
    ],
)
def test_the_seed_alone_decides_the_draws(evaluator, sampler):
    strategy = BayesianSearch(trials=70, sampler=sampler)
    first = tried(hses.solve(evaluator, strategy))
    assert tried(hses.solve(evaluator, strategy)) == first
    assert tried(hses.solve(evaluator, strategy.replace(seed=1, trials=5))) != first[:5]


def test_a_sampler_that_runs_out_ends_the_search(evaluator):
    sampler = optuna.samplers.GridSampler({"daily": [0.5, 1.1], "hourly": [0.3, 0.8]})
    result = hses.solve(evaluator, BayesianSearch(sampler=sampler))
    assert (result.evaluations, result.stopped_by) == (4, "convergence")
    assert result.prices == {"daily": 1.1, "hourly": 0.8}


@pytest.mark.parametrize("sampler", [None, optuna.samplers.RandomSampler(seed=3)])
def test_a_resumed_study_goes_on_as_an_unbroken_one(evaluator, sampler):
    strategy = BayesianSearch(trials=75, sampler=sampler)
    unbroken = hses.solve(evaluator, strategy)
    stored = strategy.replace(storage=optuna.storages.InMemoryStorage())
    for budget in (5, 66):
        assert hses.solve(evaluator, stored, budget=budget).stopped_by == "budget"
    resumed = hses.solve(evaluator, stored)
    assert resumed.details["earlier_trials"] == 70
    assert completed(resumed) == completed(unbroken)
    assert resumed.prices == unbroken.prices


def test_a_finished_study_gives_its_best_again(evaluator, storage):
    strategy = BayesianSearch(trials=5, storage=storage)
    first, again = hses.solve(evaluator, strategy), hses.solve(evaluator, strategy)
    assert (again.prices, again.evaluations) == (first.prices, 1)
    assert len(again.native.trials) == 5


def test_a_trial_left_running_by_a_kill_is_closed_and_not_counted(evaluator, storage):
    strategy = BayesianSearch(trials=3, storage=storage)
    hses.solve(evaluator, strategy).native.ask().suggest_float("daily", 0.1, 1.5)
    result = hses.solve(evaluator, strategy.replace(trials=5))
    states = [trial.state.name for trial in result.native.trials]
    assert states == ["COMPLETE"] * 3 + ["FAIL"] + ["COMPLETE"] * 2


def test_a_study_made_for_another_game_is_refused(evaluator, micro, storage):
    strategy = BayesianSearch(trials=2, storage=storage)
    hses.solve(evaluator, strategy)
    other = micro.replace(settlement="cash")
    with pytest.raises(hses.InputError, match="made for another game"):
        hses.solve(other, strategy)
    assert hses.solve(other, strategy.replace(study_name="cash")).evaluations == 2


def test_a_study_made_outside_hses_is_refused_and_left_alone(evaluator):
    storage = optuna.storages.InMemoryStorage()
    study = optuna.create_study(storage=storage, study_name="hses", direction="maximize")
    study.ask()
    with pytest.raises(hses.InputError, match="made for another game"):
        hses.solve(evaluator, BayesianSearch(storage=storage))
    assert [trial.state for trial in study.trials] == [TrialState.RUNNING]


def test_the_storage_url_stays_out_of_the_result(evaluator, storage):
    strategy = BayesianSearch(trials=1, storage=storage)
    assert "sqlite" not in repr(strategy) + repr(hses.solve(evaluator, strategy).settings)


def test_fixed_prices_take_one_trial(micro):
    game = micro.replace(products=[p.replace(price_range=(0.4, 0.4)) for p in micro.products])
    result = hses.solve(game, BayesianSearch())
    assert (tried(result), result.stopped_by) == ([(0.4, 0.4)], "convergence")


def test_a_study_on_tariffs_resumes_and_ends_with_the_last_one(micro):
    game = micro.replace(products=[p.replace(price_tick=0.35) for p in micro.products])
    stored = BayesianSearch(storage=optuna.storages.InMemoryStorage())
    first, second = hses.solve(game, stored, budget=3), hses.solve(game, stored)
    assert len({*tried(first), *tried(second)}) == 8
    assert (second.evaluations, second.stopped_by) == (len(set(tried(second))), "convergence")
    assert hses.solve(game, stored).evaluations == 1


def test_the_best_trial_meets_the_stations_gain(micro):
    result = hses.solve(micro.replace(min_station_gain=0.02), BayesianSearch(trials=40))
    assert not all(step.feasible for step in result.steps)
    assert result.steps[result.native.best_trial.number + 1].feasible


def test_optuna_is_silent_and_a_hosts_logging_is_kept(evaluator, capfd):
    records = []
    handler, logger = logging.Handler(), logging.getLogger("optuna")
    handler.emit = records.append
    logger.addHandler(handler)
    try:
        hses.solve(evaluator, BayesianSearch(), budget=3)
        assert (records, capfd.readouterr()) == ([], ("", ""))
        optuna.create_study()
        assert "new study" in records[0].getMessage()
    finally:
        logger.removeHandler(handler)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"trials": 0}, "trials"),
        ({"sampler": "tpe"}, "must be an Optuna sampler"),
        ({"sampler": optuna.samplers.TPESampler}, "must be an Optuna sampler"),
        ({"storage": "study.db"}, "must be a database URL"),
    ],
)
def test_a_bad_setting_is_named(settings, cause):
    with pytest.raises(hses.InputError, match=cause):
        BayesianSearch(**settings)


def test_a_storage_that_cannot_be_opened_is_named(evaluator, tmp_path):
    with pytest.raises(hses.InputError, match="storage cannot be opened"):
        hses.solve(evaluator, BayesianSearch(storage=f"sqlite:///{tmp_path}/missing/study.db"))


def test_naming_the_methods_imports_neither_optuna_nor_pao():
    code = "import sys, hses.search.named; print({'optuna', 'pao'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
