"""Nodes that cover all allowed prices, each with a bound, and the steps that keep it so.

A step lowers a node's bound, replaces the node by parts that cover its allowed prices, or closes
it. The caller chooses the steps and their effort, and never supplies a bound. So `Proof.bound`
holds after any steps, in any order.
"""

import heapq
import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import TypeVar

import numpy as np

from hses.arrays import Array, Mask
from hses.game.tariffs import nearest_allowed
from hses.results.score import Score
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.bounds import Bounds
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.envelope import Envelopes
from hses.strategies.exact.overlay import Overlay, Region
from hses.strategies.exact.planes import Planes

Node = Cell | Region
_Part = TypeVar("_Part", Cell, Region)


class Proof:
    """The state of a branch and bound. Bounds and objectives are in money a year.

    A node is *queued*, *held* while the caller works on it, or *closed*. Steps apply to held nodes,
    and the parts that they make are held too, with the bound of the whole.

    Args:
        accounts: Those of the game.
        work: The LPs that one MILP may take, where an exact answer is needed.
        without_regret: Evaluates a score's prices again to remove its regret, if it can.
    """

    def __init__(
        self, accounts: Accounts, work: float, without_regret: Callable[[Score], Score]
    ) -> None:
        self.accounts, self._work, self._without_regret = accounts, work, without_regret
        self.planes = Planes(accounts)
        self.cells = Cells(accounts, self.planes)
        self.bounds = Bounds(accounts, self.planes, self.cells)
        self._envelopes = Envelopes(self.planes, self.cells, accounts.scales, work)
        self._queue: list[tuple[float, int, Node]] = []
        self._order = itertools.count()
        self.whole = self.cells.whole()
        """The first node. It holds all prices, and nothing is solved at its corners."""
        first = self.bounds.covering(0 * accounts.followers.limits, self.cells.high)
        self._held: dict[Node, float] = {self.whole: first}
        self._boxes: set[bytes] = set()
        """The parts of cells that have been nodes. Neighbours share a face, which counts once."""
        self.closed = -math.inf
        """The highest bound of the closed nodes."""
        self.evaluated: set[tuple[float, ...]] = set()
        self._accounted: set[tuple[float, ...]] = set()
        """Tariffs whose exact scores count in `closed`, so that no region has to cover them."""
        self._too_dear = np.empty((0, len(self.cells.low)))
        """By row, prices at which some station is proved to miss its required profit."""
        followers = accounts.followers
        self.tries_largest_first = followers.station_days > len(followers) and not (
            accounts.inflow_is_fixed or followers.has_binaries.any()
        )
        """Whether `evaluate_candidates` solves the largest station before the others. That pays
        where a follower is a whole year, and most tariffs have to be tried."""
        self.best: Score | None = None
        self.best_exact: Score | None = None
        """The best allowed score without regret. Only it can close the gap."""

    @property
    def bound(self) -> float:
        """No allowed price earns more."""
        return max(self.top, self.closed, *self._held.values())

    @property
    def top(self) -> float:
        """The highest bound of the queued nodes."""
        return -self._queue[0][0] if self._queue else -math.inf

    @property
    def next_node(self) -> Node | None:
        """The queued node with that bound."""
        return self._queue[0][2] if self._queue else None

    def take(self) -> float:
        """Hold the next node. Returns its bound."""
        bound, _, node = heapq.heappop(self._queue)
        self._held[node] = -bound
        return -bound

    def queue(self, node: Node) -> None:
        """Let go of a node. One without an allowed price is dropped."""
        if (bound := self._held.pop(node)) > -math.inf:
            heapq.heappush(self._queue, (-bound, -next(self._order), node))

    def evaluate(
        self, rows: Iterable[Array | Sequence[float]], *, exactly: bool = False
    ) -> list[Score]:
        """Score the nearest allowed prices, and keep the best."""
        evaluator, scores = self.accounts.evaluator, []
        for rough in evaluator.scores(nearest_allowed(evaluator.game, row) for row in rows):
            scores.append(score := self._without_regret(rough) if exactly else rough)
            self.evaluated.add(tuple(score.prices.values()))
            profits = np.array(list(score.net_profit.values())) + score.regret
            if (profits < self.accounts.required_profits).any():
                self._too_dear = np.vstack([self._too_dear, list(score.prices.values())])
            if score.feasible and score.objective > objective_of(self.best):
                self.best = score
            if score.feasible and not score.regret:
                self.best_exact = max(self.best_exact, score, key=objective_of)
        return scores

    def evaluate_candidates(
        self, rows: Iterable[Sequence[float]], *, exactly: bool = False, above: float = -math.inf
    ) -> list[Score]:
        """As `evaluate`, but without prices that are proved not to be allowed, or not to win.

        A station's profit never rises with a price. So if it misses its required profit at some
        prices, it does so at all that are nowhere lower. To win, prices must earn more than
        `above`, and more than `best_exact`.
        """
        if not (self.accounts.has_profit_rule or self.tries_largest_first):
            return self.evaluate(rows, exactly=exactly)
        scores = []
        for row in sorted(map(tuple, rows)):
            if not (self._too_dear <= row).all(axis=1).any() and self._may_win(row, above):
                scores += self.evaluate([row], exactly=exactly)
        return scores

    def _may_win(self, prices: tuple[float, ...], above: float) -> bool:
        """False if the largest station's lease alone forces the operator to build too much."""
        if prices in self.evaluated or not self.tries_largest_first:
            return True
        followers, point = self.accounts.followers, np.array([prices])
        leases, largest = 0 * followers.limits, [int(followers.largest_mw.argmax())]
        leases[largest] = followers.respond(largest, point).leases
        return self.bounds.covering(leases, point[0]) > max(above, objective_of(self.best_exact))

    # Steps that lower a bound. Each returns the new one.

    def tighten(self, node: Node, tolerance: float) -> float:
        """Bound a node by all that is known. V may be bounded `tolerance` too loosely."""
        if isinstance(node, Cell):
            return self._lower(node, self.bounds.over(node, tolerance))
        if (earned := node.earned(self._accounted)) > -math.inf:
            earned += self.accounts.value_ceiling(node.needed_mwh, tolerance)
        return self._lower(node, earned)

    def tighten_by_worth(self) -> float:
        """Bound the first node by what a free lease is worth to each station."""
        followers, high = self.accounts.followers, self.cells.high
        zeros = np.zeros((len(followers), len(high)))
        free = followers.respond(range(len(followers)), zeros, work=0)
        bound = self.bounds.covering(0 * followers.limits, high, free.profit + free.regret)
        return self._lower(self.whole, bound)

    def tighten_with_binaries(self, region: Region, tolerance: float) -> float:
        """Bound V with the operator's binaries, which `tighten` leaves out."""
        value = self.accounts.evaluator.operator_value
        plan = value(region.needed_mwh)
        if plan.bound - plan.value > tolerance:
            plan = value(region.needed_mwh, milp_work=self._work)
        return self._lower(region, region.earned(self._accounted) + plan.bound)

    def screen(
        self,
        cell: Cell,
        tolerance: float,
        enough: float,
        crossing: Callable[[Region], tuple[int, int, int]],
    ) -> float:
        """Overlay the followers without binaries alone, and bound the others by convexity.

        Regions are cut at their `crossing` until their bound is `enough`. The rules would need
        every follower, so a game with rules gains nothing.
        """
        accounts = self.accounts
        left_out = ~self.cells.sole_planes(cell)[1] & accounts.followers.has_binaries
        has_rules = accounts.has_profit_rule or accounts.limits_overbooking
        if has_rules or (first := self._region(cell, left_out)) is None:
            return self._held[cell]
        rest = self.bounds.terms_of(cell, np.flatnonzero(left_out))
        regions, least, highest = [first], self.bounds.needed_mwh(cell), -math.inf
        while regions:
            region = regions.pop()
            value = accounts.value_ceiling(np.maximum(region.needed_mwh, least), tolerance)
            bound = region.earned() + rest + value
            if region.is_linear or bound <= max(highest, enough):
                highest = max(highest, bound)
            else:
                regions += region.split(*crossing(region))
        return self._lower(cell, highest)

    def try_best(self, region: Region, loss: float) -> bool:
        """Evaluate prices that earn within `loss` of a linear region's bound.

        Returns whether they are a tariff that the region need not cover from here on.
        """
        [score] = self.evaluate([region.best_prices(loss, self._accounted)], exactly=True)
        prices = tuple(score.prices.values())
        if score.regret or prices in self._accounted or not region.is_tariff:
            return False
        self._accounted.add(prices)
        if score.feasible:
            self.closed = max(self.closed, score.objective + self.accounts.round_off)
        return True

    # Steps that replace a node by its parts. They return None where they do not apply.

    def start(self, gaps: Array, work: float) -> Cell:
        """Give the first node its corners."""
        return self._replace(self.whole, [self.cells.root(gaps, work)])[0]

    def halve(self, cell: Cell, axis: int) -> list[Cell]:
        parts = {np.r_[p.low, p.high].tobytes(): p for p in self.cells.split(cell, axis)}
        new = [part for box, part in parts.items() if box not in self._boxes]
        self._boxes.update(parts)
        return self._replace(cell, new)

    def to_region(self, cell: Cell, most: float = math.inf) -> Region | None:
        """List all planes in a cell with one or two free prices, unless a MILP does not close or
        that takes more than `most` answers from each follower in doubt."""
        region = self._region(cell, np.zeros(len(self.accounts.followers), bool), most)
        return None if region is None else self._replace(cell, [region])[0]

    def _region(self, cell: Cell, left_out: Mask, most: float = math.inf) -> Region | None:
        """The terms and leases of the followers that are `left_out` do not count in it."""
        rows, known = self.cells.sole_planes(cell)
        doubtful = np.flatnonzero(~known & ~left_out)
        if (found := self._envelopes.enumerate(cell, doubtful, most)) is None:
            return None
        overlay = Overlay(self.accounts, self.planes, found[0])
        return overlay.region(rows, np.flatnonzero(known), doubtful, found[1])

    def cut(self, region: Region, crossing: tuple[int, int, int] | None) -> list[Region]:
        """Where two planes of a follower cross, or else between two lines of ticks."""
        return self._replace(region, region.split(*crossing) if crossing else region.halves())

    # Steps that close a node. They return whether they did.

    def close(self, node: Node) -> None:
        """Accept its bound as final."""
        self.closed = max(self.closed, self._held.pop(node))

    def close_by_trying_all(self, cell: Cell, most: int) -> bool:
        """Evaluate every allowed price in a cell, if it has no more than `most`."""
        if tariffs := self.cells.tariffs(cell, most):
            self._close_at(cell, self.evaluate_candidates(tariffs, exactly=True))
        return bool(tariffs)

    def close_at_highest_prices(self, cell: Cell) -> bool:
        """If every follower has one answer throughout, only the fees change within the cell.

        Its highest prices then earn the most, provided that they are allowed, and that they draw
        those same answers and not others that tie with them.
        """
        rows, known = self.cells.sole_planes(cell)
        if not known.all():
            return False
        [top] = self.evaluate([cell.high], exactly=True)
        quantity = self.accounts.weights @ self.planes.quantity[rows]
        differences = abs(list(top.lease_quantity.values()) - quantity) - 1e-9 * quantity
        same = bool((differences * self.accounts.scales <= 1e-14 * self.accounts.turnover).all())
        if top.feasible and same:
            self._close_at(cell, [top])
        return top.feasible and same

    def _close_at(self, node: Node, scores: Sequence[Score]) -> None:
        """These scores cover a node. One with regret says nothing of exact players."""
        bound = self._held.pop(node)
        for score in scores:
            if score.regret:
                self.closed = max(self.closed, bound)
            elif score.feasible:
                self.closed = max(self.closed, score.objective + self.accounts.round_off)

    def _lower(self, node: Node, bound: float) -> float:
        self._held[node] = min(self._held[node], bound)
        return self._held[node]

    def _replace(self, node: Node, parts: list[_Part]) -> list[_Part]:
        self._held.update(dict.fromkeys(parts, self._held.pop(node)))
        return parts


def objective_of(score: Score | None) -> float:
    return -math.inf if score is None else score.objective
