import json
import math
import random

import pytest
from pytest import approx

import hses
from hses.game.tariffs import nearest_allowed
from hses.instances import library
from hses.instances.answers import ANSWERS
from hses.instances.recipes import RECIPES

INSTANCES = {instance.name: instance for instance in library()}
SAMPLE = random.Random(0).sample(sorted(INSTANCES), 6)


def test_every_recipe_still_gives_the_game_that_was_solved():
    answers = json.loads(ANSWERS.read_text(encoding="utf-8"))
    assert list(INSTANCES) == list(RECIPES)
    for name, instance in INSTANCES.items():
        assert instance.game.fingerprint() == answers[name]["fingerprint"], name
        assert len(instance.game.price_names) == int(name[1:3])


def test_the_library_is_graded_and_covers_the_model():
    games = [instance.game for instance in INSTANCES.values()]
    counts = [len(game.price_names) for game in games]
    assert (min(counts), max(counts)) == (1, 25)
    assert len(games) >= 48
    assert sum(count <= 2 for count in counts) >= 12
    assert sum(count >= 6 for count in counts) >= 18
    assert sum(instance.proved for instance in INSTANCES.values()) >= 18
    assert {game.settlement for game in games} == {"published", "cash", "delivery"}
    assert any(game.paths > 1 for game in games)
    assert any(game.scenarios[0].load for game in games)
    assert any(game.products[0].price_tick for game in games)
    assert any(game.products[0].lease_term == "year" for game in games)
    with hses.Evaluator(INSTANCES["p01-f"].game, workers=1) as evaluator:
        assert evaluator.followers.has_binaries.any()


def test_no_answer_exceeds_its_bound_and_a_proof_has_a_near_one():
    for instance in INSTANCES.values():
        gap = ((instance.bound or math.inf) - instance.best_known) / abs(instance.best_known)
        assert 0 <= gap <= (2e-5 if instance.proved else math.inf), instance.name


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[] if name in SAMPLE else [pytest.mark.slow]) for name in INSTANCES],
)
def test_the_best_prices_are_allowed_and_earn_best_known(name):
    instance = INSTANCES[name]
    prices = tuple(instance.best_prices.values())
    assert nearest_allowed(instance.game, prices) == prices
    with hses.Evaluator(instance.game, workers=1, milp_work=math.inf) as evaluator:
        score = evaluator.score(instance.best_prices)
    assert score.feasible
    assert score.lease_revenue > 0
    assert score.objective == approx(instance.best_known, rel=1e-6, abs=0.1)


def test_an_instance_loads_by_name_even_beside_a_folder_of_its_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p02-a").mkdir()
    assert hses.load_case("p02-a") == INSTANCES["p02-a"].game
    with pytest.raises(hses.InputError, match="did you mean 'p02-a'"):
        hses.load_case("p02_a")
    own = hses.load_case("micro")
    hses.save_case(own, "p02-a")
    assert hses.load_case("p02-a") == own


def test_the_commands_list_the_instances_and_take_their_names(command):
    listed = json.loads(command("instances", "--json")[1])["instances"]
    assert [row["name"] for row in listed] == list(INSTANCES)
    first = listed[0]
    lines = command("instances")[1].splitlines()
    assert any(f"{first['best_known']:,.0f}" in line and "proved" in line for line in lines)
    solved = json.loads(command("solve", first["name"], "--workers", 1, "--json")[1])
    assert solved["objective"] == approx(first["best_known"], rel=2e-4)


@pytest.mark.slow
def test_a_benchmark_measures_against_the_library_without_a_proof_of_its_own():
    campaign = hses.studies.benchmark(["grid"], ["p02-a"], budget=4, workers=1)
    reference, instance = campaign.references.loc["p02-a"], INSTANCES["p02-a"]
    assert (reference["reference"], reference["bound"]) == ("proved", instance.bound)
    assert reference["objective"] == approx(instance.best_known)
    assert campaign.runs["gap"].item() > 0.01
