"""Best-first branch and bound: always work on the node with the highest bound.

Cells are halved while convexity alone may rule them out. With coarse ticks that ends at single
prices, which are evaluated. With fine ticks or none, all planes of a small cell are enumerated; it
becomes a region, which is cut along their crossings until it is linear.
"""

from __future__ import annotations

import logging
import math
from collections.abc import Sequence
from contextlib import closing, suppress
from functools import partial

import numpy as np

from hses.arrays import Array
from hses.backends.base import Halted
from hses.evaluation.evaluator import Evaluator
from hses.results.score import Score
from hses.strategies.base import Ending
from hses.strategies.exact import reach
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell
from hses.strategies.exact.overlay import Region
from hses.strategies.exact.proof import Proof, objective_of
from hses.strategies.exact.tuning import scouting
from hses.strategies.exact.tuning.branching import Branching, crossing
from hses.strategies.exact.tuning.effort import Aim, Effort
from hses.strategies.exact.tuning.guessing import Guessing
from hses.strategies.exact.tuning.probes import Probing

_SCREENED = 2**-4  # of the range: from here the followers without binaries are enumerated alone
_FEW_FOLLOWERS = 50  # ... if no more than these have several answers
_BATCH = 24  # cells that are split together, which lets a follower's LPs follow one another
_FEW_TARIFFS = 32  # where the bounds cannot help, a cell with so few is evaluated whole
_FEW_RULED_TARIFFS = 200  # likewise where a rule on the stations' profits may rule out most

_log = logging.getLogger(__name__)


class Search:
    """Chooses the steps of one `Proof`, and reports its bound to the evaluator."""

    def __init__(self, evaluator: Evaluator, gap: float, *, persists: bool) -> None:
        """Unless it `persists`, it ends early where `reach` finds no hope of a proof."""
        self._evaluator, self._gap = evaluator, gap
        self._reach = reach.Reach(evaluator, persists=persists)
        self._promise: tuple[float, Array] = -math.inf, np.empty(0)
        """The best corner that is not evaluated yet, and about what it earns."""
        self._screened: set[Cell] = set()
        self._proof: Proof

    @property
    def best(self) -> Score | None:
        return self._proof.best if hasattr(self, "_proof") else None

    def run(self, start: Array | None = None, *, scouts: bool = True) -> Ending:
        evaluator = self._evaluator
        with closing(Accounts(evaluator)) as accounts:
            self._accounts = accounts
            self._proof = proof = Proof(accounts, self._reach.most_work, self._reach.sharpened)
            self._aim = Aim(proof, self._gap, self._reach)
            self._branching, self._probing = Branching(proof), Probing(proof, self._aim)
            evaluator.report(bound=proof.bound)
            start = self._scout() if scouts and not self._branching.is_small else start
            middle = proof.cells.low if accounts.asks_gain else evaluator.price_ranges.mean(axis=1)
            if proof.asks_one_first:
                hopeful = partial(proof.evaluate_hopeful, above=evaluator.cash_without_leasing)
                scouting.climb(evaluator, start, hopeful)
            if proof.best is None:
                self._try(middle if start is None else start)
            scouted = scouts and accounts.followers.has_binaries.any() and start is not None
            if not (accounts.is_tight or scouted or proof.asks_one_first):
                scouting.climb(evaluator, start, proof.evaluate_hopeful)
            if not (accounts.is_tight or scouts):
                return "convergence"
            guesses = accounts.is_tight and start is None and not self._branching.is_small
            return self._prove(Guessing(proof) if guesses else None)

    def _scout(self) -> Array | None:
        """Search easier games, and evaluate their best prices in this one."""
        start, easier = None, scouting.easier_games(self._evaluator)
        for game in easier:
            sampled = len(game.scenarios) < len(self._evaluator.game.scenarios)
            _log.info("scouting %s", "a sample of the days" if sampled else "without binaries")
            with self._evaluator.for_game(game) as other:
                search = Search(other, max(self._gap, 0.02 if sampled else 1e-3), persists=False)
                with suppress(Halted), other.limited(0.6 * self._evaluator.seconds_left):
                    search.run(start, scouts=False)
            if search.best is not None:
                start = np.array(list(search.best.prices.values()))
                score = self._try(start)
                # The cliffs of this game lie a little apart from those of the easier one.
                fees = search.best.lease_revenue
                for step in () if sampled else (0.003, 0.02):
                    if score.lease_revenue < 0.99 * fees:
                        score = self._try(start * (1 - step))
        return start

    def _prove(self, guessing: Guessing | None) -> Ending:
        evaluator, proof, aim, hope = self._evaluator, self._proof, self._aim, self._reach
        if not hope.persists and (reason := reach.obstacle(evaluator, proof.best)):
            hope.give_up(reason)
        ceiling, is_ruled = proof.bound, proof.asks_one_first and self._accounts.asks_gain
        if not (is_ruled and proof.close_without_starting(_FEW_RULED_TARIFFS)):
            effort = aim.effort(None, ceiling)
            self._queue_cell(proof.start(aim.gaps(effort.slack), effort.work), ceiling)
        while (bound := proof.top) > aim.enough:
            self._report()
            if not evaluator.seconds_left:
                return "time_limit"
            if hope.within and proof.planes.failed_work >= hope.most_work:
                hope.give_up(reach.SLOW_MILPS)
            if not hope.within and (
                len(proof.cells) > reach.VERTICES or proof.planes.slow_answers > reach.ANSWERS
            ):
                return "convergence"
            for prices in guessing.better_prices(aim.looseness(bound)) if guessing else ():
                self._try(prices)
            worth_trying = objective_of(proof.best) + max(aim.tolerance, 0.2 * aim.excess(bound))
            if self._promise[0] > worth_trying:
                self._try(self._promise[1])
                self._promise = -math.inf, self._promise[1]
            elif isinstance(leader := proof.leader, Region):
                self._work_on_region(leader, proof.take())
            else:
                self._work_on_cells(bound)
        self._report()
        proved = proof.closed <= objective_of(proof.best_exact) + aim.tolerance
        return "gap" if proved else "convergence"

    def _report(self) -> None:
        # Nothing is left if the only allowed prices fill no area; the best of them is then all.
        if (bound := self._proof.bound) == -math.inf:
            bound = objective_of(self._proof.best_exact)
        if bound > -math.inf:
            self._evaluator.report(bound=bound, tolerance=self._aim.tolerance)

    def _try(self, prices: Array | Sequence[float], *, exactly: bool = False) -> Score:
        [score] = self._proof.evaluate([prices], exactly=exactly)
        self._evaluator.report(tolerance=self._aim.tolerance)
        return score

    def _work_on_cells(self, top: float) -> None:
        """Take the leading cells. Those that are neither done nor overtaken are split together."""
        proof, aim = self._proof, self._aim
        split: list[tuple[Cell, float]] = []
        waiting: list[tuple[Cell, float]] = []
        efforts: dict[Cell, Effort] = {}
        least = max(top - aim.excess(top) / 3, aim.enough) if top < math.inf else top
        for _ in range(_BATCH):
            if proof.top < least or not isinstance(cell := proof.leader, Cell):
                break
            bound = self._tightened(cell, proof.take(), least)
            if bound < least or bound <= aim.enough:
                proof.queue(cell)
            elif halves := self._branching.refine_behind(cell):
                efforts |= {half: aim.effort(half, bound) for half in halves}
                waiting.append((cell, bound))
            elif not self._finish(cell, bound):
                parts = self._branching.split(cell)
                self._probing.note_split(cell, parts)
                split += [(part, bound) for part in parts]
        # A single tariff with binaries is evaluated instead, where its bound allows it.
        slow = self._accounts.followers.has_binaries.any()
        efforts |= {part: aim.effort(part, b) for part, b in split if part.size.any() or not slow}
        if efforts:
            aim.solve_corners(efforts)
        for cell, bound in [*split, *waiting]:
            self._queue_cell(cell, bound)

    def _tightened(self, cell: Cell, bound: float, least: float) -> float:
        """Its neighbours may have been halved since, and its leases may be worth proving."""
        proof, tolerance = self._proof, self._aim.looseness(bound)
        bound = proof.tighten(cell, tolerance)
        if bound >= least and self._worth_screening(cell):
            self._screened.add(cell)
            choose = partial(crossing, self._accounts)
            bound = proof.screen(cell, tolerance, self._aim.enough, choose)
        if bound >= least and self._probing.probe(cell, bound):
            bound = proof.tighten(cell, tolerance)
        return bound

    def _worth_screening(self, cell: Cell) -> bool:
        """Along a cliff of the followers without binaries, halving never helps, and enumerating
        everyone takes MILPs."""
        cells, slow = self._proof.cells, self._accounts.followers.has_binaries
        small = (cell.size <= _SCREENED * cells.size).all() and self._branching.is_smooth(cell)
        if cell in self._screened or not (self._accounts.is_tight and small and slow.any()):
            return False
        doubt = ~cells.sole_planes(cell)[1]
        return bool((doubt & slow).any() and 0 < (doubt & ~slow).sum() <= _FEW_FOLLOWERS)

    def _finish(self, cell: Cell, bound: float) -> bool:
        """Close a cell or make it a region, if that is better than to split it."""
        proof, aim = self._proof, self._aim
        if (
            self._branching.is_smooth(cell)
            and self._reach.within
            and not self._branching.worth_halving(cell, proof.cells.sole_planes(cell)[1])
            and (region := proof.to_region(cell)) is not None
        ):
            proof.tighten(region, aim.looseness(bound))
            proof.queue(region)
            return True
        if cell.size[proof.cells.ticks == 0].any():
            return False
        if proof.close_by_trying_all(cell, 1) or proof.close_at_highest_prices(cell):
            return True
        if self._accounts.asks_gain and not self._accounts.is_tight:
            # The rule on profits removes tariffs faster than the bounds would.
            return proof.close_by_trying_all(cell, _FEW_RULED_TARIFFS)
        if self._accounts.is_tight or not proof.cells.tariffs(cell, _FEW_TARIFFS):
            return False
        hopes = aim.estimates(cell, bound, aim.enough)
        all_may_win = sum(hope > aim.enough for hope, _ in hopes) == len(cell.points)
        return all_may_win and proof.close_by_trying_all(cell, _FEW_TARIFFS)

    def _queue_cell(self, cell: Cell, ceiling: float) -> None:
        """Queue a cell, and remember its corner if that promises the most so far."""
        proof = self._proof
        bound = proof.tighten(cell, self._aim.looseness(ceiling))
        proof.queue(cell)
        above = max(self._promise[0], objective_of(proof.best))
        if self._accounts.is_tight and bound > above:
            hopes = self._aim.estimates(cell, ceiling, above)
            hopes = [hope for hope in hopes if tuple(hope[1]) not in proof.evaluated]
            self._promise = max([self._promise, *hopes], key=lambda hope: hope[0])

    def _work_on_region(self, region: Region, bound: float) -> None:
        proof, aim, parts = self._proof, self._aim, None
        if not region.is_linear:
            parts = proof.cut(region, *crossing(self._accounts, region))
        elif region.has_many_lines:
            parts = proof.cut_between_ticks(region)
        if parts is not None:
            for part in parts:
                proof.tighten(part, aim.looseness(bound))
                proof.queue(part)
            return
        if proof.tighten(region, 0.0) < min(bound, max(proof.top, aim.enough)):
            proof.queue(region)
            return
        if (bound := proof.tighten_with_binaries(region, aim.smallest_gap)) > aim.enough:
            loss = max(self._gap * abs(bound), aim.smallest_gap) / 20
            # On a cliff the best tick may belong to a neighbour, and then the next one is tried.
            if proof.try_best(region, loss):
                proof.queue(region)
                return
        proof.close(region)
