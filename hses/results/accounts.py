"""Each player's accounts. Money is per year."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, cast

from hses.declared import FrozenDict


class _OnDemand:
    """An optional figure that may be given as a `Later`, which runs when it is first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __set__(self, holder: object, value: Any) -> None:
        vars(holder)[self._name] = None if value is self else value

    def __get__(self, holder: object, owner: type | None = None) -> float | None:
        if holder is None:
            return None
        value: float | Callable[[], float] | None = vars(holder).get(self._name)
        return value() if callable(value) else value


class Later:
    """A function without arguments that runs once, and that can be pickled."""

    def __init__(self, function: Callable[..., float], *arguments: Any) -> None:
        self._call = partial(function, *arguments)

    @cached_property
    def _value(self) -> float:
        return self._call()

    def __call__(self) -> float:
        return self._value


@dataclass(frozen=True, kw_only=True)
class StationOutcome:
    """A station's accounts for a year.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> station = outcome.stations["wind-1"]
        >>> station.net_profit >= station.profit_without_storage
        True
    """

    net_profit: float
    """Equation (1): market revenue less penalty, lease cost, other fees and other costs, and
    with other income."""
    profit_without_storage: float
    """Its best profit if it cannot lease."""
    market_revenue: float
    """The market price times what it delivers."""
    penalty: float
    """For missing its bids."""
    penalty_without_storage: float
    lease_cost: float
    """The lease fees that it pays."""
    max_lease_mwh: Mapping[str, float]
    """By product, over all scenarios and windows."""
    market_revenue_without_storage: float
    other_fees: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what it pays the operator besides the lease, such as ``"wear"``."""
    other_costs: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what its extensions make it pay outside the game."""
    other_income: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what its extensions earn it outside the game."""
    regret: float = 0.0
    """The most that it could still gain by playing better."""
    forecast_error_cost: float = 0.0
    """How much more it would earn if it knew each day's path, with the same yearly leases."""
    profit_with_own_battery: float | None = field(
        default=cast(None, _OnDemand()), repr=False, compare=False
    )
    """Its best profit if it leased nothing and built, at the operator's costs plus the markup.

    It can take as long as a search. So where the game has no `own_battery_markup` and leasing does
    not pay, it is solved only when it is read, and a saved result has None."""

    @property
    def gain(self) -> float | None:
        """What leasing adds, as a fraction of the size of the profit without storage."""
        base = self.profit_without_storage
        return (self.net_profit - base) / abs(base) if base else None


@dataclass(frozen=True, kw_only=True)
class OwnStorage:
    """A year's accounts of batteries that their owner trades with.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     evaluator.own_storage("wind-1", [2, 0]).built_mwh
        {'daily': 2.0, 'hourly': 0.0}
    """

    built_mwh: Mapping[str, float]
    """By product."""
    market_revenue: float
    penalty: float
    investment: float
    """The annuity of equation (20)."""
    maintenance: float
    """Operation and maintenance."""
    other_costs: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, such as ``"wear"``."""
    other_income: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what extensions earn the owner outside the game."""

    @property
    def trading_profit(self) -> float:
        """Market revenue and other income, less the penalty and all the costs of the batteries."""
        costs = self.penalty + self.investment + self.maintenance + sum(self.other_costs.values())
        return self.market_revenue + sum(self.other_income.values()) - costs


@dataclass(frozen=True, kw_only=True)
class OperatorOutcome(OwnStorage):
    """The operator's accounts for a year, and what it builds.

    Example:
        >>> outcome = hses.evaluate(hses.load_case("micro"), [1.1, 0.8])
        >>> round(outcome.operator.cash_profit), outcome.operator.horizon_years
        (-280416, 10)
    """

    cash_profit: float
    """The trading profit and all fees, less the stations' market income where it is pooled."""
    published_objective: float
    """Equation (19) as printed: the cash profit plus the lease revenue once more."""
    lease_revenue: float
    """The stations' lease fees."""
    other_fees: Mapping[str, float] = field(default_factory=FrozenDict)
    """By name, what the stations pay it besides their leases, such as ``"wear"``."""
    peak_leased_mwh: Mapping[str, float]
    """The most that all stations together lease at one time."""
    overbooking_ratio: Mapping[str, float | None]
    """Peak leased over built; None where nothing is built."""
    build_limit_binds: Mapping[str, bool]
    """By product, whether it builds all that it may."""
    regret: float = 0.0
    """The most that it could still gain by building and trading better."""
    cash_without_leasing: float | None = None
    """The cash profit if nobody leases and it sizes its batteries anew. None only in a result
    that version 0.1 saved."""
    regret_without_leasing: float = 0.0
    """The most that better building and trading could add to `cash_without_leasing`."""
    built_without_leasing: Mapping[str, float] | None = None
    """By product, the MWh behind `cash_without_leasing`. None in a result saved before 0.4."""
    highest_lease_prices: Mapping[str, float] | None = None
    """If nobody leases: by price, about the highest value that some station would pay."""
    horizon_years: int | None = None
    """The years that `npv` and `irr` cover: the longest life of what is built, at most 100."""
    npv: float | None = None
    """The net present value of `Outcome.cash_flows`, at the game's discount rate."""
    irr: float | None = None
    """The internal rate of return of those flows, as a fraction a year. None if nothing is
    invested, or if no rate or more than one makes their present value zero."""

    @property
    def leasing_adds(self) -> float | None:
        """The cash profit less `cash_without_leasing`. Below zero, leasing does not pay."""
        without = self.cash_without_leasing
        return None if without is None else self.cash_profit - without


def payments(stations: Sequence[StationOutcome]) -> dict[str, list[float]]:
    """The stations' `lease_cost`, then each named fee, cost and income, such as `wear_fee`."""
    columns = {"lease_cost": [station.lease_cost for station in stations]}
    kinds = {"other_fees": "fee", "other_costs": "cost", "other_income": "income"}
    for kind, suffix in kinds.items():
        for name in dict.fromkeys(name for s in stations for name in getattr(s, kind)):
            column = f"{name}_{suffix}"
            column = f"other_{column}" if column in columns else column
            columns[column] = [getattr(s, kind).get(name, 0.0) for s in stations]
    return columns
