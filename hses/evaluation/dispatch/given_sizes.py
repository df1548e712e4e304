"""A day whose sizes are given: the limits of its batteries as bounds, in place of rows."""

from collections.abc import Collection
from typing import Any

import numpy as np
from scipy import sparse

from hses.arrays import Array, Index, Mask
from hses.backends.problem import Compiled, Rows
from hses.game import Game


class GivenSizes:
    """Halves the rows of a day, and with them the time that it takes to solve.

    With its capacity given, a battery's energy limit is a bound on one variable. Its power limit
    `c + d <= P` becomes `c <= P` and `d <= P`. That allows the same optimum wherever a simultaneous
    charge and discharge can be netted at no loss, so the row stays in the steps that have
    binaries, and in all steps under `cycling_within_step`. The columns do not change.

    Attributes:
        windows: By lease window, whether its capacity is one of the given sizes.
    """

    def __init__(self, game: Game, model: Any, compiled: Compiled, sized: Collection[str]) -> None:
        """`model` is a day with its commitments, and `sized` names the products."""
        self._template = rows = compiled.problem.rows
        batteries = [(name, b) for path in model.dispatches for name, b in path.battery.items()]
        energy, power = (
            np.array([compiled.rows(getattr(b, limit).values()) for _, b in batteries])
            for limit in ("energy_limits", "power_limit")
        )
        given = np.array([name in sized for name, _ in batteries])
        capacity = compiled.columns(model.capacities)
        limits = sparse.csr_array(rows.matrix)[np.append(energy[given], power[given])]
        # Each limit reads `some variables - share x capacity <= 0`.
        limited, columns = (limits > 0).nonzero()
        self._columns: Index = columns.astype(np.intp)
        self._shares: Array = -limits[:, capacity].toarray()[limited]
        self.windows: Mask = self._shares.sum(axis=0) > 0
        loosened = given & (not game.cycling_within_step)
        self._power = np.where(loosened[:, None], power, -1).reshape(game.paths, -1, game.steps)
        self._kept = np.setdiff1d(
            np.arange(len(rows.lower)), np.append(energy[given], power[loosened])
        )
        self._shared = rows.only(self._kept)

    def rows(self, rows: Rows, exclusive: Mask) -> Rows:
        """A day's rows without the limits. `exclusive` is by product and step, as in `Day`.

        The rows that all days share come first, so that one day's basis can start another.
        """
        if rows is self._template:
            return self._shared
        power: Index = self._power[:, exclusive].ravel()
        own = np.arange(len(self._template.lower), len(rows.lower))
        return rows.only(np.concatenate([self._kept, own, power[power >= 0]]))

    def bounds(self, capacity: Array) -> tuple[Index, Array, Array]:
        """The columns that the sizes limit, and their bounds. `capacity` is by window."""
        return self._columns, np.zeros(len(self._columns)), self._shares @ capacity

    def marginal(self, reduced_gain: Array) -> Array:
        """By window, what one more MWh earns by moving those bounds."""
        gains: Array = reduced_gain[self._columns].clip(0) @ self._shares
        return gains
