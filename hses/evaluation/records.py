"""Turn the engine's arrays into the records that a method reads, in real units."""

import numpy as np

from hses.arrays import Array
from hses.evaluation.stages import Point, Stages
from hses.game import by_price, by_product
from hses.model.money import Payee
from hses.model.station import station_profit, yearly_products
from hses.results.response import OperatorCut, Response


def records(stages: Stages, point: Point, work: float) -> list[Response]:
    """See `Evaluator.respond`."""
    game, formulation, followers = stages.game, stages.formulation, stages.followers
    stages.workers.require_open()
    [found] = followers.play(np.array([point]), work)
    count, quantities = len(game.scenarios), followers.quantities(found.leases)
    span = count if yearly_products(game).any() else 1
    leased_mwh, listed = followers.leases_mwh(found.leases), []
    for s, station in enumerate(game.stations):
        for first in range(0, count, span):
            j, days = followers.index[first, s], slice(first, first + span)
            money = float(formulation.yearly[days].sum()) * station.capacity_mw
            paid, fees = money * found.paid[j], money * float(quantities[j] @ point)
            cash = formulation.settlement.cash_profit(0, paid[Payee.OPERATOR], -paid[Payee.MARKET])
            inflow = None
            if not formulation.inflow_is_fixed:
                inflow = station.capacity_mw * found.inflow[j].reshape(span, game.paths, -1)
            largest = station.capacity_mw * followers.largest(found.leases[j])
            listed.append(
                Response(
                    station=station.name,
                    scenarios=tuple(scenario.name for scenario in game.scenarios[days]),
                    profit=float(station_profit(-paid.sum(), fees)),
                    fees=fees,
                    lease_quantity=by_price(game, money * quantities[j]),
                    max_lease_mwh=by_product(game, largest),
                    leased_mwh=leased_mwh[days, s],
                    regret=money * float(found.regret[j]),
                    paid_to_operator=float(cash),
                    paid_to_others=float(paid[Payee.OTHERS]),
                    inflow_mw=inflow,
                )
            )
    return listed


def operator_cut(stages: Stages, cover_mwh: Array, inflow_mw: Array | None) -> OperatorCut:
    """See `Evaluator.operator_cut`."""
    if not stages.workers.clock.control().seconds_left:
        raise stages.workers.clock.stop()
    if inflow_mw is None:
        value, slope, _ = stages.sizing.cut(cover_mwh)
        return OperatorCut(cover_mwh=cover_mwh, value=value, slope=slope)
    value, slope, by_step = stages.sizing_with(inflow_mw / stages.formulation.owner_mw).cut(
        cover_mwh
    )
    return OperatorCut(
        cover_mwh=cover_mwh,
        value=value,
        slope=slope,
        inflow_mw=inflow_mw,
        inflow_slope=by_step.reshape(inflow_mw.shape),
    )
