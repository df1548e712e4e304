"""What each bound of the exact method claims, checked against the figure that it bounds.

A claim takes a proof, one of its cells, and some prices in that cell. The property tests make
these claims of drawn games, and test_planted_errors.py shows that each of them can fail.
"""

import math
from contextlib import closing, contextmanager

import numpy as np
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.extensions import CycleLimit, PriceImpact
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.envelope import Envelopes
from hses.strategies.exact.proof import Proof
from hses.strategies.exact.tuning.branching import crossing
from hses.testing import games


def few_prices(most, **fields):
    """Games with paths, bands, loads, yearly leases, periods and every price unit."""
    fields = {"steps": st.sampled_from([4, 6, 2]), "products": st.integers(1, most)} | fields
    return games(**fields).filter(lambda game: len(game.price_names) <= most)


_LOW_PENALTY = st.sampled_from([0.8, 0.3, 0])
FIXED_INFLOW = {
    "market": {"surplus_penalty": _LOW_PENALTY, "shortfall_penalty": _LOW_PENALTY},
    "settlement": st.sampled_from(["published", "cash"]),
    "extensions": st.sampled_from(
        [(), (), [CycleLimit(cycles_per_day=0.5)], [PriceImpact(per_mw=0.5)]]
    ),
}
NO_RULES = {"min_station_gain": None, "own_battery_markup": None}
continuous = few_prices(2, product={"price_tick": None})
provable = few_prices(
    2, product={"price_tick": None, "max_build_mwh": None}, **FIXED_INFLOW, **NO_RULES
)
"""Continuous prices, all of which are allowed, in a game that the method can prove."""


def with_ticks(game, count):
    """About so many ticks in each range."""
    ticks = (float(f"{product.price_range[1] / count:.2g}") for product in game.products)
    pairs = zip(game.products, ticks, strict=True)
    return game.replace(products=[product.replace(price_tick=tick) for product, tick in pairs])


@contextmanager
def proof_of(game):
    with (
        hses.Evaluator(game, workers=1, milp_work=math.inf) as evaluator,
        closing(Accounts(evaluator)) as accounts,
    ):
        yield Proof(accounts, math.inf, lambda score: score)


def everyone(proof):
    return np.arange(len(proof.accounts.followers))


def root_of(proof):
    return proof.start(0.0 * everyone(proof), math.inf)


def solve_corners(proof, cell):
    asked = everyone(proof)
    places = cell.corners.repeat(len(asked)), np.tile(asked, len(cell.corners))
    proof.cells.solve(*places, 0.0 * asked, math.inf)


def answers_at(proof, point):
    [answers] = proof.accounts.followers.play(point[None], math.inf)
    return answers


def _none_earns_more(proof, points, bound):
    for score in proof.evaluate(points):
        assert not score.feasible or score.objective <= bound


def _sharpen_value(proof, leases):
    """A loose bound on V would hide a shortfall in the other terms."""
    proof.accounts.value_ceiling(proof.accounts.followers.needed_mwh(leases), 0.0)


def planes_lie_below_profits(proof, cell, points):
    for point in points:
        heights = proof.planes.at(proof.cells.planes(cell), point[None])[..., 0]
        assert (heights <= answers_at(proof, point).profit + 1e-9).all()


def ceilings_lie_above_profits(proof, cell, points):
    for point in points:
        [ceiling] = proof.cells.profit_ceiling(point[None], everyone(proof))
        assert (ceiling >= answers_at(proof, point).profit - 1e-9).all()


def a_dive_bounds_the_best_profit(proof, cell, points):
    asked = everyone(proof)
    for point in points:
        _, upper = proof.planes.solve(asked, np.tile(point, (len(asked), 1)), work=0)
        assert (upper >= answers_at(proof, point).profit - 1e-9).all()


def ceilings_lie_above_fees(proof, cell, points):
    profits = proof.planes.at(proof.cells.planes(cell), points).max(axis=0)[..., None]
    parts = np.arange(len(points))[:, None]
    ceilings = proof.bounds.fee_ceiling(cell, everyone(proof), points, parts, profits)
    for point, ceiling in zip(points, ceilings[..., 0].T, strict=True):
        fees = proof.accounts.followers.quantities(answers_at(proof, point).leases) @ point
        assert (ceiling >= fees - 1e-7).all()


def floors_lie_below_leases(proof, cell, points):
    followers = proof.accounts.followers
    scales = proof.accounts.scales[followers.prices]
    places = list(np.ndindex(followers.rates.shape))
    probes = [(j, w, rise * scales[w]) for j, w in places for rise in (0.01, 0.3)]
    floor = proof.bounds.least_leases(cell, probes, 0.0 * everyone(proof), math.inf)
    for point in points:
        assert (answers_at(proof, point).leases >= floor - 1e-6).all()


def the_cell_is_bounded(proof, cell, points):
    _none_earns_more(proof, points, proof.bounds.over(cell, 0.0))


def known_leases_bound_the_objective(proof, cell, points):
    for point in points:
        leases = answers_at(proof, point).leases
        _sharpen_value(proof, leases)
        _none_earns_more(proof, [point], proof.bounds.covering(leases, point))


def the_worth_of_leases_bounds_the_objective(proof, cell, points):
    _sharpen_value(proof, 0 * proof.accounts.followers.limits)
    fresh = Proof(proof.accounts, math.inf, lambda score: score)
    _none_earns_more(proof, points, fresh.tighten_by_worth())


def the_listed_planes_make_up_the_profit(proof, cell, points):
    envelopes = Envelopes(proof.planes, proof.cells, proof.accounts.scales, math.inf)
    _, listed = envelopes.enumerate(cell, everyone(proof))
    for point in points:
        highest = [proof.planes.at(np.array(rows), point[None]).max() for rows in listed]
        assert highest == approx(answers_at(proof, point).profit, abs=1e-8)


def regions_bound_their_cell(proof, cell, points):
    """Returns the linear regions, each with its bound."""
    regions, linear = [proof.to_region(cell)], {}
    whole = proof.tighten(regions[0], 0.0)
    while regions:
        if (region := regions.pop()).is_linear:
            allowed = proof.tighten(region, 0.0) > -math.inf
            linear[region] = proof.tighten_with_binaries(region, 0.0) if allowed else -math.inf
        else:
            regions += proof.cut(region, crossing(proof.accounts, region))
    _none_earns_more(proof, points, min(whole, max(linear.values())))
    return linear
