"""Everything that follows from one set of prices. Money is per year."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from hses.game import Game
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
    net_profit: float
    """Equation (1): market revenue less penalty and lease cost."""
    profit_without_storage: float
    market_revenue: float
    penalty: float
    penalty_without_storage: float
    lease_cost: float
    max_lease_mwh: Mapping[str, float]
    """By product, over all scenarios and windows."""

    @property
    def gain(self) -> float | None:
        """What leasing adds, as a fraction of the size of the profit without storage."""
        base = self.profit_without_storage
        return (self.net_profit - base) / abs(base) if base else None


@dataclass(frozen=True, kw_only=True)
class OperatorOutcome:
    cash_profit: float
    """Market income less investment, O&M and the stations' net profits."""
    published_objective: float
    """Equation (19) as printed: the cash profit plus the lease revenue once more."""
    lease_revenue: float
    market_revenue: float
    penalty: float
    investment: float
    """The annuity of equation (20)."""
    maintenance: float
    built_mwh: Mapping[str, float]
    peak_leased_mwh: Mapping[str, float]
    """The most that all stations together lease at one time."""
    overbooking_ratio: Mapping[str, float | None]
    """Peak leased over built; None where nothing is built."""
    build_limit_binds: Mapping[str, bool]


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
    solver: str
    solver_fallback: str | None
    """The solver that took over problems which `solver` refused for their size."""
    station_schedule: Schedule = field(repr=False)
    operator_schedule: Schedule = field(repr=False)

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
        return tuple(notes)

    @property
    def profits(self) -> pd.DataFrame:
        """By station: revenue, penalty, lease cost, and profit with and without storage."""
        return tables.profits(self)

    @property
    def ledger(self) -> pd.DataFrame:
        """Every yearly payment, with its payer and payee."""
        return tables.ledger(self)

    @property
    def leases(self) -> pd.DataFrame:
        """By scenario, station, product and window: leased MWh and the day's fee."""
        return tables.leases(self)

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
        return tables.bids(self.game, self.operator_schedule)

    @property
    def operator_dispatch(self) -> pd.DataFrame:
        return tables.dispatch(self.game, self.operator_schedule)

    @property
    def operator_storage(self) -> pd.DataFrame:
        return tables.storage(self.game, self.operator_schedule)

    def tables(self) -> dict[str, pd.DataFrame]:
        """All the tables, by name."""
        own = ("bids", "dispatch", "storage")
        names = ("profits", "ledger", "leases", *own, *(f"operator_{name}" for name in own))
        return {name: getattr(self, name) for name in names}
