"""The one place that assembles the equations, and that says which shortcuts are valid.

The evaluator, the literal route, PAO and the export all build their models here.
"""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np
import pyomo.core as pyo

from hses import limits
from hses.arrays import Array, Mask
from hses.errors import InputError
from hses.game import Game, available_mw, load_mw
from hses.game.extension import RecordedExtension, require_hooks
from hses.game.tariffs import window_prices
from hses.model import ties
from hses.model.blocks import Commitments, Dispatch
from hses.model.day import Day, Player, mean_price, typical_price, yearly_units
from hses.model.extensions import (
    Quantities,
    add_extensions,
    extensions_of,
    own_extensions,
    real_quantities,
)
from hses.model.market import add_commitments, add_dispatch
from hses.model.money import Item, day_terms, income
from hses.model.operator import build_limits, storage_costs, total_mw, turnover
from hses.model.settlements import settlement_of
from hses.model.station import fee_rates, lease_fee, lease_windows, price_scales, station_profit

Bounds = tuple[Array, Array]
"""The least and the most output, less the load, by path and step."""


class Formulation:
    """A game's model. With `real_units` it is in MW and money, and otherwise scaled; see `Day`."""

    def __init__(self, game: Game, *, real_units: bool = False) -> None:
        if not isinstance(game, Game):
            raise InputError(f"expected a Game, not {game!r:.60}; hses.load_case reads one")
        for extension in game.extensions:
            if isinstance(extension, RecordedExtension):
                raise InputError(
                    f"a saved result holds only the name and settings of extension "
                    f"{extension.name!r}; to play its game, pass the extension itself to "
                    "game.replace(extensions=[...])"
                )
            require_hooks(extension)
        self.game, self.settlement, self._real_units = game, settlement_of(game), real_units
        self.turnover = turnover(game)
        self.owner_mw = 1.0 if real_units else total_mw(game)
        """The operator's unit of power."""
        self.yearly = np.array(game.days_per_year) if real_units else yearly_units(game)
        """For each scenario, the money a year that one model unit stands for, per MW."""
        self._prices = np.array([scenario.price for scenario in game.scenarios])
        self._typical_price = typical_price(game)
        self._window_scales = price_scales(game)[window_prices(game)]

        of_stations, market = extensions_of(game, 0), game.market
        self.merges_stations = not of_stations and not game.scenarios[0].load
        """Whether stations with the same output and limits per MW have the same answer per MW."""
        self.curtailment_is_fixed = bool(
            (market.surplus_penalty < 1 or self._prices.max() <= 0)
            and (market.shortfall_penalty < 1 or self._prices.min() >= 0)
            and all(extension.batteries_only for extension in of_stations)
        )
        """Whether a station curtails all at a negative price and nothing otherwise, whatever it
        leases. It does when no penalty can outweigh the price."""
        self.inflow_is_fixed = self.curtailment_is_fixed and self.settlement.pools_output
        """Whether the power that the operator gets is the same at all lease prices."""
        self._flows_matter = bool(of_stations) or not self.settlement.pools_output

    def day(self, scenario: int, player: Player, *, every_binary: bool = False) -> Day:
        """Binaries go only where burning energy can pay, unless `every_binary` is set."""
        game, price = self.game, self._prices[scenario]
        unit_price = 1.0 if self._real_units else self._unit_price(scenario)
        nets = all(extension.allows_netting for extension in own_extensions(game, player.station))
        exclusive = self._burning_pays(price) | (every_binary or not nets)
        exclusive &= not game.cycling_within_step
        unit_mw = self.unit_mw(player)
        band = game.market.free_band * (self._banded_mw(player) / unit_mw)
        return Day(scenario, player, price / unit_price, unit_price, unit_mw, exclusive, band)

    def _unit_price(self, scenario: int) -> float:
        return mean_price(self.game, scenario) or self._typical_price

    def _banded_mw(self, player: Player) -> float:
        """The rating whose free band a player has. An operator who pools has all the stations'."""
        if player.station is not None:
            return self.game.stations[player.station].capacity_mw
        return total_mw(self.game) * (self.settlement.pools_output and not player.is_merchant)

    def unit_mw(self, player: Player) -> float:
        """The power that a model power of 1 stands for in this player's days."""
        if player.station is not None and not self._real_units:
            return self.game.stations[player.station].capacity_mw
        return self.owner_mw

    def windows(self, player: Player) -> list[int]:
        """By product, the windows of a day. An owner has one, the day itself."""
        return lease_windows(self.game) if player.leases else [1] * len(self.game.products)

    def sized_products(self, player: Player) -> list[str]:
        """Those of which the player chooses one size for all days."""
        return [p.name for p in self.game.products if not player.leases or p.lease_term == "year"]

    def fee_rates(self, day: Day) -> Array:
        """By window, the fee for one MWh at a lease price of 1, in the day's unit of price."""
        return fee_rates(self.game, day.price, day.unit_price)

    def tie_costs(self, day: Day) -> Array:
        """By window, the cost of one MWh that settles a station's ties, in the same unit."""
        unit = self._unit_price(day.scenario) / day.unit_price
        return unit * ties.lease_tie_costs(self._window_scales * self.fee_rates(day) / unit)

    def size_windows(self, player: Player) -> Array:
        """By sized product and window, 1 where the window is the product's."""
        names = np.repeat([product.name for product in self.game.products], self.windows(player))
        return np.array([names == name for name in self.sized_products(player)], float)

    def _burning_pays(self, price: Array) -> Mask:
        """By product and step, whether charging and discharging at once may pay.

        Netting one MWh of charge against e of discharge keeps the state of charge, saves
        `e x wear`, and delivers `1 - e` more. That loses at most the surplus penalty less the
        price. A tie keeps the binaries, since netting would move money between the accounts.
        """
        products = self.game.products
        e = np.c_[[p.charge_efficiency * p.discharge_efficiency for p in products]]
        wear = np.c_[[p.wear_per_mwh for p in products]]
        loss = self.game.market.surplus_penalty * abs(price) - price
        pays: Mask = (price != 0) & (loss >= 0) & ((1 - e) * loss >= e * wear)
        return pays

    def output_bounds(self, day: Day, *, may_fix: bool = True) -> Bounds:
        """What a player may produce, less its load. The operator gets the sum over the stations."""
        net = self._summed(available_mw, day) - self._summed(load_mw, day)
        return self.producible(day, net, may_fix=may_fix)

    def producible(self, day: Day, available: Array, *, may_fix: bool = True) -> Bounds:
        """The least and the most that may be produced of this available output.

        All three are net of the load, which stays when all output is curtailed.
        """
        least = 0.0 - self._summed(load_mw, day).reshape(available.shape)
        most = np.maximum(available, least)
        if may_fix and self.curtailment_is_fixed:
            return (np.where(day.price < 0, least, most),) * 2
        return least, most

    def _summed(self, series: Callable[[Game, int, int], Array], day: Day) -> Array:
        """A station's series in model units, or for the operator that of all stations."""
        game, station = self.game, day.player.station
        stations = range(len(game.stations)) if station is None else [station]
        # Sorted, so that the order of the stations leaves no trace in the sum.
        total: Array = np.sort([series(game, day.scenario, s) for s in stations], axis=0).sum(0)
        return total / day.unit_mw

    def limits_mwh(self, player: Player) -> Array:
        """By product, the most that a player may lease or own."""
        game = self.game
        if player.station is None:
            return build_limits(game)
        station = game.stations[player.station]
        if player.leases:
            return np.array([game.lease_limit_mwh(station, p) for p in game.products])
        # What the operator may build does not limit a station's own batteries.
        return np.array([p.max_lease_mwh_per_mw * station.capacity_mw for p in game.products])

    def add_equations(self, block: Commitments, day: Day, output: Bounds) -> None:
        """The paper's constraints: (6)-(18) with leases, and (27) and (30)-(40) for an owner.

        The commitments go on `block`. Each row of `output` is a path, with a dispatch of its own.
        """
        game, paths = self.game, len(output[0])
        limits = self.limits_mwh(day.player) / day.unit_mw
        add_commitments(block, game, self.windows(day.player), limits.tolist())
        if paths > 1:
            block.path = pyo.Block(range(1, paths + 1))
        block.dispatches = list(block.path.values()) if paths > 1 else [cast(Dispatch, block)]
        for dispatch, least, most in zip(block.dispatches, *output, strict=True):
            add_dispatch(dispatch, block, game, day, (least, most))

    def add_extensions(
        self, blocks: Sequence[Any], day: Day, quantities: Sequence[Quantities]
    ) -> dict[Item, Any]:
        """The users' constraints on each path's block and `real_quantities`. Returns their
        payments, as a mean over the paths."""
        payments: dict[Item, Any] = {}
        unit = day.unit_price * day.unit_mw * len(blocks)
        for path, (block, own) in enumerate(zip(blocks, quantities, strict=True)):
            money = add_extensions(block, self.game, day.scenario, path, day.player.station, own)
            for item, amount in money.items():
                payments[item] = payments.get(item, 0) + amount / unit
        return payments

    def add_day(self, block: Commitments, day: Day, output: Bounds) -> dict[Item, Any]:
        """A player's whole day. Returns its mean payments over the paths, but for the lease fee."""
        self.add_equations(block, day, output)
        quantities = real_quantities(block, self.game, day.unit_mw)
        payments = self.add_extensions(block.dispatches, day, quantities)
        for term in day_terms(self.game, leases=day.player.leases):
            rates = (self.game.step_hours / len(block.dispatches) * term.rate(day)).tolist()
            amount = pyo.quicksum(
                rate * power
                for dispatch in block.dispatches
                for rate, power in zip(rates, term.power(dispatch), strict=True)
            )
            payments[term.item] = payments.get(term.item, 0) + amount
        return payments

    def add_days(self, block: Any, days: Mapping[Day, Bounds], sizes: Any) -> list[dict[Item, Any]]:
        """One player's days as `block.day[scenario]`, and their payments.

        `sizes` maps the name of each sized product to its variable, which every window takes.
        """
        by_name = {self.game.scenarios[day.scenario].name: day for day in days}
        block.day = pyo.Block(list(by_name))
        payments = [self.add_day(block.day[name], d, days[d]) for name, d in by_name.items()]
        block.same_battery = pyo.Constraint(pyo.Any)
        for (scenario, day), name in itertools.product(block.day.items(), sizes):
            for w, capacity in day.battery[name].capacity.items():
                index = (scenario, name, w) if w else (scenario, name)
                block.same_battery[index] = capacity == sizes[name]
        return payments

    def add_lessee(
        self, block: Any, days: Mapping[Day, Bounds], rates: Sequence[Array]
    ) -> tuple[list[dict[Item, Any]], list[Any]]:
        """A station's days, joined by its yearly leases `block.leased[product]`, if it has any.

        `rates` is by day and window what one MWh costs. Returns the days' payments and profits.
        """
        block.leased = pyo.Var(self.sized_products(next(iter(days)).player), bounds=(0, None))
        payments = self.add_days(block, days, block.leased)
        fees = map(lease_fee, rates, (day.capacities for day in block.day.values()))
        return payments, list(map(station_profit, map(income, payments), fees))

    def add_owner(
        self, block: Any, days: Mapping[Day, Bounds], least_mwh: Sequence[float]
    ) -> list[dict[Item, Any]]:
        """Build once and trade on each given day. Returns the days' payments.

        `block.value` is V, their income less the cost of the batteries, in money a year per
        `owner_mw`.
        """
        game = self.game
        names = [product.name for product in game.products]
        ends = np.c_[least_mwh, build_limits(game)] / self.owner_mw
        block.built = pyo.Var(
            names, bounds=dict(zip(names, map(tuple, ends.tolist()), strict=True))
        )
        payments = self.add_days(block, days, block.built)
        incomes = zip(days, map(income, payments), strict=True)
        earned = sum(float(self.yearly[day.scenario]) * amount for day, amount in incomes)
        block.value = pyo.Expression(expr=earned - sum(storage_costs(game, block.built.values())))
        return payments

    def dispatch_rewards(self) -> Array | None:
        """What settles a station's dispatch once its leases are chosen, as gains on its
        `dispatch_variables`. None where no payment to or from the operator depends on it."""
        if self.curtailment_is_fixed and not self._flows_matter:
            return None
        products, steps = len(self.game.products), self.game.steps
        rewards = ties.dispatch_rewards(products, steps, flows_matter=self._flows_matter)
        # The same on every path, so that their order and their number leave no trace.
        return np.tile(rewards / self.game.paths, self.game.paths)

    def dispatch_tie_loss(self) -> float:
        """The most income, in model units, that a station gives up for those rewards."""
        if (rewards := self.dispatch_rewards()) is None:
            return 0.0
        power = sum(p.max_lease_mwh_per_mw / p.duration_hours for p in self.game.products)
        steps = self.game.paths * self.game.steps
        return float(steps * abs(rewards).max() * (limits.MAX_OUTPUT_PER_MW + power))


def dispatch_variables(block: Commitments) -> list[Any]:
    """Path after path: the output by step, then charge and discharge by product and step."""
    variables: list[Any] = []
    for path in block.dispatches:
        flows = [
            getattr(b, name) for name in ("charge", "discharge") for b in path.battery.values()
        ]
        variables += [entry for variable in (path.output, *flows) for entry in variable.values()]
    return variables
