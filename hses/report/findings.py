"""An answer in plain sentences: what to charge, what to build, who gains, and what is proved."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hses.game import Game
from hses.report import words
from hses.report.study_tables import mwh
from hses.results.outcome import WHY_THEY_DIFFER, Outcome
from hses.results.result import Result

_SAME_MONEY = 1.0
_SPANS = {24.0: "a day", 1.0: "an hour"}


def amount(game: Game, value: float) -> str:
    return words.money(value) + (f" {game.currency}" if game.currency else "")


def headline(answer: Result | Outcome) -> str:
    outcome = answer.outcome if isinstance(answer, Result) else answer
    game, cash = outcome.game, outcome.operator.cash_profit
    prices = words.listed([f"{words.price(v)} for {name}" for name, v in outcome.prices.items()])
    verb = "earns" if cash >= 0 else "loses"
    text = f"At a price of {prices}, the operator {verb} {amount(game, abs(cash))} a year in cash."
    if game.settlement == "published":
        text += f" The published objective there is {amount(game, outcome.objective)}."
    return text


def charge(outcome: Outcome) -> list[str]:
    """Each price as money for one MWh leased for one window."""
    game, lines = outcome.game, []
    fees = outcome.leases["fee_per_mwh"]
    for product in game.products:
        by_day = fees.xs(product.name, level="product").to_numpy().reshape(len(game.scenarios), -1)
        mean = float(np.average(by_day.mean(axis=1), weights=game.days_per_year))
        span = _SPANS.get(product.lease_hours, f"{product.lease_hours:g} hours")
        low, high = words.money(by_day.min()), words.money(by_day.max())
        spread = "" if low == high else f" on average (from {low} to {high})"
        lines.append(
            f"The price of {product.name} is {words.price(outcome.prices[product.name])}: one MWh "
            f"leased for {span} costs {amount(game, mean)}{spread}."
        )
    return [*lines, "A price multiplies the mean size of the market price in the lease's window."]


def build(outcome: Outcome) -> list[str]:
    game, operator, lines = outcome.game, outcome.operator, []
    for product in game.products:
        size, peak = operator.built_mwh[product.name], operator.peak_leased_mwh[product.name]
        if not size:
            lines.append(f"Nothing for {product.name}.")
            continue
        use = f"Stations lease up to {mwh(peak)} MWh of it at once" if peak else "Nobody leases it"
        ratio = f", {peak / size:.2f} times its size" if peak > 1.005 * size else ""
        power = size / product.duration_hours
        lines.append(f"{mwh(size)} MWh ({power:,.2f} MW) for {product.name}. {use}{ratio}.")
    if capex := sum(p.capex_per_mwh * operator.built_mwh[p.name] for p in game.products):
        lines.append(
            f"That costs {amount(game, capex)} to build, or {words.money(operator.investment)} a "
            "year as an annuity."
        )
    return lines


def gains(outcome: Outcome) -> list[str]:
    game, stations = outcome.game, outcome.stations
    lines = [f"The operator's cash profit is {amount(game, outcome.operator.cash_profit)} a year."]
    if game.settlement == "published":
        lines.append(WHY_THEY_DIFFER)
    if not any(outcome.operator.peak_leased_mwh.values()):
        return [*lines, "No station leases at these prices, so none gains anything."]
    kept = sum(s.net_profit - s.profit_without_storage for s in stations.values())
    lines.append(
        f"Stations pay {amount(game, outcome.operator.lease_revenue)} a year in fees, and are "
        f"still {words.money(kept)} better off than without storage."
    )
    shares = sorted((s.gain, name) for name, s in stations.items() if s.gain is not None)
    ends = [f"{words.percent(gain)} for {name}" for gain, name in (*shares[:1], *shares[1:][-1:])]
    if ends:
        lines.append(f"The gain {'is' if len(ends) == 1 else 'runs from'} {' to '.join(ends)}.")
    if game.min_station_gain is not None and not outcome.stations_below_min_gain:
        lines.append(
            f"Every station gets the {words.percent(game.min_station_gain)} it is promised."
        )
    return lines


def proved(answer: Result | Outcome) -> list[str]:
    checked = "Every schedule passed a check of its constraints that shares no code with the model."
    if isinstance(answer, Outcome):
        return ["These prices were given, not searched for. Others may earn more.", checked]
    return [words.proof(answer), *words.margins(answer), checked]


def better_prices(answer: Result | Outcome, sweeps: Sequence[pd.DataFrame]) -> list[str]:
    """A sentence, if a sweep came across prices that beat an answer which is not proved."""
    if not sweeps or (isinstance(answer, Result) and answer.status == "optimal"):
        return []
    game = answer.outcome.game if isinstance(answer, Result) else answer.game
    rows = pd.concat([table.reset_index() for table in sweeps])
    rows = rows[rows["feasible"] & (rows["objective"] - answer.objective > _SAME_MONEY)]
    if rows.empty:
        return []
    best = rows.iloc[int(rows["objective"].argmax())]
    prices = [f"{words.price(best[f'{name}_price'])} for {name}" for name in answer.prices]
    profits = [f"an objective of {words.money(best['objective'])}"] * (
        game.settlement == "published"
    )
    profits.append(f"a cash profit of {words.money(best['cash_profit'])}")
    return [f"The sweep found better prices: {words.listed(prices)}, with {words.listed(profits)}."]


def mode_notes(game: Game, *, reoptimised: bool = False) -> list[str]:
    """How to read the comparison of modes."""
    alone = (
        "A product alone has the prices and the size that are best for it alone."
        if reoptimised
        else "A product alone keeps its price and its built size from the case with all products."
    )
    return [
        *[alone] * (len(game.products) > 1),
        "With no leasing, the operator trades the same batteries and no station's output.",
        "Self-built storage is sized once for all scenarios, and the station pays its annuity.",
    ]
