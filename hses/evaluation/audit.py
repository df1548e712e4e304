"""Check that the shortcuts kept the optimum, by solving a few station-days again without them.

A day is built anew in Pyomo from its own station's data. It may curtail at will, has no starting
basis, and is shared with no other day or station. Only its yearly leases are held.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.backends.base import Control
from hses.backends.problem import Compiled, Problem
from hses.errors import CheckError
from hses.evaluation.dispatch.jobs import SolvedDay
from hses.evaluation.dispatch.workers import Workers
from hses.game.tariffs import window_prices
from hses.model.day import Day, Player
from hses.model.extensions import place
from hses.model.money import income
from hses.model.station import lease_fee, station_profit, window_products, yearly_products

_TOLERANCE = 2e-5  # in model units, where a day at rated power is worth 24
_NODES = 1  # the root and its heuristics: a whole tree could take longer than the search


def audit(
    workers: Workers,
    prices: Array,
    days: Sequence[Sequence[SolvedDay]],
    regrets: Array,
    most_mwh: Array,
    count: int,
) -> None:
    """Raise `CheckError` if one of `count` station-days can earn more than it did, regret aside.

    `days` and `regrets` are by scenario and station, in model units. `most_mwh` limits each lease.
    """
    formulation, game = workers.days.formulation, workers.days.formulation.game
    products = window_products(game)
    held, tasks = yearly_products(game)[products], []
    for n, s in chosen_days(workers, days)[:count]:
        day, leases = formulation.day(n, Player(s, leases=True)), days[n][s].schedule.capacity
        rates = prices[window_prices(game)] * formulation.fee_rates(day)
        earned = station_profit(income(days[n][s].payments), lease_fee(rates, leases))
        most = np.minimum(formulation.limits_mwh(day.player), most_mwh)[products] / day.unit_mw
        limits = held * leases, np.where(held, leases, most)
        # A year's regret is a mean over its days, and all of it may lie in this one.
        share = formulation.yearly[n] / formulation.yearly.sum() if held.any() else 1.0
        ceiling = earned + regrets[n, s] / share + _TOLERANCE * (1 + rates @ leases)
        tasks.append(partial(_try_to_beat, workers, day, rates, limits, earned, ceiling))
    workers.call(tasks)


def chosen_days(workers: Workers, days: Sequence[Sequence[SolvedDay]]) -> list[tuple[int, int]]:
    """Scenarios and stations, by a fixed rule that looks where a shortcut is likeliest to matter.

    First comes the last station, which may have been merged with an earlier one, on the day with
    the lowest price, where curtailment and binaries count. Then come the largest and the smallest
    of the stations' leases.
    """
    game = workers.days.formulation.game
    cheapest = int(np.argmin([min(scenario.price) for scenario in game.scenarios]))
    leased = np.array([[own.schedule.capacity.sum() for own in day] for day in days]).round(9)
    ends = (divmod(int(at), len(game.stations)) for at in (leased.argmax(), leased.argmin()))
    return list(dict.fromkeys([(cheapest, len(game.stations) - 1), *ends]))


def _try_to_beat(
    workers: Workers,
    day: Day,
    rates: Array,
    limits: tuple[Array, Array],
    earned: float,
    ceiling: float,
    control: Control,
) -> None:
    """The LP without binaries bounds the day from above. A MILP follows only if it is higher."""
    formulation, backend = workers.days.formulation, workers.days.backend

    def posed(exclusive: bool) -> tuple[Problem, float]:
        model, own = (
            pyo.ConcreteModel(),
            replace(day, exclusive=np.full_like(day.exclusive, exclusive)),
        )
        payments = formulation.add_day(model, own, formulation.output_bounds(day, may_fix=False))
        profit = station_profit(income(payments), lease_fee(rates, model.capacities))
        model.profit = pyo.Objective(expr=profit, sense=pyo.maximize)
        compiled = Compiled(model)
        problem = compiled.problem.bounded(compiled.columns(model.capacities), *limits)
        return problem, float(compiled.linear([profit])[1][0])

    problem, constant = posed(exclusive=False)
    if backend.load(problem, control).solve() + constant <= ceiling:
        return
    problem, constant = posed(exclusive=not formulation.game.cycling_within_step)
    found = backend.solve_milp(problem, control, _NODES)
    if (best := -math.inf if found is None else found.value + constant) > ceiling:
        where = place(formulation.game, day.scenario, day.player.station)
        raise CheckError(
            f"the answer failed its check: solved again without shortcuts, {where} earns "
            f"{(best - earned) * day.unit_price * day.unit_mw:,.2f} more"
        )
