"""Tests that every strategy should pass. Inherit them in your own pytest suite:

class TestMine(hses.testing.StrategyConformance):
    def make_strategy(self):
        return Mine(seed=1)
"""

from __future__ import annotations

import contextlib
import copy
import io
import math
from abc import ABC, abstractmethod
from decimal import Decimal
from typing import Any

import hses


def _game(**changes: Any) -> hses.Game:
    """One station and four steps: small enough for any method."""
    fields: dict[str, Any] = {
        "scenarios": [
            hses.Scenario(name="day", price=[20, 35, 80, 45], output={"farm": [9, 2, 4, 7]})
        ],
        "stations": [hses.Station(name="farm", capacity_mw=10)],
        "products": [hses.Product.daily(price_range=(0.1, 2.9), capex_per_mwh=60_000)],
        "market": hses.Market(bid_minutes=720),
        "settlement": "published",
    }
    return hses.Game(**fields | changes)


def _expect(holds: object, promise: str) -> None:
    if not holds:
        raise AssertionError(f"a strategy must {promise}")


class StrategyConformance(ABC):
    """Subclass it under a name that begins with ``Test``, and define `make_strategy`.

    Each test solves a tiny game, and raises an `AssertionError` that names the broken promise.

    Example:
        >>> from hses.testing import StrategyConformance
        >>> class TestGrid(StrategyConformance):
        ...     def make_strategy(self):
        ...         return hses.GridSearch(points=4)
        >>> TestGrid().test_it_posts_only_ticks()  # pytest runs them all
    """

    @abstractmethod
    def make_strategy(self) -> hses.Strategy:
        """The strategy, with a fixed seed and settings that end in seconds on a tiny game."""

    def test_prices_lie_in_their_ranges_and_reproduce_the_objective(self) -> None:
        hourly = hses.Product.hourly(lease_hours=12, price_range=(0.2, 0.9))
        game = _game(products=[*_game().products, hourly])
        result = hses.solve(game, self.make_strategy())
        for product in game.products:
            low, high = product.price_range
            _expect(low <= result.prices[product.name] <= high, "stay in the price range")
        fresh = hses.evaluate(game, result.prices).objective
        _expect(math.isclose(fresh, result.objective, abs_tol=0.01), "report what its prices earn")

    def test_a_bound_holds_for_the_whole_range(self) -> None:
        proved = hses.solve(_game(), hses.Exact(gap=0))
        result = hses.solve(_game(), self.make_strategy())
        _expect(result.bound is None or result.bound >= proved.objective, "report a valid bound")
        _expect(proved.bound is not None and result.objective <= proved.bound, "earn no more")

    def test_it_repeats_itself_with_any_number_of_workers(self) -> None:
        strategy = self.make_strategy()
        first, second = (hses.solve(_game(), strategy, workers=count) for count in (1, 2))
        tried = [[step.prices for step in result.steps] for result in (first, second)]
        _expect(tried[0] == tried[1], "try the same prices again: seed it, and keep no state")

    def test_it_stays_silent_and_unchanged(self) -> None:
        strategy = self.make_strategy()
        before = copy.copy(getattr(strategy, "__dict__", None))
        with (
            contextlib.redirect_stdout(io.StringIO()) as out,
            contextlib.redirect_stderr(io.StringIO()) as err,
        ):
            hses.solve(_game(), strategy)
        _expect(not out.getvalue() + err.getvalue(), "print nothing")
        _expect(before == getattr(strategy, "__dict__", None), "leave its settings unchanged")

    def test_a_budget_ends_it(self) -> None:
        wanted = hses.solve(_game(), self.make_strategy()).evaluations
        result = hses.solve(_game(), self.make_strategy(), budget=1)
        _expect(result.evaluations == 1, "score through the evaluator")
        _expect(wanted == 1 or result.stopped_by == "budget", "let the budget's signal pass")

    def test_an_interrupt_keeps_the_best_so_far(self) -> None:
        def press_ctrl_c(progress: hses.Progress) -> None:
            if progress.evaluations:
                raise KeyboardInterrupt

        result = hses.solve(_game(), self.make_strategy(), progress=press_ctrl_c)
        _expect(result.stopped_by == "interrupt", "let KeyboardInterrupt pass")

    def test_it_takes_a_range_of_one_point(self) -> None:
        game = _game(products=[hses.Product.daily(price_range=(0.7, 0.7))])
        prices = hses.solve(game, self.make_strategy()).prices
        _expect(prices == {"daily": 0.7}, "accept a fixed price")

    def test_it_honours_the_minimum_gain(self) -> None:
        game = _game(settlement="cash", min_station_gain=0.1)
        gain = hses.solve(game, self.make_strategy()).outcome.stations["farm"].gain
        _expect(gain is not None and gain >= 0.1 - 1e-8, "give each station its minimum gain")

    def test_it_posts_only_ticks(self) -> None:
        daily = _game().products[0].replace(price_range=(0.12, 2.9), price_tick=0.15)
        hourly = hses.Product.hourly(lease_hours=12, price_range=(0.2, 0.9))
        result = hses.solve(_game(products=[daily, hourly]), self.make_strategy())
        ticks = {float(count * Decimal("0.15")) for count in range(1, 20)}
        posted = {result.prices["daily"], *(step.prices[0] for step in result.steps)}
        _expect(posted <= ticks, "post only whole multiples of price_tick, as clean decimals")

    def test_it_honours_the_overbooking_limit(self) -> None:
        daily = hses.Product.daily(price_range=(0.1, 4), max_overbooking=1.5, max_build_mwh=4)
        game = _game(
            scenarios=[
                _game().scenarios[0].replace(output={"farm": [9, 2, 4, 7], "park": [1, 8, 6, 2]})
            ],
            stations=[hses.Station(name=name, capacity_mw=10) for name in ("farm", "park")],
            products=[daily],
        )
        prices = hses.solve(game, self.make_strategy()).prices
        with hses.Evaluator(game) as evaluator:
            score = evaluator.score(prices)
        backed = score.peak_leased_mwh["daily"] <= 1.5 * score.built_mwh["daily"] + 1e-6
        _expect(score.feasible and backed, "lease no more than max_overbooking allows")
