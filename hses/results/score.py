"""The money and sizes that follow from one set of prices, without the schedules."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Score:
    """What a search learns from one evaluation. Money is per year."""

    prices: Mapping[str, float]
    fitness: float
    """The number to maximise. It is the objective, unless `min_station_gain` is missed: then it
    lies below every feasible objective, and rises as the prices get nearer to meeting it."""
    objective: float
    feasible: bool
    """Whether every station gets its `min_station_gain`."""
    cash_profit: float
    lease_revenue: float
    lease_quantity: Mapping[str, float]
    """By product, the lease revenue per unit of its price coefficient."""
    built_mwh: Mapping[str, float]
    max_lease_mwh: Mapping[str, float]
    """By product, the largest single lease."""
    peak_leased_mwh: Mapping[str, float]
    """By product, the most that all stations together lease at one time."""
    net_profit: Mapping[str, float]
    """By station."""
