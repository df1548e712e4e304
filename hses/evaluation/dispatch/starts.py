"""Bases to start a day's LP from. A cold solve takes about ten times as long as a warm one."""

from typing import Any

import numpy as np

from hses.arrays import Array
from hses.backends.base import Backend, Control
from hses.backends.problem import Problem
from hses.evaluation.dispatch.compiled_days import CompiledDays
from hses.model.day import OPERATOR, Day, Player
from hses.model.formulation import Formulation
from hses.model.operator import total_mw
from hses.model.station import window_products, yearly_products

_USUAL_LEASE = 0.2  # of its limit


class Visited:
    """The latest bases of one player on one day, and the points at which they were found."""

    def __init__(self, size: int) -> None:
        self._size, self._count = size, 0
        self._points = np.empty(0)
        self._bases: dict[int, Any] = {}

    def nearest(self, point: Array) -> tuple[Any, float]:
        """A basis and its squared distance."""
        if not self._bases:
            return None, np.inf
        offsets = self._points[: len(self._bases)] - point
        distances = np.einsum("ij,ij->i", offsets, offsets)
        slot = int(distances.argmin())
        return self._bases[slot], distances[slot]

    def add(self, point: Array, basis: Any) -> None:
        if not self._bases:
            self._points = np.empty((self._size, len(point)))
        slot = self._count % self._size
        self._points[slot], self._bases[slot] = point, basis
        self._count += 1


class Anchors:
    """For each day, a basis that depends on the game alone, and not on the order of its stations.

    It is that of the stations' mean output, at middling prices or sizes. With one path, each
    day's is found from the first day's. With several that saves nothing, so each stands alone. A
    day's commitments then cannot depend on any other day's data, even where two bids tie.
    """

    def __init__(self, formulation: Formulation, days: CompiledDays, backend: Backend) -> None:
        self._formulation, self._days, self._backend = formulation, days, backend
        self._bases: dict[tuple[int, bool, bool, bool], Any] = {}

    def basis(self, day: Day, control: Control, *, storage: bool, given: bool) -> Any:
        """`given` says whether the problem is that of `GivenSizes`, which has fewer rows."""
        key = day.scenario, day.player.leases, storage, given
        if key not in self._bases:
            # Several threads or machines may find the same one, so these solves are not counted.
            uncounted, start = Control(control.deadline, control.stops), None
            if day.scenario and self._formulation.game.paths == 1:
                first = self._formulation.day(0, day.player)
                start = self.basis(first, control, storage=storage, given=given)
            lp = self._backend.load(self._problem(day, storage, given), uncounted, start)
            self._bases[key] = lp.basis() if np.isfinite(lp.solve()) else None
            control.usage.seconds += uncounted.usage.seconds
        return self._bases[key]

    def _problem(self, day: Day, storage: bool, given: bool) -> Problem:
        formulation, game = self._formulation, self._formulation.game
        priced = self._days.priced(formulation.day(day.scenario, Player(0, day.player.leases)))
        output = formulation.output_bounds(formulation.day(day.scenario, OPERATOR))
        most = storage * np.array([p.max_lease_mwh_per_mw for p in game.products])
        if day.player.leases:
            products, held = window_products(game), yearly_products(game) & given
            most = (np.where(held, _USUAL_LEASE, 1) * most)[products]
            middle = np.array([np.mean(p.price_range) for p in game.products])[products]
            least, rates = held[products] * most, middle * formulation.fee_rates(day)
        else:
            most *= max(station.capacity_mw for station in game.stations) / total_mw(game)
            least, rates = most, 0 * most
        capacity = priced.template.capacity
        if given:
            return priced.posed(output, least, most)[0].rewarded(capacity, -rates)
        problem = priced.problem.bounded(priced.template.output, *output)
        return problem.bounded(capacity, least, most).rewarded(capacity, -rates)
