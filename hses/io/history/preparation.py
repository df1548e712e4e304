"""From a history to a game of typical days, with an account of what was done."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from hses import limits
from hses.display import notebook_html
from hses.errors import HsesWarning, InputError
from hses.game import Game, Scenario, Station
from hses.io.case.settings import Settings, read_settings, within
from hses.io.history import typical
from hses.io.history.alignment import Days, align
from hses.io.history.declared import History
from hses.io.history.files import read_history
from hses.io.history.notes import Note, count
from hses.io.writing import StrPath

_TYPICAL = "These figures come from"
_POOR_FIT = 0.25
_MOST_OF_A_YEAR = 300


@dataclass(frozen=True, eq=False)
class Preparation:
    """What `prepare` returns: typical days, how well they match the history, and every repair.

    Attributes:
        game: The game of the typical days.
        days: For each scenario, its ``date``, and as ``weight`` the number of days it stands for.
        fit: Daily means over the ``history`` and the ``typical`` days, and the relative ``error``.
        notes: What was repaired, dropped or doubted, each with `kind`, `series`, `text` and
            `dates`.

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
    _history: Days = field(repr=False)

    @cached_property
    def every_day(self) -> Game:
        """The same game with each usable day of the history as a scenario, named by its date."""
        dates = self._history.dates
        days = [typical.Typical(str(date), day, 1) for day, date in enumerate(dates)]
        misfit = _warnings([note for note in self.notes if note.kind == "fit"])
        left_out = (_TYPICAL, *misfit)
        notes = [note for note in self.game.notes if not note.startswith(left_out)]
        return self.game.replace(scenarios=_scenarios(self._history, days), notes=notes)

    def to_dict(self) -> dict[str, Any]:
        """The report, ready for JSON."""
        dates = self._history.dates
        return {
            "usable_days": len(dates),
            "first_day": str(dates[0]),
            "last_day": str(dates[-1]),
            "step_minutes": 1440 // self.game.steps,
            "days": self.days.astype({"date": str}).to_dict("index"),
            "fit": self.fit.to_dict("index"),
            "notes": [vars(note) | {"dates": list(map(str, note.dates))} for note in self.notes],
        }

    def __repr__(self) -> str:
        return (
            f"Preparation(name={self.game.name!r}, typical_days={len(self.days)}, "
            f"usable_days={len(self._history.dates)}, notes={len(self.notes)})"
        )

    def _repr_html_(self) -> str:
        dates = self._history.dates
        line = (
            f"{len(self.days):,} of {count(len(dates), 'usable day')}, "
            f"from {dates[0]} to {dates[-1]}."
        )
        return notebook_html(self.game.name, [line], [self.days, self.fit], _warnings(self.notes))


def prepare(case: StrPath | History, /, **fields: Any) -> Preparation:
    """Align a history, repair it and choose its typical days. Repairs raise `HsesWarning`.

    Args:
        case: A `History`; or a case with a ``[history]`` table, as a file, folder or bundled name.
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
    if "scenarios" in fields:
        raise InputError("scenarios cannot be given: they come from the history")
    days = {"typical_days": fields.pop("typical_days")} if "typical_days" in fields else {}
    if isinstance(case, History):
        return _warned(_prepare(case.replace(**days) if days else case, _outline(fields), []))
    settings = read_settings(case)
    history = None if settings.history is None else settings.history | days
    return prepare_case(replace(settings, fields=settings.fields | fields, history=history))


def prepare_case(settings: Settings) -> Preparation:
    if settings.history is None:
        raise InputError(f"{settings.path}: has no [history] table; its days are already chosen")
    with within(settings.path):
        outline = _outline(settings.fields)
    history, currency, notes = read_history(settings)
    with within(settings.path):
        return _warned(_prepare(history, outline.replace(currency=currency), notes))


def _outline(fields: dict[str, Any], steps: int = limits.MAX_STEPS) -> Game:
    """The game on one empty day, which checks the settings before any long work."""
    given = fields.get("stations")
    parts = given if isinstance(given, Sequence) else []
    stations = [Station(**part) if isinstance(part, dict) else part for part in parts]
    zeros = np.zeros(steps)
    output = {station.name: zeros for station in stations if isinstance(station, Station)}
    return Game(scenarios=[Scenario(name="outline", price=zeros, output=output)], **fields)


def _prepare(history: History, outline: Game, notes: list[Note]) -> Preparation:
    spans = [outline.market.bid_minutes, *(60 * one.lease_hours for one in outline.products)]
    days = align(history, outline.stations, spans)
    if len(days.dates) > limits.MAX_SCENARIOS:
        raise InputError(
            f"history: has {len(days.dates):,} days; the limit is {limits.MAX_SCENARIOS:,}"
        )
    game = outline.replace(scenarios=_scenarios(days, [typical.Typical("first", 0, 1)]))
    bid_steps = game.steps_in(game.market.bid_minutes / 60)
    figures = typical.daily_figures(days, bid_steps)
    chosen = typical.choose(days, figures, game.stations, history.typical_days)
    fit = typical.fit(figures, chosen)
    notes = [*notes, *days.notes, *_cautions(days, bid_steps, fit)]
    remarks = [*outline.notes, *_warnings(notes)]
    if len(chosen) < len(days.dates):
        remarks.append(
            f"{_TYPICAL} {count(len(chosen), 'typical day')} of {len(days.dates):,}. To test an "
            "answer on every day, run `hses backtest` on the case with the history; "
            "`--typical-days all` solves every day."
        )
    return Preparation(
        game.replace(scenarios=_scenarios(days, chosen), notes=remarks),
        pd.DataFrame(
            {"date": [days.dates[one.day] for one in chosen], "weight": [c.weight for c in chosen]},
            pd.Index([one.name for one in chosen], name="scenario"),
        ),
        fit,
        tuple(notes),
        days,
    )


def _scenarios(days: Days, chosen: Sequence[typical.Typical]) -> list[Scenario]:
    return [
        Scenario(
            name=one.name,
            weight=one.weight,
            price=days.price[one.day],
            output={name: values[one.day] for name, values in days.output.items()},
        )
        for one in chosen
    ]


def _cautions(days: Days, bid_steps: int, fit: pd.DataFrame) -> Iterator[Note]:
    for name, output in days.output.items():
        if typical.deviation_mwh(output, bid_steps).max() <= 1e-9 * output.max() > 0:
            yield Note(
                "flat",
                name,
                "output never varies within a bid interval, so the deviation penalty vanishes; "
                "use finer data, a shorter step_minutes or a longer bid_minutes",
            )
    if len(days.dates) < _MOST_OF_A_YEAR:
        text = f"the history has {count(len(days.dates), 'usable day')}, scaled to a whole year"
        yield Note("coverage", None, text)
    errors = fit["error"][fit["error"].abs() > _POOR_FIT]
    if len(errors):
        misses = ", ".join(f"{figure} by {error:+.0%}" for figure, error in errors.items())
        text = f"the typical days miss the history's {misses}; more typical_days would fit better"
        yield Note("fit", None, text)


def _warned(preparation: Preparation) -> Preparation:
    for text in _warnings(preparation.notes):
        warnings.warn(text, HsesWarning, stacklevel=4)
    return preparation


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
