"""Compile each kind of trading day once. Days and stations then differ only in vectors."""

from __future__ import annotations

import threading
from dataclasses import dataclass, replace

import numpy as np
import pyomo.core as pyo

from hses.arrays import Array
from hses.backends.program import Compiled, Problem
from hses.evaluation.dispatch.exclusivity import Switches
from hses.game import Game
from hses.model.day import Day
from hses.model.market import deviation_penalty, market_income
from hses.model.operator import add_operator_day, build_limits
from hses.model.station import add_station_day, fee_rates, lease_fee, lease_limits, station_profit
from hses.model.storage import tighten_exclusivity
from hses.results.schedule import Schedule


class Template:
    """The rows shared by all days that have binaries in the same steps."""

    def __init__(self, game: Game, day: Day, *, leased: bool) -> None:
        self._game = game
        self.model = pyo.ConcreteModel()
        output = (np.zeros(game.steps), np.ones(game.steps))
        if leased:
            add_station_day(self.model, game, day, output, lease_limits(game).max(axis=0).tolist())
        else:
            add_operator_day(self.model, game, day, output, build_limits(game).tolist())
        batteries = list(self.model.battery.values())
        for battery in batteries:
            tighten_exclusivity(battery)
        self.compiled = Compiled(self.model)
        self.output = self.compiled.columns(self.model.output.values())
        self.capacity = self.compiled.columns(v for b in batteries for v in b.capacity.values())
        self.switches = Switches.of(self.compiled, batteries)

    def schedule(self, x: Array) -> Schedule:
        return Schedule.read(
            self._game, self.model, lambda variable: x[self.compiled.columns(variable.values())]
        )


@dataclass(frozen=True, eq=False)
class PricedDay:
    """A template with one scenario's market prices."""

    day: Day
    template: Template
    problem: Problem
    """Its gain is the market income."""
    penalty: Array
    lease_gain: Array
    """What a unit of each lease adds to a station's profit, at a price coefficient of 1."""


class Templates:
    """Builds priced days on first use. Safe to call from several threads."""

    def __init__(self, game: Game) -> None:
        self._game = game
        self._templates: dict[tuple[bool, tuple[int, ...]], Template] = {}
        self._days: dict[tuple[bool, int], PricedDay] = {}
        self._lock = threading.Lock()

    def day(self, scenario: int, *, leased: bool) -> PricedDay:
        with self._lock:
            if (leased, scenario) not in self._days:
                self._days[leased, scenario] = self._price(Day.of(self._game, scenario), leased)
            return self._days[leased, scenario]

    def _price(self, day: Day, leased: bool) -> PricedDay:
        game, key = self._game, (leased, day.exclusive_steps)
        if key not in self._templates:
            self._templates[key] = Template(game, day, leased=leased)
        template = self._templates[key]
        model, compiled = template.model, template.compiled
        lease_gain = np.zeros(len(template.capacity))
        if leased:
            fee = lease_fee([1] * len(model.leases), fee_rates(game, day), model.leases)
            lease_gain = compiled.coefficients(station_profit(0, fee))[template.capacity]
        return PricedDay(
            day,
            template,
            replace(compiled.problem, gain=compiled.coefficients(market_income(model, game, day))),
            compiled.coefficients(deviation_penalty(model, game, day)),
            lease_gain,
        )
