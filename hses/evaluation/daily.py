"""The money of each day at given decisions, which shows which days can stand for a year."""

import numpy as np

from hses.arrays import Array
from hses.evaluation.dispatch.jobs import CutJob, RespondJob
from hses.evaluation.sizing import SizedDays
from hses.evaluation.stages import Point, Stages
from hses.game.tariffs import window_prices
from hses.model.day import MERCHANT, OPERATOR, Player
from hses.model.money import Payee
from hses.model.operator import build_limits
from hses.model.station import window_products, yearly_products


def leasing_money(
    stages: Stages, prices: Point, built_mwh: Array, leased_mwh: Array
) -> tuple[Array, Array]:
    """Money by day, with the batteries and the yearly leases held. No sum is checked or proved.

    `leased_mwh` is by station and product: a yearly lease, or the most of a lease by the window.

    Returns:
        The operator's cash, but for its batteries' cost and the yearly fees, which no day changes.
        Then, by station, product and day, what decides a lease: the fee of one by the window, and
        what one by the year would earn if all its MWh were worth as much as the last.
    """
    formulation, game = stages.formulation, stages.game
    products, scenarios = window_products(game), range(len(game.scenarios))
    held, owns = yearly_products(game)[products], products == np.c_[range(len(game.products))]
    priced = [formulation.day(n, OPERATOR) for n in scenarios]
    rates = np.array(list(map(formulation.fee_rates, priced)))
    fees, ties = (
        rates * np.array(prices)[window_prices(game)] * ~held,
        np.array(list(map(formulation.tie_costs, priced))) * ~held,
    )
    inflow = np.zeros((len(rates), game.paths, game.steps))
    income, paid, demand = np.zeros(len(rates)), np.zeros((len(rates), len(Payee))), []
    for s, station in enumerate(game.stations):
        player, most = Player(s, leases=True), leased_mwh[None, s, products] / station.capacity_mw
        jobs = [
            CutJob(n, player, (fees + ties)[[n]], held * most, most, break_ties=True)
            for n in scenarios
        ]
        days = stages.workers.run(jobs)
        leases = station.capacity_mw * np.array([day.capacity[0] for day in days])
        demand.append(owns @ (np.where(held, [day.marginal[0] for day in days], fees) * leases).T)
        income += (fees * leases).sum(axis=1)
        paid += station.capacity_mw * np.array([day.paid[0] for day in days])
        if not formulation.inflow_is_fixed:
            inflow += (
                station.capacity_mw / formulation.owner_mw * np.array([d.inflow[0] for d in days])
            )
    traded = _traded(stages, OPERATOR, None if formulation.inflow_is_fixed else inflow, built_mwh)
    cash = formulation.settlement.cash_profit(
        traded, income + paid[:, Payee.OPERATOR], -paid[:, Payee.MARKET]
    )
    return cash * _unit_prices(stages), np.array(demand) * _unit_prices(stages)


def merchant_money(stages: Stages) -> Array:
    """By product and day, what its largest battery earns by trading alone. Paths play no part."""
    game = stages.game
    nothing = np.zeros((len(game.scenarios), game.paths, game.steps))
    earned = [_traded(stages, MERCHANT, nothing, sizes) for sizes in np.diag(build_limits(game))]
    return np.array(earned) * _unit_prices(stages)


def _traded(stages: Stages, owner: Player, inflow: Array | None, built_mwh: Array) -> Array:
    """By day, in its own unit of price. A day with binaries stops at its first schedule."""
    days, unit_mw = SizedDays(stages.workers, owner, inflow=inflow), stages.formulation.owner_mw
    jobs = [days.job(RespondJob, n, built_mwh[None] / unit_mw, work=0) for n in range(len(days))]
    return np.array([unit_mw * answers.value[0] for answers in stages.workers.run(jobs)])


def _unit_prices(stages: Stages) -> Array:
    return np.array(stages.formulation.yearly / stages.game.days_per_year)
