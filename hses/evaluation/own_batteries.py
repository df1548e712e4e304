"""What a station earns if it leases nothing, and builds batteries of its own."""

import numpy as np

from hses.arrays import Array
from hses.evaluation.dispatch.workers import Workers
from hses.evaluation.sizing import Masters, SizedDays, Sizing
from hses.evaluation.years import Years
from hses.model import operator
from hses.model.day import Player


class OwnBatteries:
    """One `Sizing` for each station, at the operator's costs plus `own_battery_markup`.

    The rule on tariffs, the verdict and the comparison of modes all read these.
    """

    def __init__(self, workers: Workers, masters: Masters, years: Years | None) -> None:
        self._workers, self._masters, self._years = workers, masters, years
        self._formulation = workers.days.formulation
        self._sizings: dict[int, Sizing] = {}

    def sizing(self, station: int) -> Sizing:
        if station not in self._sizings:
            game, owner = self._formulation.game, Player(station, leases=False)
            costs = operator.unit_costs(game) * operator.own_cost_factor(game)
            limits = self._formulation.limits_mwh(owner)
            self._sizings[station] = Sizing(self._days(owner), self._masters, costs, limits)
        return self._sizings[station]

    def profit(self, station: int, work: float) -> tuple[float, float]:
        """The best profit a year that was found, and the most that better play could add."""
        plan = self.sizing(station).plan(np.zeros(len(self._formulation.game.products)), work)
        return plan.value, plan.regret

    def profits(self, work: float) -> Array:
        """The same two figures as rows, with a column for each station."""
        stations = range(len(self._formulation.game.stations))
        return np.array([self.profit(station, work) for station in stations]).T

    def _days(self, owner: Player) -> SizedDays:
        """A yearly lease that cycles once a day is an owned battery at another cost.

        So where all products are such leases, owning and leasing share their cuts.
        """
        formulation, lessee = self._formulation, owner._replace(leases=True)
        same = all(
            np.array_equal(rule(owner), rule(lessee))
            for rule in (formulation.sized_products, formulation.windows, formulation.limits_mwh)
        )
        if self._years is None or not same:
            return SizedDays(self._workers, owner)
        nothing = np.zeros(len(self._years.products))
        return self._years.days(lessee, nothing, nothing)
