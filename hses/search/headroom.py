"""How far each price can rise before the profit falls off its cliff."""

import math

import numpy as np

from hses.arrays import Array, Index
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import in_ticks, price_products
from hses.model.station import gainful_profit, price_scales
from hses.model.ties import TIE_BREAK
from hses.results.result import Headroom
from hses.results.score import Score

_PAST = 5 * TIE_BREAK  # of a price's scale: this far beyond a change of lease, no tie is left
_MOST_ANSWERS = 20_000  # steps x station-days: a year's leases change at thousands of prices
_FEWEST_STEPS = 4


def headroom(evaluator: Evaluator, best: Score, k: int, tolerance: float) -> Headroom:
    """Raise price `k` from change of lease to change of lease, until the objective is lower.

    In between, the objective cannot fall, and each station's profit is linear.
    """
    start, top = list(best.prices.values())[k], float(evaluator.price_ranges[k, 1])
    tick = price_products(evaluator.game)[k].price_tick
    scale = price_scales(evaluator.game)[k]
    required = evaluator.required_profits
    gainful = gainful_profit(evaluator.game, evaluator.profits_without_storage)
    rules = np.where(required > gainful, "own_battery_markup", "min_station_gain").tolist()

    def until(price: float, ends_at: str, beyond: float | None = None) -> Headroom:
        rise = max(float(price) - start, 0.0)
        ticks = None if tick is None else math.floor(rise / tick + 1e-9)
        rise = rise if tick is None or ticks is None else in_ticks(ticks, tick)
        return Headroom(rise=rise, ends_at=ends_at, objective_beyond=beyond, ticks=ticks)  # type: ignore[arg-type]

    score = best
    for _ in range(max(_MOST_ANSWERS // evaluator.followers.station_days, _FEWEST_STEPS)):
        point = np.array(list(score.prices.values()))
        here = float(point[k])
        if here >= top:
            return until(top, "range")
        if tick is not None and (here == start or top - here < 8.5 * tick):
            reached, point[k] = here, in_ticks(round(here / tick) + 1, tick)
        else:
            change, slopes = _next_change(evaluator, point, k, top)
            spare = np.array(list(score.net_profit.values())) - required
            rises = np.divide(spare, slopes, out=np.full(len(spare), np.inf), where=slopes > 0)
            if here + rises.min() < min(change, top):
                return until(here + rises.min(), rules[rises.argmin()])
            if change >= top:
                return until(top, "range")
            reached, point[k] = change, min(change + _PAST * scale, top)
            if tick is not None:
                point[k] = in_ticks(math.floor(change / tick + 1e-9) + 1, tick)
        score = evaluator.score(point)
        if score.regret:
            score = evaluator.score(point, milp_work=math.inf)
        if not score.feasible:
            short = np.array(list(score.net_profit.values())) < required
            return until(reached, rules[short.argmax()] if short.any() else "max_overbooking")
        if score.objective < best.objective - tolerance:
            return until(reached, "cliff", score.objective)
    here = list(score.prices.values())[k]
    return until(here, "range" if here >= top else "unexplored")


def _next_change(evaluator: Evaluator, point: Array, k: int, top: float) -> tuple[float, Array]:
    """The first price above `point` at which a lease changes, and the stations' fees per unit.

    A follower's answer at a far price is a line, which crosses its present line no earlier
    than the change. Solving again at the earliest crossing converges on it.
    """
    followers, here = evaluator.followers, float(point[k])

    def lines(asked: Index, price: float) -> tuple[Array, Array]:
        """For some followers, the profit at `point` and the slope of the answer to `price`."""
        probe = np.tile(point, (len(asked), 1))
        probe[:, k] = price
        found = followers.respond(asked, probe)
        slopes = followers.quantities(found.leases, asked)[:, k]
        return found.profit + (price - here) * slopes, slopes

    everyone, least = np.arange(len(followers)), 1e-9 / price_scales(evaluator.game)[k]
    profit, slope = lines(everyone, here)
    reach, far = 1e-3 * float(top - evaluator.price_ranges[k, 0]), here
    while far < top:  # look near first, where warm starts are cheap
        far = change = min(here + reach, top)
        asked = everyone[slope > least]
        while len(asked):
            other_profit, other_slope = lines(asked, change)
            saved, lost = slope[asked] - other_slope, profit[asked] - other_profit
            better = (saved > least) & (saved * (change - here) - lost > 1e-11)
            if better.any():
                change = here + max(float((lost[better] / saved[better]).min()), 0)
            asked = asked[better]  # the others keep their answer up to here
        if change < far:
            return change, followers.yearly(slope)
        reach *= 32
    return top, followers.yearly(slope)
