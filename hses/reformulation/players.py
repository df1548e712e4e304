"""The model in users' hands: Pyomo models in MW, MWh and money a year."""

import pickle
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.base.initializer import InitializerBase

from hses.errors import InputError, require_known
from hses.game import Game, Prices, price_vector
from hses.game.tariffs import window_prices
from hses.model import operator
from hses.model.day import OPERATOR, Player
from hses.model.formulation import Formulation
from hses.results.outcome import Outcome


def station_model(game: Game, station: str, prices: Prices, *, every_binary: bool = False) -> Any:
    """A station's problem as a Pyomo model, whose optimum is its net profit a year.

    Args:
        game: The game.
        station: The station's name.
        prices: A tariff, by name or in the order of `Game.price_names`.
        every_binary: Keep the paper's binaries also in steps where they cannot matter.

    Returns:
        A `ConcreteModel` with the objective `net_profit` and a block `day[scenario]`, which holds
        `output`, `bid`, `surplus`, `shortfall`, `battery[product]` and `extension[name]`. With
        several paths, the day keeps `bid` and each battery's `capacity` and `start`, and the
        rest is in its blocks `path[1]`, `path[2]` and so on. `leased[product]` is a yearly lease.

    Raises:
        InputError: The station or a price is wrong.

    Example:
        >>> model = hses.station_model(hses.load_case("micro"), "wind-1", [0.5, 0.3])
        >>> model.day["winter"].battery["daily"].capacity[0].bounds
        (0, 25.0)
    """
    formulation = Formulation(game, real_units=True)
    s = require_known("station", station, (plant.name for plant in game.stations))
    by_window = np.array(price_vector(game, prices))[window_prices(game)]
    model, player = pyo.ConcreteModel(name=f"station {station}"), Player(s, leases=True)
    days = [
        formulation.day(n, player, every_binary=every_binary) for n in range(len(game.scenarios))
    ]
    _, profits = formulation.add_lessee(
        model,
        {day: formulation.output_bounds(day, may_fix=False) for day in days},
        [by_window * formulation.fee_rates(day) for day in days],
    )
    yearly = sum(count * profit for count, profit in zip(game.days_per_year, profits, strict=True))
    model.net_profit = pyo.Objective(expr=yearly, sense=pyo.maximize)
    return _picklable(model)


def operator_model(outcome: Outcome, *, every_binary: bool = False) -> Any:
    """The operator's problem, given the stations' answers. Its optimum is the objective a year.

    Args:
        outcome: What `evaluate` gave at the prices.
        every_binary: Keep the paper's binaries also in steps where they cannot matter.

    Returns:
        A `ConcreteModel` with the objective `objective`, the sizes `built[product]`, and blocks
        `day[scenario]` as in `station_model`.

    Raises:
        InputError: `outcome` is none.

    Example:
        >>> model = hses.operator_model(hses.evaluate(hses.load_case("micro"), [0.5, 0.3]))
        >>> model.built["daily"].lb
        25.0
    """
    if not isinstance(outcome, Outcome):
        raise InputError(f"expected an Outcome, as from hses.evaluate, not {outcome!r:.60}")
    game, books = outcome.game, outcome.operator
    formulation, model = Formulation(game, real_units=True), pyo.ConcreteModel(name="operator")
    days = {
        formulation.day(n, OPERATOR, every_binary=every_binary): (inflow, inflow)
        for n, inflow in enumerate(outcome.operator_schedule.with_paths().output)
    }
    needed = operator.needed_for(game, outcome.station_schedule.capacity)
    formulation.add_owner(model, days, np.minimum(needed, operator.build_limits(game)).tolist())
    cash = formulation.settlement.cash_profit(
        model.value,
        books.lease_revenue + sum(books.other_fees.values()),
        sum(station.market_revenue - station.penalty for station in outcome.stations.values()),
    )
    goal = formulation.settlement.objective(cash, books.lease_revenue)
    model.objective = pyo.Objective(expr=goal, sense=pyo.maximize)
    return _picklable(model)


def _picklable(model: Any) -> Any:
    """Pyomo keeps the rule that built each component, and pickle refuses a lambda.

    The components are complete, so those rules can go, an extension's as well as ours.
    """
    for component in model.component_objects():
        for name, value in vars(component).items():
            if isinstance(value, InitializerBase):
                try:
                    pickle.dumps(value)
                except (pickle.PicklingError, AttributeError, TypeError):
                    vars(component)[name] = None
    return model
