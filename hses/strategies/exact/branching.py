"""Where to split a cell, and when to stop. The bound holds whatever is chosen here."""

from __future__ import annotations

import numpy as np

from hses.arrays import Mask
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.bounds import Bounds
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.planes import Planes

_SMALLEST_CELL = 1e-4  # in prices: a cell this small is enumerated
_LARGEST_CELL = 2**-5  # of the range: a larger cell is halved
_LARGEST_SLOW_CELL = 2**-6  # likewise with binaries
_IN_DOUBT = 0.1  # so is one in which more than this share of many followers has several answers
_LARGEST_FACE = 2**-3  # likewise where a price is held, as halving then hardly bounds its fees
_FEW_PLANES = 2.0  # in between, it is halved while its corners show more planes than this
_EARLY_CELL = 2**-2  # of the range: in a small game, a cell this small is enumerated
_GRADING = 3.0  # how many times larger than a cell the tiles behind it may be


class Branching:
    def __init__(self, accounts: Accounts, planes: Planes, cells: Cells, bounds: Bounds) -> None:
        self._accounts, self._planes, self._cells, self._bounds = accounts, planes, cells, bounds
        self._queued: set[int] = set()

    def parts(self, cell: Cell) -> list[Cell]:
        """Its halves or, once only its corners are tariffs, those that no other cell has queued."""
        if not (cell.size <= 1.5 * self._cells.ticks).all():
            return self._cells.split(cell, self._axis(cell))
        points = [p for p in self._cells.points(cell) if int(p.corners[0]) not in self._queued]
        self._queued.update(int(point.corners[0]) for point in points)
        return points

    def refine_behind(self, cell: Cell) -> list[Cell]:
        """The bound on a cell's fees reads the tiles on the way to zero. Halve those that are far
        larger than the cell, even if they are ruled out themselves."""
        cells, size = self._cells, self._bounds.relative_size
        if self._accounts.fee_weight == 1 or cell.node is None or cells.sole_planes(cell)[1].all():
            return []
        behind = (1 - size(cell) / 2) * np.array([cell.low, (cell.low + cell.high) / 2])
        halves = []
        for tile in cells.tiles_at(np.maximum(behind, cells.low)):
            excess = (tile.size > 1.5 * cells.ticks) * tile.size / (cell.high + 1e-300)
            if excess.max() > _GRADING * max(size(cell), (cell.size / (cell.high + 1e-300)).max()):
                halves += cells.split(tile, int(excess.argmax()))
        return halves

    def worth_halving(self, cell: Cell, known: Mask) -> bool:
        """Many different answers at the corners mean many more inside: too many to enumerate."""
        if known.all():
            return False
        fees = self._planes.quantity[self._cells.planes(cell)[:, ~known]] @ (1 + cell.high)
        distinct = 1 + (np.diff(np.sort(fees, axis=0), axis=0) > 1e-9).sum(axis=0)
        axis = self._axis(cell)
        if cell.size[axis] <= _SMALLEST_CELL:
            return False
        share = cell.size[axis] / self._cells.size[axis]
        if self._accounts.is_small and share <= _EARLY_CELL:
            return False
        if self._accounts.fee_weight > 1 and ((cell.size == 0) & (cell.low > 0)).any():
            return bool(share > _LARGEST_FACE)
        slow = self._accounts.followers.has_binaries[~known].any()
        if slow and share <= _LARGEST_SLOW_CELL / 2:
            return False  # each further halving costs about as many MILPs as the enumeration
        large = share > (_LARGEST_SLOW_CELL if slow else _LARGEST_CELL)
        crowded = len(distinct) > max(_IN_DOUBT * len(known), 20)
        return bool(large or crowded or distinct.mean() > _FEW_PLANES)

    def _axis(self, cell: Cell) -> int:
        """Split where the answers differ the most in fees, and part into faces last."""
        accounts, cells = self._accounts, self._cells
        quantity = self._planes.quantity[cells.planes(cell)]
        # With binaries a cell is also bounded by the highest fees in it, so those count.
        share = np.where(accounts.followers.has_binaries, 0.2, 1e-3)[:, None]
        spread = accounts.weights @ (np.ptp(quantity, axis=0) + share * quantity.max(axis=0))
        doubt = cell.size * (spread + 1e-9 * accounts.turnover)
        if (cell.size * cells.ticks).any():
            # The tiling ends at a face, so the bound on the fees gains little from splitting one.
            small = np.where(cells.ticks > 0, 1.5 * cells.ticks, _LARGEST_FACE * cells.size)
            last = (cell.size > 0) & (cells.ticks > 0)
            doubt *= cell.size > small if (cell.size > small).any() else last
        return int(doubt.argmax())
