"""Where to split a node, and when to stop."""

import numpy as np

from hses.model.operator import unit_costs
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell
from hses.strategies.exact.overlay import Region
from hses.strategies.exact.proof import Proof

_SMALL_STEPS = 24
_SMALL_FOLLOWERS = 8
_SMALLEST_CELL = 1e-4  # of a price's scale: a cell this small is enumerated
_LARGEST_CELL = 2**-5  # of the range: a larger cell is halved
_LARGEST_MILP_CELL = 2**-6  # likewise with binaries
_IN_DOUBT = 0.1  # so is one in which more than this share of many followers has several answers
_LARGEST_FACE = 2**-3  # likewise where a price is held, as halving then hardly bounds its fees
_FEW_PLANES = 2.0  # in between, it is halved while its corners show more planes than this
_MOST_ANSWERS = 16  # from each follower in doubt; an enumeration that needs more is given up
_EARLY_CELL = 2**-2  # of the range: in a small game, a cell this small is enumerated
_FEW_TARIFFS = 16  # a cell with no more is halved down to them, and not enumerated
_FEW_FACES = 1.5  # likewise for the ticks of one price, where the other is continuous
_GRADING = 1.5  # how many times larger than a cell the tiles between it and zero may be
_MILP_GRADING = 3.0  # likewise with binaries, where their corners cost far more


class Branching:
    """Chooses between halving a cell and enumerating its planes, and the price to halve."""

    def __init__(self, proof: Proof) -> None:
        self._proof, self._accounts = proof, proof.accounts
        self._planes, self._cells, self._bounds = proof.planes, proof.cells, proof.bounds
        steps, followers = proof.accounts.game.steps, len(proof.accounts.followers)
        self.is_small = steps <= _SMALL_STEPS and followers <= _SMALL_FOLLOWERS
        """Whether the followers have so few answers that listing them beats bounding them."""

    def is_smooth(self, cell: Cell) -> bool:
        """Whether to treat its prices as continuous: it has one or two, and many ticks or none."""
        free = cell.size > 0
        if not self._accounts.inflow_is_fixed or not 0 < free.sum() <= 2:
            return False
        ticks = self._cells.ticks[free]
        if not ticks.all():
            return bool((cell.size[free] > _FEW_FACES * ticks).all())
        return bool(np.prod(cell.size[free] / ticks + 1) > _FEW_TARIFFS)

    def refine_towards_zero(self, cell: Cell) -> list[Cell]:
        """The bound on a cell's fees reads the tiles on the way to zero. Halve those that are far
        larger than the cell, even if they are ruled out themselves."""
        cells, size = self._cells, self._bounds.relative_size
        if self._accounts.fee_weight == 1 or cell.node is None or cells.sole_planes(cell)[1].all():
            return []
        cheaper = (1 - size(cell) / 2) * np.array([cell.low, (cell.low + cell.high) / 2])
        grading = _MILP_GRADING if self._accounts.followers.has_binaries.any() else _GRADING
        halves = []
        for tile in cells.tiles_at(np.maximum(cheaper, cells.low)):
            excess = (tile.size > 1.5 * cells.ticks) * tile.size / (cell.high + 1e-300)
            if excess.max() > grading * max(size(cell), (cell.size / (cell.high + 1e-300)).max()):
                halves += cells.split(tile, int(excess.argmax()))
        return halves

    def to_region(self, cell: Cell) -> Region | None:
        """Replace a cell by a region, unless that seems or turns out to cost more than halving.

        Only a large cell's enumeration is given up, so halving always comes to an end.
        """
        if not self.is_smooth(cell) or self.worth_halving(cell):
            return None
        large = (cell.size > _LARGEST_CELL * self._cells.size).any()
        return self._proof.to_region(cell, _MOST_ANSWERS if large else np.inf)

    def worth_halving(self, cell: Cell) -> bool:
        """Many different answers at the corners mean many more inside: too many to enumerate."""
        if (known := self._cells.sole_planes(cell)[1]).all():
            return False
        scales = self._accounts.scales
        fees = self._planes.quantity[self._cells.planes(cell)[:, ~known]] @ (scales + cell.high)
        distinct = 1 + (np.diff(np.sort(fees, axis=0), axis=0) > 1e-9).sum(axis=0)
        axis = self.axis(cell)
        if cell.size[axis] <= _SMALLEST_CELL * scales[axis]:
            return False
        share = cell.size[axis] / self._cells.size[axis]
        if self.is_small and share <= _EARLY_CELL:
            return False
        if self._accounts.fee_weight > 1 and ((cell.size == 0) & (cell.low > 0)).any():
            return bool(share > _LARGEST_FACE)
        binaries = self._accounts.followers.has_binaries[~known].any()
        if binaries and share <= _LARGEST_MILP_CELL / 2:
            return False  # each further halving costs about as many MILPs as the enumeration
        large = share > (_LARGEST_MILP_CELL if binaries else _LARGEST_CELL)
        crowded = len(distinct) > max(_IN_DOUBT * len(known), 20)
        return bool(large or crowded or distinct.mean() > _FEW_PLANES)

    def axis(self, cell: Cell) -> int:
        """Split where the answers differ the most in fees, and part into faces last."""
        accounts, cells = self._accounts, self._cells
        quantity = self._planes.quantity[cells.planes(cell)]
        # With binaries a cell is also bounded by the highest fees in it, so those count.
        share = np.where(accounts.followers.has_binaries, 0.2, 1e-3)[:, None]
        spread = accounts.weights @ (np.ptp(quantity, axis=0) + share * quantity.max(axis=0))
        doubt = cell.size * (spread + 1e-9 * accounts.turnover / accounts.scales)
        if self.is_smooth(cell):
            doubt *= cell.size > 1.5 * cells.ticks
        elif (cell.size * cells.ticks).any():
            # The tiling ends at a face, so the bound on the fees gains little from splitting one.
            small = np.where(cells.ticks > 0, 1.5 * cells.ticks, _LARGEST_FACE * cells.size)
            last = (cell.size > 0) & (cells.ticks > 0)
            doubt *= cell.size > small if (cell.size > small).any() else last
        return int(doubt.argmax())


def crossing(accounts: Accounts, region: Region) -> tuple[int, int, int]:
    """The follower whose answer is the most in doubt, and two of its planes to cut between."""
    alive, terms = region.alive, region.terms()
    best = np.where(alive[:, :, None], terms, -np.inf).max(axis=1)
    worst = np.where(alive[:, :, None], terms, np.inf).min(axis=1)
    corner = (best.sum(axis=0) + region.settled_terms()).argmax()
    to_build = (region.lease_mwh() - region.needed_mwh).clip(0) @ unit_costs(accounts.game)
    j = int(((best - worst)[:, corner] + (to_build * alive).max(axis=1)).argmax())
    heights = region.heights(j)
    favourite = int(np.where(alive[j], terms[j, :, corner], -np.inf).argmax())
    lead = np.where(alive[j], (heights - heights[favourite]).max(axis=1), -np.inf)
    lead[favourite] = -np.inf
    return j, favourite, int(lead.argmax())
