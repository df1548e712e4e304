"""Each bound of the exact method against what it bounds, with no search in between."""

import math
import tracemalloc

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from tests.games import battery, one_day, turnover
from tests.strategies import claims
from tests.strategies.claims import continuous, proof_of, provable

few = settings(max_examples=settings().max_examples * 3 // 8)
seeds = st.integers(0, 2**16)


def some_cell(proof, random, halvings=5):
    """A cell at the end of random halvings, with half of its ancestors' corners left unsolved."""
    cell = claims.root_of(proof)
    for left in reversed(range(halvings)):
        halves = proof.halve(cell, random.choice(np.flatnonzero(cell.size)))
        cell = halves[random.integers(2)]
        if not left or random.random() < 0.5:
            claims.solve_corners(proof, cell)
    return cell


def prices_in(cell, random, count=4):
    return cell.low + cell.size * random.random((count, len(cell.low)))


@given(continuous, seeds)
def test_every_bound_on_a_cell_holds(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell = some_cell(proof, random)
        points = np.vstack([prices_in(cell, random), cell.points])
        for claim in (
            claims.planes_lie_below_profits,
            claims.ceilings_lie_above_profits,
            claims.a_dive_bounds_the_best_profit,
            claims.ceilings_lie_above_fees,
            claims.floors_lie_below_leases,
            claims.the_cell_is_bounded,
            claims.known_leases_bound_the_objective,
            claims.the_worth_of_leases_bounds_the_objective,
        ):
            claim(proof, cell, points)


@few
@given(continuous, seeds)
def test_no_tariff_in_a_cell_earns_more_than_its_bound(game, seed):
    with proof_of(claims.with_ticks(game, 40)) as proof:
        cell = some_cell(proof, np.random.default_rng(seed), 2 * len(game.price_names))
        claims.the_cell_is_bounded(proof, cell, proof.cells.tariffs(cell, 2000)[-12:])


def test_a_probe_proves_a_lease_worked_by_hand():
    # The station leases 1 MWh per MW below a price of 1, and nothing above.
    with proof_of(one_day([20, 60], [5, 5])) as proof:
        cell = proof.start(np.zeros(1), math.inf)
        cell = proof.halve(proof.halve(cell, 0)[0], 0)[0]
        floors = [
            proof.bounds.least_leases(cell, [(0, 0, rise)], np.zeros(1), math.inf).item()
            for rise in (0.25, 1.0)
        ]
    # From 0.5, a rise of 1 costs the station only the 0.5 that it had left.
    assert floors == approx([1.0, 0.5], abs=1e-6)


@few
@given(provable, seeds)
def test_the_listed_planes_make_up_the_whole_profit(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell = some_cell(proof, random, 4)
        claims.the_listed_planes_make_up_the_profit(proof, cell, prices_in(cell, random))


@few
@given(provable, seeds)
def test_regions_bound_their_cell_and_linear_ones_reach_their_bound(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell = some_cell(proof, random)
        linear = claims.regions_bound_their_cell(proof, cell, prices_in(cell, random))
        best = max(linear, key=linear.get)
        [top] = proof.evaluate([best.best_prices(1.0)])
        assert top.objective == approx(linear[best], abs=1 + 1e-6 * turnover(game))


def test_a_costly_enumeration_is_given_up_and_leaves_the_cell_whole(tiny):
    with proof_of(tiny) as proof:
        cell, usage = claims.root_of(proof), lambda: proof.accounts.evaluator.usage.solves
        before, bound = usage(), proof.bound
        assert proof.to_region(cell, 4) is None
        assert usage() - before <= 4 * len(proof.accounts.followers)
        assert proof.bound == bound
        assert proof.to_region(cell) is not None


def test_the_bound_covers_nodes_that_are_held_queued_or_closed(micro):
    with proof_of(micro) as proof:
        first = proof.bound
        halves = proof.halve(proof.start(np.zeros(2), math.inf), 0)
        lower = proof.tighten(halves[0], 0.0)
        assert lower < first == proof.bound
        highest = max(lower, proof.tighten(halves[1], 0.0))
        for release in (lambda: proof.queue(halves[0]), lambda: proof.close(halves[1])):
            release()
            assert proof.bound == highest


def test_a_ceiling_among_many_products_takes_no_memory_for_unused_corners():
    """A point's simplex has 10 of the cell's 512 corners."""
    game = one_day([20, 60], [5, 5], products=[battery(name=f"p{k}") for k in range(9)])
    points = np.random.default_rng(0).uniform(0, 2, (4000, 9))
    with proof_of(game) as proof:
        cell = proof.start(np.zeros(1), math.inf)
        tracemalloc.start()
        try:
            proof.cells.profit_ceiling(points, np.array([0]))
            _, peak = tracemalloc.get_traced_memory()
        finally:
            tracemalloc.stop()
    weight_for_every_corner = 8 * len(points) * len(cell.corners)
    assert peak < weight_for_every_corner / 2
