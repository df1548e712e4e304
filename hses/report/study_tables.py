"""A study's table as text, for the terminal, the HTML report and the docs alike."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from hses.display import price_unit, price_units, typical_days, upper_bound
from hses.game import Game
from hses.report import words
from hses.report.words import mwh
from hses.results import investment
from hses.results.accounts import payments
from hses.results.investment import OwnerPlan
from hses.results.outcome import Outcome, alternatives
from hses.results.result import Result, outcome_of
from hses.results.tables import quoted_prices
from hses.results.verdict import PLAN_TITLES, Decision, decide, lease_gain
from hses.studies.backtest import Backtest

MOST_PRICES = 4  # columns of more do not fit into a terminal
_PRICE = "The {} lease, {}"

_Line = tuple[str, str, Callable[[Any], str]]
"""A column of a study, its heading, and how to write it."""


class Sheet(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def operator_modes(game: Game, table: pd.DataFrame) -> Sheet:
    """Table 3: a column for each mode."""
    lines = [
        *_prices(game, _PRICE),
        *_each(game, "built_mwh", "Built {}, MWh", mwh),
        ("investment", "Investment, as an annuity", words.money),
        *_if_any(table, "other_costs", "Wear and other costs"),
        ("lease_revenue", "Lease revenue", words.money),
        *_if_any(table, "other_fees", "Wear and other fees"),
        *_if_any(table, "other_income", "Other income"),
        *_profits(game),
        ("cash_payback_years", "Cash payback, years", "{:,.1f}".format),
        *_rules(game),
    ]
    if (table["status"] != "evaluated").any():
        lines.append(("status", "Prices are", _status))
    if table["bound"].notna().any():
        lines.append(("bound", "Bound", upper_bound))
    return _across("Operator", table, lines)


def station_modes(game: Game, table: pd.DataFrame, station: str) -> Sheet:
    """Table 4: a column for each mode of one station."""
    lines = [
        *_each(game, "max_lease_mwh", "Largest {} lease, MWh", mwh),
        *_each(game, "built_mwh", "Built {}, MWh", mwh),
        ("penalty", "Penalty", words.money),
        ("lease_cost", "Lease cost", words.money),
        ("investment", "Investment, as an annuity", words.money),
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
    rows = {name: [profits.get((name, mode)) for mode in modes] for name in stations}
    return _money(["Net profit", *map(words.capital, modes)], rows)


def prices(game: Game, table: pd.DataFrame) -> Sheet:
    """A row for each point of a surface or a demand curve. Periods that are held get no column."""
    shown = [*table.index.names, *(f"{product.name}_price" for product in game.products)]
    lines = [
        *(line for line in _prices(game, "Price\n{},\n{}") if line[0] in shown),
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
        *(_prices(game, "Price\n{},\n{}") if len(game.price_names) <= MOST_PRICES else []),
        *_profits(game),
        ("bound", "Bound", upper_bound),
        *_if_any(table, "regret", "Regret"),
        ("lowest_gain", "Lowest\ngain", words.percent),
        ("status", "Prices\nare", _status),
    ]
    return _down(table.assign(value=table.index), lines)


def backtest(test: Backtest) -> list[Sheet]:
    """The operator's money and the stations', as they were solved and on every day."""
    solved = "Typical days" if typical_days(test.promised.game) else "As solved"
    sides = {solved: test.promised, "Every day": test.realised}
    if test.planned is not None and test.realised.planned_paths:
        sides = {} if test.planned.game == test.promised.game else {solved: test.promised}
        sides |= {"Every day,\non its paths": test.planned, "Every day,\nreplayed": test.realised}
    books, stations = [side.operator for side in sides.values()], test.realised.stations
    figures: dict[str, list[Any]] = {
        "Published objective": [side.objective for side in sides.values()],
        "Cash profit": [own.cash_profit for own in books],
        "Without leasing": [own.cash_without_leasing for own in books],
        "Lease revenue": [own.lease_revenue for own in books],
    }
    if test.promised.game.settlement != "published":
        del figures["Published objective"]
    profits = {
        name: [side.stations[name].net_profit for side in sides.values()]
        + [own.profit_without_storage, lease_gain(own)]
        for name, own in stations.items()
    }
    sheets = [
        _money(["Operator", *sides], figures),
        _money(["Net profit", *sides, "Every day,\nno storage", "Gain from\nits lease"], profits),
    ]
    if real := test.at_imbalance_prices:
        penalised = [books[-1].cash_profit, *(own.net_profit for own in stations.values())]
        rows = {words.capital(k): [p, v] for (k, v), p in zip(real.items(), penalised, strict=True)}
        sheets.append(_money(["Profit", "With the\npenalties", "At imbalance\nprices"], rows))
    return sheets


def accounts(outcome: Outcome) -> Sheet:
    """The operator's income and payments under the leasing plan."""
    items = words.accounts(outcome) | {"Cash profit": outcome.operator.cash_profit}
    if outcome.game.settlement == "published":
        items["Published objective"] = outcome.objective
    return _money(["Operator", "A year"], {item: [amount] for item, amount in items.items()})


def plans(decision: Decision) -> Sheet:
    """A row for each of the owner's plans."""
    rows = [
        [
            PLAN_TITLES[name] + " (recommended)" * (plan is decision.recommended),
            mwh(sum(plan.built_mwh.values())) if plan.built_mwh else "-",
            *(_cell(amount, words.money) for amount in (plan.cash_profit, plan.npv)),
            _cell(plan.irr, "{:.1%}".format),
        ]
        for name, plan in decision.plans.items()
    ]
    return Sheet(["Plan", "Built MWh", "Cash profit", "NPV", "IRR"], rows)


def tariff(outcome: Outcome) -> list[Sheet]:
    """The products' prices and sizes, and then the periods of each product that has some."""
    game, books, prices = outcome.game, outcome.operator, outcome.tariff.reset_index()
    quotes, rows = quoted_prices(game, outcome.prices), []
    for product in game.products:
        name, unit = product.name, price_unit(game, product)
        quote = quotes.get(name, {})
        rows.append(
            [
                name,
                f"{words.price(quote['price'])} {unit}" if quote else f"by period, {unit}",
                *map(mwh, (books.built_mwh[name], books.peak_leased_mwh[name])),
                _cell(books.overbooking_ratio[name], mwh),
                *(_cell(quote.get(key), words.money) for key in ("per_mwh", "per_kw_year")),
            ]
        )
    sizes = ["Built\nMWh", "Peak leased\nMWh", "Overbooking"]
    sheets = [Sheet(["Product", "Price", *sizes, "Per MWh\nand window", "Per\nkW-year"], rows)]
    prices["hours"] = prices["from"] + "-" + prices["to"]
    lines: list[_Line] = [("name", "Period", str), ("hours", "Hours", str)]
    lines += [("price", "Price", words.price), ("mean_leased_mwh", "Mean leased MWh", mwh)]
    lines.append(("lease_revenue", "Fees a year", words.money))
    by_period = (product.name for product in game.products if product.price_periods)
    return sheets + [_down(prices[prices["product"] == name], lines) for name in by_period]


def stations(outcome: Outcome) -> list[Sheet]:
    """What each station earns and could earn, and then what it leases and pays."""
    own = outcome.stations
    profits = {"net_profit": [station.net_profit for station in own.values()]}
    profits["without_storage"] = [station.profit_without_storage for station in own.values()]
    earned = _by_station(own, profits | alternatives(outcome))
    paid = _by_station(own, payments(list(own.values())))
    earned.header.insert(1, "Gain")
    paid.header.extend(f"Largest {name}\nlease, MWh" for name in outcome.operator.built_mwh)
    for station, first, second in zip(own.values(), earned.rows, paid.rows, strict=True):
        first.insert(1, words.percent(station.gain))
        second.extend(map(mwh, station.max_lease_mwh.values()))
    return [earned, paid]


def _by_station(names: Iterable[str], columns: Mapping[str, list[float]]) -> Sheet:
    titles = ("\n".join(words.capital(key.replace("_", " ")).rsplit(" ", 1)) for key in columns)
    rows = zip(names, zip(*columns.values(), strict=True), strict=True)
    return _money(["Station", *titles], dict(rows))


def cash_flows(game: Game, plan: OwnerPlan) -> Sheet:
    columns = investment.cash_flows(game, plan)
    years, _ = columns.pop("year"), columns.pop("cumulative")  # that sum is not discounted
    rows = zip(map(str, years), zip(*columns.values(), strict=True), strict=True)
    return _money(["Year", *(words.capital(key.replace("_", " ")) for key in columns)], dict(rows))


def settings(game: Game) -> Sheet:
    """A column for each product."""
    columns = [dict(p) | {"price_unit": price_unit(game, p)} for p in game.products]
    rows = [[field, *(words.setting(column[field]) for column in columns)] for field in columns[0]]
    return Sheet(["Product", *rows[0][1:]], rows[1:])


def what_if(game: Game, answers: Mapping[str, Result | Outcome | None]) -> Sheet:
    """A row for each variant of a game. None stands for one in which no tariff is allowed."""
    rows = []
    for title, answer in answers.items():
        if answer is None:
            rows.append([title, "no tariff allowed", *["-"] * (2 + len(game.price_names))])
            continue
        decision, books = decide(outcome_of(answer)), outcome_of(answer).operator
        unproved = isinstance(answer, Result) and answer.status != "optimal"
        best = PLAN_TITLES[decision.recommended.plan] + " (not proved)" * unproved
        cash = words.money(books.cash_profit) if books.lease_revenue else "no fees"
        amounts = cash, _cell(books.cash_without_leasing, words.money)
        rows.append([title, best, *amounts, *map(words.price, answer.prices.values())])
    prices_of = (heading for _, heading, _ in _prices(game, _PRICE))
    return Sheet(["If", "Best plan", "Cash from leasing", "Cash from trading", *prices_of], rows)


def _money(header: list[str], rows: Mapping[str, Sequence[Any]]) -> Sheet:
    return Sheet(header, [[k, *(_cell(v, words.money) for v in row)] for k, row in rows.items()])


def _each(game: Game, column: str, heading: str, write: Callable[[Any], str]) -> list[_Line]:
    return [(f"{p.name}_{column}", heading.format(p.name), write) for p in game.products]


def _prices(game: Game, heading: str) -> list[_Line]:
    units = price_units(game).items()
    return [(f"{name}_price", heading.format(name, unit), words.price) for name, unit in units]


def _profits(game: Game) -> list[_Line]:
    return [
        (column, title, words.money)
        for column, title in words.profits(game.settlement == "published").items()
    ]


def _if_any(table: pd.DataFrame, column: str, heading: str) -> list[_Line]:
    """A line of money that most games do not have."""
    return [(column, heading, words.money)] if (table[column].abs() >= 0.005).any() else []


def _rules(game: Game) -> list[_Line]:
    others = game.own_battery_markup is not None or any(p.max_overbooking for p in game.products)
    if not others and game.min_station_gain is None:
        return []
    title = "Rules met" if others else "Minimum gain met"
    return [("feasible", title, lambda met: "yes" if met else "no")]


def _across(corner: str, table: pd.DataFrame, lines: Sequence[_Line]) -> Sheet:
    rows = [[title, *(_cell(v, write) for v in table[column])] for column, title, write in lines]
    return Sheet([corner, *map(words.capital, table.index)], rows)


def _down(table: pd.DataFrame, lines: Sequence[_Line]) -> Sheet:
    cells = ([_cell(value, write) for value in table[column]] for column, _, write in lines)
    return Sheet([title for _, title, _ in lines], list(map(list, zip(*cells, strict=True))))


def _cell(value: Any, write: Callable[[Any], str]) -> str:
    return "-" if pd.isna(value) else write(value)


def _status(status: str) -> str:
    return {"evaluated": "not searched"}.get(status, status.replace("_", " "))
