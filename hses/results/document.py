"""An answer as plain data, ready for JSON. docs/results.md lists the keys."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import numpy as np

from hses.display import price_units
from hses.game import Game
from hses.game.extension import record
from hses.results.accounts import Later
from hses.results.tables import quoted_prices

if TYPE_CHECKING:
    from hses.results.outcome import Outcome
    from hses.results.result import Result

FORMAT = 1
SEARCH_KEYS = (
    "method",
    "status",
    "stopped_by",
    "bound",
    "evaluations",
    "inner_solves",
    "seconds",
    "solver_seconds",
    "settings",
    "details",
)


def heading(kind: str, game: Game) -> dict[str, Any]:
    """The keys with which every document about a game begins."""
    return {
        "format": FORMAT,
        "kind": kind,
        "hses_version": version("hses"),
        "case": game.name,
        "currency": game.currency,
        "settlement": game.settlement,
    }


def summary_document(outcome: Outcome, result: Result | None = None) -> dict[str, Any]:
    """The figures that ``--json`` prints: everything but the game and the series."""
    answer, game = result or outcome, outcome.game
    document = heading("result" if result else "outcome", game) | {
        "min_station_gain": game.min_station_gain,
        "verdict": answer.verdict,
        "foresight": outcome.foresight,
        "paths": game.paths,
        "prices": outcome.prices,
        "price_units": price_units(game),
        "quoted_prices": quoted_prices(game, outcome.prices),
        "objective": outcome.objective,
    }
    if result:
        document |= {
            key: getattr(result, key) for key in (*SEARCH_KEYS, "gap", "headroom", "safe_tariff")
        }
    document |= {
        "operator": plain(outcome.operator) | {"leasing_adds": outcome.operator.leasing_adds},
        "stations": {name: plain(s) | {"gain": s.gain} for name, s in outcome.stations.items()},
        "stations_below_min_gain": outcome.stations_below_min_gain,
        "stations_that_would_build": outcome.stations_that_would_build,
        "overbooked_products": outcome.overbooked_products,
        "best_responses": outcome.best_responses,
        "planned_paths": outcome.planned_paths,
        "extensions": [record(extension) for extension in game.extensions],
        "solver": outcome.solver,
        "solver_fallback": outcome.solver_fallback,
        "binding_limits": answer.binding_limits,
        "notes": answer.notes,
    }
    return dict(plain(document))


def plain(value: Any) -> Any:
    """Dataclasses, mappings and arrays as dictionaries and lists."""
    if is_dataclass(value):
        return {field.name: plain(vars(value)[field.name]) for field in fields(value)}
    if isinstance(value, Later):  # saving solves nothing
        return None
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    return list(map(plain, value)) if isinstance(value, tuple | list) else value
