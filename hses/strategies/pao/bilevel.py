"""The game as one linear bilevel model, put together from the blocks of `hses.model`.

PAO takes no product of two variables, so each price is a sum of bits. The followers are per MW
and in their day's price unit, and the leader's money is per `unit_mw` and `yearly_units`.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pao.pyomo import SubModel

from hses.arrays import Array
from hses.evaluation.stages import Stages
from hses.model import operator, station
from hses.model.day import Day, curtailment_is_fixed, uncurtailed, yearly_units
from hses.model.market import market_income
from hses.model.ties import output_reward

_HAIR = 1e-5
"""PAO settles a follower's tie for the leader. A price higher by this, which its MILP can still
resolve, makes the follower take the smaller lease instead."""
_SLACK = 1e-7  # the MILP meets a station's required profit only within its tolerance


@dataclass(frozen=True)
class _Follower:
    block: Any
    income: Any
    fee: Any
    goal: Any
    """The profit, with the costs that settle ties."""


class Bilevel:
    """`model` is the leader, and holds all station-days in one SubModel.

    With several SubModels, PAO silently gives wrong answers.
    """

    def __init__(self, stages: Stages, bits: int) -> None:
        """`stages` plays a game that needs no binaries; it names the distinct station-days."""
        self._stages, self._game = stages, stages.game
        game, model = stages.game, pyo.ConcreteModel()
        self.model = model
        self._days = [Day.of(game, n) for n in range(len(game.scenarios))]
        self._low, self._high = np.array([product.price_range for product in game.products]).T
        self._top = 2**bits - 1
        self._money = float(yearly_units(game).sum()) * operator.unit_mw(game)
        self._worth = {
            (k, i): float(width) * 2**i / self._top
            for k, width in enumerate(self._high - self._low)
            for i in range(bits if width else 0)
        }
        model.bit = pyo.Var(list(self._worth), within=pyo.Binary)
        model.implied = pyo.ConstraintList()
        for bit in model.bit.values():
            model.implied.add(bit <= 1)  # PAO fails on a leader's variable in no leader's row
        self._prices = [
            low + sum(worth * model.bit[key] for key, worth in self._worth.items() if key[0] == k)
            for k, low in enumerate(self._low.tolist())
        ]
        model.stations = SubModel(fixed=[model.bit])
        model.stations.day = pyo.Block(range(len(stages.followers)))
        self._followers = [self._add_follower(j) for j in range(len(stages.followers))]
        model.stations.goal = pyo.Objective(
            expr=sum(follower.goal for follower in self._followers), sense=pyo.maximize
        )
        self._add_leader()

    def prices(self) -> tuple[float, ...]:
        """Of the solved model."""
        levels = np.zeros(len(self._low))
        for (k, i), bit in self.model.bit.items():
            levels[k] += 2**i * round(bit.value)
        prices = self._low + (self._high - self._low) * levels / self._top
        short = [float(f"{price:.14g}") for price in prices]
        return tuple(np.clip(short, self._low, self._high).tolist())

    def objective(self) -> float:
        """Of the solved model, in money a year. PAO's own report of it has the wrong sign."""
        return float(pyo.value(self.model.goal)) * self._money

    def big_m(self) -> float:
        """Above every variable of a follower, and every multiplier in one optimal dual solution."""
        game, followers = self._game, self._stages.followers
        penalty = max(game.market.surplus_penalty, game.market.shortfall_penalty)
        limits = station.lease_limits(game).max(axis=0)
        hours = np.array([product.duration_hours for product in game.products])
        output = max(station.available_output(game, n, s).max() for n, s in followers.members)
        deviation = 2 * (output + (limits / hours).sum())
        quantity = 2 * followers.quantities(followers.limits).max()
        # One MW in one step is worth at most its price and the penalty that it saves.
        worth = game.step_hours * (1 + penalty) * np.abs([day.price for day in self._days])
        efficiency = min(p.charge_efficiency * p.discharge_efficiency for p in game.products)
        flow = 2 * worth.max() / efficiency / min(game.step_hours, 1)
        lease = worth.sum(axis=1).max() / hours.min() + self._high.max() * followers.rates.max()
        return float(max(deviation, quantity, limits.max(), flow, lease, self._high.max()))

    def _add_follower(self, j: int) -> _Follower:
        game, followers, block = self._game, self._stages.followers, self.model.stations.day[j]
        n, s = followers.members[j]
        day, available = self._days[n], station.available_output(game, n, s)
        limits = station.lease_limits(game)[s].tolist()
        station.add_station_day(block, game, day, (0 * available, available), limits)
        if curtailment_is_fixed(game):
            for t, output in enumerate(uncurtailed(day, available).tolist()):
                block.output[t].fix(output)
        for lease, rate in zip(block.leases, followers.rates[j], strict=True):
            if not rate:  # free and useless, so the smaller lease is none
                lease.fix(0)
        quantities = [
            station.lease_fee(
                (followers.products == k).astype(float).tolist(), followers.rates[j], block.leases
            )
            for k in range(len(game.products))
        ]
        fee = self._add_fee(block, quantities, followers.quantities(followers.limits[j], j))
        income = market_income(block, game, day)
        goal = station.station_profit(income, fee + _HAIR * sum(quantities))
        if not curtailment_is_fixed(game):
            goal += sum(r * block.output[t] for t, r in enumerate(output_reward(game.steps)))
        return _Follower(block, income, fee, goal)

    def _add_fee(self, block: Any, quantities: Sequence[Any], most: Array) -> Any:
        """(2), with a variable for each bit times its product's quantity (McCormick).

        A follower pays as little as it can, so only the rows from below need multipliers.
        """
        bit, implied = self.model.bit, self.model.implied
        block.billed = pyo.Var(list(self._worth), within=pyo.NonNegativeReals)
        block.billing = pyo.ConstraintList()
        for (k, i), billed in block.billed.items():
            block.billing.add(billed >= quantities[k] - float(most[k]) * (1 - bit[k, i]))
            implied.add(billed <= quantities[k])
            implied.add(billed <= float(most[k]) * bit[k, i])
        floor = sum(low * q for low, q in zip(self._low.tolist(), quantities, strict=True))
        return floor + sum(worth * block.billed[key] for key, worth in self._worth.items())

    def _add_leader(self) -> None:
        game, followers, model = self._game, self._stages.followers, self.model
        shares = followers.capacity_mw / operator.unit_mw(game)
        stations = range(len(shares))
        traded = {}
        for n in range(len(self._days)):
            most = shares @ [station.available_output(game, n, s) for s in stations]
            traded[n] = (self._days[n], (0 * most, most))
        operator.add_operator(model, game, traded, operator.build_limits(game).tolist())
        model.pooling = pyo.ConstraintList()
        for n, row in enumerate(followers.index):
            weights = np.bincount(row, shares, len(followers)).tolist()
            for t, output in model.day[n].output.items():
                pooled = sum(weights[j] * self._followers[j].block.output[t] for j in set(row))
                model.pooling.add(output == pooled)
        leases: list[list[Any]] = [[] for _ in game.products]
        for j, follower in enumerate(self._followers):
            largest = float(shares[(followers.index == j).any(axis=0)].max())
            for k, lease in zip(followers.products, follower.block.leases, strict=True):
                leases[k].append(largest * lease)
        operator.cover_leases(model, leases)

        def yearly(values: Sequence[Any], s: int) -> Any:
            weights = (followers.money[:, s] / self._money).tolist()
            return sum(w * values[j] for w, j in zip(weights, followers.index[:, s], strict=True))

        fees = [follower.fee for follower in self._followers]
        net = [station.station_profit(f.income, f.fee) for f in self._followers]
        profits = [yearly(net, s) for s in stations]
        cash = operator.cash_profit(model.value, sum(profits))
        model.goal = pyo.Objective(
            expr=operator.objective(game, cash, sum(yearly(fees, s) for s in stations)),
            sense=pyo.maximize,
        )
        if game.min_station_gain is not None:
            # A coarse copy may not offer the gain at any price; then it asks for what it offers.
            [lowest] = self._stages.scores([tuple(self._low.tolist())])
            required = np.minimum(self._stages.required_profits, list(lowest.net_profit.values()))
            floors = (required / self._money - _SLACK * shares).tolist()
            model.gain = pyo.Constraint(stations, rule=lambda _, s: profits[s] >= floors[s])
