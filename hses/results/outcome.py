"""Everything that follows from one set of prices. Money is per year."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hses.declared import FrozenDict
from hses.display import notebook_html, price_units
from hses.errors import quoted
from hses.game import Game
from hses.game.tariffs import price_products
from hses.model.settlements import settlement_of
from hses.results import binding, investment, tables
from hses.results.accounts import OperatorOutcome as OperatorOutcome
from hses.results.accounts import OwnStorage as OwnStorage
from hses.results.accounts import StationOutcome as StationOutcome
from hses.results.accounts import payments
from hses.results.document import summary_document
from hses.results.schedule import Schedule, schedule_axes
from hses.results.verdict import decide, foresight, own_battery_profits, would_build

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The checked answer of all players to one set of prices. Each table is a fresh copy.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> outcome.verdict.partition(":")[0]
        'Leasing does not pay'
        >>> outcome.profits.index.tolist()
        ['wind-1', 'pv-1']
    """

    game: Game = field(repr=False)
    prices: Mapping[str, float]
    """By the names in `Game.price_names`, each in its product's `price_unit`."""
    objective: float
    """What the operator maximises under the game's settlement."""
    operator: OperatorOutcome
    stations: Mapping[str, StationOutcome]
    """By name, each station's accounts."""
    stations_below_min_gain: tuple[str, ...]
    """Those that do not get `min_station_gain` at these prices."""
    overbooked_products: tuple[str, ...] = ()
    """Those whose leases exceed `max_overbooking`, since no more could be built."""
    best_responses: bool = True
    """Whether every station chose freely. It is False where yearly leases were held, and in a
    replay; a station can then earn less than it would without storage."""
    planned_paths: int | None = None
    """In a replay, the number of paths on which the players made their commitments."""
    solver: str
    solver_fallback: str | None
    """The solver that took over problems which `solver` refused for their size."""
    station_schedule: Schedule = field(repr=False)
    operator_schedule: Schedule = field(repr=False)
    daily_money: Mapping[str, Sequence[float]] = field(default_factory=FrozenDict, repr=False)
    """Four figures, for one day of each scenario. A day bears a 365th of the batteries' cost."""
    extension_variables: Mapping[str, Sequence[Mapping[str, float]]] = field(
        default_factory=FrozenDict, repr=False
    )
    """By player, the values of the extensions' own variables on each path of each scenario."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "operator", investment.appraised(self.game, self.operator))

    @property
    def verdict(self) -> str:
        """Whether leasing pays in cash, the plan that is recommended, and why."""
        return decide(self).verdict

    @property
    def foresight(self) -> str:
        """What the players know when they commit, and what their forecast error costs."""
        return foresight(self)

    @property
    def stations_that_would_build(self) -> tuple[str, ...]:
        """Those that would earn more with batteries of their own.

        It is empty unless the game has an `own_battery_markup` or leasing pays.
        """
        return would_build(self)

    @property
    def is_allowed(self) -> bool:
        """Whether these prices meet the game's rules on profits and on overbooking."""
        builders = self.game.own_battery_markup is not None and self.stations_that_would_build
        return not (self.stations_below_min_gain or self.overbooked_products or builders)

    @property
    def binding_limits(self) -> tuple[binding.BindingLimit, ...]:
        """The limits that the leases, the sizes, the stations' gains and the extensions reach."""
        rules = (limit for rule in self.game.extensions for limit in rule.limits_reached(self))
        return (*binding.at_prices(self.game, self.operator, self.stations), *rules)

    @property
    def regret(self) -> float:
        """Of all players together. Unless it is zero, this is an approximate equilibrium."""
        return self.operator.regret + sum(station.regret for station in self.stations.values())

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these numbers should know."""
        notes = list(dict.fromkeys(limit.text for limit in self.binding_limits))
        if names := quoted(self.stations_below_min_gain):
            notes.append(f"These prices do not give min_station_gain to {names}.")
        if self.game.own_battery_markup is not None and self.stations_that_would_build:
            names = quoted(self.stations_that_would_build)
            notes.append(f"These prices are not allowed: {names} would rather build.")
        if names := quoted(self.overbooked_products):
            notes.append(f"At these prices the leases of {names} exceed max_overbooking.")
        if self.regret:
            notes.append(self._regret_note())
        if doubt := self.operator.regret_without_leasing:
            notes.append(
                f"The best plan without leasing was not proved: it may earn up to "
                f"{math.ceil(doubt):,} a year more than cash_without_leasing."
            )
        return (*notes, *self.game.notes)

    def _regret_note(self) -> str:
        stations = self.regret - self.operator.regret
        profits = sum(abs(station.net_profit) for station in self.stations.values())
        share = f" ({stations / profits:.3%} of their profit)" if profits else ""
        return (
            "This is an approximate equilibrium: on some days the best schedule was not proved. "
            f"By playing better, the stations could gain at most {math.ceil(stations):,} a "
            f"year{share}, and the operator {math.ceil(self.operator.regret):,}. Set "
            "milp_work=inf (--zero-regret) for exact play, at any cost in time."
        )

    @property
    def profits(self) -> pd.DataFrame:
        """By station: revenue, penalty, fees and costs, and profit with and without storage.

        A game with several paths adds `forecast_error_cost`. One that has an `own_battery_markup`,
        or in which leasing pays, adds `profit_with_own_battery`.
        """
        stations = self.stations.values()

        def figures(*names: str) -> dict[str, Any]:
            return {name: np.array([getattr(s, name) for s in stations], float) for name in names}

        columns = figures("market_revenue", "penalty") | payments(list(stations))
        columns |= figures("net_profit", "profit_without_storage", "gain")
        columns |= alternatives(self)
        return tables.frame({"station": list(self.stations)} | columns, ["station"])

    @property
    def quoted_prices(self) -> pd.DataFrame:
        """By price: its value in its `price_unit`, and the same as money.

        `per_mwh` is the mean fee for one MWh in one lease window, between `lowest_per_mwh` and
        `highest_per_mwh`. `per_kw_year` is the fee for one kW in all its windows of a year.
        """
        return tables.frame(tables.quoted_prices(self.game, self.prices)).T.rename_axis("product")

    @property
    def tariff(self) -> pd.DataFrame:
        """By price: its product, hours and unit, the mean MWh leased at it, and a year's fees."""
        return tables.tariff(self.game, self.station_schedule, self.prices)

    @property
    def cash_flows(self) -> pd.DataFrame:
        """By year from 0 to `operator.horizon_years`: the operator's cash, in and out.

        Every year repeats the one that was solved. A battery that wears out before the horizon
        is bought again, and the life that it then has left is credited as `residual_value`.
        """
        return tables.frame(investment.cash_flows(self.game, self.operator), ["year"])

    @property
    def ledger(self) -> pd.DataFrame:
        """Every yearly payment, with its payer and payee."""
        operator, pooled = self.operator, settlement_of(self.game).pools_output
        rows = [
            ("market revenue", "market", "operator", operator.market_revenue),
            ("deviation penalty", "operator", "market", operator.penalty),
            ("investment", "operator", "suppliers", operator.investment),
            ("maintenance", "operator", "suppliers", operator.maintenance),
        ]
        rows += [
            (item, "operator", "suppliers", paid) for item, paid in operator.other_costs.items()
        ]
        rows += [(item, "buyers", "operator", got) for item, got in operator.other_income.items()]
        for name, station in self.stations.items():
            party, earned = f"station {name}", station.market_revenue - station.penalty
            rows.append(("market income", "operator" if pooled else "market", party, earned))
            rows.append(("lease fee", party, "operator", station.lease_cost))
            rows += [
                (f"{item} fee", party, "operator", paid)
                for item, paid in station.other_fees.items()
            ]
            rows += [(item, party, "suppliers", paid) for item, paid in station.other_costs.items()]
            rows += [(item, "buyers", party, got) for item, got in station.other_income.items()]
        names = ("item", "payer", "payee", "amount")
        return tables.frame(dict(zip(names, zip(*rows, strict=True), strict=True)))

    @property
    def leases(self) -> pd.DataFrame:
        """By scenario, station, product and window: leased MWh and the day's fee."""
        return tables.leases(self.game, self.station_schedule, self.prices)

    @property
    def bids(self) -> pd.DataFrame:
        """By scenario, station and bid interval."""
        return tables.bids(self.game, self.station_schedule)

    @property
    def dispatch(self) -> pd.DataFrame:
        """By scenario, station, path (if several) and step: price, output, load, delivery, bid."""
        return tables.dispatch(self.game, self.station_schedule)

    @property
    def storage(self) -> pd.DataFrame:
        """As `dispatch`, and by product: charge, discharge and state of charge."""
        return tables.storage(self.game, self.station_schedule)

    @property
    def operator_bids(self) -> pd.DataFrame:
        """As `bids`, without the station."""
        return tables.bids(self.game, self.operator_schedule)

    @property
    def operator_dispatch(self) -> pd.DataFrame:
        """As `dispatch`. Under delivery it has `owed_mw` in place of the output."""
        return tables.dispatch(self.game, self.operator_schedule)

    @property
    def operator_storage(self) -> pd.DataFrame:
        """As `storage`, without the station."""
        return tables.storage(self.game, self.operator_schedule)

    @property
    def variables(self) -> pd.DataFrame:
        """By player, scenario and name: the value of each variable that an extension added."""
        game = self.game
        places = [(day.name, path + 1) for day in game.scenarios for path in range(game.paths)]
        rows = [
            {"player": player, "scenario": scenario, "path": path, "variable": name, "value": value}
            for player, own in self.extension_variables.items()
            for (scenario, path), day in zip(places, own, strict=True)
            for name, value in day.items()
        ]
        index = (*schedule_axes(game, "player", "scenario"), "variable")
        return tables.frame({key: [row[key] for row in rows] for key in (*index, "value")}, index)

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name.

        Returns:
            The tables that `save_result` writes.

        Example:
            >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
            >>> len(outcome.tables()["cash_flows"])
            11
        """
        own = ("bids", "dispatch", "storage")
        names = ("profits", "ledger", "leases", *own, *(f"operator_{name}" for name in own))
        found = {name: getattr(self, name) for name in (*names, "quoted_prices", "cash_flows")}
        if any(product.price_periods for product in self.game.products):
            found["tariff"] = self.tariff
        return found | {"variables": self.variables} if self.extension_variables else found

    def to_dict(self) -> dict[str, Any]:
        """The figures that ``hses evaluate --json`` prints, without the game or the schedules.

        Returns:
            Plain data, ready for `json.dumps`.

        Example:
            >>> hses.evaluate(hses.load_case("micro"), [1.1, 0.8]).to_dict()["prices"]
            {'daily': 1.1, 'hourly': 0.8}
        """
        return summary_document(self)

    def __repr__(self) -> str:
        return (
            f"Outcome(prices={dict(self.prices)}, objective={self.objective:.2f}, "
            f"cash_profit={self.operator.cash_profit:.2f})"
        )

    def _repr_html_(self) -> str:
        return notebook_html(
            self.game.name, [self.verdict, self.foresight], overview(self), self.notes
        )


def alternatives(outcome: Outcome) -> dict[str, list[float]]:
    """The stations' figures that only some games have. Reading them here solves nothing."""
    columns = {}
    if outcome.game.paths > 1:
        columns["forecast_error_cost"] = [s.forecast_error_cost for s in outcome.stations.values()]
    if own := own_battery_profits(outcome):
        columns["profit_with_own_battery"] = own
    return columns


def overview(outcome: Outcome) -> list[pd.DataFrame]:
    """The products, the operator and the stations, as a notebook shows them."""
    books = outcome.operator
    owners = [product.name for product in price_products(outcome.game)]
    products = outcome.quoted_prices[["price", "per_mwh", "per_kw_year"]].assign(
        built_mwh=[books.built_mwh[name] for name in owners],
        peak_leased_mwh=[books.peak_leased_mwh[name] for name in owners],
    )
    products.insert(1, "price_unit", list(price_units(outcome.game).values()))
    names = ("cash_profit", "cash_without_leasing", "lease_revenue", "npv", "irr")
    figures = {"objective": outcome.objective} | {name: getattr(books, name) for name in names}
    columns = {name: np.array([value], float) for name, value in figures.items()}
    return [products, tables.frame({"": ["operator"]} | columns, [""]), outcome.profits]
