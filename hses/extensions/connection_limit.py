"""A grid connection that limits what a station, or the operator's batteries, may exchange."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pyomo.core as pyo

from hses.declared import Coefficient, NonNegative
from hses.errors import InputError
from hses.extensions.base import REACHED, NamedExtension, StationNames
from hses.game import available_mw, load_mw
from hses.results.binding import BindingLimit, players

if TYPE_CHECKING:
    from hses import Game, Outcome, Station, TradingDay

_REPLAY_PENALTY = 10.0  # well above what a MWh can earn, so that a station overruns only if it must


class ConnectionLimit(NamedExtension):
    """`-import_mw <= delivered <= export_mw`, in every step.

    Args:
        stations: The names of those who each have such a connection. Without them, it limits the
            net flow of all the operator's batteries together.
        export_mw: The most that may be sent to the grid. By default there is no limit.
        import_mw: The most that may be drawn from it. By default there is no limit.
        overrun_penalty: If given, a station may exceed `import_mw`, and pays for each MWh this
            multiple of the day's highest absolute price. A replay sets it to 10 if it is not given,
            since a battery must return to its level even when the expected output fails to come.

    Example:
        >>> limit = hses.extensions.ConnectionLimit(stations=["wind-1"], export_mw=12)
        >>> game = hses.load_case("micro").replace(extensions=[limit])
        >>> hses.evaluate(game, [1.1, 0.8]).binding_limits[-1].setting
        'export_mw'
    """

    kind: ClassVar[str] = "connection_limit"

    stations: StationNames | None = None
    export_mw: NonNegative | None = None
    import_mw: NonNegative | None = None
    overrun_penalty: Coefficient | None = None

    @property
    def batteries_only(self) -> bool:  # type: ignore[override]
        """Only the operator's limit leaves the output alone."""
        return self.stations is None

    @property
    def allows_netting(self) -> bool:  # type: ignore[override]
        """Netting delivers more, so it can break only a limit on exports."""
        return self.export_mw is None

    def adds_to(self, station: Station | None) -> bool:
        return station.name in (self.stations or ()) if station else self.stations is None

    def check_game(self, game: Game) -> None:
        self._require_stations(self.stations or (), game)
        if self.stations is None and self.overrun_penalty is not None:
            raise InputError(f"extension {self.name!r}: overrun_penalty is only for stations")
        if self.import_mw is None or self.overrun_penalty is not None:
            return
        for n, s in np.ndindex(len(game.scenarios), len(game.stations)):
            if self.adds_to(station := game.stations[s]):
                needed = (load_mw(game, n, s) - available_mw(game, n, s)).max(axis=0)
                if needed.max() > self.import_mw + 1e-12 * station.capacity_mw:
                    raise InputError(
                        f"extension {self.name!r}: station {station.name!r} cannot serve its load "
                        f"on day {game.scenarios[n].name!r}: at {game.times[needed.argmax()]} it "
                        f"needs {needed.max():g} MW from the grid without a battery, but import_mw "
                        f"is {self.import_mw:g}; raise that, or give an overrun_penalty"
                    )

    def for_replay(self) -> Self:
        is_hard = self.stations and self.import_mw is not None and self.overrun_penalty is None
        return self.replace(overrun_penalty=_REPLAY_PENALTY) if is_hard else self

    def station(self, block: Any, day: TradingDay) -> None:
        self._limit(block, day, day.delivered_mw)

    def operator(self, block: Any, day: TradingDay) -> None:
        batteries = day.batteries.values()
        net = [sum(b.discharge_mw[t] - b.charge_mw[t] for b in batteries) for t in day.steps]
        self._limit(block, day, net)

    def _limit(self, block: Any, day: TradingDay, sent: Any) -> None:
        if self.export_mw is not None:
            block.exports = pyo.Constraint(day.steps, rule=lambda _, t: sent[t] <= self.export_mw)
        if self.import_mw is None:
            return
        overrun = [0] * len(day.steps)
        if self.overrun_penalty is not None:
            block.overrun_mw = overrun = pyo.Var(day.steps, within=pyo.NonNegativeReals)
            # A day of zero prices takes the first that has any, so that overrunning is never free.
            highest = (max(map(abs, other.price)) for other in (day.scenario, *day.game.scenarios))
            per_mwh = self.overrun_penalty * next(filter(None, highest), 1.0)
            day.add_cost("connection overrun", per_mwh * day.step_hours * pyo.sum_product(overrun))
        block.imports = pyo.Constraint(
            day.steps, rule=lambda _, t: -sent[t] - overrun[t] <= self.import_mw
        )

    def limits_reached(self, outcome: Outcome) -> Iterator[BindingLimit]:
        stations, schedule = outcome.game.stations, outcome.station_schedule
        sent = np.swapaxes(schedule.output + schedule.net_discharge, 0, 1)
        flows = {s.name: mw for s, mw in zip(stations, sent, strict=True) if self.adds_to(s)}
        flows = flows or {"": outcome.operator_schedule.net_discharge}
        slack = REACHED * sum(station.capacity_mw for station in stations)
        for kind, limit, sign in (("export", self.export_mw, 1), ("import", self.import_mw, -1)):
            if limit is None:
                continue
            peaks = {name: (sign * mw).max() for name, mw in flows.items()}
            reached = [name for name, peak in peaks.items() if peak >= limit - slack]
            names, over = tuple(filter(None, reached)), max(peaks.values()) - limit
            if who := players(names, operator="" in reached):
                overrun = f", and is overrun by up to {over:.3g} MW" if over > slack else ""
                text = f"The {kind} limit binds for {who}{overrun}; {kind}_mw = {limit:g} sets it."
                yield BindingLimit(setting=f"{kind}_mw", stations=names, text=text)
