"""How far each price can rise before the profit falls off its cliff."""

from __future__ import annotations

import numpy as np

from hses.arrays import Array
from hses.evaluation.stages import Stages
from hses.model.ties import HAIR
from hses.results.result import Headroom
from hses.results.score import Score

_PAST = 5 * HAIR  # this far beyond a change of lease, no tie is left


def headroom(stages: Stages, best: Score, product: int, tolerance: float) -> Headroom:
    """Raise one price from change of lease to change of lease, until the objective is lower.

    In between, the objective cannot fall, and each station's profit is linear.
    """
    start = list(best.prices.values())[product]
    top = stages.game.products[product].price_range[1]
    score = best
    while True:
        point = np.array(list(score.prices.values()))
        change, slopes = _next_change(stages, point, product, top)
        spare = np.array(list(score.net_profit.values())) - stages.required_profits
        unfair = point[product] + np.min(spare[slopes > 0] / slopes[slopes > 0], initial=np.inf)
        if unfair < min(change, top):
            rise = float(unfair - start)
            return Headroom(rise=rise, ends_at="min_station_gain", objective_beyond=None)
        if change >= top:
            return Headroom(rise=top - start, ends_at="range", objective_beyond=None)
        point[product] = min(change + _PAST, top)
        [score] = stages.scores([tuple(point.tolist())])
        rise = max(change - start, 0.0)
        if not score.feasible:
            return Headroom(rise=rise, ends_at="min_station_gain", objective_beyond=None)
        if score.objective < best.objective - tolerance:
            return Headroom(rise=rise, ends_at="cliff", objective_beyond=score.objective)


def _next_change(stages: Stages, point: Array, product: int, top: float) -> tuple[float, Array]:
    """The first price above `point` at which a lease changes, and the stations' fees per unit.

    A follower's answer at a far price is a line, which crosses its present line no earlier
    than the change. Solving again at the earliest crossing converges on it.
    """
    followers = stages.followers

    def lines(price: float) -> tuple[Array, Array]:
        """For each follower, the profit at `point` and the slope of its answer to `price`."""
        probe = point.copy()
        probe[product] = price
        [answers] = followers.respond(probe[None])
        leases = np.array([answer.capacity for answer in answers])
        fees = ((followers.rates * point[followers.products] + followers.tie_costs) * leases).sum(1)
        incomes = np.array([answer.income for answer in answers])
        return incomes - fees, followers.quantities(leases)[:, product]

    here = float(point[product])
    profit, slope = lines(here)
    reach, far = 1e-3 * (top - here), here
    while far < top:  # look near first, where warm starts are cheap
        far = change = min(here + reach, top)
        while True:
            other_profit, other_slope = lines(change)
            saved = slope - other_slope
            better = (saved > 1e-9) & (saved * (change - here) - (profit - other_profit) > 1e-11)
            if not better.any():
                break
            change = here + max(float(((profit - other_profit)[better] / saved[better]).min()), 0)
        if change < far:
            return change, followers.yearly(slope)
        reach *= 32
    return top, followers.yearly(slope)
