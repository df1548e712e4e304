"""Answers that earlier ones imply, so that their LPs need not be solved."""

import numpy as np
from scipy.optimize import nnls

from hses.arrays import Array
from hses.evaluation.dispatch.jobs import Answers
from hses.model.money import Payee

_SAME = 1e-12  # for leases per MW, and for rates, of which a day's add up to about 24
_MOST_LEASES = 100  # with more, the search for a mean would cost more than the LP


class Recall:
    """The latest exact answers of one follower, within one set of limits on its leases.

    Rates enter the station's objective as `-rates . leases`, and none of its constraints. So the
    rates at which given leases are best form a convex set. That set also extends upwards in each
    window where nothing is leased, and downwards in each where the lease is at its limit. A query
    inside what is known of such a set has those leases as its answer.

    Nothing else is assumed: this holds with binaries, wear, extensions, paths and bands. Once the
    leases are held, the dispatch that breaks ties does not depend on the rates either.

    Args:
        size: How many answers to keep.
        least: By window, the smallest lease in MWh per MW.
        most: Likewise, the largest.
    """

    def __init__(self, size: int, least: Array, most: Array) -> None:
        self._size, self._count, self._least, self._most = size, 0, least, most
        # By answer. The income is in model units, and before the cost of the leases.
        self._rates, self._leases = np.empty((2, size, len(most)))
        self._income, self._paid = np.empty(size), np.empty((size, len(Payee)))
        self._inflows: dict[int, Array] = {}
        """For the answers whose ties are broken."""

    def add(self, rates: Array, answer: Answers) -> None:
        """Keep an answer of one row, unless it has a gap."""
        if answer.gap[0]:
            return
        slot, self._count = self._count % self._size, self._count + 1
        self._rates[slot], self._leases[slot] = rates, answer.capacity[0]
        self._income[slot] = answer.value[0] + rates @ answer.capacity[0]
        self._paid[slot] = answer.paid[0]
        self._inflows.pop(slot, None)
        if answer.inflow.size:
            self._inflows[slot] = answer.inflow

    def answer(self, rates: Array, *, ties_broken: bool) -> Answers | None:
        """The answer to these rates, if the known ones prove it."""
        if not (count := min(self._count, self._size)):
            return None
        known = self._leases[:count]
        best = int((self._income[:count] - known @ rates).argmax())
        alike = np.flatnonzero(abs(known - known[best]).max(axis=1) <= _SAME)
        if ties_broken:
            best = next((slot for slot in alike.tolist() if slot in self._inflows), -1)
        if best < 0 or not self._covers(rates - self._rates[alike], known[best]):
            return None
        none, leases = np.empty(0), known[best : best + 1].copy()
        value, paid = self._income[best] - leases @ rates, self._paid[best : best + 1].copy()
        inflow = self._inflows[best] if ties_broken else none
        return Answers(value, np.zeros(1), leases, paid, none, inflow, [])

    def _covers(self, rises: Array, leases: Array) -> bool:
        """Whether some mean of the rows of `rises` moves no rate in a way that could matter."""
        may_rise, may_fall = leases <= self._least, leases >= self._most
        harmless_up, harmless_down = may_rise | (rises <= _SAME), may_fall | (rises >= -_SAME)
        if (harmless_up & harmless_down).all(axis=1).any():
            return True
        possible = (harmless_up.any(axis=0) & harmless_down.any(axis=0)).all()
        if not possible or len(leases) > _MOST_LEASES:
            return False
        axes = np.eye(len(leases) + 1)
        moves = [np.c_[rises, np.ones(len(rises))], -axes[:-1][may_rise], axes[:-1][may_fall]]
        try:
            return bool(nnls(np.concatenate(moves).T, axes[-1])[1] <= _SAME)
        except RuntimeError:  # it did not converge, which proves nothing
            return False
