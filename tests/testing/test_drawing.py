import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hses
from hses.testing import assert_feasible, games


def sample(strategy, count):
    drawn = []
    settings(max_examples=count)(given(strategy)(lambda game: drawn.append(game)))()
    return drawn


def test_the_games_cover_every_feature():
    drawn = sample(games(), 100)
    products = [product for game in drawn for product in game.products]
    assert {game.settlement for game in drawn} == {"published", "cash", "delivery"}
    assert {product.price_unit for product in products} == {"market", "per_kwh", "per_kw"}
    assert {product.lease_term for product in products} == {"window", "year"}
    assert {game.paths for game in drawn} == {1, 2}
    assert any(game.scenarios[0].load for game in drawn)
    assert len({type(extension) for game in drawn for extension in game.extensions}) == 4
    assert any(product.price_tick for product in products)
    assert any(len(game.price_names) > len(game.products) for game in drawn)
    assert any(min(day.price) < 0 for game in drawn for day in game.scenarios)


def test_most_games_have_feasible_leases_at_middle_prices():
    leased = []
    for game in sample(games(), 24):
        with hses.Evaluator(game, workers=1) as evaluator:
            outcome = evaluator.evaluate(evaluator.price_ranges.mean(axis=1))
        assert_feasible(outcome)
        leased.append(outcome.station_schedule.capacity.max() > 1e-6)
    assert sum(leased) > 0.6 * len(leased)


@given(
    games(
        steps=st.sampled_from([12, 24]),
        stations=4,
        product={"price_tick": None, "duration_hours": st.integers(3, 4)},
        market={"free_band": 0.25},
        settlement="cash",
    )
)
def test_a_part_can_be_fixed_or_drawn_from_another_strategy(game):
    assert (len(game.stations), game.market.free_band, game.settlement) == (4, 0.25, "cash")
    assert game.steps in (12, 24)
    assert all(p.price_tick is None and p.duration_hours in (3, 4) for p in game.products)


def test_whole_parts_can_be_given(micro):
    names = ("scenarios", "stations", "products", "market")
    for game in sample(games(**{name: getattr(micro, name) for name in names}), 3):
        assert all(getattr(game, name) == getattr(micro, name) for name in names)


def test_a_wrong_field_is_named():
    with pytest.raises(hses.InputError, match="did you mean 'settlement'"):
        sample(games(setlement="cash"), 1)


@pytest.mark.slow
def test_hypothesis_is_needed_only_to_draw():
    code = "import sys; sys.modules['hypothesis'] = None; import hses.testing as t; t.games()"
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "MissingPackageError: hses.testing.games needs Hypothesis" in ended.stderr
