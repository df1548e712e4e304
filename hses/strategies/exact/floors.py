"""Lower bounds on the leases throughout a cell, and so on what must be built.

Raise the price of one window by d, and call the profit W'. The answer at p is still feasible, so
its lease in that window is at least (W(p) - W'(p)) / (d x the window's rate). Put any known plane
in place of W(p). The bound is then concave in p, so the corners of a cell decide.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from hses.arrays import Array
from hses.model import operator
from hses.strategies.exact.accounts import Accounts
from hses.strategies.exact.cells import Cell, Cells
from hses.strategies.exact.planes import TIE, Planes

Probe = tuple[int, int, float]
"""A follower, one of its windows, and the rise d in that window's price."""


class Floors:
    """Raises a cell's `largest_mwh` and `peak_mwh`, by probes. Any probe gives a valid floor.

    W' is taken from the solver's bound, so a probe that stops with regret only proves less.
    """

    def __init__(self, accounts: Accounts, planes: Planes, cells: Cells) -> None:
        self._game, self._followers = accounts.game, accounts.followers
        self._planes, self._cells = planes, cells

    def prove(self, cell: Cell, probes: Sequence[Probe], gaps: Array, work: float) -> None:
        """Record in the cell what its least leases imply."""
        leases = self._followers.leases_mwh(self.least_leases(cell, probes, gaps, work))
        cell.must_cover(*operator.lease_sizes(self._game, leases))

    def least_leases(self, cell: Cell, probes: Sequence[Probe], gaps: Array, work: float) -> Array:
        """By follower and window, the MWh per MW that are leased at every price in the cell."""
        followers, count = self._followers, len(cell.points)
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
