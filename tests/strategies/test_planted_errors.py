"""Each term of each bound is made too small in turn, and a direct test has to notice."""

import inspect
import textwrap

import numpy as np
import pytest

import hses
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.bounds import Bounds
from hses.strategies.exact.cells import Cells
from hses.strategies.exact.envelope import Envelopes
from hses.strategies.exact.overlay import Region
from hses.strategies.exact.planes import Planes
from hses.strategies.exact.proof import Proof
from hses.strategies.exact.ticks import Lines
from tests.games import battery, one_day
from tests.strategies import claims


class Subsidy(hses.Extension):
    """A station is paid for each MWh that it discharges."""

    batteries_only = True

    def station(self, block, day):
        day.add_cost("subsidy", -20 * day.step_hours * sum(day.batteries["store"].discharge_mw))


def cliff(**changes):
    """The station leases 10 MWh below a price of 1, for a fee of 400 a day at that price."""
    product = battery(**{"price_range": (0, 1.6), "capex_per_mwh": 1e5} | changes.pop("lease", {}))
    return one_day([20, 60], [5, 5], products=[product], **changes)


def steps(**lease):
    """Two stations, whose leases fall in several steps as two prices rise."""
    lease = {"capex_per_mwh": 1e5, "max_lease_mwh_per_mw": 4, "price_range": (0, 1.6)} | lease
    products = [battery(**lease), battery(name="half", lease_hours=12, **lease)]
    output = {"a": [5, 3, 8, 6], "b": [0, 4, 1, 2]}
    return one_day([20, 45, 30, 60], output, bid_steps=2, products=products)


GAMES = {
    "cliff": cliff,
    "narrow": lambda: cliff(lease={"price_range": (0.7, 1.1)}),
    "ticks": lambda: cliff(lease={"price_tick": 0.09}),
    "large": lambda: cliff(lease={"max_lease_mwh_per_mw": 100, "capex_per_mwh": 0}),
    "dear": lambda: cliff(lease={"capex_per_mwh": 1e6}),
    "subsidy": lambda: cliff(extensions=[Subsidy()], settlement="cash", lease={"capex_per_mwh": 0}),
    "rule": lambda: cliff(min_station_gain=0.02),
    "backed": lambda: steps(max_overbooking=1, capex_per_mwh=1e6),
    "delivery": lambda: cliff(settlement="delivery", lease={"capex_per_mwh": 0}),
    "steps": steps,
    "fine": lambda: steps(price_tick=0.01),
    "burning": lambda: one_day(
        [-20, -25, -15, -30, -22, -18],
        [5, 3, 8, 6, 1, 4],
        bid_steps=3,
        products=[battery(charge_efficiency=0.8, duration_hours=2)],
    ),
}


def claim_everywhere(claim, game):
    """Make a claim of the whole range and of three rounds of halves."""
    with claims.proof_of(GAMES[game]()) as proof:
        cells, count = [claims.root_of(proof)], len(proof.cells.low)
        shares = np.random.default_rng(0).random((3, count))
        for depth in range(4):
            for cell in cells:
                tariffs = proof.cells.tariffs(cell, 30)
                inside = cell.low + cell.size * np.vstack([shares, np.full(count, 0.999)])
                points = np.array(tariffs) if tariffs else np.vstack([inside, cell.points])
                for _ in ("as it is made", "with its corners solved"):
                    held = proof._held[cell]
                    claim(proof, cell, points)
                    proof._held[cell] = held  # a claim may have replaced the cell by regions
                    claims.solve_corners(proof, cell)
            cells = [half for cell in cells for half in proof.halve(cell, depth % count)]


def the_cell_is_bounded_after_probes(proof, cell, points):
    probes = [(j, w, 0.1) for j, w in np.ndindex(proof.accounts.followers.rates.shape)]
    least = proof.bounds.least_leases(cell, probes, 0.0 * claims.everyone(proof), np.inf)
    proof.bounds.record_leases(cell, least)
    claims.the_cell_is_bounded(proof, cell, points)


def the_bound_covers_a_game_without_the_tie_break(proof, cell, points):
    # An indifferent station might lease at a price of exactly 1, and its fee then counts twice.
    if cell.low[0] < 1 < cell.high[0]:
        most = max(claims.regions_bound_their_cell(proof, cell, points).values())
        [score] = proof.evaluate([[0.5]])
        assert most >= score.objective + 2 * 0.5 * score.lease_quantity["store"]


CHORD, DIVE = claims.ceilings_lie_above_profits, claims.a_dive_bounds_the_best_profit
FEES, FLOOR = claims.ceilings_lie_above_fees, claims.floors_lie_below_leases
CELL, PROBED = claims.the_cell_is_bounded, the_cell_is_bounded_after_probes
LEASES, WORTH = (
    claims.known_leases_bound_the_objective,
    claims.the_worth_of_leases_bounds_the_objective,
)
LISTED, REGION = claims.the_listed_planes_make_up_the_profit, claims.regions_bound_their_cell
PLANE, TIES = claims.planes_lie_below_profits, the_bound_covers_a_game_without_the_tie_break

# The claim and its game; then a method, a piece of its source, and the wrong piece in its place.
# fmt: off
ERRORS = {
    "plane": (PLANE, "cliff", Planes.solve, "level = found.profit", "level = 1e-3 + found.profit"),
    "regret": (DIVE, "burning", Planes.solve, "found.profit + found.regret", "found.profit"),
    "chord": (CHORD, "cliff", Cells.profit_ceiling, "+ TIE", "- 1e-6"),
    "chord at a new corner": (CHORD, "cliff", Cells._ceiling_from, "(chords +", "(chords - 1e-6 +"),
    "saving beside a chord": (CHORD, "steps", Cells._ceiling_from, "+ fall @", "+ 0 * fall @"),
    "no fees": (FEES, "cliff", Bounds.fee_ceiling, "return np", "return 0 * np"),
    "fees by convexity": (FEES, "cliff", Bounds.fee_ceiling, "/ steps", "* 0.99 / steps"),
    "saving below the range": (FEES, "narrow", Bounds.fee_ceiling, "+ below @", "+ 0.99 * below @"),
    "largest fees": (FEES, "cliff", Bounds.fee_ceiling, "(most @", "(0.99 * most @"),
    "floor": (FLOOR, "cliff", Bounds.least_leases, "loss / (", "1.01 * loss / ("),
    "floor's worst corner": (FLOOR, "cliff", Bounds.least_leases, ".min(axis=2)", ".max(axis=2)"),
    "probed size": (PROBED, "cliff", Bounds.record_leases, "mwh(leases)", "mwh(1.01 * leases)"),
    "known size": (CELL, "steps", Bounds.over, "cell, planes", "cell, 1.01 * planes"),
    "peak": (CELL, "backed", Bounds.needed_mwh, "cell.peak_mwh", "1.01 * cell.peak_mwh"),
    "value": (CELL, "cliff", Accounts.value_ceiling, "return self", "return -1 + self"),
    "pooled value": (CELL, "delivery", Accounts.value_ceiling, "return self", "return -9 + self"),
    "known fees": (CELL, "cliff", Planes.terms, "weight * fees", "weight * 0.99 * fees"),
    "known subsidy": (CELL, "subsidy", Planes.solve, "+ found.paid[", "+ 0.99 * found.paid["),
    "unknown fees": (CELL, "ticks", Bounds._unknown_terms, "weight - 1)", "weight - 1.1)"),
    "unknown profit": (CELL, "ticks", Bounds._unknown_terms, "- profits\n", "- 1.01 * profits\n"),
    "unknown subsidy": (CELL, "subsidy", Accounts.__init__, "- followers.le", "- 0 * followers.le"),
    "one answer": (CELL, "cliff", Cells.sole_planes, "<= TIE", "<= 0.3"),
    "rule in a cell": (CELL, "rule", Accounts.breaks_profit_rule, ".max(axis=1)", ".min(axis=1)"),
    "fees of all prices": (LEASES, "narrow", Bounds.covering, "1) * fees", "1) * 0.5 * fees"),
    "profit kept": (LEASES, "cliff", Bounds.covering, "fees - kept)", "fees - 1.001 * kept)"),
    "size for leases": (LEASES, "cliff", Bounds.covering, "mwh(leases)", "mwh(leases + 0.01)"),
    "subsidy at all prices": (LEASES, "subsidy", Bounds.covering, "+ accounts.w", "- accounts.w"),
    "worth": (WORTH, "cliff", Proof.tighten_by_worth, "free.profit", "0.98 * free.profit"),
    "missed plane": (LISTED, "steps", Envelopes.enumerate, "if tilings[i].add(plane)", "if False"),
    "terms in doubt": (REGION, "cliff", Region.earned, "-np.inf).max(", "np.inf).min("),
    "settled terms": (REGION, "cliff", Region.settled_terms, "* fees", "* 0.99 * fees"),
    "size in doubt": (REGION, "dear", Region._needed_mwh, "mwh.min(axis=1)", "mwh.max(axis=1)"),
    "peak in a region": (REGION, "backed", Region._needed_mwh, "est, peak)", "est, 1.01 * peak)"),
    "beaten plane": (REGION, "cliff", Region._unbeaten, ".all(axis=3)", ".any(axis=3)"),
    "rule's cut": (REGION, "rule", Region._clip_to_profit_rule, "- required", "- 1.01 * required"),
    "highest tick": (REGION, "fine", Lines.stretches, "high + margin", "high - margin"),
    "value with binaries": (REGION, "cliff", Proof.tighten_with_binaries, "+ plan", "- 1 + plan"),
    "tie-break": (TIES, "large", Accounts.allowance, "2 * TIE_BREAK", "TIE_BREAK"),
    "round-off": (CELL, "cliff", Accounts.allowance, "+ self.round_off", "- self.round_off"),
}
# fmt: on


def plant(monkeypatch, method, right, wrong):
    """Replace a method by a copy in whose source one piece is wrong."""
    source, made = textwrap.dedent(inspect.getsource(method)), {}
    assert source.count(right) == 1
    exec(
        "from __future__ import annotations\n" + source.replace(right, wrong),
        method.__globals__,
        made,
    )
    monkeypatch.setattr(f"{method.__module__}.{method.__qualname__}", made[method.__name__])


@pytest.mark.parametrize(("claim", "game"), dict.fromkeys(error[:2] for error in ERRORS.values()))
def test_the_claims_hold_without_an_error(claim, game):
    claim_everywhere(claim, game)


@pytest.mark.parametrize("term", ERRORS)
def test_a_term_that_is_too_small_is_noticed(term, monkeypatch):
    claim, game, *error = ERRORS[term]
    plant(monkeypatch, *error)
    with pytest.raises(AssertionError):
        claim_everywhere(claim, game)
