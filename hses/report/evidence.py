"""The studies in a report, cut to a size that costs about as much as the search did."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from hses.declared import FrozenDict
from hses.game import Game, by_product
from hses.game.extension import RecordedExtension
from hses.report import words
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.studies.backtest import Backtest, on_history, play_every_day
from hses.studies.modes import Modes, compare_modes
from hses.studies.prices import sweep_prices
from hses.studies.study import Study

# A curve has every second point in common with the surface, so those are evaluated once.
_SURFACE_POINTS, _CURVE_POINTS = 9, 17
_FEW_SURFACE_POINTS, _FEW_CURVE_POINTS = 3, 5  # where one point takes seconds
_BACKTEST_SHARE = 2 / 3  # of the time; unlike a sweep, a back-test cannot be shown in part


class Evidence(NamedTuple):
    """What a page shows besides the answer. Any part may be missing, and `notes` says why."""

    notes: Sequence[str]
    backtest: Backtest | None = None
    modes: Modes | None = None
    demand: Mapping[str, pd.DataFrame] = FrozenDict()
    """By product."""
    surface: pd.DataFrame | None = None

    @property
    def sweeps(self) -> list[pd.DataFrame]:
        return [*self.demand.values(), *([] if self.surface is None else [self.surface])]


def unplayable(game: Game) -> str | None:
    """Why no study can be made of a loaded game, if its extensions are only recorded."""
    names = [repr(e.name) for e in game.extensions if isinstance(e, RecordedExtension)]
    if not names:
        return None
    return (
        f"A saved result holds no code for {words.listed(names)}, so nothing was solved for this "
        "page: it has no other prices, modes or back-test. For those, give hses.save_report an "
        "evaluator of the game with its extensions."
    )


def gather(study: Study, answer: Result | Outcome, every_day: Game | None) -> Evidence:
    """Each study gets a share of the time, and leaves what it did not use to the next."""
    slow = study.is_slow
    test = None if every_day is None else _backtest(study, outcome_of(answer), every_day)
    ranges = by_product(study.game, study.evaluator.price_ranges)
    free = [name for name, (low, high) in ranges.items() if low < high]
    with study.share(2 if free else 1):
        modes = compare_modes(study, answer)
    curves = {}
    for k, name in enumerate(free):
        with study.share(len(free) - k + (len(free) > 1)):
            curve = sweep_prices(
                study, {name: None}, answer, _FEW_CURVE_POINTS if slow else _CURVE_POINTS
            )
        if len(curve) > 1:
            curves[name] = curve
    if len(free) < 2:
        return Evidence(study.notes, test, modes, curves)
    points = _FEW_SURFACE_POINTS if slow else _SURFACE_POINTS
    surface = sweep_prices(study, dict.fromkeys(free[:2]), answer, points)
    return Evidence(study.notes, test, modes, curves, surface if len(surface) >= 4 else None)


def _backtest(study: Study, promised: Outcome, every_day: Game) -> Backtest | None:
    game = on_history(study.game, every_day)
    if game.scenarios == study.game.scenarios:  # every day was solved already
        return None
    study.tell(f"back-test on {len(game.scenarios):,} days")
    with study.share(1 / _BACKTEST_SHARE), study.evaluator.for_game(game) as evaluator:
        test = play_every_day(study, evaluator, promised)
    if test is None:
        study.notes.append(f"{study.cause} left out the back-test; hses backtest runs it alone.")
    return test
