"""Upper bounds on the objective over a cell, from convexity alone, in any dimension.

W is a follower's profit and q its quantity, so W(s) >= W(p) + (p - s) . q(p) for all s. With
s = t p and t < 1, the fees p . q(p) are at most (W(t p) - W(p)) / (1 - t). Put any known plane in
place of W(p). The bound is then convex in p, so the corners of a cell decide.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from hses.arrays import Array, Index
from hses.model import operator
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.planes import TIE, Planes

Probe = tuple[int, int, float]
"""A follower, one of its leases, and a rise in the price of that lease alone."""

_STEPS_BACK = np.array([0.25, 0.5, 1, 2, 4, 12, 48, np.inf])
"""The values of 1 - t that are tried, as multiples of the cell's relative size. Any would
be valid."""
_FEW_TARIFFS = 30
"""A cell with no more is bounded at each of them, and not at the prices in between."""


@cache
def _parts(dimensions: int) -> tuple[Array, Index]:
    """A grid over a cell, and the corners of its parts. Each part is bounded by its own planes."""
    halves = 2 if dimensions <= 3 else 1
    grid = list(itertools.product(range(halves + 1), repeat=dimensions))
    place = {point: i for i, point in enumerate(grid)}
    offsets = np.array(list(itertools.product((0, 1), repeat=dimensions)), int)
    origins = offsets if halves == 2 else offsets[:1]
    corners = [[place[tuple(point)] for point in (origin + offsets).tolist()] for origin in origins]
    return np.array(grid).reshape(len(grid), dimensions) / halves, np.array(corners)


def _grid(cell: Cell) -> tuple[Array, Index]:
    grid, parts = _parts(int(np.count_nonzero(cell.size)))
    return cell.low + grid @ np.diag(cell.size)[cell.size > 0], parts


class Bounds:
    """Bounds on the objective, in money a year. It reads what `Cells` knows of the profits.

    Each follower's term is replaced by a convex function that lies above it: its own term if it has
    one answer throughout the cell, and otherwise the fee ceiling less a known plane. The sum is
    convex too, so its maximum over each part of the cell is at a corner of that part.
    """

    def __init__(self, accounts: Accounts, planes: Planes, cells: Cells) -> None:
        self._accounts, self._planes, self._cells = accounts, planes, cells

    def covering(self, leases: Array, highest: Array, free_profit: Array | None = None) -> float:
        """A bound on all allowed prices up to `highest` that draw at least these leases.

        `leases` is by follower and lease. Each station keeps what it earns without storage, or
        what the rules require if that is more. It pays at most the fees of its largest leases.
        Nor does it pay more than its leases are worth to it, which `free_profit` tells: by
        follower, an upper bound on the profit at prices of zero.
        """
        accounts, followers = self._accounts, self._accounts.followers
        kept = np.maximum(accounts.evaluator.profits_without_storage, accounts.required_profits)
        fees = followers.yearly(accounts.most_quantity @ highest)
        tolerance = 1e-2 * accounts.turnover if free_profit is None else 0.0
        if free_profit is not None:
            fees = np.minimum(fees, followers.yearly(free_profit + accounts.most_tie_cost) - kept)
        return float(
            accounts.value_ceiling(followers.needed_mwh(leases), tolerance)
            + ((accounts.fee_weight - 1) * fees - kept).sum()
            + accounts.weights @ accounts.term_margin
            + accounts.allowance(accounts.weights @ accounts.most_quantity)
        )

    def over(self, cell: Cell, tolerance: float) -> float:
        """No allowed price in the cell earns more. V may be bounded `tolerance` too loosely."""
        accounts, planes = self._accounts, self._planes
        if accounts.breaks_profit_rule(self._cells.upper(cell)):
            return -math.inf
        rows, known = self._cells.sole_planes(cell)
        self.record_leases(cell, planes.leases[rows] * known[:, None])
        value = accounts.value_ceiling(self.needed_mwh(cell), tolerance)
        if math.isinf(value):
            return value
        points, parts = _grid(cell)
        if tariffs := self._cells.tariffs(cell, _FEW_TARIFFS):
            points, parts = np.array(tariffs), np.arange(len(tariffs))[:, None]
        earned = (accounts.weights[known] @ planes.terms(rows[known], points))[parts]
        if not known.all():
            earned += self._unknown_terms(cell, np.flatnonzero(~known), points, parts)
        quantity = np.where(known[:, None], planes.quantity[rows], accounts.most_quantity)
        return float(earned.max() + value + accounts.allowance(accounts.weights @ quantity))

    def terms_of(self, cell: Cell, followers: Index) -> float:
        """The most that some followers' terms add up to anywhere in the cell."""
        quantity = self._accounts.weights[followers] @ self._accounts.most_quantity[followers]
        terms = self._unknown_terms(cell, followers, *_grid(cell))
        return float(terms.max()) + self._accounts.allowance(quantity)

    def record_leases(self, cell: Cell, leases: Array) -> None:
        """These leases, by follower and lease, are the least at every price in the cell."""
        accounts = self._accounts
        cell.must_cover(*operator.lease_sizes(accounts.game, accounts.followers.leases_mwh(leases)))

    def needed_mwh(self, cell: Cell) -> Array:
        """By product, what is proved to be needed at every price in the cell."""
        return operator.needed_mwh(self._accounts.game, cell.largest_mwh, cell.peak_mwh)

    def least_leases(self, cell: Cell, probes: Sequence[Probe], gaps: Array, work: float) -> Array:
        """By follower and lease, the MWh per MW that are leased at every price in the cell.

        Raise the price of one lease by d, and call the solver's bound on the profit W'. The answer
        at p is still feasible, so its lease is at least (W(p) - W'(p)) / (d x the lease's rate).
        With any known plane in place of W(p), that is concave in p, so the corners decide.
        """
        followers, count = self._accounts.followers, len(cell.points)
        rows, known = self._cells.sole_planes(cell)
        least: Array = self._planes.leases[rows] * known[:, None]
        # Round-off would decide the quotient where the rise costs next to nothing.
        probes = [(j, w, rise) for j, w, rise in probes if rise * followers.rates[j, w] > 1e-7]
        if not probes:
            return least
        asked, windows, rises = map(np.array, zip(*probes, strict=True))
        prices = np.tile(cell.points[:, followers.prices], (len(probes), 1, 1))
        prices[np.arange(len(probes)), :, windows] += rises[:, None]
        questions = asked.repeat(count), prices.reshape(-1, prices.shape[2])
        found = followers.respond(*questions, gaps=gaps, work=work, by_lease=True)
        raised = (found.profit + found.regret + TIE).reshape(len(probes), count)
        heights = self._planes.at(self._cells.planes(cell)[:, asked], cell.points)
        loss = (heights - raised).min(axis=2).max(axis=0)
        np.maximum.at(least, (asked, windows), loss / (rises * followers.rates[asked, windows]))
        return least

    def relative_size(self, cell: Cell) -> float:
        """Its size over its distance from zero. Slack at its corners costs this many times less."""
        scale = self._accounts.weights @ self._accounts.most_quantity + 1e-300
        return float(cell.size @ scale / (cell.high @ scale + 1e-300))

    def _unknown_terms(self, cell: Cell, followers: Index, points: Array, parts: Index) -> Array:
        """By part and corner, the sum over the followers that may have several answers here."""
        accounts = self._accounts
        rows = self._cells.planes(cell)[:, followers]
        heights = self._planes.at(rows, points)[:, :, parts]
        best = heights.sum(axis=3).argmax(axis=0)
        # By follower, part and corner.
        profits = np.take_along_axis(heights, best[None, :, :, None], axis=0)[0]
        terms = accounts.term_margin[followers, None, None] - profits
        if accounts.fee_weight > 1:
            fees = self.fee_ceiling(cell, followers, points, parts, profits)
            terms += (accounts.fee_weight - 1) * fees
        return np.tensordot(accounts.weights[followers], terms, 1)

    def fee_ceiling(
        self, cell: Cell, followers: Index, points: Array, parts: Index, profits: Array
    ) -> Array:
        """By follower, part and corner, a bound on the fees in model units.

        `parts` holds each part's corners as rows of `points`, and `profits` the height of a known
        plane at them. Each follower takes its best t in each part.
        """
        most = self._accounts.most_quantity[followers]
        steps = np.unique((max(self.relative_size(cell), 1e-4) * _STEPS_BACK).clip(None, 1))
        scaled = ((1 - steps)[:, None, None] * points).reshape(-1, points.shape[1])
        # Below the range nothing is solved; there, the profit rises by at most the largest fee.
        below = (self._cells.low - scaled).clip(0)
        ceiling = self._cells.profit_ceiling(scaled + below, followers) + below @ most.T
        ceiling = ceiling.T.reshape(len(followers), len(steps), -1)[:, :, parts]
        fees = (ceiling - profits[:, None]) / steps[:, None, None]
        # One more choice: the fee with every lease at its limit.
        fees = np.concatenate([fees, (most @ points.T)[:, None, parts]], axis=1)
        best = fees.sum(axis=3).argmin(axis=1)
        return np.take_along_axis(fees, best[:, None, :, None], axis=1)[:, 0]
