"""Round prices near an answer. The optimum sits on a cliff, so each candidate is evaluated."""

import itertools
import math
from collections.abc import Mapping, Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

import numpy as np

from hses.evaluation.evaluator import Evaluator
from hses.game import Game
from hses.game.tariffs import in_ticks, price_products, tick_range
from hses.model.settlements import settlement_of
from hses.model.station import price_scales
from hses.results.result import Headroom, SafeTariff
from hses.results.score import Score


def shorten(evaluator: Evaluator, best: Score, lowest: float, highest: float) -> Score:
    """Short prices with the same leases as `best`, and an objective within the two limits."""
    game, point = evaluator.game, np.array(list(best.prices.values()))
    quantity = np.array(list(best.lease_quantity.values()))
    slope = settlement_of(game).fee_weight * quantity
    # A price far below 1 has no digits to spare in its first decimals.
    leading = max(-math.floor(math.log10(price_scales(game).min())), 0)
    for digits in range(15 + leading):
        # While the leases stay, the objective is linear in the prices; that rules most out.
        nearby = _neighbours(game, best, [digits] * len(point))
        for candidate in sorted(nearby, key=lambda c: float(abs(c - point).sum())):
            if lowest <= best.objective + slope @ (candidate - point) <= highest:
                score = evaluator.score(candidate, milp_work=best.milp_work)
                same = np.allclose(list(score.lease_quantity.values()), quantity, rtol=1e-8)
                same = same and (bool(best.regret) or not score.regret)
                if same and score.feasible and lowest <= score.objective <= highest:
                    return score
    return best


def lowest_of_ties(evaluator: Evaluator, best: Score) -> Score:
    """A price on ticks that nobody pays ties with all higher ones. Take the lowest such tick, so
    that the answer does not depend on the course of the search."""
    for product, name in zip(price_products(evaluator.game), best.prices, strict=True):
        if (tick := product.price_tick) is None or best.lease_quantity[name]:
            continue
        low, high = tick_range(product.price_range, tick)[0], round(best.prices[name] / tick)
        while low < high:
            middle = (low + high) // 2
            prices = {**best.prices, name: in_ticks(middle, tick)}
            score = evaluator.score(prices, milp_work=best.milp_work)
            same = math.isclose(score.objective, best.objective, rel_tol=1e-9) and not score.regret
            if same and score.feasible and not score.lease_quantity[name]:
                best, high = score, middle
            else:
                low = middle + 1
    return best


def safe_tariff(
    evaluator: Evaluator, best: Score, rooms: Mapping[str, Headroom]
) -> SafeTariff | None:
    """If a cliff is near, the best round prices: in steps of 1/50 to 1/500 of each range."""
    game = evaluator.game
    widths = [high - low for low, high in (product.price_range for product in price_products(game))]
    digits = [-math.floor(math.log10(width / 50)) if width else 15 for width in widths]
    steep = (
        room.ends_at == "cliff" and room.ticks is None and room.rise < 10.0**-places / 2
        for room, places in zip(rooms.values(), digits, strict=True)
    )
    if not any(steep):
        return None
    scores = [
        score for score in evaluator.scores(_neighbours(game, best, digits)) if score.feasible
    ]
    if not scores:
        return None
    safe = max(scores, key=lambda score: score.objective)
    return SafeTariff(
        prices=safe.prices,
        objective=safe.objective,
        cash_profit=safe.cash_profit,
        gives_up=best.objective - safe.objective,
    )


def _neighbours(game: Game, score: Score, digits: Sequence[int]) -> list[tuple[float, ...]]:
    """Prices rounded down and up to so many decimals, within their ranges. One on a tick stays."""
    options = []
    for product, price, places in zip(
        price_products(game), score.prices.values(), digits, strict=True
    ):
        low, high = product.price_range
        scaled = Decimal(repr(price)).scaleb(places)
        rounded = (
            float(scaled.to_integral_value(way).scaleb(-places))
            for way in (ROUND_FLOOR, ROUND_CEILING)
        )
        inside = [option for option in dict.fromkeys(rounded) if low <= option <= high]
        options.append([price] if product.price_tick or low == high else inside)
    if len(options) <= 3 or not all(options):
        return list(itertools.product(*options))
    nearest = (
        min(own, key=lambda o: abs(o - p))
        for own, p in zip(options, score.prices.values(), strict=True)
    )
    return [tuple(own[0] for own in options), tuple(own[-1] for own in options), tuple(nearest)]
