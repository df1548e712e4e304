"""A real scheduler and two worker processes, all on loopback."""

import importlib
import json
import os
import shutil

import psutil
import pytest
from distributed import Client, LocalCluster
from pytest import approx

import hses
import tests.rules
from hses.evaluation.dispatch import cluster as cluster_module
from tests.games import mixed_contracts


@pytest.fixture(scope="module")
def cluster():
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with LocalCluster(host="127.0.0.1", silence_logs=50, **settings) as local:
        yield local


@pytest.fixture
def client(cluster):
    with Client(cluster, set_as_default=False) as connection:
        connection.wait_for_workers(2, timeout=60)  # an earlier test may have killed one
        yield connection


def forget_games():
    cluster_module._solvers.clear()


def games_held():
    return len(cluster_module._solvers)


def test_the_cluster_gives_the_local_result(client, tiny, command):
    client.run(forget_games)
    local, remote = hses.solve(tiny, budget=3), hses.solve(tiny, budget=3, client=client)
    assert remote.outcome == local.outcome
    assert (remote.bound, remote.inner_solves) == (local.bound, local.inner_solves)
    assert list(client.run(games_held).values()) == [1, 1]

    prices = ["--price", "daily=0.8", "--price", "hourly=0.2", "--json"]
    _, there, _ = command("evaluate", "tiny", *prices, "--scheduler", client.scheduler.address)
    assert json.loads(there) == json.loads(command("evaluate", "tiny", *prices)[1])


def test_an_extension_travels_to_workers_that_lack_its_file(client, tiny, tmp_path, monkeypatch):
    shutil.copy(tests.rules.__file__, tmp_path / "only_here.py")
    monkeypatch.syspath_prepend(tmp_path)
    load = importlib.import_module("only_here").LocalLoad("pv-1", [3] * tiny.steps, 25)
    game = tiny.replace(extensions=[load])
    evaluator = hses.Evaluator(game, client=client)
    assert evaluator.evaluate([0.8, 0.2]) == hses.evaluate(game, [0.8, 0.2])
    client.close()
    with pytest.raises(hses.InputError, match="client is closed"):
        evaluator.score([0.7, 0.2])


def test_paths_contracts_and_own_batteries_are_the_same_on_the_cluster(client):
    game = mixed_contracts()
    local, remote = (hses.evaluate(game, [12, 0.5], client=c) for c in (None, client))
    assert remote.objective == approx(local.objective)
    assert remote.profits.to_numpy() == approx(local.profits.to_numpy(), abs=1e-4)


@pytest.mark.slow
def test_a_killed_worker_changes_nothing(client, tiny):
    victims = list(client.run(os.getpid).values())[:1]

    def kill_one(progress):
        if progress.evaluations >= 30 and victims:
            psutil.Process(victims.pop()).kill()

    strategy = hses.GeneticSearch(seed=3, generations=8)
    remote = hses.solve(tiny, strategy, client=client, progress=kill_one)
    local = hses.solve(tiny, strategy)
    assert not victims
    assert remote.prices == local.prices
    assert remote.objective == approx(local.objective, abs=1e-4)
    assert remote.trace["objective"].tolist() == approx(local.trace["objective"].tolist(), abs=0.01)


@pytest.mark.slow
def test_benchmark_runs_spread_over_the_workers(client):
    campaign = hses.studies.benchmark(["grid"], ["micro"], budget=64, client=client)
    assert campaign.runs["objective"].tolist() == approx([99_105.48], abs=0.01)


def test_a_client_must_be_a_client(tiny):
    with pytest.raises(hses.InputError, match=r"distributed\.Client"):
        hses.Evaluator(tiny, client="an address")


def test_periods_and_named_extensions_give_the_local_answers(client, micro):
    daily, hourly = micro.products
    game = micro.replace(
        products=[daily, hourly.replace(price_periods="window")],
        extensions=[hses.extensions.ConnectionLimit(stations=["pv-1"], export_mw=8)],
        settlement="delivery",
    )
    local, remote = (
        hses.solve(game, hses.ColumnGeneration(), budget=4, client=where)
        for where in (None, client)
    )
    assert list(remote.trace["objective"]) == approx(list(local.trace["objective"]))
    assert remote.outcome.prices == local.outcome.prices
