"""Put the game together as a bilevel program, from the blocks of `hses.model`."""

import itertools
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.errors import InputError
from hses.evaluation.evaluator import Evaluator
from hses.evaluation.followers import distinct_followers
from hses.game import Game
from hses.game.tariffs import allowed_ranges, price_products
from hses.model import operator, station
from hses.model.day import OPERATOR
from hses.model.formulation import Formulation
from hses.reformulation.matrices import Columns, dot
from hses.reformulation.program import BilevelProgram, FollowerLevel, Level
from hses.reformulation.stations import Choice, add_mix, add_problem
from hses.results.response import OperatorCut, Response

_SLACK = 1e-7  # a MILP meets a station's required profit only within its tolerance
_FLOOR_ROOM = 1e-4  # as a share of the turnover, more than settling its ties can cost a station


class _Follower(NamedTuple):
    stations: list[int]
    scenarios: list[int]
    choice: Choice


def bilevel(
    game: Game | Evaluator, *, responses: Sequence[Response] = (), cuts: Sequence[OperatorCut] = ()
) -> BilevelProgram:
    """The game as a bilevel program, in sparse matrices with named rows and columns.

    The operator's rows hold its trading, the sizes that cover the leases, and the rules on tariffs.
    Each level is scaled to suit a solver, and states its units.

    Args:
        game: A game, or its `Evaluator`, which finds the least profit of each station.
        responses: Known answers, from `Evaluator.respond`. Each follower then only mixes those of
            its own, which gives a small linear program for any game.
        cuts: From `Evaluator.operator_cut`, to stand for the operator's trading. They go with
            `responses`.

    Returns:
        The operator's problem, and one for each distinct station and day. Where a lease runs for
        the year, a station's days are one problem.

    Raises:
        InputError: An argument is wrong, or an extension cannot be built.

    Example:
        >>> program = hses.bilevel(hses.load_case("micro"))
        >>> [(follower.stations, follower.scenarios) for follower in program.followers]
        [(('wind-1',), ('winter',)), (('pv-1',), ('winter',))]
    """
    if not isinstance(game, Evaluator):
        with Evaluator(game, workers=1) as evaluator:
            return bilevel(evaluator, responses=responses, cuts=cuts)
    formulation, model = Formulation(game.game), pyo.ConcreteModel()
    span = len(formulation.yearly) if station.yearly_products(game.game).any() else 1
    span = len(responses[0].scenarios) if responses else span  # a caller may have joined the days
    members, index = distinct_followers(formulation, span)
    model.leader, model.follower = pyo.Block(), pyo.Block(range(len(members)))
    followers, known = [], defaultdict(list)
    for response in responses:
        known[response.station, response.scenarios].append(response)
    for j, (n, s) in enumerate(members):
        scenarios = list(range(n, n + span))
        place = game.game.stations[s].name, tuple(d.name for d in game.game.scenarios[n : n + span])
        if not responses and not cuts:
            choice = add_problem(model.follower[j], formulation, s, scenarios)
        elif known[place] and cuts:
            choice = add_mix(model.follower[j], formulation, s, scenarios, known[place], cuts)
        else:
            raise InputError(f"give cuts, and a response for the station and days {place}")
        followers.append(_Follower(np.flatnonzero(index[n] == j).tolist(), scenarios, choice))
    required = game.required_profits
    if not responses:
        # A station can always lease nothing. Without that floor, the program is unbounded once a
        # solver relaxes the followers' optimality, for the operator gains from their penalties.
        floor = game.profits_without_storage - _FLOOR_ROOM * formulation.turnover
        required = np.maximum(required, floor)
    goal = _add_leader(model.leader, formulation, followers, required, cuts)
    return _program(model, formulation, followers, goal)


def _add_leader(
    block: Any,
    formulation: Formulation,
    followers: Sequence[_Follower],
    required: Array,
    cuts: Sequence[OperatorCut],
) -> Any:
    """Its objective is returned. Its power is per MW of all stations, and its money a mean day."""
    game, settlement = formulation.game, formulation.settlement
    shares = np.array([plant.capacity_mw for plant in game.stations]) / formulation.owner_mw
    by_day: list[list[tuple[float, Choice]]] = [[] for _ in game.scenarios]
    money = np.zeros((len(shares), len(followers)))  # by station, a follower's unit in the leader's
    day_shares = formulation.yearly / formulation.yearly.sum()
    for j, (stations, scenarios, choice) in enumerate(followers):
        for n in scenarios:
            by_day[n] += [(float(shares[s]), choice) for s in stations]
            money[stations, j] += shares[stations] * day_shares[n]

    inflows: list[Any] = [
        sum(share * np.array(choice.inflow[n]) for share, choice in day)
        for n, day in enumerate(by_day)
    ]
    if cuts:
        value = _add_cuts(block, formulation, sum(inflows), cuts)
    else:
        value = _add_trading(block, formulation, inflows)
    leases: list[list[Sequence[Any]]] = [[] for _ in game.products]
    for (n, day), k in itertools.product(enumerate(by_day), range(len(leases))):
        by_station = [[share * lease for lease in choice.leases[n][k]] for share, choice in day]
        leases[k] += zip(*by_station, strict=True)
    operator.cover_leases(block, game, leases)

    weights = money.sum(axis=0)
    block.fee = pyo.Var(range(len(followers)), within=pyo.NonNegativeReals)
    block.paid_to_operator = pyo.Var()
    paid = dot(weights, [follower.choice.to_operator for follower in followers])
    block.sum_paid_to_operator = pyo.Constraint(expr=block.paid_to_operator == paid)

    block.least_profit = pyo.Constraint(pyo.Any)
    profits = [
        station.station_profit(f.choice.income, block.fee[j]) for j, f in enumerate(followers)
    ]
    for s in np.flatnonzero(np.isfinite(required)).tolist():
        least = float(required[s] / _unit_money(formulation) - _SLACK * shares[s])
        block.least_profit[game.stations[s].name] = dot(money[s], profits) >= least

    fees = dot(weights, block.fee.values())
    return settlement.objective(value + fees + block.paid_to_operator, fees)


def _add_trading(block: Any, formulation: Formulation, inflows: Sequence[Sequence[Any]]) -> Any:
    """The operator's batteries and days, and the rows (27) that feed them. Returns its value V."""
    game = formulation.game
    free = np.full((game.paths, game.steps), np.inf)
    days = {formulation.day(n, OPERATOR): (-free, free) for n in range(len(inflows))}
    formulation.add_owner(block, days, [product.min_build_mwh for product in game.products])
    block.inflow = pyo.Constraint(pyo.Any)
    for (name, day), inflow in zip(block.day.items(), inflows, strict=True):
        for (path, t), power in zip(np.ndindex(free.shape), inflow, strict=True):
            block.inflow[name, path, t] = day.dispatches[path].output[t] == power
    return block.value / float(formulation.yearly.sum())


def _add_cuts(
    block: Any, formulation: Formulation, worths: Any, cuts: Sequence[OperatorCut]
) -> Any:
    """The least that must be built, and the value V as a column below each cut. Returns V.

    `worths` is by cut what the inflow is worth to it, per MW of all stations.
    """
    game, mw, money = formulation.game, formulation.owner_mw, _unit_money(formulation)
    limits = zip(game.products, operator.build_limits(game).tolist(), strict=True)
    ends = {product.name: (product.min_build_mwh / mw, most / mw) for product, most in limits}
    block.built, block.value = pyo.Var(list(ends), bounds=ends), pyo.Var()
    block.cut = pyo.ConstraintList()
    built = mw * np.array(list(block.built.values()))
    for cut, worth in zip(cuts, worths, strict=True):
        plane = cut.value + dot(cut.slope, built - cut.cover_mwh)
        if not formulation.inflow_is_fixed:
            if cut.inflow_mw is None or cut.inflow_slope is None:
                raise InputError("prices change the inflow, so each cut needs an inflow_mw")
            plane += mw * worth - float(np.vdot(cut.inflow_slope, cut.inflow_mw))
        block.cut.add(block.value <= plane / money)
    return block.value


def _unit_money(formulation: Formulation) -> float:
    return float(formulation.yearly.sum()) * formulation.owner_mw


def _program(
    model: Any, formulation: Formulation, followers: Sequence[_Follower], goal: Any
) -> BilevelProgram:
    game, columns = formulation.game, Columns([model.leader, *model.follower.values()])
    fields = columns.level(0, goal)
    coupled = fields.pop("matrix").tocsc()
    leader = Level(
        **fields,
        matrix=coupled[:, columns.of_block[0]].tocsr(),
        unit_money=_unit_money(formulation),
        unit_mw=formulation.owner_mw,
    )
    levels, first_fee = [], leader.columns.index("fee[0]")
    for j, (stations, scenarios, choice) in enumerate(followers):
        own, fields = columns.of_block[j + 1], columns.level(j + 1, choice.income)
        rating = sum(game.stations[s].capacity_mw for s in stations)
        level = FollowerLevel(
            **fields | {"matrix": fields["matrix"][:, own]},
            unit_money=float(formulation.yearly[scenarios].sum()) * rating,
            unit_mw=rating,
            stations=tuple(game.stations[s].name for s in stations),
            scenarios=tuple(game.scenarios[n].name for n in scenarios),
            quantity=columns.linear(choice.quantities)[0][:, own],
            max_quantity=choice.max_quantity,
            tie_gain=columns.linear([choice.tie_gain])[0][:, own].toarray()[0],
            coupling=coupled[:, own].tocsr(),
            fee_column=first_fee + j,
        )
        levels.append(level)
    return BilevelProgram(
        game=game,
        price_ranges=np.array(allowed_ranges(game)),
        price_ticks=tuple(product.price_tick for product in price_products(game)),
        leader=leader,
        followers=tuple(levels),
    )
