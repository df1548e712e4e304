"""How uncertain a year's cash is, from the cash of its days."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hses.arrays import Array
from hses.model.settlements import settlement_of
from hses.results.outcome import Outcome

_BEST_DAYS = 10
_RESAMPLED_YEARS = 10_000
_WEEKS = 52


@dataclass(frozen=True)
class Downside:
    """How the operator's cash is spread over a history, and how low a year's could be.

    Example:
        >>> hses.studies.Downside({"2022-01": 900.0}, 0.3, 8_000.0).cash_nine_years_in_ten
        8000.0
    """

    cash_by_month: dict[str, float]
    """The cash of each calendar month's usable days, after their share of the yearly investment."""
    best_days_share: float | None
    """The ten best days' share of all cash before the investment. None unless that is positive."""
    cash_nine_years_in_ten: float
    """The yearly cash that nine in ten years exceed, when years are drawn from these weeks.
    It takes the stations to stay, so a fee that is fixed for the year leaves it little to vary."""
    cash_nine_years_in_ten_if_stations_leave: float | None = None
    """The same once the stations have left, and the same batteries only trade."""


def downside(cash: pd.Series[float], investment: float, unleased: pd.Series[float]) -> Downside:
    """`cash` is by date, and each day bears a 365th of the yearly `investment`.

    `unleased` is the cash of the same batteries if nobody leases them.
    """
    dates = pd.DatetimeIndex(cash.index)
    months = cash.groupby(dates.strftime("%Y-%m")).sum()
    operating = cash + investment / 365
    share = (
        operating.nlargest(_BEST_DAYS).sum() / operating.sum() if operating.sum() > 0.01 else None
    )
    return Downside(
        {str(month): float(amount) for month, amount in months.items()},
        None if share is None else float(share),
        _poor_year(cash),
        _poor_year(unleased),
    )


def _poor_year(cash: pd.Series[float]) -> float:
    """Years are drawn by whole weeks, which keep together the spells of weather and of prices."""
    dates = pd.DatetimeIndex(cash.index)
    weeks = cash.groupby((dates - dates[0]).days // 7).agg(["sum", "count"]).to_numpy()
    drawn = np.random.default_rng(0).integers(len(weeks), size=(_RESAMPLED_YEARS, _WEEKS))
    totals, days = weeks[drawn].sum(axis=1).T
    return float(np.quantile(365 * totals / days, 0.1))


def at_imbalance_prices(outcome: Outcome, up: Array, down: Array) -> dict[str, float]:
    """Each player's profit a year if its deviations are settled at real prices, not penalised.

    The outcome has one path. `up` and `down` are by day and step.
    """
    game, price = outcome.game, np.array([day.price for day in outcome.game.scenarios])
    schedules = [outcome.station_schedule.part(slice(None), s) for s in range(len(game.stations))]
    penalties = [*(own.penalty for own in outcome.stations.values()), outcome.operator.penalty]
    changes = []
    for own, penalty in zip([*schedules, outcome.operator_schedule], penalties, strict=True):
        surplus = own.output + own.net_discharge - own.bid.repeat(game.steps // own.bid.shape[1], 1)
        costs = surplus * (price - np.where(surplus > 0, down, up))
        changes.append(penalty - float(game.days_per_year @ costs.sum(1)) * game.step_hours)
    *of_stations, of_operator = changes
    # An operator who pools pays each station what the station's own schedule earns.
    passed_on = sum(of_stations) * settlement_of(game).pools_output
    profits = {"operator": outcome.operator.cash_profit + of_operator - passed_on}
    for (name, station), change in zip(outcome.stations.items(), of_stations, strict=True):
        profits[f"station {name}"] = station.net_profit + change
    return profits
