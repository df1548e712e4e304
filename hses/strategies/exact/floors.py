"""Lower bounds on the leases throughout a cell, and so on what must be built.

Raise the price of one window by d, and call the profit W'. The answer at p is still feasible, so
its lease in that window is at least (W(p) - W'(p)) / (d x the window's rate). Put any known plane
in place of W(p). The bound is then concave in p, so the corners of a cell decide.
"""

from __future__ import annotations

import numpy as np

from hses.arrays import Array, Mask
from hses.model import operator
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell, Cells, Effort
from hses.strategies.exact.planes import TIE, Planes

_MOST_WORK = 20  # LPs; where that is too blunt, the planes are enumerated sooner or later anyway


class Floors:
    def __init__(self, accounts: Accounts, planes: Planes, cells: Cells) -> None:
        self._accounts, self._followers = accounts, accounts.followers
        self._planes, self._cells = planes, cells

    def likely_mwh(self, cell: Cell) -> Array:
        """The most that `prove` could show must be built."""
        return self._followers.needed_mwh(self._least_leases(cell))

    def prove(self, cell: Cell, products: Mask, effort: Effort) -> None:
        """Probe, for some products, the window with the largest lease and that with the peak."""
        followers, game, least = self._followers, self._accounts.game, self._least_leases(cell)
        rows, known = self._cells.sole_planes(cell)
        alone, together = least * followers.largest_mw[:, None], followers.leases_mwh(least).sum(1)
        # Of leases that are about as large, the one with the least slack is the easiest to prove.
        slack = (self._cells.upper(cell) - self._planes.at(rows, cell.points)).max(axis=1)
        places = set()
        for k in np.flatnonzero(products).tolist():
            product = game.products[k]
            own = followers.products == k
            large = own & (alone >= 0.999 * alone[:, own].max())
            ease = np.where(large, slack[:, None] / (followers.rates + 1e-30), np.inf)
            j, window = np.unravel_index(ease.argmin(), ease.shape)
            if alone[j, window] > cell.largest_mwh[k]:
                places.add((int(j), int(window)))
            n, window = np.unravel_index((together * own).argmax(), together.shape)
            if product.max_overbooking and together[n, window] * own[window] > cell.peak_mwh[k]:
                places |= {
                    (j, int(window)) for j in followers.index[n].tolist() if least[j, window]
                }
        proved = self._planes.leases[rows] * known[:, None]
        self._probe(cell, sorted(place for place in places if not known[place[0]]), proved, effort)
        largest, peak = operator.lease_sizes(game, followers.leases_mwh(proved))
        cell.largest_mwh = np.maximum(cell.largest_mwh, largest)
        cell.peak_mwh = np.maximum(cell.peak_mwh, peak)

    def _probe(
        self, cell: Cell, places: list[tuple[int, int]], proved: Array, effort: Effort
    ) -> None:
        followers, count = self._followers, len(cell.points)
        reach = max(cell.size.max(), 1e-4)
        rises = np.sqrt(reach * np.maximum(cell.high, reach))[followers.products] / 4
        # A MILP's regret blurs the effect of a small rise, so it gets a large one too.
        probes = [(j, w, rises[w]) for j, w in places]
        probes += [(j, w, max(8 * rise, 0.1)) for j, w, rise in probes if followers.has_binaries[j]]
        # Round-off would decide the quotient where the rise costs next to nothing.
        probes = [(j, w, rise) for j, w, rise in probes if rise * followers.rates[j, w] > 1e-7]
        if not probes:
            return
        asked, windows, raised_by = map(np.array, zip(*probes, strict=True))
        prices = np.tile(cell.points[:, followers.products], (len(probes), 1, 1))
        prices[np.arange(len(probes)), :, windows] += raised_by[:, None]
        found = followers.respond(
            asked.repeat(count),
            prices.reshape(-1, prices.shape[2]),
            gaps=self._cells.gaps(effort.slack / 4),
            work=min(effort.work, _MOST_WORK),
        )
        raised = (found.profit + found.regret + TIE).reshape(len(probes), count)
        heights = self._planes.at(self._cells.planes(cell)[:, asked], cell.points)
        loss = (heights - raised).min(axis=2).max(axis=0)
        np.maximum.at(
            proved, (asked, windows), loss / (raised_by * followers.rates[asked, windows])
        )

    def _least_leases(self, cell: Cell) -> Array:
        """By follower and window, the smallest lease at any corner."""
        least: Array = self._planes.leases[self._cells.planes(cell)].min(axis=0)
        return least
