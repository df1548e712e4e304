"""A follower in Pyomo: a station's whole problem, or a mix of its known answers."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.game.tariffs import window_prices
from hses.model import station, ties
from hses.model.day import Player
from hses.model.formulation import Formulation, dispatch_variables
from hses.model.money import Payee, income, paid_to
from hses.reformulation.matrices import dot
from hses.results.response import OperatorCut, Response

TIE_BREAK = 1e-5
"""A bilevel solver settles a follower's tie for the leader. A price that is higher by 1 to 2 times
this, in its own scale, makes the follower take the smaller lease, and a MILP can resolve that."""


@dataclass(frozen=True, kw_only=True)
class Choice:
    """What a follower's variables come to, as linear expressions.

    All is per MW, and money is a mean over its days, each in its own unit of price.
    """

    income: Any
    """Its profit before the lease fee."""
    to_operator: Any
    """What it adds to the operator's cash, lease fees aside."""
    tie_gain: Any
    quantities: Sequence[Any]
    max_quantity: Array
    leases: Mapping[int, Sequence[Sequence[Any]]]
    """By scenario, product and window."""
    inflow: Mapping[int, Sequence[Any]]
    """By scenario, the power that the operator gets in each step, path after path. Of known
    answers it is instead, by cut, that power times the cut's `inflow_slope`."""


def add_problem(block: Any, formulation: Formulation, s: int, scenarios: list[int]) -> Choice:
    """The equations of station `s` on these days."""
    game, player = formulation.game, Player(s, leases=True)
    days = [formulation.day(n, player) for n in scenarios]
    outputs = {day: formulation.output_bounds(day) for day in days}
    block.leased = pyo.Var(formulation.sized_products(player), bounds=(0, None))
    payments = formulation.add_days(block, outputs, block.leased)
    blocks = list(block.day.values())
    weights = formulation.yearly[scenarios] if len(days) > 1 else np.ones(1)
    shares = weights / weights.sum()

    tie_gains, inflow = [], {}
    for day, today in zip(days, blocks, strict=True):
        costs = formulation.tie_costs(day) * TIE_BREAK / ties.TIE_BREAK
        tie_gains.append(-station.lease_fee(costs, today.capacities))
        if (rewards := formulation.dispatch_rewards()) is not None:
            tie_gains[-1] += dot(rewards, dispatch_variables(today))
        inflow[day.scenario] = [
            formulation.settlement.inflow(output, delivered - output)
            for path in today.dispatches
            for output, delivered in zip(path.output.values(), path.delivered, strict=True)
        ]
        for path in today.dispatches:
            for output in path.output.values():
                if output.lb == output.ub:
                    output.fix(output.lb)

    # By price, day and window, the fee for one MWh at a price of 1.
    pays = np.arange(len(game.price_names))[:, None, None] == window_prices(game)
    rates = pays * np.array(list(map(formulation.fee_rates, days)))
    leases = [today.capacities for today in blocks]
    other_fees, to_market = (
        dot(shares, [paid_to(own, payee) for own in payments])
        for payee in (Payee.OPERATOR, Payee.MARKET)
    )
    return Choice(
        income=dot(shares, map(income, payments)),
        to_operator=formulation.settlement.cash_profit(0, other_fees, -to_market),
        tie_gain=dot(shares, tie_gains),
        quantities=[dot(shares, map(station.lease_fee, own, leases)) for own in rates],
        max_quantity=rates @ [lease.ub for lease in leases[0]] @ shares,
        leases={
            n: [list(battery.capacity.values()) for battery in today.battery.values()]
            for n, today in zip(scenarios, blocks, strict=True)
        },
        inflow=inflow,
    )


def add_mix(
    block: Any,
    formulation: Formulation,
    s: int,
    scenarios: list[int],
    answers: Sequence[Response],
    cuts: Sequence[OperatorCut],
) -> Choice:
    """Station `s` may only mix these answers of its own, with weights that add up to 1."""
    game = formulation.game
    block.weight = pyo.Var(range(len(answers)), within=pyo.NonNegativeReals)
    block.one_answer = pyo.Constraint(expr=sum(block.weight.values()) == 1)
    rating = game.stations[s].capacity_mw
    money = rating * float(formulation.yearly[scenarios].sum()) or 1.0

    def mixed(values: Any, unit: float) -> Any:
        """The same expression for each entry of the answers' arrays."""
        return np.array(list(block.weight.values())) @ (np.array(values) / unit)

    quantities = np.array([list(answer.lease_quantity.values()) for answer in answers])
    raised = TIE_BREAK * ties.generic_weights(quantities.shape[1]) * station.price_scales(game)
    worths = np.zeros((len(scenarios), len(answers), len(cuts)))
    for (a, answer), (c, cut) in itertools.product(enumerate(answers), enumerate(cuts)):
        if answer.inflow_mw is not None and cut.inflow_slope is not None:
            worths[:, a, c] = (cut.inflow_slope[scenarios] * answer.inflow_mw).sum(axis=(1, 2))
    days, products = list(enumerate(scenarios)), station.window_products(game)

    def leases(day: int, k: int) -> Any:
        """Without overbooking only the largest lease counts, which saves a row for each window."""
        mwh = np.array([answer.leased_mwh[day, products == k] for answer in answers])
        return mixed(mwh if game.products[k].max_overbooking else mwh.max(axis=1)[:, None], rating)

    return Choice(
        income=mixed([answer.income for answer in answers], money),
        to_operator=mixed([answer.paid_to_operator for answer in answers], money),
        tie_gain=-mixed(quantities @ raised, money),
        quantities=mixed(quantities, money),
        max_quantity=quantities.max(axis=0) / money,
        leases={n: [leases(i, k) for k in range(len(game.products))] for i, n in days},
        inflow={n: mixed(worths[i], rating) for i, n in days},
    )
