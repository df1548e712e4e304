"""The money and sizes that follow from one set of prices, without the schedules."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Score:
    """What a search learns from one evaluation. Money is per year.

    Example:
        >>> with hses.Evaluator(hses.load_case("micro")) as evaluator:
        ...     round(evaluator.score([1.1, 0.8]).cash_profit)
        -280416
    """

    prices: Mapping[str, float]
    fitness: float
    """The number to maximise. It is the objective, unless the prices are not allowed: then it
    lies below that of all allowed prices, and rises as they get nearer to being allowed."""
    objective: float
    feasible: bool
    """Whether the prices are allowed: they meet `min_station_gain`, `own_battery_markup` and
    `max_overbooking`."""
    cash_profit: float
    lease_revenue: float
    lease_quantity: Mapping[str, float]
    """By price, the lease revenue at a value of 1."""
    built_mwh: Mapping[str, float]
    max_lease_mwh: Mapping[str, float]
    """By product, the largest single lease."""
    peak_leased_mwh: Mapping[str, float]
    """By product, the most that all stations together lease at one time."""
    net_profit: Mapping[str, float]
    """By station."""
    regret: float = 0.0
    """Of all players together."""
    milp_work: float = 0.0
    """The allowance of branch and bound that it was found with."""
