"""Everything that follows from one set of prices. Money is per year."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from hses.declared import FrozenDict
from hses.game import Game
from hses.model.settlements import settlement_of
from hses.results import tables
from hses.results.schedule import Schedule

if TYPE_CHECKING:
    import pandas as pd

WHY_THEY_DIFFER = (
    "The published objective, equation (19), counts the lease fees twice, "
    "so it exceeds the cash profit by the lease revenue."
)


@dataclass(frozen=True, kw_only=True)
class StationOutcome:
    """A station's accounts for a year."""

    net_profit: float
    """Equation (1): market revenue less penalty, lease cost, other fees and other costs."""
    profit_without_storage: float
    market_revenue: float
    penalty: float
    penalty_without_storage: float
    lease_cost: float
    max_lease_mwh: Mapping[str, float]
    """By product, over all scenarios and windows."""
    market_revenue_without_storage: float
    other_fees: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what it pays the operator besides the lease, such as ``"wear"``."""
    other_costs: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what its extensions make it pay outside the game."""
    regret: float = 0.0
    """The most that it could still gain by playing better."""

    @property
    def gain(self) -> float | None:
        """What leasing adds, as a fraction of the size of the profit without storage."""
        base = self.profit_without_storage
        return (self.net_profit - base) / abs(base) if base else None


@dataclass(frozen=True, kw_only=True)
class OwnStorage:
    """A year's accounts of batteries that their owner trades with."""

    built_mwh: Mapping[str, float]
    market_revenue: float
    penalty: float
    investment: float
    """The annuity of equation (20)."""
    maintenance: float
    other_costs: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, such as ``"wear"``."""

    @property
    def trading_profit(self) -> float:
        """Market revenue less the penalty and all the costs of the batteries."""
        costs = self.penalty + self.investment + self.maintenance + sum(self.other_costs.values())
        return self.market_revenue - costs


@dataclass(frozen=True, kw_only=True)
class OperatorOutcome(OwnStorage):
    """The operator's accounts for a year, and what it builds."""

    cash_profit: float
    """The trading profit and all fees, less the stations' market income where it is pooled."""
    published_objective: float
    """Equation (19) as printed: the cash profit plus the lease revenue once more."""
    lease_revenue: float
    other_fees: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what the stations pay it besides their leases, such as ``"wear"``."""
    peak_leased_mwh: Mapping[str, float]
    """The most that all stations together lease at one time."""
    overbooking_ratio: Mapping[str, float | None]
    """Peak leased over built; None where nothing is built."""
    build_limit_binds: Mapping[str, bool]
    regret: float = 0.0
    """The most that it could still gain by building and trading better."""
    cash_without_leasing: float | None = None
    """The cash profit if nobody leases and it sizes its batteries anew. None only in a result
    that version 0.1 saved."""


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """The checked answer of all players to one set of prices. Each table is a fresh copy."""

    game: Game = field(repr=False)
    prices: Mapping[str, float]
    objective: float
    """What the operator maximises under the game's settlement."""
    operator: OperatorOutcome
    stations: Mapping[str, StationOutcome]
    stations_below_min_gain: tuple[str, ...]
    overbooked_products: tuple[str, ...] = ()
    """Those whose leases exceed `max_overbooking`, since no more could be built."""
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
    """By player and scenario, the values of the extensions' own variables."""

    @property
    def regret(self) -> float:
        """Of all players together. Unless it is zero, this is an approximate equilibrium."""
        return self.operator.regret + sum(station.regret for station in self.stations.values())

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these numbers should know."""
        notes = [
            f"The build limit of product {name!r} binds; max_build_mwh sets it."
            for name, binds in self.operator.build_limit_binds.items()
            if binds
        ]
        if self.stations_below_min_gain:
            names = ", ".join(map(repr, self.stations_below_min_gain))
            notes.append(f"These prices do not give min_station_gain to {names}.")
        if self.overbooked_products:
            names = ", ".join(map(repr, self.overbooked_products))
            notes.append(f"At these prices the leases of {names} exceed max_overbooking.")
        if self.regret:
            notes.append(self._regret_note())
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
        """By station: revenue, penalty, fees and costs, and profit with and without storage."""
        stations = self.stations.values()

        def figures(*names: str) -> dict[str, Any]:
            return {name: np.array([getattr(s, name) for s in stations], float) for name in names}

        columns = figures("market_revenue", "penalty", "lease_cost")
        for kind, suffix in (("other_fees", "fee"), ("other_costs", "cost")):
            for name in dict.fromkeys(name for s in stations for name in getattr(s, kind)):
                column = f"{name}_{suffix}"
                column = f"other_{column}" if column in columns else column
                columns[column] = [getattr(s, kind).get(name, 0.0) for s in stations]
        columns |= figures("net_profit", "profit_without_storage", "gain")
        return tables.frame({"station": list(self.stations)} | columns, ["station"])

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
        for name, station in self.stations.items():
            party, earned = f"station {name}", station.market_revenue - station.penalty
            rows.append(("market income", "operator" if pooled else "market", party, earned))
            rows.append(("lease fee", party, "operator", station.lease_cost))
            rows += [
                (f"{item} fee", party, "operator", paid)
                for item, paid in station.other_fees.items()
            ]
            rows += [(item, party, "suppliers", paid) for item, paid in station.other_costs.items()]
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
        """By scenario, station and step: price, output, delivery and bid."""
        return tables.dispatch(self.game, self.station_schedule)

    @property
    def storage(self) -> pd.DataFrame:
        """By scenario, station, product and step: charge, discharge and state of charge."""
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
        rows = [
            (player, scenario.name, name, value)
            for player, days in self.extension_variables.items()
            for scenario, day in zip(self.game.scenarios, days, strict=True)
            for name, value in day.items()
        ]
        names = ("player", "scenario", "variable", "value")
        return tables.frame(
            {name: [row[i] for row in rows] for i, name in enumerate(names)}, names[:3]
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name."""
        own = ("bids", "dispatch", "storage")
        names = ("profits", "ledger", "leases", *own, *(f"operator_{name}" for name in own))
        found = {name: getattr(self, name) for name in names}
        return found | {"variables": self.variables} if self.extension_variables else found
