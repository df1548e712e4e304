"""Best-first branch and bound over the prices.

Cells are halved while convexity alone may rule them out. On a tariff that ends at single prices,
which are evaluated. With continuous prices, all planes of a small cell are enumerated; it becomes
a region, which is cut along their crossings until it is linear. Every allowed price lies in an
open node or a closed one, so the highest of their bounds holds for them all.
"""

from __future__ import annotations

import heapq
import itertools
import logging
import math
from collections.abc import Sequence
from contextlib import closing, suppress

import numpy as np

from hses.arrays import Array
from hses.backends.base import Halted
from hses.evaluation.evaluator import Evaluator
from hses.game.tariffs import nearest_allowed
from hses.results.score import Score
from hses.strategies.base import Ending
from hses.strategies.exact import reach, scouting
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.bounds import Bounds
from hses.strategies.exact.branching import Branching
from hses.strategies.exact.cells import Cell, Cells, Effort
from hses.strategies.exact.envelope import Axes, Envelopes
from hses.strategies.exact.floors import Floors
from hses.strategies.exact.overlay import Overlay, Region
from hses.strategies.exact.planes import Planes

GAP_FLOOR = 3e-7
"""For profits near zero: the smallest gap, as a share of a year's turnover at rated power."""
_USUAL_GAP = 1e-4
# These only decide what is tried first. The bound holds whatever they are.
_UNSOLVED = 0.05  # of a cell's excess over the best price, may come from corners left unsolved
_SHORTFALL = 0.4  # ... and so may this share of what its best corner falls short of that price
_WORK = 1.0  # LPs of branch and bound at a corner, over the square of the cell's relative size
_WORTH_A_PROBE = 1.0  # leases are proved if that could remove this share of a cell's excess
_PROBE_AFTER = 1.5  # ... or a tenth of it, after this many halvings of each side
_SCREENED = 2**-4  # of the range: from here the followers without binaries are enumerated alone
_FEW_FOLLOWERS = 50  # ... if no more than these have several answers
_BATCH = 24  # cells that are split together, which lets a station-day's LPs follow one another
_FEW_TARIFFS = 32  # where the bounds cannot help, a cell with so few is evaluated whole

_log = logging.getLogger(__name__)


class Search:
    def __init__(self, evaluator: Evaluator, gap: float, *, persists: bool) -> None:
        """Unless it `persists`, it ends early where `reach` finds no hope of a proof."""
        self._evaluator, self._gap, self._persists = evaluator, gap, persists
        self._open: list[tuple[float, int, Cell | Region]] = []
        self._order = itertools.count()
        self._closed = -math.inf
        """The highest bound of the nodes that are done."""
        self.best: Score | None = None
        self._proved_best = -math.inf
        """The best objective without regret. Only it closes the gap."""
        self._tolerance = 0.0
        self._promise: tuple[float, Array] = -math.inf, np.empty(0)
        """The best corner that is not evaluated yet, and about what it earns."""
        self._evaluated: set[tuple[float, ...]] = set()
        self._in_reach = True
        self._most_work = math.inf if persists else reach.MOST_WORK

    def run(self, start: Array | None = None, *, scouts: bool = True) -> Ending:
        evaluator = self._evaluator
        with closing(Accounts(evaluator)) as accounts:
            self._accounts, self._planes = accounts, Planes(accounts)
            self._cells = Cells(accounts, self._planes)
            parts = accounts, self._planes, self._cells
            self._bounds, self._floors = Bounds(*parts), Floors(*parts)
            self._branching = Branching(*parts, self._bounds)
            self._envelopes = Envelopes(self._planes, self._cells, self._most_work)
            ceiling = self._bounds.everywhere()
            evaluator.report(bound=ceiling)
            start = self._scout() if scouts and not accounts.is_small else start
            middle = self._cells.low if accounts.asks_gain else evaluator.price_ranges.mean(axis=1)
            if self.best is None:
                self._try(middle if start is None else start)
            if not accounts.is_tight:
                if not (scouts and accounts.followers.has_binaries.any() and start is not None):
                    scouting.climb(evaluator, start, self._scores)
                if not scouts:
                    return "convergence"
            return self._prove(ceiling)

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

    def _prove(self, ceiling: float) -> Ending:
        evaluator = self._evaluator
        if not self._persists and (reason := reach.obstacle(evaluator, self.best)):
            self._give_up(reason)
        root = self._cells.root(self._effort(None, ceiling))
        self._push_cell(root, ceiling)
        while (bound := self._top()) > self._enough():
            self._report()
            if not evaluator.seconds_left:
                return "time_limit"
            if self._in_reach and self._planes.failed_work >= self._most_work:
                self._give_up(reach.SLOW_MILPS)
            if not self._in_reach and (
                len(self._cells) > reach.VERTICES or self._planes.slow_answers > reach.ANSWERS
            ):
                return "convergence"
            if self._promise[0] > self._objective() + max(
                self._tolerance, 0.2 * self._excess(bound)
            ):
                self._try(self._promise[1])
                self._promise = -math.inf, self._promise[1]
            elif isinstance(self._open[0][2], Region):
                self._work_on_region(*self._pop())  # type: ignore[arg-type]
            else:
                self._work_on_cells(bound)
        self._report()
        return "gap" if self._closed <= self._proved_best + self._tolerance else "convergence"

    def _give_up(self, reason: str) -> None:
        self._evaluator.report(note=reason)
        self._in_reach = False

    def _top(self) -> float:
        return -self._open[0][0] if self._open else -math.inf

    def _pop(self) -> tuple[Cell | Region, float]:
        bound, _, node = heapq.heappop(self._open)
        return node, -bound

    def _push(self, node: Cell | Region, bound: float) -> None:
        if bound > -math.inf:
            heapq.heappush(self._open, (-bound, -next(self._order), node))

    def _report(self) -> None:
        # Nothing is left if the only allowed prices fill no area; the best of them is then all.
        bound = max(self._top(), self._closed)
        if (bound := bound if bound > -math.inf else self._proved_best) > -math.inf:
            self._evaluator.report(bound=bound)

    def _objective(self) -> float:
        return -math.inf if self.best is None else self.best.objective

    def _enough(self) -> float:
        """A node with no higher bound needs no work. Half the tolerance is left for shortening
        the prices' decimals, and a tariff is searched to the end unless a wide gap is asked for."""
        loose = self._cells.size[self._cells.ticks == 0].any() or self._gap > _USUAL_GAP
        return self._proved_best + (self._tolerance if loose else self._smallest_gap()) / 2

    def _smallest_gap(self) -> float:
        return GAP_FLOOR * self._accounts.turnover

    def _excess(self, bound: float) -> float:
        """How far a bound has to fall, within sensible limits."""
        excess = min(bound - self._objective(), 0.05 * self._accounts.turnover)
        return max(excess, self._tolerance)

    def _effort(self, cell: Cell | None, bound: float) -> Effort:
        """The bounds of a large cell are loose anyway, and a cell that earns little can be ruled
        out by a loose one. Their corners need be no sharper."""
        size = 1.0 if cell is None else self._bounds.relative_size(cell)
        # The bound on the fees magnifies the slack at the corners.
        scale = size if self._accounts.fee_weight > 1 else math.sqrt(size)
        work = min(_WORK / max(size, 1e-6) ** 2, self._most_work) if self._in_reach else 0
        slack = _UNSOLVED * self._excess(bound)
        if cell is not None and self.best is not None and self._accounts.is_tight:
            hopes = self._bounds.estimates(cell, self._excess(bound) / 20, -math.inf)
            highest = max((hope for hope, _ in hopes), default=math.inf)
            slack += _SHORTFALL * max(self._objective() - highest, 0)
        return Effort(slack * scale, work)

    def _try(self, prices: Array, *, exactly: bool = False) -> Score:
        return self._scores([prices], exactly=exactly)[0]

    def _scores(
        self, rows: Sequence[Array | Sequence[float]], *, exactly: bool = False
    ) -> list[Score]:
        evaluator, scores = self._evaluator, []
        for score in evaluator.scores(nearest_allowed(evaluator.game, row) for row in rows):
            if score.regret and exactly and self._in_reach:
                score = evaluator.score(score.prices, milp_work=4 * self._most_work)
                if score.regret:
                    self._give_up(reach.SLOW_MILPS)
            scores.append(score)
            self._evaluated.add(tuple(score.prices.values()))
            if score.feasible and score.objective > self._objective():
                self.best = score
            if score.feasible and not score.regret and score.objective > self._proved_best:
                self._proved_best = score.objective
                least = self._smallest_gap() + GAP_FLOOR * sum(score.lease_quantity.values())
                self._tolerance = max(self._gap * abs(score.objective), least)
                evaluator.report(tolerance=self._tolerance)
        return scores

    def _work_on_cells(self, top: float) -> None:
        """Take the leading cells. Those that are neither done nor overtaken are split together."""
        split: list[tuple[Cell, float]] = []
        waiting: list[tuple[Cell, float]] = []
        efforts: dict[Cell, Effort] = {}
        least = max(top - self._excess(top) / 3, self._enough()) if top < math.inf else top
        for _ in range(_BATCH):
            if self._top() < least or not self._open or not isinstance(self._open[0][2], Cell):
                break
            cell, bound = self._pop()
            assert isinstance(cell, Cell)
            bound = self._tightened(cell, bound, least)
            if bound < least or bound <= self._enough():
                self._push(cell, bound)
            elif halves := self._branching.refine_behind(cell):
                efforts |= {half: self._effort(half, bound) for half in halves}
                waiting.append((cell, bound))
            elif not self._finish(cell, bound):
                split += [(part, bound) for part in self._branching.parts(cell)]
        # A single tariff with binaries is evaluated instead, where its bound allows it.
        slow = self._accounts.followers.has_binaries.any()
        efforts |= {part: self._effort(part, b) for part, b in split if part.size.any() or not slow}
        if efforts:
            self._cells.tighten(efforts)
        for cell, bound in [*split, *waiting]:
            self._push_cell(cell, bound)

    def _tightened(self, cell: Cell, bound: float, least: float) -> float:
        """Its neighbours may have been halved since, and its leases may be worth proving."""
        tolerance = self._excess(bound) / 20
        bound = min(bound, self._bounds.over(cell, tolerance))
        if bound >= least and not cell.screened:
            bound = min(bound, self._without_milps(cell, tolerance))
        ticks = self._cells.ticks
        if bound < least or not cell.splits_unprobed or (cell.size <= 2.5 * ticks).all():
            return bound
        now, likely = self._bounds.needed_mwh(cell), self._floors.likely_mwh(cell)
        if math.isinf(bound) or (likely <= now).all():
            return bound
        ceiling = self._accounts.value_ceiling
        hoped = (ceiling(now, tolerance) - ceiling(likely, tolerance)) / self._excess(bound)
        overdue = cell.splits_unprobed >= _PROBE_AFTER * np.count_nonzero(cell.size)
        if hoped > (0.1 if overdue else _WORTH_A_PROBE):
            cell.splits_unprobed = 0
            worth = (likely - now) * self._accounts.unit_costs
            self._floors.prove(cell, worth >= worth.max() / 5, self._effort(cell, bound))
        return min(bound, self._bounds.over(cell, tolerance)) if not cell.splits_unprobed else bound

    def _without_milps(self, cell: Cell, tolerance: float) -> float:
        """A bound from all planes of the followers without binaries, and convexity for the rest.

        Along a cliff of the former, halving never helps, and enumerating everyone takes MILPs.
        """
        accounts, cells = self._accounts, self._cells
        simple = accounts.is_tight and not (accounts.asks_gain or accounts.limits_overbooking)
        small = (cell.size <= _SCREENED * cells.size).all() and not (cell.size * cells.ticks).any()
        if not (simple and small and accounts.followers.has_binaries.any()):
            return math.inf
        rows, known = cells.sole_planes(cell)
        slow = np.flatnonzero(~known & accounts.followers.has_binaries)
        quick = np.flatnonzero(~known & ~accounts.followers.has_binaries)
        if not (len(slow) and 0 < len(quick) <= _FEW_FOLLOWERS):
            return math.inf
        cell.screened, axes = True, Axes(cell, cells.size)
        if (planes := self._envelopes.enumerate(cell, axes, quick)) is None:
            return math.inf
        rest, least = self._bounds.terms_of(cell, slow), self._bounds.needed_mwh(cell)
        regions = [Overlay(accounts, self._planes, axes).region(rows, quick, planes, slow)]
        highest = -math.inf
        while regions:
            region = regions.pop()
            value = accounts.value_ceiling(np.maximum(region.needed_mwh, least), tolerance)
            bound = region.earned() + rest + value
            if region.is_linear or bound <= max(highest, self._enough()):
                highest = max(highest, bound)
            else:
                regions += region.split()
        return highest

    def _finish(self, cell: Cell, bound: float) -> bool:
        """Close a cell or make it a region, if that is better than to split it."""
        cells, accounts, free = self._cells, self._accounts, cell.size > 0
        rows, known = cells.sole_planes(cell)
        if (free & (cells.ticks == 0)).any():
            if (
                (free & (cells.ticks > 0)).any()
                or not self._in_reach
                or self._branching.worth_halving(cell, known)
            ):
                return False
            axes, doubtful = Axes(cell, cells.size), np.flatnonzero(~known)
            planes = self._envelopes.enumerate(cell, axes, doubtful) if len(doubtful) else []
            if planes is None:
                return False
            self._push_region(
                Overlay(accounts, self._planes, axes).region(rows, doubtful, planes), bound
            )
            return True
        if not free.any():
            self._close(self._scores([cell.low], exactly=True), bound)
            return True
        if known.all():
            # The answers are the same throughout, so the highest prices earn the most.
            top = self._try(cell.high, exactly=True)
            quantity = accounts.weights @ self._planes.quantity[rows]
            if top.feasible and np.allclose(list(top.lease_quantity.values()), quantity, rtol=1e-9):
                self._close([top], bound)
                return True
        if not accounts.is_tight and (tariffs := cells.tariffs(cell, _FEW_TARIFFS)):
            hopes = self._bounds.estimates(cell, self._excess(bound) / 20, self._enough())
            if sum(hope > self._enough() for hope, _ in hopes) == len(cell.points):
                self._close(self._scores(tariffs, exactly=True), bound)
                return True
        return False

    def _close(self, scores: Sequence[Score], bound: float) -> None:
        """These scores cover a node. One with regret says nothing of exact players."""
        for score in scores:
            if score.regret:
                self._closed = max(self._closed, bound)
            elif score.feasible:
                self._closed = max(self._closed, score.objective + self._accounts.allowance(0))

    def _push_cell(self, cell: Cell, ceiling: float) -> None:
        """Queue a cell, and remember its corner if that promises the most so far."""
        tolerance = self._excess(ceiling) / 20
        bound = min(ceiling, self._bounds.over(cell, tolerance))
        self._push(cell, bound)
        enough = max(self._promise[0], self._objective())
        if self._accounts.is_tight and bound > enough:
            hopes = self._bounds.estimates(cell, tolerance, enough)
            hopes = [hope for hope in hopes if tuple(hope[1]) not in self._evaluated]
            self._promise = max([self._promise, *hopes], key=lambda hope: hope[0])

    def _push_region(self, region: Region, ceiling: float) -> None:
        if (earned := region.earned()) > -math.inf:
            value = self._accounts.value_ceiling(region.needed_mwh, self._excess(ceiling) / 20)
            self._push(region, min(ceiling, earned + value))

    def _work_on_region(self, region: Region, bound: float) -> None:
        if not region.is_linear:
            for part in region.split():
                self._push_region(part, bound)
            return
        value = self._accounts.value_ceiling(region.needed_mwh, 0.0)
        if region.earned() + value < min(bound, self._top()):
            self._push(region, region.earned() + value)
            return
        plan = self._evaluator.operator_value(region.needed_mwh)
        if plan.bound - plan.value > self._smallest_gap():
            plan = self._evaluator.operator_value(region.needed_mwh, milp_work=self._most_work)
        bound = min(bound, region.earned() + plan.bound)
        if bound > self._enough():
            loss = max(self._gap * abs(bound), self._smallest_gap()) / 20
            self._try(region.best_prices(loss), exactly=True)
        self._closed = max(self._closed, bound)
