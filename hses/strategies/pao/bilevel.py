"""The game as one linear bilevel model, put together from the blocks of `hses.model`.

PAO takes no product of two variables, so each price is a sum of bits. The followers are per MW
and in their day's price unit, and the leader's money is a share of the turnover, times 24. Lease
prices are multiples of their `price_scales`, so that no product's unit changes the MILP.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pao.pyomo import SubModel

from hses.arrays import Array
from hses.evaluation.evaluator import Evaluator
from hses.model import operator, station, ties
from hses.model.day import OPERATOR, Day, Player
from hses.model.extensions import extensions_of
from hses.model.formulation import Formulation, dispatch_variables
from hses.model.money import Item, Payee, Payments, income, paid_to
from hses.strategies.pao.price_grid import Axis, price_scales

TIE_BREAK = 1e-5
"""PAO settles a follower's tie for the leader. A scaled price higher by 1 to 2 times this, which
its MILP can still resolve, makes the follower take the smaller lease instead."""
_SLACK = 1e-7  # the MILP meets a station's required profit only within its tolerance


@dataclass(frozen=True)
class _Follower:
    """One station on the days that it decides together. Money is a mean over those days."""

    days: Mapping[int, Any]
    """The block of each scenario."""
    payments: Payments
    fee: Any
    goal: Any
    """The profit, with the costs that settle ties."""


class Bilevel:
    """`model` is the leader, and holds all followers in one SubModel.

    With several SubModels, PAO silently gives wrong answers.
    """

    def __init__(self, evaluator: Evaluator, grid: Sequence[Axis]) -> None:
        """`evaluator` plays a game that needs no binaries; it names the distinct followers."""
        self._evaluator, self._game = evaluator, evaluator.game
        self._formulation = Formulation(evaluator.game)
        game, model = evaluator.game, pyo.ConcreteModel()
        self.model = model
        self._days = [self._formulation.day(n, OPERATOR) for n in range(len(game.scenarios))]
        self._grid, self._low = grid, np.array([axis.values[0] for axis in grid])
        self._money, self._scales = self._formulation.turnover / 24, price_scales(game)
        self._worth = {
            (k, i): worth / float(self._scales[k])
            for k, axis in enumerate(grid)
            for i, worth in enumerate(axis.worths)
        }
        model.bit = pyo.Var(list(self._worth), within=pyo.Binary)
        model.implied = pyo.ConstraintList()
        for bit in model.bit.values():
            model.implied.add(bit <= 1)  # PAO fails on a leader's variable in no leader's row
        model.stations = SubModel(fixed=[model.bit])
        model.stations.of = pyo.Block(range(len(evaluator.followers)))
        self._followers = [self._add_follower(j) for j in range(len(evaluator.followers))]
        model.stations.goal = pyo.Objective(
            expr=sum(follower.goal for follower in self._followers), sense=pyo.maximize
        )
        self._add_leader()

    def require(self, objective: float) -> None:
        """Let the MILP drop every branch that cannot earn this much money a year."""
        self.model.implied.add(self.model.goal.expr >= objective / self._money)

    def prices(self) -> tuple[float, ...]:
        """Of the solved model."""
        return tuple(
            axis.price(round(self.model.bit[k, i].value) for i in range(len(axis.worths)))
            for k, axis in enumerate(self._grid)
        )

    def objective(self) -> float:
        """Of the solved model, in money a year. PAO's own report of it has the wrong sign."""
        return float(pyo.value(self.model.goal)) * self._money

    def _add_follower(self, j: int) -> _Follower:
        game, followers, block = self._game, self._evaluator.followers, self.model.stations.of[j]
        formulation, player = self._formulation, Player(followers.members[j][1], leases=True)
        scenarios = np.flatnonzero(followers.index[:, player.station] == j).tolist()
        days = [formulation.day(n, player) for n in scenarios]
        block.leased = pyo.Var(formulation.sized_products(player), bounds=(0, None))
        outputs = {day: formulation.output_bounds(day) for day in days}
        paid = formulation.add_days(block, outputs, block.leased)
        blocks = dict(zip(scenarios, block.day.values(), strict=True))

        products = station.window_products(game)
        shares = formulation.yearly[scenarios] / formulation.yearly[scenarios].sum()
        payments: dict[Item, Any] = {}
        quantities: list[Any] = [0] * len(game.products)
        steering = 0
        for day, share, own in zip(days, shares.tolist(), paid, strict=True):
            today, rates = blocks[day.scenario], formulation.fee_rates(day) * self._scales[products]
            self._fix_known(today, day, j)
            for item, amount in own.items():
                payments[item] = payments.get(item, 0) + share * amount
            for k in range(len(quantities)):
                quantities[k] += station.lease_fee(
                    share * rates * (products == k), today.capacities
                )
            steering += share * self._tie_breaks(today, rates)
        most = followers.quantities(followers.limits)[j] * self._scales
        fee = self._add_fee(block, quantities, most)
        goal = station.station_profit(income(payments), fee) + steering
        return _Follower(blocks, payments, fee, goal)

    def _fix_known(self, block: Any, day: Day, j: int) -> None:
        """Fix what follower `j` does on this day at any prices, which spares the MILP binaries."""
        formulation, followers = self._formulation, self._evaluator.followers
        if formulation.curtailment_is_fixed:
            for (path, t), output in np.ndenumerate(formulation.output_bounds(day)[1]):
                block.dispatches[path].output[t].fix(float(output))
        if not extensions_of(self._game, day.player.station):
            rates = followers.rates[j, followers.entries[day.scenario]]
            for lease, rate in zip(block.capacities, rates, strict=True):
                if not rate:  # at market prices of zero a lease is free, and useless too
                    lease.fix(0)

    def _tie_breaks(self, block: Any, rates: Array) -> Any:
        """The small gains and costs of a day that settle its leases, and then its dispatch."""
        costs = ties.lease_tie_costs(rates) * TIE_BREAK / ties.TIE_BREAK
        gain = -station.lease_fee(costs, block.capacities)
        if (rewards := self._formulation.dispatch_rewards()) is not None:
            pairs = zip(rewards.tolist(), dispatch_variables(block), strict=True)
            gain += sum(reward * entry for reward, entry in pairs)
        return gain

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
        lowest = (self._low / self._scales).tolist()
        floor = sum(low * q for low, q in zip(lowest, quantities, strict=True))
        return floor + sum(worth * block.billed[key] for key, worth in self._worth.items())

    def _add_leader(self) -> None:
        game, followers, model = self._game, self._evaluator.followers, self.model
        formulation, settlement = self._formulation, self._formulation.settlement
        shares = np.array([plant.capacity_mw for plant in game.stations]) / formulation.owner_mw
        traded = {day: formulation.output_bounds(day, may_fix=False) for day in self._days}
        formulation.add_owner(model, traded, [product.min_build_mwh for product in game.products])
        model.pooling = pyo.ConstraintList()
        leases: list[list[list[Any]]] = [[] for _ in game.products]
        for n, (day, row) in enumerate(zip(model.day.values(), followers.index, strict=True)):
            blocks = list(
                zip(shares.tolist(), (self._followers[j].days[n] for j in row), strict=True)
            )
            for path, t in np.ndindex(game.paths, game.steps):
                pooled = sum(share * b.dispatches[path].output[t] for share, b in blocks)
                model.pooling.add(day.dispatches[path].output[t] == pooled)
            for window, k in enumerate(station.window_products(game)):
                leases[k].append([share * b.capacities[window] for share, b in blocks])
        operator.cover_leases(model, game, leases)

        def total(values: Sequence[Any]) -> Any:
            weights = (followers.weights / self._money).tolist()
            return sum(weight * value for weight, value in zip(weights, values, strict=True))

        fees = total([follower.fee for follower in self._followers])
        other_fees, market = (
            total([paid_to(follower.payments, payee) for follower in self._followers])
            for payee in (Payee.OPERATOR, Payee.MARKET)
        )
        value = model.value / float(formulation.yearly.sum())
        cash = settlement.cash_profit(value, fees + other_fees, -market)
        model.goal = pyo.Objective(expr=settlement.objective(cash, fees), sense=pyo.maximize)
        if np.isfinite(asked := self._evaluator.required_profits).any():
            # A coarse copy may not offer the gain at any price; then it asks for what it offers.
            lowest = list(self._evaluator.score(self._low).net_profit.values())
            floors = (np.minimum(asked, lowest) / self._money - _SLACK * shares).tolist()
            net = [station.station_profit(income(f.payments), f.fee) for f in self._followers]
            weights = followers.yearly(np.eye(len(followers))) / self._money
            model.gain = pyo.Constraint(
                range(len(shares)),
                rule=lambda _, s: (
                    sum(w * p for w, p in zip(weights[s].tolist(), net, strict=True) if w)
                    >= floors[s]
                ),
            )
