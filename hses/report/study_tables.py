"""A study's table as text, for the terminal, the HTML report and the docs alike."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import pandas as pd

from hses.display import price_units
from hses.game import Game
from hses.report import words
from hses.report.words import mwh
from hses.studies.backtest import Backtest

_Line = tuple[str, str, Callable[[Any], str]]
"""A column of a study, its heading, and how to write it."""


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def operator_modes(game: Game, table: pd.DataFrame) -> Sheet:
    """Table 3: a column for each mode."""
    lines = [
        *_prices(game, "Price of {}, {}"),
        *_each(game, "built_mwh", "Built {}, MWh", mwh),
        ("investment", "Investment", words.money),
        *_if_any(table, "other_costs", "Wear and other costs"),
        ("lease_revenue", "Lease revenue", words.money),
        *_if_any(table, "other_fees", "Wear and other fees"),
        *_if_any(table, "other_income", "Other income"),
        *_profits(game),
        ("cash_return", "Cash return on investment", _whole_percent),
        ("cash_payback_years", "Cash payback, years", _years),
    ]
    if game.settlement == "published":
        lines.append(("objective_return", "Objective's return", _whole_percent))
        lines.append(("objective_payback_years", "Objective's payback, years", _years))
    lines += _rules(game)
    if (table["status"] != "evaluated").any():
        lines.append(("status", "Prices are", _status))
    if table["bound"].notna().any():
        lines.append(("bound", "Bound", _bound))
    return _across("Operator", table, lines)


def station_modes(game: Game, table: pd.DataFrame, station: str) -> Sheet:
    """Table 4: a column for each mode of one station."""
    lines = [
        *_each(game, "max_lease_mwh", "Largest {} lease, MWh", mwh),
        *_each(game, "built_mwh", "Built {}, MWh", mwh),
        ("penalty", "Penalty", words.money),
        ("lease_cost", "Lease cost", words.money),
        ("investment", "Investment", words.money),
        *_if_any(table, "other_costs", "Wear and other costs, net"),
        ("net_profit", "Net profit", words.money),
        ("gain", "Gain", words.percent),
    ]
    if game.paths > 1:
        lines.append(("forecast_error_cost", "Forecast error cost", words.money))
    return _across(station, pd.DataFrame(table.xs(station)), lines)


def station_profits(table: pd.DataFrame) -> Sheet:
    """Every station's net profit in every mode."""
    stations, modes = (table.index.unique(level).tolist() for level in ("station", "mode"))
    profits = table["net_profit"].to_dict()
    rows = [
        [name, *(_cell(profits.get((name, mode), math.nan), words.money) for mode in modes)]
        for name in stations
    ]
    return Sheet(["Net profit", *map(words.capital, modes)], rows)


def prices(game: Game, table: pd.DataFrame) -> Sheet:
    """A row for each point of a surface or a demand curve."""
    lines = [
        *_prices(game, "Price\n{},\n{}"),
        *_profits(game),
        ("lease_revenue", "Lease\nrevenue", words.money),
        *_each(game, "mean_leased_mwh", "Mean MWh\n{}", mwh),
        *_if_any(table, "regret", "Regret"),
        *_rules(game),
    ]
    return _down(table.reset_index(), lines)


def equilibria(game: Game, table: pd.DataFrame) -> Sheet:
    """A row for each value of an input."""
    lines = [
        ("value", "Value", words.price),
        *_prices(game, "Price\n{},\n{}"),
        *_profits(game),
        ("bound", "Bound", _bound),
        *_if_any(table, "regret", "Regret"),
        ("lowest_gain", "Lowest\ngain", words.percent),
        ("status", "Prices\nare", _status),
    ]
    return _down(table.assign(value=table.index), lines)


def backtest_operator(test: Backtest) -> Sheet:
    """The operator's money on the typical days and on every day."""
    sides = test.promised, test.realised
    figures: dict[str, list[Any]] = {
        title: test.operator.T[column].tolist() for column, title, _ in _profits(test.promised.game)
    }
    figures["Without leasing"] = [side.operator.cash_without_leasing for side in sides]
    figures["Lease revenue"] = [side.operator.lease_revenue for side in sides]
    rows = [[title, *(_cell(v, words.money) for v in row)] for title, row in figures.items()]
    return Sheet(["Operator", "Typical days", "Every day"], rows)


def backtest_stations(test: Backtest) -> Sheet:
    """Each station's net profit on the typical days and on every day."""
    rows = [[str(name), *map(words.money, row)] for name, row in test.stations.iterrows()]
    return Sheet(["Net profit", "Typical days", "Every day", "Every day,\nno storage"], rows)


def _each(game: Game, column: str, heading: str, write: Callable[[Any], str]) -> list[_Line]:
    return [(f"{p.name}_{column}", heading.format(p.name), write) for p in game.products]


def _prices(game: Game, heading: str) -> list[_Line]:
    units = price_units(game).items()
    return [(f"{name}_price", heading.format(name, unit), words.price) for name, unit in units]


def _profits(game: Game) -> list[_Line]:
    lines: list[_Line] = [("cash_profit", "Cash profit", words.money)]
    if game.settlement == "published":
        lines.insert(0, ("objective", "Published objective", words.money))
    return lines


def _if_any(table: pd.DataFrame, column: str, heading: str) -> list[_Line]:
    """A line of money that most games do not have."""
    return [(column, heading, words.money)] if (table[column].abs() >= 0.005).any() else []


def _rules(game: Game) -> list[_Line]:
    if game.own_battery_markup is not None or any(p.max_overbooking for p in game.products):
        return [("feasible", "Rules met", _yes)]
    return [] if game.min_station_gain is None else [("feasible", "Minimum gain met", _yes)]


def _across(corner: str, table: pd.DataFrame, lines: Sequence[_Line]) -> Sheet:
    rows = [[title, *(_cell(v, write) for v in table[column])] for column, title, write in lines]
    return Sheet([corner, *map(words.capital, table.index)], rows)


def _down(table: pd.DataFrame, lines: Sequence[_Line]) -> Sheet:
    cells = ([_cell(value, write) for value in table[column]] for column, _, write in lines)
    return Sheet([title for _, title, _ in lines], list(map(list, zip(*cells, strict=True))))


def _cell(value: Any, write: Callable[[Any], str]) -> str:
    return "-" if pd.isna(value) else write(value)


def _whole_percent(fraction: float) -> str:
    return f"{round(fraction, 2) + 0.0:,.0%}"


def _years(value: float) -> str:
    return f"{value:,.1f}"


def _yes(met: bool) -> str:
    return "yes" if met else "no"


def _bound(value: float) -> str:
    return words.money(math.ceil(value))


def _status(status: str) -> str:
    return {"evaluated": "not searched"}.get(status, status.replace("_", " "))
