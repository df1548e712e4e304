"""The independent check: plain NumPy that shares no code with the model.

It tests the final schedules against every constraint, and recomputes all money from them.
Dispatch is by scenario and path, and leases and bids by scenario alone, so they hold on every path.
Extensions are the exception: only they can state their own rows, so they are built again.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from hses.errors import CheckError
from hses.evaluation.check_extensions import extension_costs
from hses.game.extension import RecordedExtension
from hses.game.tariffs import price_windows
from hses.model.money import Item, Payee

if TYPE_CHECKING:
    from hses.game import Game, Product
    from hses.results.outcome import Outcome
    from hses.results.schedule import Schedule

POWER_TOLERANCE = 1e-6  # MW or MWh, per MW of rating
MONEY_TOLERANCE = 1e-7  # of a year's turnover at rated power


def check(outcome: Outcome) -> None:
    """Raise `CheckError` unless the outcome is feasible and its accounts are right."""
    game, operator = outcome.game, outcome.operator
    price = np.array([scenario.price for scenario in game.scenarios])
    weight = np.array([scenario.weight for scenario in game.scenarios])
    days = 365 * weight / weight.sum()
    turnover = float(days @ np.abs(price).mean(axis=1)) * 24
    total_mw = sum(station.capacity_mw for station in game.stations)
    delivery = game.settlement == "delivery"
    band, schedules = game.market.free_band, outcome.station_schedule.with_paths().arrays()
    inflow = np.zeros((len(price), game.paths, game.steps))
    paid_out = fees = other_fees = 0.0

    for s, station in enumerate(game.stations):
        who, claimed = f"station {station.name!r}", outcome.stations[station.name]
        plan = {name: array[:, s] for name, array in schedules.items()}
        slack = POWER_TOLERANCE * station.capacity_mw
        available = np.array([scenario.output[station.name] for scenario in game.scenarios])
        available, produced = available.reshape(inflow.shape), plan["output"].copy()
        for n, scenario in enumerate(game.scenarios):
            produced[n] += scenario.load.get(station.name, 0)  # a schedule is net of the load
        _at_most(-produced, 0, slack, who, "output is negative")
        _at_most(produced, available, slack, who, "output exceeds what is available")
        inflow += (plan["charge"] - plan["discharge"]).sum(axis=2) if delivery else plan["output"]
        fee, first = 0.0, 0
        for k, product in enumerate(game.products):
            count = round(24 / product.lease_hours)
            lease = plan["capacity"][:, first : first + count]
            first += count
            where = f"{who}, product {product.name!r}"
            limit = product.max_lease_mwh_per_mw * station.capacity_mw
            _at_most(lease, limit, slack, where, "a lease exceeds its limit")
            built = operator.built_mwh[product.name]
            _at_most(lease, built, slack, where, "a lease exceeds what is built")
            _battery(game, product, lease, plan, k, slack, where)
            if product.lease_term == "year":
                _at_most(np.ptp(lease), 0, slack, where, "a yearly lease changes its size")
            fee += _billed(product, price, days, lease * _window_prices(outcome, product))
        revenue, penalty = _market(game, price, days, plan, band * station.capacity_mw)
        money = MONEY_TOLERANCE * (turnover * station.capacity_mw + abs(revenue) + fee) + 1e-9
        _equal(claimed.market_revenue, revenue, money, who, "market revenue")
        _equal(claimed.penalty, penalty, money, who, "penalty")
        _equal(claimed.lease_cost, fee, money, who, "lease cost")
        others = _other_money(outcome, s, plan, days, slack, money)
        _equal(claimed.net_profit, revenue - penalty - fee - others, money, who, "net profit")
        if outcome.best_responses:
            base = claimed.profit_without_storage - claimed.regret
            _at_most(base, claimed.net_profit, money, who, "it would do better without storage")
        paid_out += 0.0 if delivery else revenue - penalty
        other_fees += sum(claimed.other_fees.values())
        fees += fee

    schedule, slack = outcome.operator_schedule.with_paths(), POWER_TOLERANCE * total_mw
    plan = schedule.arrays()
    _at_most(abs(plan["output"] - inflow), 0, slack, "operator", "output is not the stations' sum")
    investment, maintenance = _operator_batteries(outcome, schedule, slack)
    revenue, penalty = _market(game, price, days, plan, 0 if delivery else band * total_mw)
    money = MONEY_TOLERANCE * (turnover * total_mw + abs(revenue) + investment + fees) + 1e-9
    _equal(operator.market_revenue, revenue, money, "operator", "market revenue")
    _equal(operator.penalty, penalty, money, "operator", "penalty")
    _equal(operator.investment, investment, money, "operator", "investment")
    _equal(operator.maintenance, maintenance, money, "operator", "maintenance")
    _equal(operator.lease_revenue, fees, money, "operator", "lease revenue")
    _equal(sum(operator.other_fees.values()), other_fees, money, "operator", "other fees")
    costs = (
        penalty + investment + maintenance + _other_money(outcome, None, plan, days, slack, money)
    )
    cash = revenue - costs + fees + other_fees - paid_out
    _equal(operator.cash_profit, cash, money, "ledger", "cash profit")
    _equal(operator.published_objective, cash + fees, money, "ledger", "published objective")
    objective = cash + fees if game.settlement == "published" else cash
    _equal(outcome.objective, objective, money, "ledger", "objective")


def _window_prices(outcome: Outcome, product: Product) -> list[float]:
    """The price that each window of a day pays."""
    periods, count = product.price_periods, round(24 / product.lease_hours)
    own = [outcome.prices[name] for name in price_windows(product)]
    if periods is None or isinstance(periods, str):
        return own * (count // len(own))
    return [
        price
        for middle in (np.arange(count) + 0.5) * product.lease_hours
        for price, (start, end) in zip(own, periods.values(), strict=True)
        if (middle - start) % 24 < ((end - start) % 24 or 24)
    ]


def _billed(product: Product, price: Any, days: Any, lease: Any) -> float:
    """A year's fee, for the MWh times their lease price by scenario and window."""
    if product.price_unit == "market":
        mean_price = np.abs(price).reshape(*lease.shape, -1).mean(axis=2)
        return float(days @ (lease * mean_price).sum(axis=1))
    kwh = 1000 * (lease.max() if product.lease_term == "year" else days @ lease.sum(axis=1))
    return float(kwh / product.duration_hours if product.price_unit == "per_kw" else kwh)


def _other_money(
    outcome: Outcome, s: int | None, plan: dict[str, Any], days: Any, slack: float, money: float
) -> float:
    """Check the wear and the extensions of station `s` or the operator, and return their total."""
    game = outcome.game
    name = None if s is None else game.stations[s].name
    who = "operator" if name is None else f"station {name!r}"
    books = outcome.operator if name is None else outcome.stations[name]
    lines = {Item(item, Payee.OTHERS): paid for item, paid in books.other_costs.items()}
    lines |= {Item(item, Payee.OTHERS, True): -got for item, got in books.other_income.items()}
    if name is not None:
        lines |= {Item(item, Payee.OPERATOR): paid for item, paid in books.other_fees.items()}
    wear = [product.wear_per_mwh for product in game.products]
    worn = float(days @ plan["discharge"].sum(axis=3).mean(axis=1) @ wear) * game.step_hours
    computed = {Item("wear", Payee.OTHERS if s is None else Payee.OPERATOR): worn}
    if any(isinstance(extension, RecordedExtension) for extension in game.extensions):
        return sum(lines.values())  # a saved result has no code to recompute them with
    if game.extensions:
        values = outcome.extension_variables.get("operator" if s is None else f"station {name}", ())
        for item, paid in extension_costs(game, s, plan, values, slack).items():
            computed[item] = computed.get(item, 0.0) + paid
    for line in {*lines, *computed}:
        expected = computed.get(line, 0.0)
        _equal(
            lines.get(line, 0.0), expected, money + MONEY_TOLERANCE * abs(expected), who, line[0]
        )
    return sum(lines.values())


def _operator_batteries(outcome: Outcome, schedule: Schedule, slack: float) -> tuple[float, float]:
    """Check what was built, and return its yearly investment and maintenance."""
    game, rate = outcome.game, outcome.game.discount_rate
    investment = maintenance = 0.0
    together, first = outcome.station_schedule.capacity.sum(axis=1), 0
    for k, product in enumerate(game.products):
        built, where = outcome.operator.built_mwh[product.name], f"operator, {product.name!r}"
        limit = product.max_build_mwh or product.max_lease_mwh_per_mw * sum(
            station.capacity_mw for station in game.stations
        )
        least, count = product.min_build_mwh, round(24 / product.lease_hours)
        _at_most(built, max(limit, least), slack, where, "more is built than the limit allows")
        _at_most(least, built, slack, where, "less is built than min_build_mwh")
        if product.max_overbooking and product.name not in outcome.overbooked_products:
            backed = together[:, first : first + count] / product.max_overbooking
            _at_most(backed, built, slack, where, "the leases exceed max_overbooking")
        first += count
        _at_most(abs(schedule.capacity[:, k] - built), 0, slack, where, "it runs another size")
        size = np.full((len(game.scenarios), 1), built)
        _battery(game, product, size, schedule.arrays(), k, slack, where)
        years = product.lifetime_years
        present_value = (1 - (1 + rate) ** -years) / rate if rate > 1e-8 else years
        investment += product.capex_per_mwh * built / present_value
        maintenance += product.om_per_mw_year * built / product.duration_hours
    return investment, maintenance


def _battery(
    game: Game, product: Product, size: Any, plan: dict[str, Any], k: int, slack: float, who: str
) -> None:
    """`size` is by scenario and window."""
    size = size[:, None, :, None]
    charge, discharge, stored = (
        plan[name][:, :, k].reshape(len(size), game.paths, size.shape[2], -1)
        for name in ("charge", "discharge", "stored")
    )
    _at_most(-np.minimum(charge, discharge), 0, slack, who, "power is negative")
    _at_most(charge + discharge, size / product.duration_hours, slack, who, "power is too high")
    if not game.cycling_within_step:
        _at_most(np.minimum(charge, discharge), 0, slack, who, "it charges and discharges at once")
    _at_most(product.soc_min * size, stored, slack, who, "the state of charge is too low")
    _at_most(stored, product.soc_max * size, slack, who, "the state of charge is too high")
    inflow = charge * product.charge_efficiency - discharge / product.discharge_efficiency
    change = stored - np.roll(stored, 1, axis=-1)
    error = abs(change - inflow * 24 / plan["output"].shape[-1])
    _at_most(error, 0, slack, who, "stored energy does not follow the flows round the cycle")
    _at_most(np.ptp(stored[..., -1], axis=1), 0, slack, who, "the paths start at different levels")


def _market(
    game: Game, price: Any, days: Any, plan: dict[str, Any], band_mw: float
) -> tuple[float, float]:
    """Yearly revenue and penalty, as means over the paths."""
    hours, price = 24 / price.shape[1], price[:, None]
    delivered = plan["output"] + plan["discharge"].sum(axis=2) - plan["charge"].sum(axis=2)
    bid = np.repeat(plan["bid"], round(game.market.bid_minutes / 60 / hours), axis=1)
    off_bid = delivered - bid[:, None]
    factor = np.where(off_bid > 0, game.market.surplus_penalty, game.market.shortfall_penalty)
    charged = factor * np.abs(price) * (np.abs(off_bid) - band_mw).clip(0)
    revenue = days @ (price * delivered).sum(axis=2).mean(axis=1) * hours
    return float(revenue), float(days @ charged.sum(axis=2).mean(axis=1) * hours)


def _at_most(value: Any, limit: Any, slack: float, who: str, fault: str) -> None:
    excess = float(np.max(value - limit))
    if not excess <= slack:  # written so that NaN fails
        raise CheckError(f"the answer failed its check: {who}: {fault} (by {excess:.3g})")


def _equal(claimed: float, computed: float, slack: float, who: str, item: str) -> None:
    fault = f"{item} is given as {claimed:,.2f}, but the schedules give {computed:,.2f}"
    _at_most(abs(claimed - computed), 0, slack, who, fault)
