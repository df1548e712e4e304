"""Best-first branch and bound: always work on the node with the highest bound.

Cells are halved while convexity alone may rule them out. With coarse ticks that ends at single
prices, which are evaluated. With fine ticks or none, all planes of a small cell are enumerated; it
becomes a region, which is cut along their crossings until it is linear.
"""

import logging
import math
from contextlib import closing, suppress
from functools import partial

import numpy as np

from hses.arrays import Array
from hses.backends.base import Halted
from hses.results.score import Score
from hses.strategies.base import Ending
from hses.strategies.columns import ColumnGeneration, usual_patience
from hses.strategies.exact import reach
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell
from hses.strategies.exact.overlay import Region
from hses.strategies.exact.proof import Proof, objective_of
from hses.strategies.exact.tuning import scouting
from hses.strategies.exact.tuning.branching import Branching, crossing
from hses.strategies.exact.tuning.effort import Effort, Goal
from hses.strategies.exact.tuning.probes import Probing

_SCREENED = 2**-4  # of the range: from here the followers without binaries are enumerated alone
_FEW_FOLLOWERS = 50  # ... if no more than these have several answers
_BATCH = 24  # cells that are split together, which lets a follower's LPs follow one another
_FEW_TARIFFS = 32  # where the bounds cannot help, a cell with so few is evaluated whole
_FEW_TARIFFS_WITH_RULE = 200  # likewise where a rule on the stations' profits may rule out most

_log = logging.getLogger(__name__)


class Search:
    """Chooses the steps of one `Proof`, and reports its bound to the evaluator."""

    def __init__(self, accounts: Accounts, gap: float, *, persists: bool) -> None:
        """Unless it `persists`, it ends early where `reach` expects no proof."""
        self._accounts, self._evaluator, self._gap = accounts, accounts.evaluator, gap
        self._has_binaries = accounts.followers.has_binaries.any()
        self._reach = reach.Reach(accounts.evaluator, persists=persists)
        self._proof = proof = Proof(accounts, self._reach.most_work, self._reach.without_regret)
        self._goal = Goal(proof, gap, self._reach)
        self._branching, self._probing = Branching(proof), Probing(proof, self._goal)
        self._best_corner: tuple[float, Array] = -math.inf, np.empty(0)
        """The best corner that is not evaluated yet, and about what it earns."""
        self._screened: set[Cell] = set()

    def run(self) -> Ending:
        """Find good prices, and then prove the best unless that is out of reach."""
        evaluator, proof = self._evaluator, self._proof
        evaluator.report(bound=proof.bound)
        many = len(reach.free_prices(evaluator.game)) > reach.FEW_PRICES
        note, is_small = reach.too_many_prices(evaluator.game), self._branching.is_small
        if many:
            evaluator.report(bound=proof.tighten_by_worth(), note=note)
        start = None if many or is_small else self._scout()
        if many or (start is None and self._accounts.inflow_is_fixed and not is_small):
            patience = usual_patience(evaluator.game) if note else 3 if many else 1
            ColumnGeneration(patience=patience).search(evaluator)
            start = np.array(list(evaluator.best.prices.values())) if evaluator.best else None
        if note:
            return "convergence"
        self._begin(start, climbs=start is None or not self._has_binaries)
        return self._prove()

    def _begin(self, start: Array | None, *, climbs: bool) -> None:
        """Evaluate some first prices. Where the bounds are weak, search around them."""
        evaluator, proof = self._evaluator, self._proof
        if proof.tries_largest_first:
            score = partial(proof.evaluate_candidates, above=evaluator.cash_without_leasing)
            scouting.climb(evaluator, start, score)
        if proof.best is None:
            middle = proof.cells.low + proof.cells.size / 2 * (not self._accounts.has_profit_rule)
            self._try(middle if start is None else start)
        if climbs and not (self._accounts.inflow_is_fixed or proof.tries_largest_first):
            scouting.climb(evaluator, start, proof.evaluate_candidates)

    def _scout(self) -> Array | None:
        """Search easier games, and evaluate their best prices in this one."""
        start = None
        for game in scouting.easier_games(self._evaluator):
            sampled = len(game.scenarios) < len(self._evaluator.game.scenarios)
            _log.info("scouting %s", "a sample of the days" if sampled else "without binaries")
            with self._evaluator.for_game(game) as other, closing(Accounts(other)) as accounts:
                search = Search(accounts, max(self._gap, 0.02 if sampled else 1e-3), persists=False)
                with suppress(Halted), other.limited(0.6 * self._evaluator.seconds_left):
                    search._begin(start, climbs=True)
                    if accounts.inflow_is_fixed:
                        search._prove()
            if (best := search._proof.best) is not None:
                start = np.array(list(best.prices.values()))
                score = self._try(start)
                # The cliffs of this game lie a little apart from those of the easier one.
                for step in () if sampled else (0.003, 0.02):
                    if score.lease_revenue < 0.99 * best.lease_revenue:
                        score = self._try(start * (1 - step))
        return start

    def _prove(self) -> Ending:
        evaluator, proof, goal = self._evaluator, self._proof, self._goal
        if not (self._reach.persists or reach.milps_close(evaluator, proof.best)):
            self._reach.give_up()
        has_rule = proof.tries_largest_first and self._accounts.has_profit_rule
        if not (has_rule and proof.close_by_trying_all(proof.whole, _FEW_TARIFFS_WITH_RULE)):
            effort = goal.effort(None, ceiling := proof.bound)
            self._queue_cell(proof.start(goal.gaps(effort.slack), effort.work), ceiling)
        while (bound := proof.top) > goal.enough:
            self._report()
            if not evaluator.seconds_left:
                return "time_limit"
            if self._reach.within and proof.planes.failed_work >= self._reach.most_work:
                self._reach.give_up()
            if not self._reach.within and (
                len(proof.cells) > reach.VERTICES or proof.planes.milp_answers > reach.ANSWERS
            ):
                return "convergence"
            worth_trying = objective_of(proof.best) + max(goal.tolerance, 0.2 * goal.excess(bound))
            if self._best_corner[0] > worth_trying:
                self._try(self._best_corner[1])
                self._best_corner = -math.inf, self._best_corner[1]
            elif isinstance(node := proof.next_node, Region):
                self._work_on_region(node, proof.take())
            else:
                self._work_on_cells(bound)
        self._report()
        proved = proof.closed <= objective_of(proof.best_exact) + goal.tolerance
        return "gap" if proved else "convergence"

    def _report(self) -> None:
        # Nothing is left if the only allowed prices fill no area; the best of them is then all.
        if (bound := self._proof.bound) == -math.inf:
            bound = objective_of(self._proof.best_exact)
        if bound > -math.inf:
            self._evaluator.report(bound=bound, tolerance=self._goal.tolerance)

    def _try(self, prices: Array) -> Score:
        [score] = self._proof.evaluate([prices])
        self._evaluator.report(tolerance=self._goal.tolerance)
        return score

    def _work_on_cells(self, top: float) -> None:
        """Take the leading cells. Those that are neither done nor overtaken are split together."""
        proof, goal = self._proof, self._goal
        split: list[tuple[Cell, float]] = []
        waiting: list[tuple[Cell, float]] = []
        efforts: dict[Cell, Effort] = {}
        least = max(top - goal.excess(top) / 3, goal.enough) if top < math.inf else top
        for _ in range(_BATCH):
            if proof.top < least or not isinstance(cell := proof.next_node, Cell):
                break
            bound = self._tightened(cell, proof.take(), least)
            if bound < least or bound <= goal.enough:
                proof.queue(cell)
            elif halves := self._branching.refine_towards_zero(cell):
                efforts |= {half: goal.effort(half, bound) for half in halves}
                waiting.append((cell, bound))
            elif not self._finish(cell, bound):
                parts = proof.halve(cell, self._branching.axis(cell))
                self._probing.note_split(cell, parts)
                split += [(part, bound) for part in parts]
        # A single tariff with binaries is evaluated instead, where its bound allows it.
        to_solve = [(part, b) for part, b in split if part.size.any() or not self._has_binaries]
        efforts |= {part: goal.effort(part, bound) for part, bound in to_solve}
        if efforts:
            goal.solve_corners(efforts)
        for cell, bound in [*split, *waiting]:
            self._queue_cell(cell, bound)

    def _tightened(self, cell: Cell, bound: float, least: float) -> float:
        """Its neighbours may have been halved since, and its leases may be worth proving."""
        proof, tolerance = self._proof, self._goal.looseness(bound)
        bound = proof.tighten(cell, tolerance)
        if bound >= least and self._worth_screening(cell):
            self._screened.add(cell)
            choose = partial(crossing, self._accounts)
            bound = proof.screen(cell, tolerance, self._goal.enough, choose)
        if bound >= least and self._probing.probe(cell, bound):
            bound = proof.tighten(cell, tolerance)
        return bound

    def _worth_screening(self, cell: Cell) -> bool:
        """Along a cliff of the followers without binaries, halving never helps, and enumerating
        everyone takes MILPs."""
        cells, binaries = self._proof.cells, self._accounts.followers.has_binaries
        small = (cell.size <= _SCREENED * cells.size).all() and self._branching.is_smooth(cell)
        if cell in self._screened or not (small and self._has_binaries):
            return False
        doubt = ~cells.sole_planes(cell)[1]
        return bool((doubt & binaries).any() and 0 < (doubt & ~binaries).sum() <= _FEW_FOLLOWERS)

    def _finish(self, cell: Cell, bound: float) -> bool:
        """Close a cell or make it a region, if that is better than to split it."""
        proof, goal = self._proof, self._goal
        if self._reach.within and (region := self._branching.to_region(cell)) is not None:
            proof.tighten(region, goal.looseness(bound))
            proof.queue(region)
            return True
        if cell.size[proof.cells.ticks == 0].any():
            return False
        if proof.close_by_trying_all(cell, 1) or proof.close_at_highest_prices(cell):
            return True
        if self._accounts.has_profit_rule and not self._accounts.inflow_is_fixed:
            # The rule on profits removes tariffs faster than the bounds would.
            return proof.close_by_trying_all(cell, _FEW_TARIFFS_WITH_RULE)
        if self._accounts.inflow_is_fixed or not proof.cells.tariffs(cell, _FEW_TARIFFS):
            return False
        corners = goal.estimates(cell, bound, goal.enough)
        all_may_win = sum(earned > goal.enough for earned, _ in corners) == len(cell.points)
        return all_may_win and proof.close_by_trying_all(cell, _FEW_TARIFFS)

    def _queue_cell(self, cell: Cell, ceiling: float) -> None:
        """Queue a cell, and remember its corner if that seems the best so far."""
        proof = self._proof
        bound = proof.tighten(cell, self._goal.looseness(ceiling))
        proof.queue(cell)
        above = max(self._best_corner[0], objective_of(proof.best))
        if self._accounts.inflow_is_fixed and bound > above:
            corners = self._goal.estimates(cell, ceiling, above)
            corners = [corner for corner in corners if tuple(corner[1]) not in proof.evaluated]
            self._best_corner = max([self._best_corner, *corners], key=lambda corner: corner[0])

    def _work_on_region(self, region: Region, bound: float) -> None:
        proof, goal = self._proof, self._goal
        if not region.is_linear or region.has_many_lines:
            planes = None if region.is_linear else crossing(self._accounts, region)
            for part in proof.cut(region, planes):
                proof.tighten(part, goal.looseness(bound))
                proof.queue(part)
            return
        if proof.tighten(region, 0.0) < min(bound, max(proof.top, goal.enough)):
            proof.queue(region)
            return
        if (bound := proof.tighten_with_binaries(region, goal.smallest_gap)) > goal.enough:
            loss = max(self._gap * abs(bound), goal.smallest_gap) / 20
            # On a cliff the best tick may belong to a neighbour, and then the next one is tried.
            if proof.try_best(region, loss):
                proof.queue(region)
                return
        proof.close(region)
