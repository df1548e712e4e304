"""Each bound of the exact method against what it bounds, with no search in between."""

import math
import tracemalloc
from contextlib import contextmanager

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import hses
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.envelope import Envelopes
from hses.strategies.exact.proof import Proof
from hses.strategies.exact.tuning.branching import crossing
from tests.games import battery, games, one_day, turnover
from tests.strategies.test_exact import provable

few = settings(max_examples=settings().max_examples * 3 // 8)
seeds = st.integers(0, 2**16)
any_game = games(most_products=2, step_counts=(4, 2))


@contextmanager
def proof_of(game):
    with hses.Evaluator(game, workers=1, milp_work=math.inf) as evaluator:
        accounts = Accounts(evaluator)
        yield Proof(accounts, math.inf, lambda score: score)
        accounts.close()


def some_cell(proof, random, halvings=5):
    """A cell at the end of random halvings, with half of its ancestors' corners left unsolved."""
    count = len(proof.accounts.followers)
    cell = proof.start(np.zeros(count), math.inf)
    for left in reversed(range(halvings)):
        halves = proof.halve(cell, random.choice(np.flatnonzero(cell.size)))
        cell = halves[random.integers(2)]
        if not left or random.random() < 0.5:
            everyone = np.tile(np.arange(count), len(cell.corners))
            proof.cells.solve(cell.corners.repeat(count), everyone, np.zeros(count), math.inf)
    return cell


def prices_in(cell, random, count=4):
    return cell.low + cell.size * random.random((count, len(cell.low)))


def answers_at(proof, point):
    [answers] = proof.accounts.followers.play(point[None], math.inf)
    return answers


@few
@given(any_game, seeds)
def test_a_profit_lies_between_its_planes_and_its_ceiling(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell, everyone = some_cell(proof, random), np.arange(len(proof.accounts.followers))
        for point in prices_in(cell, random):
            profit = answers_at(proof, point).profit
            assert (
                proof.planes.at(proof.cells.planes(cell), point[None])[..., 0] <= profit + 1e-9
            ).all()
            assert (proof.cells.profit_ceiling(point[None], everyone)[0] >= profit - 1e-9).all()


@few
@given(any_game, seeds)
def test_no_price_in_a_cell_earns_more_than_its_bound(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        everywhere, cell = proof.bound, some_cell(proof, random)
        bound = min(everywhere, proof.bounds.over(cell, 0.0))
        for score in proof.evaluate([*prices_in(cell, random), *cell.points]):
            assert not score.feasible or score.objective <= bound


@few
@given(any_game, seeds)
def test_no_price_earns_more_than_one_followers_leases_allow(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        point = random.uniform(proof.cells.low, proof.cells.high)
        leases = answers_at(proof, point).leases
        leases[np.arange(len(leases)) != random.integers(len(leases))] = 0
        [score] = proof.evaluate([point])
        assert not score.feasible or score.objective <= proof.bounds.covering(leases, point)


@few
@given(any_game, seeds)
def test_no_tariff_in_a_cell_earns_more_than_its_bound(game, seed):
    game = game.replace(products=[p.replace(price_tick=0.05) for p in game.products])
    with proof_of(game) as proof:
        cell = some_cell(proof, np.random.default_rng(seed), 3 * len(game.products))
        bound = proof.bounds.over(cell, 0.0)
        for score in proof.evaluate(proof.cells.tariffs(cell, 1000)[-12:]):
            assert not score.feasible or score.objective <= bound


@few
@given(any_game, seeds)
def test_no_lease_in_a_cell_is_below_its_floor(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell, shape = some_cell(proof, random), proof.accounts.followers.rates.shape
        probes = [(j, w, random.choice([0.01, 0.3])) for j, w in np.ndindex(shape)]
        floor = proof.floors.least_leases(cell, probes, np.zeros(shape[0]), math.inf)
        for point in prices_in(cell, random):
            assert (answers_at(proof, point).leases >= floor - 1e-6).all()


def test_a_probe_proves_a_lease_worked_by_hand():
    # The station leases 1 MWh per MW below a price of 1, and nothing above.
    with proof_of(one_day([20, 60], [5, 5])) as proof:
        cell = proof.start(np.zeros(1), math.inf)
        cell = proof.halve(proof.halve(cell, 0)[0], 0)[0]
        floors = [
            proof.floors.least_leases(cell, [(0, 0, rise)], np.zeros(1), math.inf).item()
            for rise in (0.25, 1.0)
        ]
    # From 0.5, a rise of 1 costs the station only the 0.5 that it had left.
    assert floors == approx([1.0, 0.5], abs=1e-6)


@few
@given(provable, seeds)
def test_the_listed_planes_make_up_the_whole_profit(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell, everyone = some_cell(proof, random, 2), np.arange(len(proof.accounts.followers))
        envelopes = Envelopes(proof.planes, proof.cells, proof.accounts.scales, math.inf)
        _, listed = envelopes.enumerate(cell, everyone)
        for point in prices_in(cell, random):
            highest = [proof.planes.at(np.array(rows), point[None]).max() for rows in listed]
            assert highest == approx(answers_at(proof, point).profit, abs=1e-8)


@few
@given(provable, seeds)
def test_regions_bound_their_cell_and_linear_ones_reach_their_bound(game, seed):
    random = np.random.default_rng(seed)
    with proof_of(game) as proof:
        cell = some_cell(proof, random)
        regions, linear = [proof.to_region(cell)], {}
        whole = proof.tighten(regions[0], 0.0)
        while regions:
            if (region := regions.pop()).is_linear:
                proof.tighten(region, 0.0)
                linear[region] = proof.tighten_with_binaries(region, 0.0)
            else:
                regions += proof.cut(region, *crossing(proof.accounts, region))
        best = max(linear, key=linear.get)
        *others, top = proof.evaluate([*prices_in(cell, random), best.best_prices(1.0)])
        assert all(score.objective <= min(whole, linear[best]) for score in others)
        assert top.objective == approx(linear[best], abs=1 + 1e-6 * turnover(game))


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
