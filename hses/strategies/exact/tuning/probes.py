"""Which leases to bound from below, and when that is worth its solves."""

import math
from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from hses.arrays import Array, Mask
from hses.model.operator import unit_costs
from hses.strategies.exact.bounds import Probe
from hses.strategies.exact.cells import Cell
from hses.strategies.exact.proof import Proof
from hses.strategies.exact.tuning.effort import Goal

_WORTH_A_PROBE = 1.0  # leases are proved if that could remove this share of a cell's excess
_PROBE_AFTER = 1.5  # ... or a tenth of it, after this many halvings of each side
_MOST_WORK = 20  # LPs; where that is too blunt, the planes are enumerated sooner or later anyway


class Probing:
    """Chooses probes for `Bounds.least_leases`, where a bound assumes too small a battery."""

    def __init__(self, proof: Proof, goal: Goal) -> None:
        self._proof, self._accounts, self._goal = proof, proof.accounts, goal
        self._halvings: WeakKeyDictionary[Cell, int] = WeakKeyDictionary()
        """By cell, since its leases were last probed."""

    def note_split(self, cell: Cell, parts: Iterable[Cell]) -> None:
        self._halvings.update(dict.fromkeys(parts, self._halvings.get(cell, 0) + 1))

    def probe(self, cell: Cell, bound: float) -> bool:
        """Prove more of what must be built, if that may gain enough. Returns whether it did."""
        proof, accounts, goal = self._proof, self._accounts, self._goal
        halvings = self._halvings.get(cell, 0)
        if not halvings or math.isinf(bound) or (cell.size <= 2.5 * proof.cells.ticks).all():
            return False
        # No probe can show more than the smallest lease at any corner.
        least = proof.planes.leases[proof.cells.planes(cell)].min(axis=0)
        now, likely = proof.bounds.needed_mwh(cell), accounts.followers.needed_mwh(least)
        if (likely <= now).all():
            return False
        value, lower = (accounts.value_ceiling(mwh, goal.looseness(bound)) for mwh in (now, likely))
        overdue = halvings >= _PROBE_AFTER * np.count_nonzero(cell.size)
        if not (value - lower) / goal.excess(bound) > (0.1 if overdue else _WORTH_A_PROBE):
            return False
        self._halvings[cell] = 0
        worth, effort = (likely - now) * unit_costs(accounts.game), goal.effort(cell, bound)
        probes = self._probes(cell, least, worth >= worth.max() / 5)
        gaps, work = goal.gaps(effort.slack / 4), min(effort.work, _MOST_WORK)
        proof.bounds.record_leases(cell, proof.bounds.least_leases(cell, probes, gaps, work))
        return True

    def _probes(self, cell: Cell, least: Array, products: Mask) -> list[Probe]:
        """For some products, the window with the largest lease and those of the peak."""
        followers, cells = self._accounts.followers, self._proof.cells
        rows, known = cells.sole_planes(cell)
        alone, together = least * followers.largest_mw[:, None], followers.leases_mwh(least).sum(1)
        # Of leases that are about as large, the one with the least slack is the easiest to prove.
        slack = (cells.upper(cell) - self._proof.planes.at(rows, cell.points)).max(axis=1)
        places = set()
        for k in np.flatnonzero(products).tolist():
            product = self._accounts.game.products[k]
            own = followers.products == k
            large = own & (alone >= 0.999 * alone[:, own].max())
            ease = np.where(large, slack[:, None] / (followers.rates + 1e-30), np.inf)
            j, window = np.unravel_index(ease.argmin(), ease.shape)
            if alone[j, window] > cell.largest_mwh[k]:
                places.add((int(j), int(window)))
            peaks = together * own[followers.entries]
            n, window = np.unravel_index(peaks.argmax(), peaks.shape)
            if product.max_overbooking and peaks[n, window] > cell.peak_mwh[k]:
                lease = int(followers.entries[n, window])
                places |= {(j, lease) for j in followers.index[n].tolist() if least[j, lease]}
        scales = self._accounts.scales
        width = max((cell.size / scales).max(), 1e-4)
        rises = np.sqrt(width * np.maximum(cell.high / scales, width))[followers.prices] / 4
        probes = [(j, w, rises[w]) for j, w in sorted(places) if not known[j]]
        # A MILP's regret blurs the effect of a small rise, so it gets a large one too.
        probes += [(j, w, max(8 * rise, 0.1)) for j, w, rise in probes if followers.has_binaries[j]]
        return [(j, w, rise * scales[followers.prices[w]]) for j, w, rise in probes]
