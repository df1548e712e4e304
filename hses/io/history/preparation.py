"""From a history to a game of typical days, with an account of what was done."""

from __future__ import annotations

import datetime as dt
import threading
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pydantic import InstanceOf

from hses import limits
from hses.declared import Arguments, Count, Positive
from hses.display import TYPICAL_DAYS_NOTE, notebook_html
from hses.errors import HsesWarning, InputError
from hses.game import Game, Scenario, Station
from hses.io.case.settings import read_settings, within
from hses.io.history import typical
from hses.io.history.alignment import Days, align
from hses.io.history.declared import History, TypicalDays
from hses.io.history.files import read_history
from hses.io.history.notes import Note, count
from hses.io.history.uncertainty import uncertainty, with_penalties
from hses.io.raw.tables.grid import Floats
from hses.io.writing import StrPath
from hses.progress import Listener

_POOR_FIT = 0.25
_MOST_OF_A_YEAR = 300


class _Limits(Arguments):
    workers: Count | None
    time_limit: Positive | None
    cancel: InstanceOf[threading.Event] | None


@dataclass(frozen=True)
class _Prepared:
    """All that does not depend on the choice of typical days."""

    game: Game
    """The settings and the notes, on a day that only holds the place."""
    days: Days
    paths: dict[str, Floats]
    forecast_errors: pd.DataFrame
    figures: pd.DataFrame
    notes: tuple[Note, ...]

    def scenarios(
        self, chosen: Sequence[typical.Typical], measured: bool = False
    ) -> list[Scenario]:
        output = self.days.output | ({} if measured else self.paths)
        return [
            Scenario(
                name=one.name,
                weight=one.weight,
                price=self.days.price[one.day],
                output={name: values[one.day] for name, values in output.items()},
                load={name: values[one.day] for name, values in self.days.load.items()},
            )
            for one in chosen
        ]

    def preparation(
        self, chosen: Sequence[typical.Typical], remark: str, asked: TypicalDays
    ) -> Preparation:
        scenarios = self.scenarios(chosen)
        fit = typical.fit(self.figures, chosen)
        misfit = list(_misfit(fit))
        remarks = [*self.game.notes, *_warnings(misfit), *filter(None, [remark])]
        days = pd.DataFrame(
            [{"date": self.days.dates[one.day], "weight": one.weight} for one in chosen],
            pd.Index([one.name for one in chosen], name="scenario"),
        )
        game = self.game.replace(scenarios=scenarios, notes=remarks)
        return Preparation(game, days, fit, (*self.notes, *misfit), self, asked)


@dataclass(frozen=True, eq=False)
class Preparation:
    """What `prepare` returns: typical days, how well they match the history, and every repair.

    Attributes:
        game: The game of the typical days.
        days: For each scenario, its ``date``, and as ``weight`` the number of days it stands for.
        fit: Daily means over the ``history`` and the ``typical`` days, and the relative ``error``.
        notes: What was repaired, dropped or doubted, each with `kind`, `series`, `text` and
            `dates`.
        typical_days: The choice of days that was asked for.

    Example:
        >>> preparation = hses.prepare("panhandle-year")
        >>> len(preparation.game.scenarios), int(preparation.days["weight"].sum())
        (12, 365)
        >>> list(preparation.fit.columns)
        ['history', 'typical', 'error']
    """

    game: Game
    days: pd.DataFrame = field(repr=False)
    fit: pd.DataFrame = field(repr=False)
    notes: tuple[Note, ...]
    _history: _Prepared = field(repr=False)
    typical_days: TypicalDays = "seasons"

    @property
    def dates(self) -> tuple[dt.date, ...]:
        """The usable days of the history, in the order of the scenarios of `every_day`."""
        return self._history.days.dates

    @property
    def forecast_errors(self) -> pd.DataFrame:
        """A row for each station with a forecast, which says whether that is ``synthetic``.

        ``mean_error`` is the mean absolute error, ``bias`` the mean of forecast less output, and
        ``paths_bias`` the mean of paths less output. All are shares of the rating.
        """
        return self._history.forecast_errors

    @property
    def imbalance_prices(self) -> tuple[Floats, Floats] | None:
        """The up and the down price, each by usable day and step, if the history has them."""
        return self._history.days.imbalance_prices

    @cached_property
    def every_day(self) -> Game:
        """The same game with each usable day of the history as a scenario, named by its date."""
        return self._on_every_day(measured=False)

    @cached_property
    def measured(self) -> Game:
        """`every_day` as it happened: the measured output is each day's one path."""
        has_forecasts = len(self.forecast_errors)
        return self._on_every_day(measured=True) if has_forecasts else self.every_day

    def _on_every_day(self, measured: bool) -> Game:
        days = [typical.Typical(str(date), day, 1) for day, date in enumerate(self.dates)]
        scenarios = self._history.scenarios(days, measured)
        return self.game.replace(scenarios=scenarios, notes=self._history.game.notes)

    def with_days(self, days: ArrayLike, weights: ArrayLike, remark: str) -> Preparation:
        """The same history, with typical days of your own choice.

        Args:
            days: Their positions in `dates`.
            weights: How many days each one stands for.
            remark: A sentence for the game's notes, which says how the days were chosen.

        Returns:
            A preparation with a new `game`, `days` and `fit`.

        Raises:
            InputError: A position is not in the history, or a weight is missing or not positive.

        Example:
            >>> year = hses.prepare("panhandle-year")
            >>> two = year.with_days([14, 195], [200, 165], "A winter and a summer day.")
            >>> list(two.days.index)
            ['2022-01-15', '2022-07-15']
        """
        positions, sizes = np.ravel(days), np.ravel(weights).tolist()
        known = positions.dtype.kind in "iu" and np.isin(positions, range(len(self.dates))).all()
        if not known or len(positions) != len(sizes):
            raise InputError(
                f"days must be positions from 0 to {len(self.dates) - 1}, with one weight each"
            )
        pairs = zip(positions.tolist(), sizes, strict=True)
        chosen = [typical.Typical(str(self.dates[day]), day, weight) for day, weight in pairs]
        return self._history.preparation(chosen, remark, self.typical_days)

    def to_dict(self) -> dict[str, Any]:
        """The report, ready for JSON."""
        dates = self.dates
        return {
            "usable_days": len(dates),
            "first_day": str(dates[0]),
            "last_day": str(dates[-1]),
            "step_minutes": 1440 // self.game.steps,
            "days": self.days.astype({"date": str}).to_dict("index"),
            "fit": self.fit.to_dict("index"),
            "paths": self.game.paths,
            "forecast_errors": self.forecast_errors.to_dict("index"),
            "shortfall_penalty": self.game.market.shortfall_penalty,
            "surplus_penalty": self.game.market.surplus_penalty,
            "notes": [vars(note) | {"dates": list(map(str, note.dates))} for note in self.notes],
        }

    def __repr__(self) -> str:
        return (
            f"Preparation(name={self.game.name!r}, typical_days={len(self.days)}, "
            f"usable_days={len(self.dates)}, notes={len(self.notes)})"
        )

    def _repr_html_(self) -> str:
        dates = self.dates
        line = (
            f"{len(self.days):,} of {count(len(dates), 'usable day')}, "
            f"from {dates[0]} to {dates[-1]}."
        )
        tables = [table for table in (self.days, self.fit, self.forecast_errors) if len(table)]
        return notebook_html(self.game.name, [line], tables, _warnings(self.notes))


def prepare(
    case: StrPath | History,
    /,
    *,
    progress: Listener | bool | None = None,
    workers: int | None = None,
    time_limit: float | None = None,
    cancel: threading.Event | None = None,
    **fields: Any,
) -> Preparation:
    """Align a history, repair it and choose its typical days. Repairs raise `HsesWarning`.

    With ``typical_days="auto"`` it solves every day twice, which takes minutes for a year with
    forecasts. `save_case` keeps the game that it found. `time_limit` or `cancel` ends that work
    and keeps the best choice of days so far, with a note of the kind ``"stopped"``.

    Args:
        case: A `History`; or a case with a ``[history]`` table, as a file, folder or bundled name.
        progress: True draws a bar. A function is called with a description, the work done and
            the total.
        workers: As for `Evaluator`.
        time_limit: Seconds for the choice of days by their money.
        cancel: Set this event, from any thread, to end that choice.
        **fields: The arguments of `Game` other than `scenarios`, and `typical_days`. They
            override the case's own.

    Returns:
        The game of the typical days, that of every day, the fit and the notes.

    Raises:
        InputError: A file or setting cannot be used, the case has no history, or no day is
            complete in every series.

    Example:
        >>> preparation = hses.prepare("panhandle-year", settlement="cash")
        >>> len(preparation.game.scenarios), len(preparation.every_day.scenarios)
        (12, 365)
    """
    _Limits(workers=workers, time_limit=time_limit, cancel=cancel)
    preparation = prepare_without_solving(case, **fields)
    if preparation.typical_days != "auto":
        return preparation
    from hses.io.history.by_money import days_by_money  # it loads the solver, which takes a second

    return days_by_money(preparation, preparation.game, progress, workers, time_limit, cancel)


def prepare_without_solving(case: StrPath | History, /, **fields: Any) -> Preparation:
    """As `prepare`, but for ``"auto"`` the days are only clustered on their statistics."""
    if "scenarios" in fields:
        raise InputError("scenarios cannot be given: they come from the history")
    days = {"typical_days": fields.pop("typical_days")} if "typical_days" in fields else {}
    if isinstance(case, History):
        return _prepare(case.replace(**days) if days else case, _outline(fields), [])
    settings = read_settings(case)
    if settings.history is None:
        raise InputError(f"{settings.path}: has no [history] table; its days are already chosen")
    with within(settings.path):
        outline = _outline(settings.fields | fields)
    edited = replace(settings, fields=settings.fields | fields, history=settings.history | days)
    history, currency, notes = read_history(edited)
    with within(settings.path):
        return _prepare(history, outline.replace(currency=currency), notes)


def _outline(fields: dict[str, Any]) -> Game:
    """The game on one empty day, which checks the settings before any long work."""
    given = fields.get("stations")
    parts = given if isinstance(given, Sequence) else []
    stations = [Station(**part) if isinstance(part, dict) else part for part in parts]
    zeros = np.zeros(limits.MAX_STEPS)
    output = {station.name: zeros for station in stations if isinstance(station, Station)}
    return Game(scenarios=[Scenario(name="outline", price=zeros, output=output)], **fields)


def _prepare(history: History, outline: Game, notes: list[Note]) -> Preparation:
    spans = [outline.market.bid_minutes, *(60 * one.lease_hours for one in outline.products)]
    days = align(history, outline.stations, spans)
    if len(days.dates) > limits.MAX_SCENARIOS:
        raise InputError(
            f"history: has {len(days.dates):,} days; the limit is {limits.MAX_SCENARIOS:,}"
        )
    first = {name: values[0] for name, values in days.output.items()}
    game = outline.replace(scenarios=[Scenario(name="first", price=days.price[0], output=first)])
    bid_steps = game.steps_in(game.market.bid_minutes / 60)
    paths, errors, forecast_notes = uncertainty(history, days, game.stations)
    market, penalty_notes = with_penalties(game.market, days)
    cautions = _cautions(days, bid_steps, paths)
    notes = [*notes, *days.notes, *forecast_notes, *penalty_notes, *cautions]
    game = game.replace(market=market, notes=[*outline.notes, *_warnings(notes)])
    figures = typical.daily_figures(days, bid_steps)
    chosen = typical.choose(days, figures, game.stations, history.typical_days)
    remark = ""
    if len(chosen) < len(days.dates):
        remark = (
            f"{TYPICAL_DAYS_NOTE} {count(len(chosen), 'typical day')} of {len(days.dates):,}. "
            "To test an answer on every day, run `hses backtest` on the case with the history; "
            "`--typical-days all` solves every day."
        )
    prepared = _Prepared(game, days, paths, errors, figures, tuple(notes))
    preparation = prepared.preparation(chosen, remark, history.typical_days)
    if days.load and game.extensions:  # a connection must serve the load on every day
        _ = preparation.every_day, preparation.measured
    for text in _warnings(preparation.notes):
        warnings.warn(text, HsesWarning, stacklevel=4)
    return preparation


def _cautions(days: Days, bid_steps: int, paths: dict[str, Floats]) -> Iterator[Note]:
    for name in days.output:
        if name in paths:  # its error is penalised, however flat the output
            continue
        net = days.net_output(name)
        if typical.deviation_mwh(net, bid_steps).max() <= 1e-9 * abs(net).max() > 0:
            yield Note(
                "flat",
                name,
                "output never varies within a bid interval, so the deviation penalty vanishes; "
                "use finer data, a shorter step_minutes or a longer bid_minutes",
            )
    if len(days.dates) < _MOST_OF_A_YEAR:
        text = f"the history has {count(len(days.dates), 'usable day')}, scaled to a whole year"
        yield Note("coverage", None, text)


def _misfit(fit: pd.DataFrame) -> Iterator[Note]:
    errors = fit["error"][fit["error"].abs() > _POOR_FIT]
    if len(errors):
        misses = ", ".join(f"{figure} by {error:+.0%}" for figure, error in errors.items())
        text = f"the typical days miss the history's {misses}; more typical_days would fit better"
        yield Note("fit", None, text)


def _warnings(notes: Sequence[Note]) -> Iterator[str]:
    """One for each kind of note: thirty stations often share one fault."""
    kinds: dict[tuple[str, str], list[Note]] = {}
    for note in notes:
        if note.kind != "clock-change":
            text = note.text if note.kind == "reading" else ""
            kinds.setdefault((note.kind, text), []).append(note)
    for first, *others in kinds.values():
        more = f"; `hses prepare` lists {len(others)} more like this" if others else ""
        yield f"{first}{more}"
