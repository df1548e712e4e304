"""Turn solved days into an outcome: add up the year, and settle between the players."""

from collections.abc import Sequence

import numpy as np

from hses.arrays import Array
from hses.declared import FrozenDict
from hses.evaluation.check import check
from hses.evaluation.dispatch.jobs import SolvedDay
from hses.game import by_price, by_product
from hses.game.tariffs import window_prices
from hses.model import operator
from hses.model.day import OPERATOR, Player
from hses.model.formulation import Formulation
from hses.model.money import PENALTY, Item, Payee, Payments, income, paid_to
from hses.model.settlements import published_objective
from hses.model.station import (
    gainful_profit,
    largest_window,
    lease_fee,
    station_profit,
)
from hses.results.outcome import OperatorOutcome, Outcome, OwnStorage, StationOutcome
from hses.results.schedule import Schedule


def settle(
    formulation: Formulation,
    prices: Sequence[float],
    *,
    leasing: Sequence[Sequence[SolvedDay]],
    without_storage: Sequence[Sequence[SolvedDay]],
    trading: Sequence[SolvedDay],
    built_mwh: Array,
    station_regrets: Array,
    operator_regret: float,
    without_leasing: tuple[float, float],
    best_responses: bool = True,
    solver: str,
    solver_fallback: str | None = None,
) -> Outcome:
    """A checked outcome.

    Days and the stations' regrets are in model units, by scenario and, for stations, by station.
    `without_leasing` is the operator's cash if nobody leases, and its regret. In the body, money is
    by scenario: each one's share of the year.
    """
    game, settlement = formulation.game, formulation.settlement
    rates = np.array(
        [formulation.fee_rates(formulation.day(n, OPERATOR)) for n in range(len(trading))]
    )
    rates *= np.array(prices)[window_prices(game)]

    stations, schedules, variables = {}, [], {}
    lease_fees, other_fees, market_income, profits = np.zeros((4, len(trading)))
    for s, station in enumerate(game.stations):
        days, money = [day[s] for day in leasing], formulation.yearly * station.capacity_mw
        paid, bare = _paid(money, days), _paid(money, [day[s] for day in without_storage])
        leases = np.array([day.schedule.capacity for day in days])
        fee = money * list(map(lease_fee, rates, leases))
        schedules.append(_schedule(days, station.capacity_mw))
        variables[f"station {station.name}"] = days
        stations[station.name] = StationOutcome(
            net_profit=float(station_profit(income(paid), fee).sum()),
            profit_without_storage=float(income(bare).sum()),
            market_revenue=_market_revenue(paid),
            penalty=float(paid[PENALTY].sum()),
            penalty_without_storage=float(bare[PENALTY].sum()),
            market_revenue_without_storage=_market_revenue(bare),
            lease_cost=float(fee.sum()),
            other_fees=_lines(paid, Payee.OPERATOR),
            other_costs=_lines(paid, Payee.OTHERS),
            other_income=_income_lines(paid),
            max_lease_mwh=by_product(
                game, largest_window(game, schedules[-1].capacity.max(axis=0))
            ),
            regret=float(money @ station_regrets[:, s]),
        )
        lease_fees += fee
        other_fees += paid_to(paid, Payee.OPERATOR)
        market_income -= paid_to(paid, Payee.MARKET)
        profits += station_profit(income(paid), fee)
    station_schedule = Schedule.stack(schedules, "station", axis=1)
    variables["operator"] = list(trading)

    own, days_a_year = (
        own_storage(formulation, None, trading, built_mwh),
        np.array(game.days_per_year),
    )
    value = income(_paid(formulation.yearly * formulation.owner_mw, trading))
    value -= (own.investment + own.maintenance) * days_a_year / 365
    daily_cash = settlement.cash_profit(value, lease_fees + other_fees, market_income)
    cash, revenue = float(daily_cash.sum()), float(lease_fees.sum())
    daily = {
        "objective": settlement.objective(daily_cash, lease_fees),
        "cash_profit": daily_cash,
        "lease_revenue": lease_fees,
        "station_profit": profits,
    }

    _, peaks = operator.lease_sizes(game, station_schedule.capacity)
    ratios = [
        peak / size if size else None
        for peak, size in zip(peaks.tolist(), built_mwh.tolist(), strict=True)
    ]
    unbacked = operator.needed_mwh(game, 0 * peaks, peaks) > built_mwh + 1e-9 * formulation.owner_mw
    bases = np.array([station.profit_without_storage for station in stations.values()])
    short = [s.net_profit for s in stations.values()] < gainful_profit(game, bases)
    fee_names = dict.fromkeys(name for station in stations.values() for name in station.other_fees)
    outcome = Outcome(
        game=game,
        prices=by_price(game, prices),
        objective=settlement.objective(cash, revenue),
        operator=OperatorOutcome(
            cash_profit=cash,
            published_objective=published_objective(cash, revenue),
            lease_revenue=revenue,
            other_fees=FrozenDict(
                (name, sum(s.other_fees.get(name, 0.0) for s in stations.values()))
                for name in fee_names
            ),
            **vars(own),
            peak_leased_mwh=by_product(game, peaks),
            overbooking_ratio=by_product(game, ratios),
            build_limit_binds=by_product(
                game, built_mwh >= operator.build_limits(game) * (1 - 1e-9)
            ),
            regret=operator_regret,
            cash_without_leasing=without_leasing[0],
            regret_without_leasing=without_leasing[1],
        ),
        stations=FrozenDict(stations),
        stations_below_min_gain=tuple(name for name, s in zip(stations, short, strict=True) if s),
        overbooked_products=tuple(
            p.name for p, u in zip(game.products, unbacked, strict=True) if u
        ),
        best_responses=best_responses,
        solver=solver,
        solver_fallback=solver_fallback,
        station_schedule=station_schedule,
        operator_schedule=_schedule(trading, formulation.owner_mw),
        daily_money=FrozenDict((k, tuple((v / days_a_year).tolist())) for k, v in daily.items()),
        extension_variables=FrozenDict(
            (player, tuple(FrozenDict(path) for day in days for path in day.variables))
            for player, days in variables.items()
            if any(any(day.variables) for day in days)
        ),
    )
    check(outcome)
    return outcome


def own_storage(
    formulation: Formulation, station: int | None, days: Sequence[SolvedDay], built_mwh: Array
) -> OwnStorage:
    """The year's accounts of a station, or the operator, that trades with batteries it owns."""
    paid = _paid(formulation.yearly * formulation.unit_mw(Player(station, leases=False)), days)
    factor = 1.0 if station is None else operator.own_cost_factor(formulation.game)
    investment, maintenance = operator.storage_costs(
        formulation.game, (factor * built_mwh).tolist()
    )
    return OwnStorage(
        built_mwh=by_product(formulation.game, built_mwh),
        market_revenue=_market_revenue(paid),
        penalty=float(paid[PENALTY].sum()),
        other_costs=_lines(paid, Payee.OPERATOR, Payee.OTHERS),
        other_income=_income_lines(paid),
        investment=investment,
        maintenance=maintenance,
    )


def _paid(money: Array, days: Sequence[SolvedDay]) -> dict[Item, Array]:
    items = dict.fromkeys(item for day in days for item in day.payments)
    return {item: money * [day.payments.get(item, 0.0) for day in days] for item in items}


def _market_revenue(paid: Payments) -> float:
    """All that the market pays before the penalty, so that no item of it is left out."""
    items = (item for item in paid if item.payee == Payee.MARKET and item != PENALTY)
    return -float(sum(paid[item].sum() for item in items))


def _lines(paid: Payments, *payees: Payee) -> FrozenDict[float]:
    lines: dict[str, float] = {}
    for item, amounts in paid.items():
        if item.payee in payees and not item.is_income:
            lines[item.name] = lines.get(item.name, 0.0) + float(amounts.sum())
    return FrozenDict(lines)


def _income_lines(paid: Payments) -> FrozenDict[float]:
    return FrozenDict((item.name, 0.0 - float(paid[item].sum())) for item in paid if item.is_income)


def _schedule(days: Sequence[SolvedDay], unit_mw: float) -> Schedule:
    return Schedule.stack([day.schedule for day in days], "scenario").scaled(unit_mw)
