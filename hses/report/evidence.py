"""The studies in a report, cut to a size that costs about as much as the search did."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from hses.declared import FrozenDict
from hses.game import Game, by_price
from hses.game.extension import RecordedExtension
from hses.io.history.preparation import Preparation
from hses.report import words
from hses.results.outcome import Outcome
from hses.results.result import Result, outcome_of
from hses.search.study import Study
from hses.studies import keys
from hses.studies.backtest import Backtest, on_history, play_every_day
from hses.studies.modes import Modes, compare_modes
from hses.studies.prices import sweep_prices

# A curve has every second point in common with the surface, so those are evaluated once.
_SURFACE_POINTS, _CURVE_POINTS = 9, 17
_FEW_SURFACE_POINTS, _FEW_CURVE_POINTS = 3, 5  # where one point takes seconds
_MOST_CURVES = 4  # of more prices, only the three that bring the most fees are swept
_LARGEST_SHARE = 2 / 3  # of the time, for what cannot be shown in part, as a sweep can
_VARIANTS = {
    "Batteries cost 20% less": ("products.*.capex_per_mwh", 0.8),
    "Batteries cost 20% more": ("products.*.capex_per_mwh", 1.2),
    "Penalties are halved": ("market.*_penalty", 0.5),
    "Penalties are 20% higher": ("market.*_penalty", 1.2),
}


class Evidence(NamedTuple):
    """What a page shows besides the answer. Any part may be missing, and `notes` says why."""

    notes: Sequence[str]
    backtest: Backtest | None = None
    modes: Modes | None = None
    demand: Mapping[str, pd.DataFrame] = FrozenDict()
    """By price."""
    surface: pd.DataFrame | None = None
    variants: Mapping[str, Result | Outcome | None] = FrozenDict()
    """The answer under other costs and penalties, by a few words on what differs."""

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


def gather(study: Study, answer: Result | Outcome, test: Backtest | None) -> Evidence:
    """Each study gets a share of the time, and leaves what it did not use to the next."""
    slow, variants = study.is_slow, {}
    if test is not None and test.planned is not None:
        with study.share(1 / _LARGEST_SHARE):
            variants = _variants(study, answer)
    ranges = by_price(study.game, study.evaluator.price_ranges)
    free = [name for name, (low, high) in ranges.items() if low < high]
    if len(free) > _MOST_CURVES:
        free = outcome_of(answer).tariff["lease_revenue"][free].nlargest(3).index.tolist()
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
        return Evidence(study.notes, test, modes, curves, None, variants)
    points = _FEW_SURFACE_POINTS if slow else _SURFACE_POINTS
    surface = sweep_prices(study, dict.fromkeys(free[:2]), answer, points)
    shown = surface if len(surface) >= 4 else None
    return Evidence(study.notes, test, modes, curves, shown, variants)


def backtest(
    study: Study, answer: Result | Outcome, history: Preparation | Game, contract_years: float
) -> Backtest | None:
    if (
        isinstance(history, Game)
        and on_history(study.game, history).scenarios == study.game.scenarios
    ):
        return None  # every day was solved already
    with study.share(1 / _LARGEST_SHARE):
        test = play_every_day(study, answer, history, contract_years)
    if test is None:
        study.notes.append(f"{study.cause} left out the back-test; hses backtest runs it alone.")
    return test


def _variants(study: Study, answer: Result | Outcome) -> dict[str, Result | Outcome | None]:
    """Search the typical days again with other battery costs, and with other penalties."""
    game, found = study.game, dict[str, Result | Outcome | None]({"As in the case": answer})
    for done, (title, (key, factor)) in enumerate(_VARIANTS.items()):
        study.tell(title, done, len(_VARIANTS))
        varied = game
        for entry in keys.find(game, key):
            varied = keys.changed(varied, [entry], factor * (entry.value or 0))
        if not study.over:
            with study.share(len(_VARIANTS) - done), study.limited():
                found[title] = study.search_other(varied, None)
    study.count(len(found) - 1, len(_VARIANTS), "variants of the costs and penalties")
    return found
